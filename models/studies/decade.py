"""How well a decade's trend is found, for a schedule of SSBUV flights (1990, sections 3 and 4).

    A2 = (1 + f t) AT                                                            (Eqs. 4 and 5)
    As = (1 + b) (1 + n) A*                                                      (Eq. 6)

AT is the true albedo, A2 is SBUV/2's, and As is SSBUV's. The drift f is 0.02 a year, and t is the
instrument's age in years. b is SSBUV's bias, drawn from a uniform distribution for each flight. n
is its noise (σ = 0.4%), and A* differs from AT by the change of scene (σ = 0.5%).

The paper took its true albedos from Nimbus 7. Here they are ten-day means of a seasonal cycle with
a little AR(1) noise, which is drawn again for each trial.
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
from sbuv.schemas.products import FlightFactor

_DAYS = np.arange(5.0, 10 * YEAR_DAYS, 10)
_FLIGHT_DAYS = 3.0
_DRIFT_A_YEAR = 0.02  # the paper misprints it as 0.2
_REPEATABILITY, _SCENE = 0.004, 0.005
_WEATHER, _PERSISTENCE = 0.003, 0.5


@dataclass(frozen=True)
class Scenario:
    """The instruments, the true trend and the SSBUV flights of a simulated decade."""

    instruments: int
    """The number of SBUV/2 instruments, which follow one another."""
    trend_percent: float
    """The true trend of the albedo, in percent a decade."""
    bias_percent: float
    """The largest bias of SSBUV on a flight, of either sign."""
    flight_years: tuple[float, ...]
    """The time of each flight, in years from the start of the decade."""


@dataclass(frozen=True)
class Trials:
    """The results of the Monte Carlo trials, in percent a decade, each with shape (trials,)."""

    trend: Floats
    two_sigma: Floats
    """The error bar that each trial states for its own trend, with the calibration's part."""
    regression_two_sigma: Floats
    """The regression's part of that error bar."""


def paper_schedule() -> tuple[float, ...]:
    """Return the flight times of the 1990 paper, in years from October 1989.

    There are ten flights up to September 1995, here evenly spaced, and then one a year.
    """
    last = 6 - 1 / 12
    return (*np.linspace(0, last, 10).tolist(), *(last + np.arange(1, 5)).tolist())


def regular_schedule(months: float) -> tuple[float, ...]:
    """Return flight times in years, with one in the middle of each interval of so many months."""
    return tuple(np.arange(months / 24, 10, months / 12).tolist())


def flights_per_instrument(scenario: Scenario) -> list[int]:
    """Return how many of the flights fall in each instrument's lifetime."""
    owners = _owner(np.array(scenario.flight_years) * YEAR_DAYS, scenario)
    return list(np.bincount(owners, minlength=scenario.instruments).tolist())


def run(scenario: Scenario, trials: int, seed: int) -> Trials:
    """Repeat the simulated decade `trials` times, and return each trial's trend and error bars.

    Each trial fits every instrument's drift to its flights, corrects the albedos (Eqs. 1 to 3), and
    fits one trend to the joined record (Eqs. 7 and 8).
    """
    random = np.random.default_rng(seed)
    found = [_trial(scenario, random) for _ in range(trials)]
    rows = [(one.fit.percent_per_decade, one.two_sigma, one.fit.two_sigma) for one in found]
    return Trials(*np.array(rows).T)


def _owner(days: Floats, scenario: Scenario) -> Ints:
    """Return the index of the instrument in orbit on each day. All have equal lifetimes."""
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


def _factor(day: float, start: float, bias: float, random: Generator) -> FlightFactor:
    """Simulate one flight's correction factor, for an instrument that began on day `start`."""
    days = day + np.linspace(0, _FLIGHT_DAYS, COINCIDENCES)
    noise = random.normal(1, [[_REPEATABILITY], [_SCENE]], (2, COINCIDENCES)).prod(axis=0)
    ssbuv = (1 + random.uniform(-bias, bias)) * noise
    sbuv2 = 1 + _DRIFT_A_YEAR * (days - start) / YEAR_DAYS
    return correction.factor(coincidences(days, ssbuv / sbuv2))
