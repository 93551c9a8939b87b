"""Decades of monthly evidence from three instruments, whose drift the joint fit cannot represent.

The calibration is run once on simulated counts, which fixes when each source observes, what it
sees and how large its errors are. Each trial then draws a new drift and new errors of those sizes.
"""

from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np

from sbuv.models import months
from sbuv.models.joint_drift import solver
from sbuv.models.joint_drift.equations import YEAR_MS
from sbuv.models.joint_drift.settings import DriftPrior
from sbuv.models.ozone import retrieve
from sbuv.models.simulation import atmosphere, surface
from sbuv.models.simulation.mission import Mission
from sbuv.models.trend import record
from sbuv.models.trend.regression import Series
from sbuv.schemas import DriftEvidence
from sbuv.schemas.conventions import CHANNELS, MMR_NAMES
from sbuv.schemas.drift import FLIGHT_LABEL
from tests.support.builders import DAY, ms
from tests.support.calibrating import Calibrating
from tests.support.missions import streamed

QUANTITIES = ("total_ozone", "mmr_2", "mmr_5", "mmr_10", "mmr_30")
TREND = -3.0
_NM = atmosphere.WAVELENGTHS_NM
_FLEET = [
    Mission(
        name,
        ms(f"{start}T00:00"),
        days,
        every_days=30,
        stretch_days=1,
        lamp_every_days=30,
        flights=flights,
        flight_name=name,
        seed=days,
        nonlinearity=0,
        orbit_drift_minutes=20,
    )
    for name, start, days, flights in (
        ("first", "1989-01-15", 1800, 5),
        ("second", "1993-01-15", 1620, 3),
        ("third", "1996-06-15", 930, 0),
    )
]


@cache
def _schedule():
    latest = {}
    for mission in _FLEET:
        replay = Calibrating()
        for message in streamed(mission):
            for one in replay.feed(message):
                if isinstance(one, DriftEvidence):
                    latest[one.instrument, one.label] = one
            replay.outputs.clear()
    return list(latest.values())


@cache
def _gains():
    """d ln(each quantity) / d ln(albedo) for a typical scan, shape (quantities, channels)."""
    time, north, zenith = np.array([_FLEET[0].start]), np.array([25.0]), np.array([50.0])
    ground = surface.at_sea_level(np.array([0.1]))
    albedo = atmosphere.sky(time, north, north, zenith, ground, np.zeros(1)).albedo
    names = ("total_ozone", *MMR_NAMES)
    return retrieve(time, north, zenith, albedo).gain[0, [names.index(q) for q in QUANTITIES]]


def _spectrum(random, grey, coloured, own):
    """An error in percent, with a part that fades from the shortest wavelength, and a ripple."""
    fading = np.exp(-(_NM - _NM[0]) / random.uniform(30, 120))
    ripple = np.sin(_NM / random.uniform(15, 40) + random.uniform(0, 2 * np.pi))
    parts = np.vstack([np.full(CHANNELS, grey), coloured * fading, coloured * ripple])
    return (random.normal(size=3) @ parts + random.normal(0, own, CHANNELS)) / 100


def planted_drift(random):
    """Return a function from ages in years to ln(onboard / true albedo), shape (ages, channels).

    It has a power law, a settling, an oscillation and a step. One instrument may be from half to
    twice as bad as the usual one, which drifts about 1.5% a year.
    """
    power, settling, period, phase, when = random.uniform(
        [0.6, 0.2, 1.5, 0, 0], [1.4, 3, 6, 6.3, 4]
    )
    terms = [
        (np.ones_like, _spectrum(random, 2, 1.5, 0.5)),
        (lambda age: 3 * (age / 3) ** power, _spectrum(random, 1, 1, 0.05)),
        (lambda age: 1 - np.exp(-age / settling), _spectrum(random, 1, 1, 0.05)),
        (lambda age: np.sin(2 * np.pi * age / period + phase), _spectrum(random, 0.2, 0.2, 0.02)),
        (lambda age: age > when, _spectrum(random, 0.3, 0.3, 0.03)),
    ]
    severity = 2 ** random.uniform(-1, 1)
    return lambda age: severity * sum(np.outer(shape(age), size) for shape, size in terms)


def _evidence(random, drifts, flights):
    """The schedule's evidence with new values. Only the first `flights` flights are kept."""
    flown = [one.label for one in _schedule() if one.label.startswith(FLIGHT_LABEL)]
    shared = defaultdict(lambda: random.normal(size=64))

    def observed(one, seen):
        error = drifts[one.instrument](np.array([(seen.time - one.start) / YEAR_MS]))[0]
        heavy_tailed = random.standard_t(5, len(seen.value)) * (3 / 5) ** 0.5
        value = seen.response @ error + np.linalg.cholesky(seen.covariance) @ heavy_tailed
        for nuisance in seen.nuisances:
            key = nuisance.name, seen.source == "overlap" and not nuisance.lasting and one.label
            value += nuisance.loadings @ shared[key][: nuisance.loadings.shape[1]]
        return replace(seen, value=value)

    return [
        replace(one, observations=tuple(observed(one, seen) for seen in one.observations))
        for one in _schedule()
        if one.label not in flown[flights:]
    ]


def trial(seed, flights):
    """Errors over their stated sigmas: of every monthly correction, and of each quantity's trend.

    Also return each trend's 2σ, in percent a decade.
    """
    random = np.random.default_rng([seed, flights])
    drifts = {mission.instrument: planted_drift(random) for mission in _FLEET}
    fit = solver.fit(_evidence(random, drifts, flights), DriftPrior())
    first = int(months.month_of(np.array([_FLEET[0].start]))[0])
    weather = np.zeros((len(QUANTITIES), 122))
    for month in range(1, weather.shape[1]):
        weather[:, month] = 0.6 * weather[:, month - 1] + random.normal(0, 0.004, len(QUANTITIES))

    corrections, parts = [], defaultdict(list)
    for mission in _FLEET:
        name, knots = mission.instrument, fit.equations.knots[mission.instrument]
        month = np.unique(months.month_of(mission.start + DAY * np.array(mission.scan_days())))
        time = np.maximum(months.middle_of(month), mission.start)
        left = drifts[name]((time - mission.start) / YEAR_MS) - fit.log_error(name, time)
        corrections.append((left / fit.std_error(name, time)).ravel())
        for at, gain in enumerate(_gains()):
            true = weather[at, month - first] + TREND / 100 * (month - first) / 120
            value = np.exp(true + left @ gain)
            root = fit.root[knots.columns]
            error = record.JointError(np.outer(value, gain), knots.weights(time), root)
            parts[at].append(record.Part(Series(time, value), error))
    found = [record.trend(one) for one in parts.values()]
    bars = np.array([one.two_sigma for one in found])
    misses = np.array([one.fit.percent_per_decade - TREND for one in found])
    return np.concatenate(corrections), 2 * misses / bars, bars
