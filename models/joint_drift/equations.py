"""The linear equations that a set of evidence gives, weighted so that each has unit noise.

Every observation, from whichever source, says

    value = response · e(instrument, time) + sum of loadings · b + noise

Each b is a vector of nuisance parameters with a unit normal prior, such as a flight's bias.
Observations that name the same nuisance share it. Overlap observations of one month also share the
unknown true albedo, which is removed by taking differences between the instruments.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from sbuv.models import months
from sbuv.models.joint_drift import exclusions, prior
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import CHANNELS, DAY_MS, YEAR_DAYS
from sbuv.schemas.drift import (
    ICE,
    OVERLAP,
    SSBUV,
    STEP,
    STEP_LABEL,
    DriftEvidence,
    DriftObservation,
)

YEAR_MS = YEAR_DAYS * DAY_MS

_FLIGHT_REACH_DAYS, _SEASON_REACH_DAYS = 4, 21  # either side of the observation's time


@dataclass(frozen=True)
class Knots:
    """Where one instrument's unknowns are, in time and in the vector of all unknowns."""

    start: int
    ages: tuple[float, ...]
    """In years since `start`."""
    first: int
    """The index of its first unknown. Twelve channels follow for each knot, then each step."""
    steps: tuple[int, ...] = ()
    """The times at which e may jump."""

    @property
    def columns(self) -> slice:
        """The indices of all of this instrument's unknowns."""
        return slice(self.first, self.first + CHANNELS * (len(self.ages) + len(self.steps)))

    def weights(self, time: Ints) -> Floats:
        """Return the weight of each knot and step at each time (ms), shape (times, both)."""
        smooth = prior.weights(self.ages, (time - self.start) / YEAR_MS)
        return np.hstack([smooth, np.greater_equal.outer(time, self.steps)])

    def without_steps(self) -> "Knots":
        """Return the place of the smooth part alone."""
        return replace(self, steps=())

    def straddled(self, observation: DriftObservation) -> bool:
        """Return whether a step lies among the scans that an observation averages."""
        if not self.steps or observation.source == STEP:
            return False
        start, end = span_of(observation)
        return any(start <= step < end for step in self.steps)


def span_of(observation: DriftObservation) -> tuple[int, int]:
    """Return the times between which an observation's scans may lie."""
    if observation.source in (OVERLAP, ICE):
        month = months.month_of(np.array([observation.time])) + np.arange(2)
        return int(months.start_of(month)[0]), int(months.start_of(month)[1])
    days = _FLIGHT_REACH_DAYS if observation.source in (SSBUV, STEP) else _SEASON_REACH_DAYS
    return observation.time - days * DAY_MS, observation.time + days * DAY_MS


@dataclass(frozen=True)
class Member:
    """One observation, with the evidence that holds it."""

    evidence: DriftEvidence
    observation: DriftObservation


@dataclass(frozen=True)
class Block:
    """Equations whose noise is correlated: one observation, or a month of overlapping ones."""

    members: tuple[Member, ...]
    rows: slice
    weighting: tuple[Floats, ...]
    """For each member, the matrix that takes its values to this block's rows."""


@dataclass(frozen=True)
class Equations:
    """design · unknowns = values + unit noise. The unknowns are e at the knots, then every b."""

    design: "scipy.sparse.csr_array"
    values: Floats
    blocks: list[Block]
    knots: dict[str, Knots]
    nuisances: dict[tuple[str, int], slice]
    """The indices of each b among the unknowns, by its name and length."""

    @property
    def drift_unknowns(self) -> int:
        """How many of the unknowns are values of e."""
        return max((one.columns.stop for one in self.knots.values()), default=0)


