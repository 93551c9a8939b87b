"""How well a decade's trend is found, for a schedule of SSBUV flights (1990, sections 3 and 4).

    A2 = (1 + f t) AT                                                            (Eqs. 4 and 5)
    As = (1 + b) (1 + n) A*                                                      (Eq. 6)

The paper's true albedos were Nimbus 7's. Here they are a seasonal cycle with a little red noise,
drawn afresh for each trial, in means of ten days.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from sbuv.models.intercomparison import correction, drift
from sbuv.models.intercomparison.drift import DriftSettings
from sbuv.models.studies.ssbuv import COINCIDENCES, coincidences
from sbuv.models.trend import record
from sbuv.models.trend.regression import Series
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import DAY_MS, YEAR_DAYS
from sbuv.schemas.products import Factor

_DAYS = np.arange(5.0, 10 * YEAR_DAYS, 10)
_FLIGHT_DAYS = 3.0
_DRIFT_A_YEAR = 0.02  # the paper misprints it as 0.2
_REPEATABILITY, _SCENE = 0.004, 0.005
_WEATHER, _PERSISTENCE = 0.003, 0.5


@dataclass(frozen=True)
class Scenario:
    instruments: int
    trend_percent: float
    bias_percent: float
    flight_years: tuple[float, ...]
    """From the start of the decade."""


@dataclass(frozen=True)
class Trials:
    trend: Floats
    two_sigma: Floats
    """Each trial's own error bar."""
    regression_two_sigma: Floats


def paper_schedule() -> tuple[float, ...]:
    """Ten flights from October 1989, the decade's start, to September 1995; then one a year."""
    last = 6 - 1 / 12
    return (*np.linspace(0, last, 10).tolist(), *(last + np.arange(1, 5)).tolist())


def regular_schedule(months: float) -> tuple[float, ...]:
    """A flight in the middle of each interval."""
    return tuple(np.arange(months / 24, 10, months / 12).tolist())


def flights_per_instrument(scenario: Scenario) -> list[int]:
    owners = _owner(np.array(scenario.flight_years) * YEAR_DAYS, scenario)
    return list(np.bincount(owners, minlength=scenario.instruments).tolist())


def run(scenario: Scenario, trials: int, seed: int) -> Trials:
    random = np.random.default_rng(seed)
    found = [_trial(scenario, random) for _ in range(trials)]
    rows = [(one.fit.percent_per_decade, one.two_sigma, one.fit.two_sigma) for one in found]
    return Trials(*np.array(rows).T)


def _owner(days: Floats, scenario: Scenario) -> Ints:
    """The instruments follow one another, each for an equal time."""
    return (days * scenario.instruments // (10 * YEAR_DAYS)).astype(np.int64)


def _trial(scenario: Scenario, random: Generator) -> record.Trend:
    years, owners = _DAYS / YEAR_DAYS, _owner(_DAYS, scenario)
    shocks = random.normal(0, _WEATHER * (1 - _PERSISTENCE**2) ** 0.5, len(years))
    weather = lfilter([1], [1, -_PERSISTENCE], shocks)
    seasons = 0.02 * np.sin(2 * np.pi * years) + 0.015 * np.cos(4 * np.pi * years)
    true = 5e-4 * (1 + seasons + weather + scenario.trend_percent / 1000 * (years - 5))

    bias = scenario.bias_percent / 100
    settings = DriftSettings(flight_bias=max(bias, 1e-9))
    flown = np.array(scenario.flight_years) * YEAR_DAYS
    parts = []
    for instrument in range(scenario.instruments):
        start = instrument * 10 * YEAR_DAYS / scenario.instruments
        factors = {
            str(flight): _factor(flown[flight], start, bias, random)
            for flight in np.flatnonzero(_owner(flown, scenario) == instrument)
        }
        age, start_ms = _DAYS[owners == instrument] - start, round(start * DAY_MS)
        measured = true[owners == instrument] * (1 + _DRIFT_A_YEAR * age / YEAR_DAYS)
        fit, _ = drift.fit("study", 0, start_ms, factors, settings)
        corrected = measured * drift.correction_at(drift.coefficient_table(fit), age)[:, 0]
        series = Series(np.rint((age + start) * DAY_MS).astype(np.int64), corrected)
        error = record.DriftError(start_ms, fit.channels[0].covariance, measured)
        parts.append(record.Part(series, error))
    return record.trend(parts, bias)


def _factor(day: float, start: float, bias: float, random: Generator) -> Factor:
    days = day + np.linspace(0, _FLIGHT_DAYS, COINCIDENCES)
    noise = random.normal(1, [[_REPEATABILITY], [_SCENE]], (2, COINCIDENCES)).prod(axis=0)
    ssbuv = (1 + random.uniform(-bias, bias)) * noise
    ours = 1 + _DRIFT_A_YEAR * (days - start) / YEAR_DAYS
    return correction.factor(coincidences(days, ssbuv / ours))
