"""What is published of a joint fit: monthly corrections, and each source's evidence beside them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbuv.models import months
from sbuv.models.joint_drift import tropics
from sbuv.models.joint_drift.equations import YEAR_MS, Member, drift_columns
from sbuv.models.joint_drift.solver import JointFit
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import CHANNELS, DAY_MS
from sbuv.schemas.drift import (
    FLIGHT_LABEL,
    OVERLAP,
    SSBUV,
    STEP,
    DriftEvidence,
    DriftResidual,
    JointDrift,
)

_MOST_MONTHS = 600
_LEAST_SPAN_MS = 200 * DAY_MS


@dataclass(frozen=True)
class LocalDrift:
    """An instrument's log error near one time, e(t) = e0 + rate × (t - time), by channel."""

    time: int
    log_error: Floats
    rate_per_day: Floats
    has_reference: bool
    """Whether the scale rests on SSBUV. Otherwise only the change since launch is known."""

    def coefficients(self, origin: int) -> Floats:
        """Return c0, c1 and c2 of exp(-e), shape (12, 3), for t in days since `origin` (ms).

        The polynomial is the expansion of the exponential to second order about `time`.
        """
        days, rate = (self.time - origin) / DAY_MS, self.rate_per_day
        terms = [1 + rate * days + (rate * days) ** 2 / 2, -rate - rate**2 * days, rate**2 / 2]
        return np.asarray(np.exp(-self.log_error)[:, None] * np.column_stack(terms))


def local_drift(fit: JointFit, instrument: str, time: int) -> LocalDrift | None:
    """Return the fit at `time`, with its mean rate over the following tenth of a year.

    Return None if nothing is known of the instrument yet. That takes a flight, an overlap, a
    measured step, or two summers of ice or self-calibration.
    """
    members = [member for block in fit.equations.blocks for member in block.members]
    own = [one.observation for one in members if one.evidence.instrument == instrument]
    is_compared = any(one.source in (SSBUV, OVERLAP, STEP) for one in own)
    if not is_compared and np.ptp([one.time for one in own] or [0]) < _LEAST_SPAN_MS:
        return None
    flown = {one.evidence.instrument for one in members if one.observation.source == SSBUV}
    has_reference = not flown.isdisjoint(_linked_by_overlaps(fit, instrument))
    step_ms = round(YEAR_MS / 10)
    smooth = fit.equations.knots[instrument].without_steps()
    change = np.diff(smooth.weights(np.array([time, time + step_ms])), axis=0)[0]
    rate = change @ fit.solution[smooth.columns].reshape(-1, CHANNELS) * DAY_MS / step_ms
    return LocalDrift(time, fit.log_error(instrument, np.array([time]))[0], rate, has_reference)


def _linked_by_overlaps(fit: JointFit, instrument: str) -> set[str]:
    """Return the instrument, and every one that a chain of overlaps joins to it."""
    groups = [{one.evidence.instrument for one in block.members} for block in fit.equations.blocks]
    linked = {instrument}
    for _ in fit.equations.knots:
        linked = linked.union(*(group for group in groups if group & linked))
    return linked


def record(fit: JointFit, instrument: str, evidence: Sequence[DriftEvidence]) -> JointDrift:
    """Return one instrument's part of the fit to this evidence, for publishing.

    It has the correction at the start of each month, from the instrument's start to the month after
    its latest evidence. It also has it a second before each step, and at the step.
    """
    own = [one for one in evidence if one.instrument == instrument]
    start, latest = fit.equations.knots[instrument].start, max(one.time for one in own)
    earliest = min(start, *(one.time for one in own))
    first, last = months.month_of(np.array([earliest, latest])).tolist()
    times = months.start_of(np.arange(first, last + 2)[-_MOST_MONTHS:])
    steps = np.array(fit.equations.knots[instrument].steps, np.int64)
    times = np.union1d(times, [steps - 1_000, steps])
    correction = np.exp(-fit.log_error(instrument, times))
    left_out = (one.label for one in own if one.left_out or one.label in fit.outliers)
    return JointDrift(
        instrument=instrument,
        time=max(one.time for one in evidence),
        instruments=tuple(fit.equations.knots),
        left_out=tuple(sorted(label.removeprefix(FLIGHT_LABEL) for label in left_out)),
        prior_scale=fit.prior_scale,
        widening=fit.widening,
        times=times,
        correction=correction,
        std_error=correction * fit.std_error(instrument, times),
        checks=tuple(fit.checks.get(instrument, ())),
        residuals=tuple(
            sorted(_residuals(fit, instrument), key=lambda one: (one.time, one.source))
        ),
    )


def _residuals(fit: JointFit, instrument: str) -> list[DriftResidual]:
    """Return what each observation says of e, less what the fit says.

    For an overlap that is this instrument's residual less the mean of the others'.
    """
    found = []
    for block in fit.equations.blocks:
        names = [member.evidence.instrument for member in block.members]
        if instrument not in names:
            continue
        parts = [_residual(fit, member) for member in block.members]
        residual, variance = parts.pop(at := names.index(instrument))
        if parts:
            residual = residual - np.mean([other for other, _ in parts], axis=0)
            variance = variance + np.mean([other for _, other in parts], axis=0) / len(parts)
        seen = block.members[at].observation
        known = variance < (tropics.UNKNOWN / 4) ** 2
        values = seen.channels[known], residual[known], variance[known] ** 0.5
        found.append(DriftResidual(seen.source, seen.time, *values))
    return found


def _residual(fit: JointFit, member: Member) -> tuple[Floats, Floats]:
    """Return an observation's residual and its variance.

    A lasting nuisance, such as the ice's own reflectivity, is taken off. A passing one, such as a
    flight's bias, stays in the residual and counts in its variance.
    """
    seen = member.observation
    residual, variance = seen.value.copy(), np.diag(seen.covariance).copy()
    for first, part in drift_columns(fit.equations.knots[member.evidence.instrument], member):
        residual -= part @ fit.solution[first : first + CHANNELS]
    for nuisance in seen.nuisances:
        if nuisance.lasting:
            columns = fit.equations.nuisances[nuisance.name, nuisance.loadings.shape[1]]
            residual -= nuisance.loadings @ fit.solution[columns]
        elif seen.source != OVERLAP:
            variance += (nuisance.loadings**2).sum(axis=1)
    return residual, variance
