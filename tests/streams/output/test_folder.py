import re
import subprocess
from dataclasses import replace
from functools import cache

import netCDF4
import numpy as np
import pyproj
import pytest

from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.models.stages import analyse
from sbuv.schemas import Ozone, Rejection
from sbuv.schemas.products import end_of_data
from sbuv.streams.output import folder, provenance
from sbuv.streams.output.destination import Destination
from sbuv.streams.output.results import Results
from sbuv.streams.settings import Settings
from tests.support import builders
from tests.support.commands import BIN, differing, rows

CHANNELS = range(1, 13)
PLACE = "latitude longitude solar_zenith"
LEVELS = "0.4 0.5 0.7 1 1.5 2 3 4 5 7 10 15 20 30 40"
PROMISED = {
    "zero_offsets": "range offset std_error points",
    "interrange": "ratio channel value std_error points",
    "lamp_checks": "wavelength_nm stable lamp_max_min diffuser_max_min reflectivity shift_nm",
    "albedos": " ".join(
        [
            PLACE,
            *(f"{a}_{n}" for a in ("albedo", "corrected") for n in CHANNELS),
            "calibration flags",
        ]
    ),
    "corrections": "flight channel factor std_dev coincidences final",
    "drift": "flight channel model c0 c1 c2 c0_std_error c1_std_error c2_std_error",
    "ozone": " ".join(
        [PLACE, "total_ozone reflectivity", *(f"mmr_{p}" for p in LEVELS.split()), "flags"]
    ),
    "joint_drift": "channel correction std_error",
    "drift_residuals": "source channel residual_percent std_error_percent",
    "alerts": "kind severity state message",
    "rejected": "source line reason",
}


def written(out, *records):
    results = Results()
    for record in records:
        results.records[type(record)].append(record)
    with Destination(out, folder.PATTERNS, overwrite=True).staged() as stage:
        folder.write(results, stage, Settings(), provenance.of([], Settings()))
    return out


def analysed(name):
    return [replace(record, instrument=name) for record in _analysed()]


@cache
def _analysed(name="test"):
    ozone = builders.ozone(builders.ms("1990-01-01T05:00"), 400, name=name)
    ozone = replace(
        ozone, total_ozone=300 + ozone.latitude, mmr=np.tile(np.arange(15) + 2.0, (400, 1))
    )
    state, _ = analyse.update_windows(
        analyse.AnalyseState(), ozone, AnalysisSettings(), AlertSettings()
    )
    return ozone, *analyse.update_windows(
        state, end_of_data(Ozone, name, ""), AnalysisSettings(), AlertSettings()
    )[1]


@pytest.fixture(scope="module")
def maps(tmp_path_factory):
    return written(tmp_path_factory.mktemp("out"), *analysed("n9")) / "analyses"


def test_empty_tables_begin_with_the_promised_columns(tmp_path):
    for name, columns in PROMISED.items():
        (heading,) = (written(tmp_path) / f"{name}.csv").read_text().splitlines()
        assert f"{heading},".startswith(f"instrument,time,{columns.replace(' ', ',')},")


def test_the_cloud_and_ground_come_after_every_older_column_of_ozone(tmp_path):
    (heading,) = (written(tmp_path) / "ozone.csv").read_text().splitlines()
    assert heading.endswith(",total_ozone_d_error,cloud_fraction,cloud_pressure,surface_pressure")


def test_maps_pass_the_cf_checker(maps):
    paths = sorted(maps.iterdir())
    assert [path.name for path in paths] == ["n9_19900101_north.nc", "n9_19900101_south.nc"]
    command = [BIN / "compliance-checker", "-t", "cf:1.11", "-c", "strict", *paths]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("hemisphere", ["north", "south"])
def test_a_maps_projection_values_and_time_match_the_planted_ozone(maps, hemisphere):
    with netCDF4.Dataset(maps / f"n9_19900101_{hemisphere}.nc") as file:
        projection = pyproj.Proj(pyproj.CRS.from_cf(vars(file["polar_stereographic"])))
        x, y = projection(file["longitude"][:], file["latitude"][:])
        np.testing.assert_allclose([x, y], np.meshgrid(file["x"][:], file["y"][:]), atol=1)
        assert (file["total_ozone"].dimensions, file["total_ozone"].shape) == (("y", "x"), (51, 47))
        inner = (file["valid"][:] == 1) & (abs(file["latitude"][:]) > 20)
        assert abs(file["total_ozone"][:] - 300 - file["latitude"][:])[inner].mean() < 1.5
        assert abs(file["total_ozone_oi"][:] - 300 - file["latitude"][:])[inner].mean() < 1
        assert file["total_ozone_oi_error"][:].min() > 0
        np.testing.assert_allclose(file["mmr_oi"][:], file["mmr"][:], rtol=1e-5)
        assert file["pressure"][:].tolist() == [30, 10, 5, 2, 0.4]
        np.testing.assert_allclose(file["mmr"][:, 25, 23], [15, 12, 10, 7, 2], rtol=1e-6)
        assert str(netCDF4.num2date(file["time"][:], file["time"].units)) == "1990-01-02 00:00:00"


@pytest.mark.parametrize("name", ["=1+1", "../../x", "<script>$\\frac$</script>", "\u8a08" * 64])
def test_a_name_cannot_become_a_formula_a_path_or_markup(tmp_path, name):
    out = written(
        tmp_path / "a/b/out", *analysed(name), Rejection(name, None, name, 1, name, b"@\0\n")
    )
    assert {path.parent for path in tmp_path.rglob("*.nc")} == {
        out / name for name in ("analyses", "daily", "series")
    }
    assert len(list(out.glob("analyses/[!.]*.nc"))) == 2
    (rejected,) = rows(out / "rejected.csv")
    assert rejected["instrument"] == rejected["reason"] == name.replace("=1", "'=1")
    assert rejected["record"] == "'@\\x00\\n"
    page = (out / "report.html").read_text("utf-8")
    scripts = re.findall(r"(?s)<script[^>]*>(.*?)</script>", page)
    assert "<script>$" not in page
    assert not any(name in one for one in scripts)
    markup = re.sub(r"(?s)<script.*?</script>", "", page)
    assert set(re.findall(r'(?:src|href)="(#|[^,"]*)', markup)) == {"#", "data:image/png;base64"}
    assert markup.count("<img") == 6


def test_a_new_run_replaces_every_file_of_the_old_one(tmp_path):
    written(tmp_path / "used", *analysed("old"))
    assert not differing(written(tmp_path / "used"), written(tmp_path / "fresh"))


def test_overlapping_granules_come_out_in_time_order(tmp_path):
    granules = [
        builders.ozone(start, 50, name=name) for start, name in ((90_000, "a"), (0, "b"), (1, "a"))
    ]
    times = [row["time"] for row in rows(written(tmp_path, *granules) / "ozone.csv")]
    moments = [builders.ms(time.removesuffix("Z")) for time in times]
    assert (len(moments), moments) == (150, sorted(moments))
