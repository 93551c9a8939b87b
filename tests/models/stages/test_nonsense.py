"""A record that passes the checks must not make a step fail: it would be retried for ever."""

from dataclasses import replace

import numpy as np
import pytest

from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.models.selfcal import averages, seasons
from sbuv.models.stages import analyse
from sbuv.models.stages.calibrate.state import CalibrateState
from sbuv.schemas import (
    Albedos,
    Analysis,
    Calibration,
    Close,
    FlightEnd,
    Ozone,
    Silence,
    checks,
    decode,
    encode,
)
from sbuv.schemas.operations import COEFFICIENTS
from sbuv.schemas.products import end_of_data, granule
from sbuv.streams.state import packing
from tests.support import builders
from tests.support.builders import DAY, NEW_MOON
from tests.support.calibrating import Calibrating

SEEDS = range(12)
PINS = [("lamp", None), ("flight", None), ("offset_3", 65535), ("x23", 10), ("shift_nm", -1)]


def some_time(random):
    span = random.choice([DAY // 24, DAY // 24, DAY, 3000 * DAY])
    return NEW_MOON + int(random.integers(-span, span))


def counts(random, shape):
    kind = random.integers(4)
    if kind == 0:
        return np.full(shape, random.choice([0, 60, 700, 65535]))
    return random.integers(0, [200, 1500, 65536][kind - 1], shape)


def nonsense(random):
    time, count = some_time(random), int(random.choice([1, 2, 30]))
    match random.integers(9):
        case 0:
            sequence = builders.lamp_sequence(
                time, random.uniform(0, 1), random.normal(0, 0.5), step=4
            )
            spoilt = [
                replace(sweep, counts=counts(random, len(sweep.counts)) * 1.0)
                if random.random() < random.choice([0, 0.3, 1])
                else sweep
                for sweep in sequence.sweeps
            ]
            return replace(sequence, sweeps=tuple(spoilt[: random.choice([3, 10, 10])]))
        case 1:
            albedo = random.choice([np.nan, 0, -0.001, 1e-300, 1e-3, 1], (count, 12))
            return builders.ssbuv(time + np.arange(count), albedo, f"f{random.integers(5)}")
        case 2:
            return [FlightEnd(f"f{random.integers(5)}", time), Close("test", time, str(time))][
                time % 2
            ]
        case 3:
            target, value = PINS[random.integers(len(PINS))]
            action = random.choice(["release", "leave_out" if value is None else "pin"])
            values = [value] * len(COEFFICIENTS.get(target, ()))
            override = builders.override(str(action), target, time, time + DAY, values)
            return Silence("test", time, 7.0, time) if random.random() < 0.2 else override
    mode, zenith = (
        random.choice(["earth", "earth", "solar", "dark"]),
        random.choice([0, 30, 89.99, 180]),
    )
    scans = builders.scans(time, count, np.exp(random.uniform(0, 20)), str(mode), zenith)
    spoilt = [name for name in ("range1", "range2", "range3") if random.random() < 0.3]
    return replace(scans, **{name: counts(random, (count, 12)) for name in spoilt})


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(n, marks=pytest.mark.long) for n in SEEDS if n != 1)]
)
def test_the_calibrate_stage_accepts_any_valid_records(seed):
    random = np.random.default_rng(seed)
    records = [nonsense(random) for _ in range(120)]
    assert not any(map(checks.problem, records))
    replay = Calibrating(builders.instrument(), *records)
    assert len(replay.albedos()) > 0
    assert len(replay.of(Calibration)) > 10
    assert replay.state.flights
    assert [type(decode(message)) for message in replay.messages()] == list(
        map(type, replay.outputs)
    )
    stored = packing.changes(CalibrateState(), replay.state)[0]
    assert packing.unpack(stored, CalibrateState).flights.keys() == replay.state.flights.keys()


def analyses_of_nonsense(seed):
    random = np.random.default_rng(seed)
    ozone = builders.ozone(
        NEW_MOON,
        300,
        total=random.choice([np.nan, 0, 50, 300, 700, 9999], 300),
        latitude=random.choice(random.choice([-90, -45, -1, 0, 1, 12.6, 45, 90], 4), 300),
        longitude=random.choice([-180, -80, 0, 100, 180, 360], 300),
        zenith=random.choice([0, 40, 90, 180], 300),
    )
    state, _ = analyse.update_windows(
        analyse.AnalyseState(), ozone, AnalysisSettings(), AlertSettings()
    )
    end = end_of_data(Ozone, "test", "x")
    outputs = analyse.update_windows(state, end, AnalysisSettings(), AlertSettings())[1]
    return [decode(encode(output)) for output in outputs if isinstance(output, Analysis)]


def test_every_map_is_finite():
    mapped = 0
    for seed in SEEDS:
        analyses = analyses_of_nonsense(seed)
        assert [analysis.hemisphere for analysis in analyses] == ["north", "south"], seed
        for (field,) in (analysis.fields for analysis in analyses):
            if not field.reason:
                assert field.values.shape == (51, 47), seed
                assert np.isfinite([field.values, field.values_oi, field.error_oi]).all(), seed
                mapped += 1
    assert mapped >= len(SEEDS), "at least half of the hemispheres have enough observations"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_season_of_nonsense_gives_finite_results_or_none(seed):
    random = np.random.default_rng(seed)
    place = {
        "latitude": random.choice([0, 15, 60, 70, 75, 90], 60) * 1.0,
        "solar_zenith": random.choice([0, 30, 60, 88], 60) * 1.0,
        "albedo": 10
        ** random.uniform(random.choice([-3, -12, -300]), random.choice([-1, 3]), (60, 12)),
        "wavelengths_nm": tuple(builders.WAVELENGTHS + random.choice([0, 0, 1, 30])),
    }
    scans = granule(Albedos, np.full(60, NEW_MOON), instrument="test", **place)
    sums = averages.add(averages.Sums(), scans, np.ones(60, bool), 1)
    assert len(sums.key) > 10, "the scans must reach the solvers"
    season = seasons.solve(sums)
    assert season.errors is None or np.abs(season.errors.relative).max() < 1
    assert season.slope is None or abs(season.slope.per_nm) < 0.03
