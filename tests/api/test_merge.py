"""`sbuv merge`, its file, and the trends of that file."""

import hashlib
import json
import shutil
import subprocess

import netCDF4
import numpy as np
import pytest
import xarray as xr

import sbuv
from tests.support import commands, monthly, zonal_folders
from tests.support.zonal_folders import days, ozone

pytestmark = pytest.mark.filterwarnings("ignore::sbuv.InputWarning")

NAME = '=é "b", 2'


def pair(found):
    return found.trend_percent_per_decade, found.two_sigma


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two instruments. The second is 3% high in the total, and 2% or 8% low in the profile."""
    random, instruments = np.random.default_rng(0), {}
    for name, span, scales in (
        ("a", days("1995-01", "2002-01"), (1, 1, 1)),
        ("'" + NAME, days("2000-01", "2006-01"), (1.03, 0.98, 0.92)),
    ):
        noisy = ozone(span) * random.normal(1, 0.004, (3, len(span), 36))
        values = noisy * np.reshape(scales, (3, 1, 1)) / [[[1]], [[50]], [[25]]]
        instruments[name] = span, dict(zip(("total_ozone", "mmr_1", "mmr_10"), values, strict=True))
    return zonal_folders.write(tmp_path_factory.mktemp("merge") / "two", instruments)


@pytest.fixture(scope="module")
def file(folder):
    out = folder.with_name("record.nc")
    done = commands.sbuv("merge", folder, "--out", out, "--attribute", "license=CC0", afresh=True)
    assert "1995-01 to 2001-12" in done.stdout
    return out


def test_planted_offsets_are_found_by_level_and_taken_out(file):
    record = xr.load_dataset(file).sel(latitude=slice(-80, 80))
    assert record.total_ozone.dims == ("time", "latitude")
    assert record.mmr_error.dims == ("time", "pressure", "latitude")
    assert record.total_ozone_offset_percent.sel(instrument=NAME).values == pytest.approx(
        3, abs=0.4
    )
    offsets = record.mmr_offset_percent.mean("latitude").values
    assert offsets == pytest.approx(np.array([[0, 0], [-2, -8]]), abs=0.4)
    assert record.days.sel(time="2001-01", latitude=2.5).values.tolist() == [[3, 3]]
    assert (record.scans == 30 * record.days).sum() == record.days.count()
    true = ozone(record.time.values.astype("datetime64[D]"))[:, 2:-2]
    assert abs(record.total_ozone / true - 1).max() < 0.02
    own = record.total_ozone_by_instrument.sel(instrument=NAME, time="2004")
    assert (own / record.total_ozone).mean() == pytest.approx(1.03, abs=0.003)
    parts = [record[f"mmr_{one}_error"] for one in ("sampling", "calibration", "retrieval")]
    np.testing.assert_allclose(record.mmr_error, np.linalg.norm(parts, axis=0), rtol=1e-5)
    modes = np.sqrt((record.mmr_calibration_modes**2).sum("mode")) * record.mmr / 100
    np.testing.assert_allclose(modes, record.mmr_calibration_error, atol=1e-5, rtol=1e-3)


@pytest.mark.parametrize(
    "options",
    [{}, {"quantity": "mmr_10", "season": "DJF"}, {"layer": (10, 1), "south": 60, "north": 90}],
    ids=str,
)
def test_the_file_and_the_dataset_give_the_trend_of_their_folder(folder, file, options):
    expected = sbuv.trend(folder, **options)
    assert expected.trend_percent_per_decade == pytest.approx(-3, abs=0.4)
    assert expected.two_sigma_calibration > 1
    for source in (file, xr.load_dataset(file)):
        assert pair(sbuv.trend(source, **options)) == pytest.approx(pair(expected), abs=0.002)


def test_a_part_of_the_dataset_keeps_its_error_and_a_bare_series_is_warned_of(folder):
    record = sbuv.merge([folder])
    expected = sbuv.trend(folder, quantity="mmr_1", south=40, north=45, from_=1998)
    part = record.sel(time=slice("1998", None), latitude=42.5, pressure=1)
    found = sbuv.trend(part, quantity="mmr_1", south=40, north=45)
    assert pair(found) == pytest.approx(pair(expected), abs=0.002)
    assert "leaves out the calibration's error" in sbuv.trend(part.mmr).notes[0]
    with pytest.raises(sbuv.InputError, match=r"^Dataset: not a whole record.*calibration_modes"):
        sbuv.trend(record.drop_vars("total_ozone_calibration_modes"))
    with pytest.raises(sbuv.InputError, match="format 2; upgrade sbuv"):
        sbuv.trend(record.assign_attrs(sbuv_record_format=2))
    with pytest.raises(sbuv.InputError, match="--where: a merged record is one series"):
        sbuv.trend(record, where={"instrument": "a"})


@pytest.mark.slow
def test_the_checker_and_cdo_accept_the_file(file, program):
    checker = [commands.BIN / "compliance-checker", "-t", "cf:1.11", "-t", "acdd:1.3", file]
    # CF has no standard name for an offset or a mode, and a zonal mean has no longitude.
    checker += ["-s", "check_var_standard_name", "-s", "check_lon_extents"]
    done = subprocess.run(checker, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    command = [program("cdo"), "-s", "outputf,%.6f", "-timmean", "-selname,mmr", file]
    means = np.array(subprocess.check_output(command, text=True).split(), float).reshape(2, 36)
    expected = xr.load_dataset(file).mmr.mean("time")
    np.testing.assert_allclose(means[:, 2:-2], expected[:, 2:-2], rtol=1e-5)


def test_the_file_says_what_made_it(folder, file):
    with netCDF4.Dataset(file) as record:
        digest = hashlib.sha256((folder / "zonal_ozone.csv").read_bytes()).hexdigest()
        assert f"{digest}  two/zonal_ozone.csv" in record.sbuv_inputs.splitlines()
        assert record.sbuv_command == f"sbuv merge {folder} --out {file} --attribute license=CC0"
        assert json.loads(record.sbuv_settings)["retrieval"]["clouds"] is True
        assert (record.sbuv_version, record.license) == (sbuv.__version__, "CC0")


def test_two_instruments_three_percent_apart_have_no_trend(reference, tmp_path):
    folder = sbuv.run(reference / "field_reports/ozone_two_instruments.csv", tmp_path / "out")
    record = sbuv.merge(folder)
    for source in (folder, record):
        found = sbuv.trend(source, south=40, north=50)
        assert found.trend_percent_per_decade == pytest.approx(-0.02, abs=0.4)
        assert found.two_sigma_regression == pytest.approx(1.52, abs=0.1)
    offsets = record.total_ozone_offset_percent.sel(latitude=[42.5, 47.5]).values
    assert offsets == pytest.approx(np.array([[0, 0], [3, 3]]), abs=0.3)


def test_published_files_are_tied_to_a_folder_only_by_an_overlap(folder, tmp_path):
    def published(name, years):
        def total(year, latitude):
            day = np.datetime64("2000-01-01") + round(365.25 * (year - 2000))
            return np.nan_to_num(0.95 * ozone(np.array([day]))[0, int(latitude + 90) // 5])

        (path := tmp_path / f"{name}.txt").write_text(monthly.zonal_totals(years, total))
        return path

    tied = sbuv.merge([folder, published("tied", range(2004, 2012))])
    offset = tied.total_ozone_offset_percent.sel(instrument="tied", latitude=42.5)
    assert offset == pytest.approx(-5, abs=0.5)
    assert tied.mmr_offset_percent.sel(instrument="tied").isnull().all()
    with pytest.warns(sbuv.InputWarning, match=r"no overlap ties a \+ .* to apart, so the offset"):
        apart = sbuv.merge([folder, published("apart", range(2007, 2012))])
    assert apart.total_ozone.sel(time="2006").isnull().all()
    with_overlap, without = sbuv.trend(tied), sbuv.trend(apart)
    assert abs(with_overlap.trend_percent_per_decade + 3) < 0.3
    assert (
        with_overlap.two_sigma < 2 < abs(without.trend_percent_per_decade + 3) < without.two_sigma
    )


def test_noaas_folder_is_one_record_in_micrograms_and_its_files_are_satellites(reference):
    means = reference / "zonal_means/noaa_v8"
    record = sbuv.merge(means)
    assert record.instrument.values.tolist() == ["noaa_v8"]
    # The file has 5.534 ppmv.
    assert record.mmr.sel(time="1994-01", pressure=2, latitude=42.5) == pytest.approx(9.1705, 1e-4)
    for quantity in ("total_ozone", "mmr_2"):
        found, expected = (sbuv.trend(one, quantity=quantity) for one in (record, means))
        assert pair(found) == pytest.approx(pair(expected), abs=0.01)
    satellites = sbuv.merge(sorted(means.glob("n1[16]*_du.dat")))
    assert satellites.instrument.values.tolist() == ["n11", "n16"]


def test_bad_input_is_refused_with_its_place(folder, file, tmp_path):
    (table := tmp_path / "series.csv").write_text("time,value\n2000-01-15,300\n")
    damaged = shutil.copytree(folder, tmp_path / "damaged")
    with (damaged / "zonal_ozone.csv").open("a") as rows:
        rows.write("a,2010-01-01T00:00:00Z,2.5,30,many,,\n")
    (empty := tmp_path / "empty").mkdir()
    for call, message in (
        (lambda: sbuv.merge(table), "series.csv: not an output folder, nor zonal means"),
        (lambda: sbuv.merge(damaged), "zonal_ozone.csv: its rows are not as .*many"),
        (lambda: sbuv.merge(empty), "no zonal means of ozone to merge"),
        (lambda: sbuv.merge(tmp_path), "damaged is an output folder; name each"),
        (lambda: sbuv.merge(folder, file), "exists; choose another --out"),
        (lambda: sbuv.merge(folder, folder / "drift.csv", overwrite=True), "is an input"),
        (lambda: sbuv.merge(folder, attribute={"sbuv_version": 9}), "does not begin with sbuv_"),
        (lambda: sbuv.trend([file, table]), "record.nc: a merged record must be the only input"),
    ):
        with pytest.raises(sbuv.InputError, match=message):
            call()
