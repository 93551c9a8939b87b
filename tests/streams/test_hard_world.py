"""Counts and scenes from the reference data's own simulator, written apart from this project."""

import csv
import io
from collections import defaultdict

import numpy as np
import pytest

import sbuv
from sbuv.models.stages import retrieve
from sbuv.schemas import Albedos, Close
from sbuv.schemas.conventions import DAY_MS, SCAN_MS
from sbuv.schemas.granules import join
from sbuv.streams.ingest import loading
from sbuv.streams.ingest.spool import Spool
from sbuv.streams.readers import files
from tests.support import hard_world
from tests.support.builders import DAY
from tests.support.calibrating import Calibrating
from tests.support.commands import in_process, rows
from tests.support.hard_world import rms
from tests.support.journals import sequenced


def daily_mean_albedos(folder):
    """Shape (the days of each instrument in turn, channels)."""
    with Spool() as spool:
        loading.load(spool, files.find([folder]), strict=True)
        names = sorted(spool.instruments)
        records = [*spool.instruments.values(), *spool.records(1000)]
    replay = Calibrating(*sequenced(records), *(Close(name, 0, "request") for name in names))
    means = []
    for name in names:
        albedos = join([one for one in replay.of(Albedos) if one.instrument == name])
        days = albedos.time // DAY
        means += [albedos.albedo[days == day].mean(axis=0) for day in np.unique(days)]
    return np.array(means)


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_nonlinear_saturating_counts_give_the_albedos_of_linear_ones(reference, tmp_path, seed):
    means = []
    for world in ("decade", "linear"):
        hard_world.write(reference, world, seed, tmp_path / world)
        means.append(daily_mean_albedos(tmp_path / world / "input"))
    errors = 100 * np.abs(means[0] / means[1] - 1)
    print(f"Seed {seed}, {len(errors)} days: largest difference {errors.max():.2f}%")
    assert len(errors) > 150
    assert errors.max() < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, *(pytest.param(n, marks=pytest.mark.long) for n in (5, 6))])
def test_total_ozone_is_right_over_clouds_and_mountains(reference, tmp_path, seed):
    hard_world.write(reference, "scenes", seed, tmp_path)
    printed = csv.DictReader(io.StringIO(in_process("retrieve", tmp_path / "albedos.csv")))
    found = {row["time"]: row for row in printed if "bad_quality" not in row["flags"]}
    truth = rows(tmp_path / "truth.csv")
    kept = [row for row in truth if row["time"] in found]
    assert len(kept) >= 0.99 * len(truth) > 500

    def true(name):
        return np.array([float(row[name]) for row in kept])

    def retrieved(name):
        return np.array([float(found[row["time"]][name]) for row in kept])

    miss = retrieved("total_ozone") - true("total_ozone")
    percent, sigmas = 100 * miss / true("total_ozone"), rms(miss / retrieved("total_ozone_error"))
    high, cloud = true("ground_hpa") < 850, true("cloud_fraction")
    kinds = {"overcast": cloud > 0.8, "high": high, "clear and high": high & (cloud == 0)}
    biases = {name: percent[chosen].mean() for name, chosen in kinds.items()}
    print(f"Seed {seed}: {rms(percent):.2f}% RMS, {sigmas:.2f} sigma, {len(kept)} of {len(truth)}")
    print(*(f"{name} {bias:+.2f}%" for name, bias in biases.items()), sep=", ")
    assert rms(percent) <= 1.5
    assert max(map(abs, biases.values())) < 1.2
    assert sigmas <= 1.4
    # The file rounds positions, which can move a scan into the next cell of the terrain.
    assert rms(retrieved("surface_pressure") - true("ground_hpa")) < 2
    assert np.corrcoef(retrieved("cloud_fraction"), cloud)[0, 1] > 0.9


LONG_DECADES = [(2, 8), (3, 8), (1, 1), (2, 1), (3, 1)]


@pytest.mark.slow
@pytest.mark.lengthy
@pytest.mark.filterwarnings("ignore:No map:sbuv.InputWarning")
@pytest.mark.parametrize(
    ("seed", "every"),
    [(1, 8), *(pytest.param(*one, marks=pytest.mark.long) for one in LONG_DECADES)],
)
def test_a_decade_of_three_drifting_instruments_gives_the_true_trends(
    reference, tmp_path, monkeypatch, seed, every
):
    """Every scan is calibrated and is in the drift fit. Ozone comes from one scan in `every`."""
    hard_world.write(reference, "decade", seed, tmp_path)
    whole = retrieve.step

    held = defaultdict(list)

    def thinned(state, albedos, **settings):
        """Small granules are slow, so each day's are retrieved together."""
        waiting, outputs = held[albedos.instrument], []
        if waiting and (
            albedos.end_of_data or albedos.time[0] // DAY_MS != waiting[0].time[0] // DAY_MS
        ):
            state, outputs = whole(state, join(waiting), **settings)
            waiting.clear()
        if albedos.end_of_data:
            state, more = whole(state, albedos, **settings)
            return state, outputs + more
        waiting += filter(len, [albedos.take(albedos.time // SCAN_MS % every == 0)])
        return state, outputs

    if every > 1:
        monkeypatch.setattr(retrieve, "step", thinned)
    sbuv.run(tmp_path / "input", tmp_path / "out", set={"analysis.min_observations": 9999})
    percent, sigmas = hard_world.correction_errors(tmp_path, tmp_path / "out")
    print(f"Seed {seed}: corrections {rms(percent):.2f}% RMS, {rms(sigmas):.2f} sigma")
    trends = hard_world.trends(tmp_path, tmp_path / "out")
    for name, (true, found, two_sigma) in trends.items():
        print(f"{name}: true {true:+.2f}, found {found:+.2f} ± {two_sigma:.2f}")
    assert rms(percent) <= 1
    for name, (true, found, two_sigma) in trends.items():
        assert abs(found - true) <= two_sigma <= hard_world.WIDEST_BARS[name], name
    kinds = {row["kind"] for row in rows(tmp_path / "out/alerts.csv")}
    assert not kinds & {"drift_disagreement", "albedo_step", "channel_fault", "ozone_yield"}
    assert not kinds & {"aerosol", "sulphur_dioxide"}
