"""From raw counts to a trend. `make decade` runs ten years, and sixteen months."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from sbuv import InputWarning, trend
from sbuv.models.simulation import atmosphere, orbit, surface
from sbuv.models.trend.regression import Series, fit
from sbuv.streams.output import evidence_file
from tests.support.builders import DAY, ms
from tests.support.commands import as_json, in_process, rows, sbuv

PLANTED = -4.0
BAND = ["--south", -30, "--north", 30]
NO_MAPS = ["--set", "analysis.min_observations=9999"]


def true_albedo_trend():
    """Return the trend that the planted ozone trend causes in channel 5 at the equator."""
    time = ms("1989-10-01T00:00") + np.arange(0, 3650, 15) * DAY
    zero, longitude = np.zeros(len(time)), np.full(len(time), 15 * orbit.ASCENDING_NODE_HOUR)
    zenith = orbit.solar_zenith(time, zero, longitude)
    albedos = (
        atmosphere.sky(time, zero, longitude, zenith, surface.at_sea_level(zero), zero, t).albedo
        for t in (0, PLANTED / 100)
    )
    return fit(Series(time, np.divide(*list(albedos)[::-1])[:, 4])).percent_per_decade


def without_drift_correction(out, copy):
    """Copy a folder's tables, with evidence that says that the instrument has not drifted."""
    shutil.copytree(out, copy, ignore=shutil.ignore_patterns("albedos.csv", "ozone.csv"))
    stored = evidence_file.read(out)
    none = [
        replace(one, observations=tuple(replace(o, value=0 * o.value) for o in one.observations))
        for one in stored.evidence
    ]
    evidence_file.write(copy, stored.prior, none)
    return copy


def nearly(result):
    return {k: pytest.approx(v, 1e-5) if isinstance(v, float) else v for k, v in result.items()}


@pytest.mark.long
def test_three_instruments_over_a_decade_give_the_planted_trend(flags, tmp_path):
    for number, start in enumerate(["1989-10-01", "1993-01-30", "1996-06-01"]):
        name = ["--instrument", f"sim-{number}", "--flight-name", f"sts-{number}", "--seed", number]
        thinned = ["--start", start, "--days", 1217, "--every", 32, "--stretch", 1, "--flights", 5]
        world = ["--ozone-trend", PLANTED, "--orbit-drift", 20]
        sbuv("simulate", "--out", tmp_path / str(number), *name, *thinned, *world)
    inputs = [tmp_path / f"{number}/input" for number in range(3)]
    sbuv("run", *inputs, "--out", tmp_path / "out", *NO_MAPS, *flags)
    ozone = dict.fromkeys(("total_ozone", "mmr_2", "mmr_5", "mmr_10"), PLANTED)
    for quantity, planted in ({"albedo_5": true_albedo_trend()} | ozone).items():
        found = as_json("trend", tmp_path / "out", "--quantity", quantity, *BAND)
        print(quantity, f"planted {planted:.2f}:", found)
        assert abs(found["trend_percent_per_decade"] - planted) < found["two_sigma"] < abs(planted)
    assert len(rows(tmp_path / "out/self_calibration.csv")) >= 3 * 12


@pytest.mark.long
def test_the_folder_and_the_topics_give_one_trend_with_the_drift_taken_out(flags, tmp_path):
    thinned = ["--days", 480, "--every", 24, "--stretch", 1, "--lamp-every", 24, "--flights", 4]
    sbuv("simulate", "--out", tmp_path, *thinned, "--drift-percent", 8, "--nonlinearity", 0)
    sbuv("run", tmp_path / "input", "--out", tmp_path / "out", *NO_MAPS, *flags)
    switched_off = without_drift_correction(tmp_path / "out", tmp_path / "uncorrected")
    # SSBUV measures channel 8 only against channel 12, so its bar is wider beside its drift.
    for quantity, least_bars in (("albedo_3", 2), ("albedo_8", 1), ("mmr_2", 2)):
        found, left_in = (
            json.loads(in_process("trend", folder, "--quantity", quantity, *BAND, "--json"))
            for folder in (tmp_path / "out", switched_off)
        )
        print(found, left_in)
        assert abs(found["trend_percent_per_decade"]) < found["two_sigma"]
        assert abs(left_in["trend_percent_per_decade"]) > least_bars * found["two_sigma"]
        assert found["two_sigma_calibration"] > found["two_sigma_regression"]
    zones = as_json("trend", tmp_path / "out", "--all-zones", "--south", 0, "--north", 5)
    assert [row["significant"] for row in zones] == [False] * 16
    # The tables keep ten digits of what the topics hold.
    streamed = as_json("trend", "--stream", "--quantity", "mmr_2", *BAND, *flags)
    assert streamed.keys() == found.keys()
    assert streamed.pop("trends") == [nearly(one) for one in found.pop("trends")]
    assert streamed == nearly(found)


def test_the_library_and_the_command_take_a_trend_from_the_topics(deployment, flags, tmp_path):
    lines = ["instrument,time,latitude,longitude,solar_zenith,total_ozone"]
    for month, noise in enumerate(np.random.default_rng(0).normal(0, 0.3, 36)):
        date = f"{1990 + month // 12}-{month % 12 + 1:02}-15"
        lines.append(f"toms,{date}T12:00Z,2,0,30,{300 * (1 + PLANTED / 12_000 * month) + noise}")
    (tmp_path / "ozone.csv").write_text("\n".join(lines))
    sbuv("run", tmp_path / "ozone.csv", "--out", tmp_path / "out", *flags)
    band = ["--south", 0, "--north", 5]
    found, streamed = (
        as_json("trend", one, *band, *flags) for one in (tmp_path / "out", "--stream")
    )
    assert found["trend_percent_per_decade"] == pytest.approx(PLANTED, abs=found["two_sigma"])
    with pytest.warns(InputWarning, match="toms came as ozone"):
        here = trend(
            stream=True, kafka=deployment.kafka, prefix=deployment.prefix, south=0, north=5
        )
    assert here.to_dict() == streamed
    assert streamed.pop("trends") == [nearly(one) for one in found.pop("trends")]
    assert streamed == nearly(found)