def build(evidence: Sequence[DriftEvidence], lives: Mapping[str, tuple[int, int]]) -> Equations:
    """Assemble the equations. `lives` has each instrument's start and last time of interest."""
    knots, size = {}, 0
    for name, (start, last) in sorted(lives.items()):
        marks = (one for one in evidence if one.instrument == name and not one.left_out)
        steps = sorted({one.time for one in marks if one.label.startswith(STEP_LABEL)})
        knots[name] = Knots(start, prior.knots((last - start) / YEAR_MS), size, tuple(steps))
        size = knots[name].columns.stop
    nuisances: dict[tuple[str, int], slice] = {}
    blocks, values = [], [np.zeros(0)]
    cells: list[tuple[Ints, Ints, Floats]] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    count = 0
    for members in _groups(evidence, knots):
        weighting = _weighting([one.observation for one in members])
        rows = np.arange(count, count := count + len(weighting[0]))
        blocks.append(Block(members, slice(int(rows[0]), count), weighting))
        values.append(np.zeros(len(rows)))
        for member, to_rows in zip(members, weighting, strict=True):
            seen, own = member.observation, knots[member.evidence.instrument]
            values[-1] += to_rows @ seen.value
            parts = [*drift_columns(own, member)]
            for nuisance in (one for one in seen.nuisances if one.lasting or len(members) == 1):
                key = nuisance.name, nuisance.loadings.shape[1]
                if key not in nuisances:
                    nuisances[key] = slice(size, size := size + key[1])
                parts.append((nuisances[key].start, nuisance.loadings))
            columns = np.concatenate([first + np.arange(part.shape[1]) for first, part in parts])
            weighted = to_rows @ np.hstack([part for _, part in parts])
            cells.append((rows.repeat(len(columns)), np.tile(columns, len(rows)), weighted.ravel()))
    row, column, entries = map(np.concatenate, zip(*cells, strict=True))
    design = scipy.sparse.csr_array((entries, (row, column)), shape=(count, size))
    return Equations(design, np.concatenate(values), blocks, knots, nuisances)


def _groups(
    evidence: Sequence[DriftEvidence], knots: Mapping[str, Knots]
) -> Iterator[tuple[Member, ...]]:
    """Yield the members of each block, in an order that does not depend on that of the evidence."""
    by_month: dict[str, list[Member]] = defaultdict(list)
    requests = {
        name: exclusions.requests(one for one in evidence if one.instrument == name)
        for name in knots
    }
    for one in sorted(evidence, key=lambda one: (one.start, one.instrument, one.label)):
        for given in () if one.left_out else one.observations:
            made = requests[one.instrument]
            observation = exclusions.applied(made, given, span_of(given)) if made else given
            if observation is None or knots[one.instrument].straddled(observation):
                continue
            if observation.source == OVERLAP:
                by_month[one.label].append(Member(one, observation))
            else:
                yield (Member(one, observation),)
    yield from (tuple(members) for _, members in sorted(by_month.items()) if len(members) > 1)


def _weighting(observations: list[DriftObservation]) -> tuple[Floats, ...]:
    """Return L⁻¹ D for each observation, where D takes differences and L L' = D (noise) D'.

    In an overlap, a nuisance that does not last belongs to that month alone. So it is counted as
    noise that the instruments share, which keeps the number of unknowns small.
    """
    count, size = len(observations), len(observations[0].value)
    if count == 1:
        return (np.asarray(np.linalg.inv(np.linalg.cholesky(observations[0].covariance)), float),)
    differences = np.kron(np.diff(np.eye(count), axis=0), np.eye(size))
    passing: dict[tuple[str, int], Floats] = {}
    for place, observation in enumerate(observations):
        for nuisance in (one for one in observation.nuisances if not one.lasting):
            width = nuisance.loadings.shape[1]
            stacked = passing.setdefault((nuisance.name, width), np.zeros((count * size, width)))
            stacked[place * size : (place + 1) * size] = nuisance.loadings
    own = scipy.linalg.block_diag(*(one.covariance for one in observations))
    noise = differences @ sum((one @ one.T for one in passing.values()), own) @ differences.T
    return tuple(np.hsplit(np.linalg.solve(np.linalg.cholesky(noise), differences), count))


def drift_columns(knots: Knots, member: Member) -> Iterator[tuple[int, Floats]]:
    """Yield the first index and the coefficients of each knot and step that an observation sees.

    It sees the two knots around it and every earlier step. The measurement of a step sees only
    that.
    """
    observation = member.observation
    for index, time in enumerate(knots.steps, len(knots.ages)):
        if time == member.evidence.time if observation.source == STEP else time <= observation.time:
            yield knots.first + CHANNELS * index, observation.response
    if observation.source == STEP:
        return
    place = np.interp(
        (observation.time - knots.start) / YEAR_MS, knots.ages, range(len(knots.ages))
    )
    before = min(int(place), len(knots.ages) - 2)
    for knot, weight in ((before, before + 1 - place), (before + 1, place - before)):
        yield knots.first + CHANNELS * knot, weight * observation.response
