"""The fit_drift stage: one drift fit to the evidence of all instruments.

Each instrument's evidence arrives in order, but that of different instruments is interleaved in
any way. The last fit depends only on what has arrived, so it is the same in every run.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sbuv.models.alerts import drift_agreement, lifecycle
from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.joint_drift import collection, solver, summary
from sbuv.models.joint_drift.settings import DriftPrior
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.drift import END_LABEL, OVERLAP, DriftEvidence
from sbuv.schemas.operations import AlertStatus
from sbuv.schemas.products import Product

_ENDED_MS = 45 * DAY_MS


@dataclass(frozen=True)
class FitDriftState:
    """The evidence and the firing alerts of every instrument."""

    evidence: dict[str, dict[str, DriftEvidence]] = field(default_factory=dict)
    """The latest of each, by instrument and then by label."""
    firing: dict[str, tuple[AlertStatus, ...]] = field(default_factory=dict)


def step(
    state: FitDriftState, new: DriftEvidence, prior: DriftPrior, limits: AlertSettings
) -> tuple[FitDriftState, list[Product]]:
    """Take one record of evidence, refit, and return every instrument's new corrections."""
    own = state.evidence.get(new.instrument, {})
    if new.label in own and new.sequence <= own[new.label].sequence:
        return state, []
    by_instrument = state.evidence | {new.instrument: collection.added(own, new)}
    every = [one for labelled in by_instrument.values() for one in labelled.values()]
    fit = solver.fit(every, prior)
    outputs: list[Product] = [summary.record(fit, name, every) for name in sorted(by_instrument)]
    firing = state.firing
    # A month that late scans revise says nothing of the present, so it changes no alert.
    for other in _overlapping(by_instrument, new) if new.label not in own else ():
        name, findings = _check_pair(by_instrument, new, other, prior, limits)
        statuses, changes = lifecycle.update(firing.get(name, ()), name, findings)
        firing, outputs = firing | {name: statuses}, [*outputs, *changes]
    for name in sorted(firing):
        findings = [one for status in firing[name] for one in _ended(by_instrument, status)]
        statuses, changes = lifecycle.update(firing[name], name, findings)
        firing, outputs = firing | {name: statuses} if changes else firing, [*outputs, *changes]
    return FitDriftState(by_instrument, firing), outputs


def _ended(
    by_instrument: Mapping[str, Mapping[str, DriftEvidence]], status: AlertStatus
) -> list[lifecycle.Finding]:
    """Resolve an overlap's alert once one instrument has stopped, and the other has gone on.

    That the months of one are missing proves nothing, because its partition may only be behind.
    """
    pair = status.instrument, status.subject.removeprefix(drift_agreement.OVERLAP_SUBJECT)
    for stopped, going_on in (pair, pair[::-1]):
        last = max(by_instrument[stopped].values(), key=lambda one: one.sequence)
        later = [
            one for one in by_instrument[going_on].values() if one.time > last.time + _ENDED_MS
        ]
        if last.label == END_LABEL and later:
            first = min(later, key=lambda one: one.sequence)
            return [drift_agreement.overlap_ended(status, first.time)]
    return []


def _overlapping(
    by_instrument: Mapping[str, Mapping[str, DriftEvidence]], new: DriftEvidence
) -> list[DriftEvidence]:
    """Return the other instruments' evidence of the same month, if both sides saw the tropics."""
    same_label = (by_instrument[name].get(new.label) for name in sorted(by_instrument))
    seeing = [
        one
        for one in same_label
        if one and any(seen.source == OVERLAP for seen in one.observations)
    ]
    others = [one for one in seeing if one.instrument != new.instrument]
    return others if len(others) < len(seeing) else []


def _check_pair(
    by_instrument: Mapping[str, Mapping[str, DriftEvidence]],
    one: DriftEvidence,
    other: DriftEvidence,
    prior: DriftPrior,
    limits: AlertSettings,
) -> tuple[str, list[lifecycle.Finding]]:
    """Test two instruments' overlap up to this month, and return the younger one's findings.

    Only the evidence that each published up to this month is used. That much has arrived whichever
    of the two came first, so every run raises the same alerts.
    """
    older, younger = sorted((one, other), key=lambda month: (month.start, month.instrument))
    evidence = [
        earlier
        for month in (older, younger)
        for earlier in by_instrument[month.instrument].values()
        if earlier.sequence <= month.sequence
    ]
    fit, time = solver.fit(evidence, prior), max(one.time, other.time)
    names = younger.instrument, older.instrument
    return younger.instrument, drift_agreement.of_overlap(fit, *names, time, limits)
