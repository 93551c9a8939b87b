"""Each instrument's daily zonal means and evidence of drift, with one drift fit to all of them."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.joint_drift import collection, solver
from sbuv.models.joint_drift.settings import DriftPrior
from sbuv.models.joint_drift.solver import JointFit
from sbuv.schemas.arrays import Ints
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.drift import DriftEvidence
from sbuv.schemas.products import FlightFactor


@dataclass
class InstrumentProducts:
    """One instrument's daily zonal means, and what is known of its drift."""

    means: dict[str, dict[tuple[int, float], dict[str, float]]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """The means by source (`albedos` or `ozone`), then by day and zone, then by quantity.

    A day is its first millisecond, and a zone is its central latitude. A missing value has no
    entry.
    """
    evidence: dict[str, DriftEvidence] = field(default_factory=dict)
    """By label."""
    factors: dict[str, FlightFactor] = field(default_factory=dict)
    """Each flight's final factor. It stands in for a flight that closed before the joint fit."""
    start: int | None = None
    left_out: str = ""
    """The flights that the last of the papers' lines lacks, joined by semicolons."""
    replaced: set[int] = field(default_factory=set)
    """The days that more than one folder has."""

    def days(self, source: str) -> Ints:
        """Return the noon of each day that has means of `albedos` or of `ozone`."""
        return np.array(sorted({day for day, _ in self.means[source]}), np.int64) + DAY_MS // 2


@dataclass(frozen=True)
class Products:
    """Every instrument's products, with one drift fit to all of their evidence."""

    instruments: dict[str, InstrumentProducts]
    fit: JointFit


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
        if len(days := one.days("albedos")):
            lives[name] = int(days[0]) if one.start is None else one.start, int(days[-1])
    every = [piece for one in found.values() for piece in one.evidence.values()]
    with_means = {name: one for name, one in found.items() if any(one.means.values())}
    return Products(with_means, solver.fit(every, prior, lives))
