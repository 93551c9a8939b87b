"""Whether a flight, or a source of evidence, agrees with all the rest.

Each test asks how large an extra error of some pattern would be, if the fit were free to give it to
those observations alone. With g the pattern's effect on the weighted equations, r their residuals,
A the design and C the fit's covariance, the score test gives

    size = g'r / q,    standard error = 1 / sqrt(q),    q = g'g - (A'g)' C (A'g)

Where nothing else observes that pattern, q is small and so is the size in sigmas.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

import numpy as np
import scipy

from sbuv.models.joint_drift.equations import YEAR_MS, Equations, Member
from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.conventions import CHANNELS
from sbuv.schemas.drift import OVERLAP, SSBUV, STEP, SourceCheck

K = TypeVar("K", bound=Hashable)

_SHAPES = {
    "all channels": np.ones(CHANNELS),
    "short against long wavelengths": np.interp(NOMINAL.centres, [252, 340], [0.5, -0.5]),
}
_LEAST_INFORMATION = 1.0  # below this q, the standard error is over 100% and the test is void


def of_flights(system: Equations, factor: Floats, solution: Floats) -> dict[str, float]:
    """Return how many sigmas each flight's bias is from what the rest predicts, by its label.

    `factor` is the lower Cholesky factor of the normal matrix, and `solution` the fitted unknowns.
    """

    def patterns(member: Member) -> Iterable[tuple[tuple[str, str], Floats]]:
        if member.observation.source == SSBUV:
            yield from (((member.evidence.label, name), e) for name, e in _SHAPES.items())

    sigmas: dict[str, float] = defaultdict(float)
    for (label, _), (size, error) in _scores(system, factor, solution, patterns).items():
        sigmas[label] = max(sigmas[label], abs(size) / error)
    return sigmas or {"": 0.0}


def of_sources(system: Equations, factor: Floats, solution: Floats) -> dict[str, list[SourceCheck]]:
    """Return, for each source of each instrument, the pattern in which it disagrees most.

    Every source is tested for a drift of its own. An overlap is also tested for an offset.
    """
    times = defaultdict(list)
    for member in (member for block in system.blocks for member in block.members):
        times[member.evidence.instrument, member.observation.source].append(member.observation.time)
    middles = {key: np.mean(own) for key, own in times.items()}

    def patterns(member: Member) -> Iterable[tuple[tuple[str, str, str, str], Floats]]:
        key = member.evidence.instrument, member.observation.source
        years = (member.observation.time - middles[key]) / YEAR_MS
        for name, shape in _SHAPES.items() if member.observation.source != STEP else ():
            yield (*key, name, "% a year"), years * shape
            if member.observation.source == OVERLAP:
                yield (*key, name, "%"), shape

    worst: dict[tuple[str, str], SourceCheck] = {}
    for (instrument, source, name, unit), (size, error) in _scores(
        system, factor, solution, patterns
    ).items():
        check = SourceCheck(source, name, 100 * size, 100 * error, unit)
        rival = worst.setdefault((instrument, source), check)
        worst[instrument, source] = max(rival, check, key=lambda one: abs(one.sigmas))
    checks = defaultdict(list)
    for (instrument, _), check in sorted(worst.items()):
        checks[instrument].append(check)
    return dict(checks)


def _scores(
    system: Equations,
    factor: Floats,
    solution: Floats,
    patterns: Callable[[Member], Iterable[tuple[K, Floats]]],
) -> dict[K, tuple[float, float]]:
    """Return each pattern's size and standard error. A pattern is an error of e, by observation."""
    effects: dict[K, Floats] = defaultdict(lambda: np.zeros(len(system.values)))
    for block in system.blocks:
        for member, to_rows in zip(block.members, block.weighting, strict=True):
            for key, error in patterns(member):
                effects[key][block.rows] += to_rows @ (member.observation.response @ error)
    if not effects:
        return {}
    every = np.column_stack(list(effects.values()))
    explained = scipy.linalg.solve_triangular(factor, system.design.T @ every, lower=True)
    information = (every**2).sum(axis=0) - (explained**2).sum(axis=0)
    scores = (system.values - system.design @ solution) @ every
    return {
        key: (float(score / q), float(q**-0.5))
        for key, score, q in zip(effects, scores, information, strict=True)
        if q > _LEAST_INFORMATION
    }
