"""The alerts on the ozone, from simulated counts and from real ozone, through the runner."""

import numpy as np
import pandas as pd
import pytest

import sbuv
from tests.support.commands import in_process
from tests.support.hard_world import rms

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::sbuv.InputWarning")]

NO_MAPS = {"analysis.min_observations": 9999}


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """Its instrument file, one day of counts, and the ozone of those."""
    folder = tmp_path_factory.mktemp("watching")
    in_process("simulate", "--out", folder / "sim", "--days", 1, "--every", 1, "--flights", 0)
    file, counts = (
        folder / "sim/input/instrument.toml",
        sbuv.read(next((folder / "sim/input").glob("scans*"))),
    )
    return file, counts, good(sbuv.run([file, counts], folder / "out", set=NO_MAPS))


def good(result):
    ozone = result.table("ozone").set_index("time")
    return ozone.total_ozone[~ozone["flags"].str.contains("bad_quality")]


@pytest.mark.parametrize("count", [0, 65, np.nan, 30_000], ids=["zero", "offset", "empty", "stuck"])
def test_a_dead_raw_channel_loses_no_ozone(simulated, tmp_path, count):
    file, counts, whole = simulated
    result = sbuv.run(
        [file, counts.assign(r1_6=count, r2_6=count, r3_6=count)], tmp_path, set=NO_MAPS
    )
    found = good(result).reindex(whole.index)
    print(f"{found.notna().mean():.1%} good, {rms((100 * (found / whole - 1)).dropna()):.2f}% RMS")
    assert found.notna().mean() >= 0.95
    assert rms((found / whole - 1).dropna()) <= 0.01
    alerts = result.table("alerts")
    assert list(zip(alerts.kind, alerts.subject, strict=True)) == [("channel_fault", "channel 6")]


def test_one_impossible_albedo_is_listed_and_its_scan_is_kept(tmp_path):
    row = {
        "instrument": "a",
        "time": "1990-01-01T12:00",
        "latitude": -5.6,
        "longitude": -150,
        "solar_zenith": 45.1,
    }
    albedo = [
        1.9e-4,
        1.9e-4,
        2.6e-4,
        3.2e-4,
        4.2e-4,
        65,
        1.7e-3,
        6.5e-3,
        0.029,
        0.044,
        0.062,
        0.062,
    ]
    found = sbuv.retrieve(pd.DataFrame([row | {f"albedo_{n}": x for n, x in enumerate(albedo, 1)}]))
    assert "albedo_6 65.0 is outside -0.01 to 1; the scan's other channels" in found.rejected
    assert {"impossible_albedo", "missing_channel"} < set(found.flags.item().split())
    assert 230 < found.total_ozone.item() < 280


@pytest.mark.parametrize(("error", "fires"), [(1.0, set()), (1.25, {"north", "south"})])
def test_a_real_ozone_hole_fires_nothing_but_bad_orbits_do(reference, tmp_path, error, fires):
    scans = sbuv.read(reference / "daily/october_scans.csv.gz")
    scans = scans[scans.time.between("2006-10-10", "2006-10-12")]
    orbit = (scans.time - scans.time.min()).dt.total_seconds() // 6120
    scans["total_ozone"] *= np.where(orbit % 4 == 0, error, 1)
    result = sbuv.run(scans, tmp_path)
    assert result.table("analyses").rms_fit_percent.max() > 6
    assert {one.split()[0] for one in result.table("alerts").subject} == fires
