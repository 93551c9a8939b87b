"""Each instrument's daily zonal means and evidence of drift, with one drift fit to all of them."""

from dataclasses import dataclass, field

import numpy as np

from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.joint_drift import collection, solver
from sbuv.models.joint_drift.settings import DriftPrior
from sbuv.models.joint_drift.solver import JointFit
from sbuv.models.trend.daily_means import DailyMeans
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import column_names
from sbuv.schemas.drift import DriftEvidence
from sbuv.schemas.products import FlightFactor


@dataclass
class InstrumentProducts:
    """One instrument's daily zonal means, and what is known of its drift."""

    albedos: DailyMeans = field(default_factory=DailyMeans)
    ozone: DailyMeans = field(default_factory=DailyMeans)
    evidence: dict[str, DriftEvidence] = field(default_factory=dict)
    """By label."""
    factors: dict[str, FlightFactor] = field(default_factory=dict)
    """Each flight's final factor. It stands in for a flight that closed before the joint fit."""
    start: int | None = None
    left_out: str = ""
    """The flights that the last of the papers' lines lacks, joined by semicolons."""
    replaced: int = 0
    """The number of days that more than one folder has."""


@dataclass(frozen=True)
class Products:
    """Every instrument's products, with one drift fit to all of their evidence."""

    instruments: dict[str, InstrumentProducts]
    fit: JointFit

    def final_albedos(self, name: str, noon: Ints, zones: Ints | slice = slice(None)) -> Floats:
        """Return zonal mean albedos with the joint fit, with shape (days, zones, channels).

        Without evidence they keep the correction that they came with.
        """
        own = self.instruments[name]
        kind = "albedo" if own.evidence else "corrected"
        albedos = np.moveaxis(own.albedos.grid(column_names(kind), noon, zones), 0, 2)
        if not own.evidence:
            return albedos
        return np.asarray(albedos * np.exp(-self.fit.log_error(name, noon))[:, None])

    def sources(self, name: str) -> set[str]:
        """Return the sources of evidence that measure an instrument's drift."""
        return {
            member.observation.source
            for block in self.fit.equations.blocks
            for member in block.members
            if member.evidence.instrument == name
        }


def with_fit(
    found: dict[str, InstrumentProducts], prior: DriftPrior, settings: CalibrationSettings
) -> Products:
    """Fit the drift of every instrument that has albedos. Without evidence it keeps its prior."""
    lives = {}
    for name, one in found.items():
        if one.start is not None:
            # The text is not split, because a name may itself have a semicolon.
            used = {f: v for f, v in one.factors.items() if f";{f};" not in f";{one.left_out};"}
            errors = settings.drift.flight_bias, settings.joint_drift
            one.evidence = collection.with_factors(one.evidence, name, one.start, used, *errors)
        if len(days := one.albedos.noon):
            lives[name] = int(days[0]) if one.start is None else one.start, int(days[-1])
    every = [piece for one in found.values() for piece in one.evidence.values()]
    with_means = {name: one for name, one in found.items() if one.albedos or one.ozone}
    return Products(with_means, solver.fit(every, prior, lives))
