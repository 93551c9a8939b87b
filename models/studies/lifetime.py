"""Drift over one instrument's two years, true against recovered (1987 report, Figs. 1 to 4).

    A2 = (1 + f + e) AT                                                          (Eq. 5)
    f = d t, or d (1 - exp(-t / tau))                                            (Eq. 6)
    As = (1 + b) (1 + e*) AT*                                                    (Eq. 7)

The report's monthly means were Nimbus 7's. Here they come from the forward model.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from sbuv.models.intercomparison import correction, drift
from sbuv.models.intercomparison.drift import DriftSettings
from sbuv.models.simulation import atmosphere, orbit
from sbuv.models.studies.ssbuv import COINCIDENCES, coincidences
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import DAY_MS, YEAR_DAYS
from sbuv.schemas.products import Factor

_DAYS = np.arange(730.0)
_LATITUDE_DEG = 7.5
_SCENE = _BIAS = 0.01 / 3
_NOISE = 0.004 / 3
_FLIGHT_DAYS = 5


@dataclass(frozen=True)
class Case:
    figure: int
    channel: int
    form: str
    model: str
    albedo: Floats
    """As SBUV/2 measures it, on each day."""
    flight_days: Floats
    ssbuv: Floats
    """Its mean albedo on each of those days."""
    factors: Floats
    """Of the same days."""
    correction: Floats
    true_drift: Floats
    """f(t)."""
    recovered: Floats
    two_sigma: Floats


def run(seed: int) -> list[Case]:
    random = np.random.default_rng(seed)
    middles = np.rint((np.arange(24) + 0.5) * YEAR_DAYS / 12 * DAY_MS).astype(np.int64)
    latitude = np.full(24, _LATITUDE_DEG)
    longitude = orbit.node_longitude(middles)
    zenith = orbit.solar_zenith(middles, latitude, longitude)
    sky = atmosphere.sky(middles, latitude, longitude, zenith, np.full(24, 0.2), np.zeros(24))
    monthly = sky.albedo[(_DAYS * 12 // YEAR_DAYS).astype(np.int64)]
    plan = [(form, channel) for form in ("linear", "exponential") for channel in (2, 4)]
    return [
        _case(figure, channel, form, monthly[:, channel - 1], random)
        for figure, (form, channel) in enumerate(plan, 1)
    ]


def _case(figure: int, channel: int, form: str, monthly: Floats, random: Generator) -> Case:
    if form == "linear":
        true, starts, settings = 0.04 * _DAYS / 365, [120, 363, 606], DriftSettings()
    else:
        true = 0.04 * (1 - np.exp(-_DAYS / 182))
        starts, settings = [43, 256, 469, 682], DriftSettings(model="quadratic")
    # A uniform bias of this half-width has the variance of the report's normal one.
    settings = replace(settings, flight_bias=_BIAS * 3**0.5)

    def measured(days: Floats) -> Floats:
        day = days.astype(np.int64)
        scene = monthly[day] * random.normal(1, _SCENE, len(day))
        return scene * (1 + true[day] + random.normal(0, _NOISE, len(day)))

    factors: dict[str, Factor] = {}
    daily: list[Factor] = []
    ssbuv = []
    for start in starts:
        days = start + (np.arange(COINCIDENCES) + 0.5) * _FLIGHT_DAYS / COINCIDENCES
        theirs = monthly[days.astype(np.int64)] * random.normal(1, _BIAS)
        theirs *= random.normal(1, _SCENE, COINCIDENCES) * random.normal(1, _NOISE, COINCIDENCES)
        pairs = coincidences(days, theirs / measured(days))
        factors[str(start)] = correction.factor(pairs)
        daily += correction.daily_factors(pairs)
        ssbuv += theirs.reshape(_FLIGHT_DAYS, -1).mean(axis=1).tolist()
    fit, _ = drift.fit("study", 0, 0, factors, settings)
    curve = drift.correction_at(drift.coefficient_table(fit), _DAYS)[:, 0]
    return Case(
        figure=figure,
        channel=channel,
        form=form,
        model=fit.channels[0].model,
        albedo=measured(_DAYS),
        flight_days=np.array([one.time for one in daily]) / DAY_MS,
        ssbuv=np.array(ssbuv),
        factors=np.array([one.mean[0] for one in daily]),
        correction=curve,
        true_drift=true,
        recovered=1 / curve - 1,
        two_sigma=2 * drift.std_error_at(fit.channels[0], _DAYS) / curve**2,
    )
