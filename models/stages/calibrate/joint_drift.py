"""Gather one instrument's evidence of drift, and fit the live correction to it.

The evidence is also published, so that the stage `fit_drift` can fit all instruments together.
Nothing comes back from there, so a replay of one partition gives exactly the same albedos.
"""

from dataclasses import replace

import numpy as np

from sbuv.models import aerosol_record, duplicates, months
from sbuv.models.alerts import drift_agreement
from sbuv.models.calibration import overrides
from sbuv.models.intercomparison import correction
from sbuv.models.intercomparison.drift import correction_at
from sbuv.models.joint_drift import collection, evidence, monthly_means, solver, summary
from sbuv.models.joint_drift.monthly_means import MonthSums
from sbuv.models.ozone import events
from sbuv.models.selfcal.averages import Sums
from sbuv.models.selfcal.seasons import Season
from sbuv.models.stages.calibrate.context import StepContext
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.drift import END_LABEL, FLIGHT_LABEL, OVERLAP, DriftEvidence
from sbuv.schemas.products import Albedos
from sbuv.schemas.topics import ALBEDOS


def accepts(context: StepContext, albedos: Albedos, month: int) -> bool:
    """Return whether the sums of a month are still kept. If not, reject its albedos as evidence."""
    kept = _kept_months(context)
    if too_old := duplicates.too_old(context.state.monthly_sums, month, kept):
        reason = (
            f"older than the {kept} months of sums kept, so it is no evidence of overlap or ice"
        )
        context.reject(ALBEDOS, albedos.time.tolist(), reason)
    return not too_old


def add_day(context: StepContext, month: int, day: MonthSums) -> None:
    """Add the screened sums of a day to those of its month."""
    if day.changed:
        by_month = context.state.monthly_sums
        by_month = by_month | {month: monthly_means.merged(by_month.get(month, MonthSums()), day)}
        context.update(monthly_sums=duplicates.keep_latest(by_month, _kept_months(context)))


def _kept_months(context: StepContext) -> int:
    return context.settings.scans.kept_days // 28 + 2  # the most that those days can touch


def close_months(context: StepContext, now: int | None) -> None:
    """Publish the evidence of each changed month that ended before `now`, and refit.

    With None for `now`, which is the end of the data, the open month is published too.
    """
    state = context.state
    due = [
        month
        for month, sums in sorted(state.monthly_sums.items())
        if sums.changed and (now is None or month < months.month_of(np.array([now]))[0])
    ]
    for month in due:
        sums = replace(state.monthly_sums[month], changed=False)
        context.update(monthly_sums=context.state.monthly_sums | {month: sums})
        preflight = state.calibration_state.preflight
        publish(
            context,
            evidence.of_month(
                preflight, month, sums, context.settings.joint_drift, context.aerosol
            ),
        )
    has_earlier = not state.has_all_evidence and (state.seasons or state.calibration_state.drift)
    if due or (now is None and has_earlier):
        refit(context, state.latest)


def add_season(context: StepContext, season: Season, sums: Sums | None) -> None:
    """Publish the evidence of a season of self-calibration. The next refit uses it."""
    preflight = context.state.calibration_state.preflight
    publish(context, evidence.of_season(preflight, season, sums, context.settings.joint_drift))


def add_flight(context: StepContext, name: str) -> None:
    """Publish the evidence of a closed flight. The next refit uses it.

    A flight under aerosol that is not corrected has no observation.
    """
    state, settings = context.state, context.settings
    comparison, calibration = state.comparisons[name], state.calibration
    factor = correction.factor(comparison.pairs)
    days = np.array([factor.time - calibration.drift_origin]) / DAY_MS
    found = evidence.of_flight(
        state.calibration_state.preflight,
        context.flights[name],
        comparison,
        state.recent_scans,
        correction_at(calibration.drift, days)[0],
        settings.drift.flight_bias,
        settings.joint_drift,
        context.aerosol,
    )
    recorded = aerosol_record.at(context.aerosol, np.array([factor.time]), np.zeros(1))[0, 0]
    if state.events.layer.reach_deg(factor.time) and not recorded >= events.LEAST_DEPTH:
        found = replace(found, observations=())
    left_out = name in overrides.flights_left_out(state.overrides, {name: factor})
    publish(context, replace(found, left_out=left_out))


def leave_out_flights(context: StepContext, names: tuple[str, ...]) -> None:
    """Publish again the evidence of each flight that an operator has left out or let back in."""
    for _, one in sorted(context.state.evidence.items()):
        if (marked := collection.marked(one, names)) is not one:
            publish(context, marked)


def refit(context: StepContext, time: int, cause: str | None = "joint_drift") -> None:
    """Fit the instrument's own evidence, and put the result in force from `time`.

    With None for `cause`, it is left to the caller to issue the new calibration version.
    """
    _add_earlier_evidence(context)
    state, instrument = context.state, context.instrument
    every = [state.evidence[label] for label in sorted(state.evidence)]
    life = {instrument: (state.calibration_state.preflight.start, time)}
    fit = solver.fit(every, context.settings.joint_drift.prior, life)
    local = summary.local_drift(fit, instrument, time)
    context.alert(drift_agreement.of_own_sources(fit, instrument, time, context.limits))
    if local is state.calibration_state.joint_drift:
        return
    calibration_state = replace(state.calibration_state, joint_drift=local)
    if cause and context.settings.joint_drift.apply:
        context.recalibrate(calibration_state, time, cause)
    else:
        context.update(calibration_state=calibration_state)


def _add_earlier_evidence(context: StepContext) -> None:
    """Make evidence of the flights and seasons that a release without the joint fit has stored."""
    state = context.state
    if state.has_all_evidence:
        return
    context.update(has_all_evidence=True)
    for name, comparison in sorted(state.comparisons.items()):
        if comparison.closed and comparison.pairs and FLIGHT_LABEL + name not in state.evidence:
            add_flight(context, name)
    for season in state.seasons:
        if evidence.season_label(season) not in state.evidence:
            add_season(context, season, None)


def publish_mark(context: StepContext, label: str) -> None:
    """Publish evidence that has only a label. Its date leaves the fit's span unchanged."""
    times = (one.time for one in context.state.evidence.values())
    time = max(times, default=max(context.state.latest, context.preflight.start))
    publish(context, evidence.without_observations(context.preflight, time, label))


def note_end(context: StepContext) -> None:
    """Say that the data have stopped, if there is new evidence since that was last said."""
    last = max(context.state.evidence.values(), key=lambda one: one.sequence, default=None)
    if last and last.label != END_LABEL:
        publish_mark(context, END_LABEL)


def publish(context: StepContext, found: DriftEvidence) -> None:
    """Publish evidence with the next sequence number, and keep what the live fit needs of it."""
    last = max((one.sequence for one in context.state.evidence.values()), default=0)
    found = replace(found, sequence=last + 1)
    context.outputs.append(found)
    own = tuple(one for one in found.observations if one.source != OVERLAP)
    context.update(
        evidence=collection.added(context.state.evidence, replace(found, observations=own))
    )
