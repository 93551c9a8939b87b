"""The daily, series and zonal files, as the tools of their users open and join them."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np
import pyproj
import pytest
import xarray

from sbuv.schemas import Analysis, DailyMap, ZonalMeans
from sbuv.streams.output import folder, provenance
from sbuv.streams.output.results import Results
from sbuv.streams.settings import Settings
from sbuv.streams.trends import sources
from tests.support.builders import DAY, ms
from tests.support.commands import BIN, rows
from tests.support.maps import along_orbit, of_kind, published

pytestmark = pytest.mark.slow

START = ms("1990-03-22T00:00")
NOONS = np.datetime64("1990-03-22T12:00") + np.arange(3) * np.timedelta64(1, "D")


@pytest.fixture(scope="module")
def outputs():
    """Three days of 300 DU + 30 sin²(latitude), whose global mean is 310. Two have profiles."""
    scans = along_orbit(
        START, 3, lambda _, north, __: 300 + 30 * np.sin(np.radians(north)) ** 2, 0, "n9", True
    )
    mmr = np.where(scans.time[:, None] < START + 2 * DAY, scans.mmr, np.nan)
    return published(replace(scans, mmr=mmr))


@pytest.fixture(scope="module")
def out(outputs, tmp_path_factory):
    results = Results()
    for record in outputs:
        results.add(record)
    folder.write(
        results, path := tmp_path_factory.mktemp("out"), Settings(), provenance.of([], Settings())
    )
    return path


@pytest.fixture(scope="module")
def days(out):
    paths = sorted((out / "daily").iterdir())
    assert [path.name for path in paths] == [f"n9_199003{day}.nc" for day in (22, 23, 24)]
    return paths


def printed(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_every_new_kind_of_file_passes_the_cf_checker(out, days):
    paths = [days[0], days[2], *(out / "series").iterdir(), *(out / "zonal").iterdir()]
    assert len(paths) == 5
    report = printed(BIN / "compliance-checker", "-t", "cf:1.11", "-c", "strict", *paths)
    assert report.count("All tests passed") == 5


def test_xarray_joins_days_with_and_without_profiles(outputs, days):
    with xarray.open_mfdataset(days, data_vars="minimal", compat="no_conflicts") as joined:
        np.testing.assert_array_equal(joined.time, NOONS)
        assert joined.total_ozone.dims == ("time", "latitude", "longitude")
        wanted = [one.fields[0].values for one in of_kind(DailyMap, outputs)]
        np.testing.assert_array_equal(joined.total_ozone, wanted)
        at_10 = joined.sel(pressure=10, latitude=1.25, longitude=1.25)
        np.testing.assert_allclose(at_10.mmr, [6, 6, np.nan], rtol=0.002)
        assert at_10.mmr_valid.values.tolist() == [1, 1, 0]
        assert joined.latitude_bounds.values[[0, -1]].tolist() == [[-90, -87.5], [87.5, 90]]
        assert joined.longitude_bounds.values[0].tolist() == [-180, -177.5]
        assert (joined.time_bounds.diff("bounds") == np.timedelta64(1, "D")).all()


def test_cdo_joins_the_days_and_takes_their_global_mean(program, days, tmp_path):
    cdo, joined = program("cdo"), tmp_path / "joined.nc"
    printed(cdo, "mergetime", *reversed(days), joined)
    assert printed(cdo, "-s", "showdate", joined).split() == [str(one)[:10] for one in NOONS]
    printed(cdo, "fldmean", joined, tmp_path / "means.nc")
    with netCDF4.Dataset(tmp_path / "means.nc") as means:
        np.testing.assert_allclose(means["total_ozone"][:].ravel(), [310] * 3, atol=0.3)


def test_ncrcat_joins_the_days(program, days, tmp_path):
    printed(program("ncrcat"), *days, tmp_path / "joined.nc")
    with xarray.open_dataset(tmp_path / "joined.nc") as joined:
        np.testing.assert_array_equal(joined.time, NOONS)


@pytest.mark.parametrize("side", ["north", "south"])
def test_a_series_holds_every_window_and_cdo_knows_its_cells(program, outputs, out, side):
    path, windows = out / f"series/n9_{side}.nc", of_kind(Analysis, outputs)
    fields = [one.fields[0] for one in windows if one.hemisphere == side]
    with xarray.open_dataset(path) as series:
        edges = np.array(["1990-03-22", "1990-03-24", "1990-03-26"], "datetime64[ns]")
        np.testing.assert_array_equal(series.time_bounds, [edges[:2], edges[1:]])
        np.testing.assert_allclose(series.total_ozone, [one.values for one in fields], 1e-6)
        np.testing.assert_allclose(series.total_ozone_oi_error, [f.error_oi for f in fields], 1e-6)
        assert np.isnan(series.mmr_oi).all(["pressure", "y", "x"]).values.tolist() == [False, True]
        projection = pyproj.Proj(pyproj.CRS.from_cf(series.polar_stereographic.attrs))
        scale = projection.get_factors(series.longitude.values, series.latitude.values).areal_scale
        np.testing.assert_allclose(series.cell_area, 381e3**2 / scale, 1e-4)
        wanted = series.total_ozone.weighted(series.cell_area).mean(["y", "x"]).values
    means = printed(program("cdo"), "-s", "outputf,%.4f", "-fldmean", "-selname,total_ozone", path)
    np.testing.assert_allclose(list(map(float, means.split())), wanted, 1e-5)


def test_the_zonal_file_holds_the_means_of_the_table(outputs, out):
    table = rows(out / "zonal_ozone.csv")
    assert len(table) > 60
    with xarray.open_dataset(out / "zonal/n9_means.nc") as zonal:
        assert int(zonal.total_ozone.count()) == len(table)
        for row in table[::7]:
            one = zonal.sel(time=row["time"][:10], latitude=float(row["latitude"])).squeeze()
            assert float(one.total_ozone) == pytest.approx(float(row["total_ozone"]))
            at_2 = float(one.mmr.sel(pressure=2))
            assert at_2 == pytest.approx(float(row["mmr_2"] or "nan"), nan_ok=True)
        scans = sum(one.scans[:, 1].sum() for one in of_kind(ZonalMeans, outputs))
        assert int(zonal.total_ozone_scans.sum()) == scans
        assert int(zonal.albedo.count()) == 0


def test_a_trend_of_the_zonal_file_alone_says_that_it_lacks_the_error_of_drift(out, tmp_path):
    (inside,) = out.glob("zonal/*.nc")
    copied = shutil.copy(inside, tmp_path)
    notes = [sources.from_paths([Path(one)], {}, Settings()).notes for one in (inside, copied)]
    assert "leaves out the instrument's drift" in notes[0][0]
    assert notes[0][0].endswith(f"give the whole output folder, {out}")
    assert not notes[1]
