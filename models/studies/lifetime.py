"""The true and the recovered drift over one instrument's two years (1987 report, Figs. 1 to 4).

    A2 = (1 + f + e) AT                                                          (Eq. 5)
    f = d t, or d (1 - exp(-t / tau))                                            (Eq. 6)
    As = (1 + b) (1 + e*) AT*                                                    (Eq. 7)

A2 is SBUV/2's albedo and As is SSBUV's. AT and AT* are the true albedos that they see, each
scattered about the monthly mean (σ = 1%/3). e and e* are noise (σ = 0.4%/3), and b is SSBUV's bias
on a flight (σ = 1%/3). For t in days, the linear drift has d = 0.04/365, and the exponential drift
has d = 0.04 and tau = 182.

The report took its monthly means from Nimbus 7. Here they come from the forward model.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from sbuv.models.intercomparison import correction, drift
from sbuv.models.intercomparison.drift import DriftSettings
from sbuv.models.simulation import atmosphere, orbit, surface
from sbuv.models.studies.ssbuv import COINCIDENCES, coincidences
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import DAY_MS, YEAR_DAYS
from sbuv.schemas.products import FlightFactor

_DAYS = np.arange(730.0)
_LATITUDE_DEG = 7.5
_SCENE = _BIAS = 0.01 / 3
_NOISE = 0.004 / 3
_FLIGHT_DAYS = 5


@dataclass(frozen=True)
class Case:
    """The data of one of the report's figures. Daily arrays have shape (730,)."""

    figure: int
    channel: int
    form: str
    """The form of the true drift: `linear` or `exponential`."""
    model: str
    """The form of the fitted correction: `linear` or `quadratic`."""
    albedo: Floats
    """The albedo that SBUV/2 measures on each day."""
    flight_days: Floats
    """The mean time of each day's coincidences with SSBUV, in days from the start."""
    ssbuv: Floats
    """SSBUV's mean albedo on each of those days."""
    factors: Floats
    """The correction factor of each of those days."""
    correction: Floats
    """The fitted correction c(t) on each day."""
    true_drift: Floats
    """The drift f(t) on each day, as a fraction."""
    recovered: Floats
    """The drift that the fit implies, 1 / c(t) - 1."""
    two_sigma: Floats
    """The 2σ of the recovered drift, 2 σ(c) / c²."""


def run(seed: int) -> list[Case]:
    """Simulate the four figures: a linear and an exponential drift, each in channels 2 and 4."""
    random = np.random.default_rng(seed)
    middles = np.rint((np.arange(24) + 0.5) * YEAR_DAYS / 12 * DAY_MS).astype(np.int64)
    latitude = np.full(24, _LATITUDE_DEG)
    longitude = orbit.node_longitude(middles)
    zenith = orbit.solar_zenith(middles, latitude, longitude)
    ground = surface.at_sea_level(np.full(24, 0.2))
    sky = atmosphere.sky(middles, latitude, longitude, zenith, ground, np.zeros(24))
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

    factors: dict[str, FlightFactor] = {}
    daily: list[FlightFactor] = []
    ssbuv = []
    for start in starts:
        days = start + (np.arange(COINCIDENCES) + 0.5) * _FLIGHT_DAYS / COINCIDENCES
        ssbuv_albedos = monthly[days.astype(np.int64)] * random.normal(1, _BIAS)
        ssbuv_albedos *= random.normal(1, _SCENE, COINCIDENCES) * random.normal(
            1, _NOISE, COINCIDENCES
        )
        pairs = coincidences(days, ssbuv_albedos / measured(days))
        factors[str(start)] = correction.factor(pairs)
        daily += correction.daily_factors(pairs)
        ssbuv += ssbuv_albedos.reshape(_FLIGHT_DAYS, -1).mean(axis=1).tolist()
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
