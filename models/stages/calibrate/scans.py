"""Publish the albedos of raw scans, and collect the scans that will next update the calibration."""

import numpy as np

from sbuv.models import duplicates
from sbuv.models.calibration import (
    albedo,
    coefficients,
    overrides,
)
from sbuv.models.calibration.irradiance import outside_goniometry
from sbuv.models.stages.calibrate import (
    coincidences,
    data_gaps,
    housekeeping,
    offsets_and_ratios,
    operator_overrides,
    periods,
)
from sbuv.models.stages.calibrate.context import StepContext
from sbuv.models.telemetry.merging import SAME_SCAN_MS
from sbuv.schemas.arrays import Ints
from sbuv.schemas.checks import MAX_SCANS
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.copies import replace
from sbuv.schemas.granules import join, split
from sbuv.schemas.inputs import OPTIONAL_COLUMNS, Scans
from sbuv.schemas.topics import SCANS

_MAX_PERIOD_SCANS = 5_000  # the instrument makes 113 an hour
# Two stations' copies of one scan differ. So for telemetry, the stored checksum is replaced by
# one of these marks, which says whether the scan had a position.
_LOCATED, _UNLOCATED = -1, -2


def receive(context: StepContext, granule: Scans) -> None:
    """Calibrate the new scans of a granule, and add each to its update period.

    Repeats are ignored. Daylit scans get their albedos at once, from the calibration in force,
    unless they must wait for the first solar irradiance.
    """
    scans = granule.in_time_order()
    outside = outside_goniometry(scans, context.preflight.goniometry)
    if outside.any():
        reason = "the sun's angles on the diffuser are outside the instrument's goniometry table"
        context.reject(SCANS, scans.time[outside].tolist(), reason)
        scans = scans.take(~outside)
    for day, of_day in split(scans, scans.time // DAY_MS):
        new, now_located = _new_scans(context, day, of_day)
        for period, of_period in split(now_located, periods.period_of(context, now_located.time)):
            _publish_or_hold(context, period, housekeeping.screened_only(context, of_period))
        for period, of_period in split(new, periods.period_of(context, new.time)):
            suspect, trusted = periods.by_trust_in_time(context, of_period)
            if len(suspect):
                _publish_with_suspect_time(context, suspect)
            if len(trusted):
                _add_to_period(context, period, trusted)


def pass_time(context: StepContext, time: int) -> None:
    """Close the periods, flights and seasons that ended before another kind of record's time."""
    now = context.state.now
    if now is not None and periods.period_of(context, time) > periods.period_of(context, now):
        _start_period(context, time)


def close_period(context: StepContext, next_time: int | None = None) -> None:
    """Update the calibration from the open period, and publish the scans that waited for it."""
    if context.state.period is not None:
        offsets_and_ratios.update(context, next_time)
        if context.state.calibration.solar_scans:
            release(context)


def release(context: StepContext, keep: int = 0) -> None:
    """Publish the scans that wait for a solar irradiance, except the last `keep` periods."""
    waiting = context.state.awaiting_sun
    for period in sorted(waiting)[: max(len(waiting) - keep, 0)]:
        _publish(context, waiting[period])
        context.update(
            awaiting_sun={p: s for p, s in context.state.awaiting_sun.items() if p != period}
        )


def _start_period(context: StepContext, time: int) -> None:
    """Close the open period, and any flight, season or month that is due at `time`."""
    close_period(context, time)
    periods.close_due(context, time)


def _new_scans(context: StepContext, day: int, scans: Scans) -> tuple[Scans, Scans]:
    """Return the new scans, and the repeats that now have a position which they lacked before."""
    by_day, kept_days = context.state.seen_scans, context.settings.scans.kept_days
    if duplicates.too_old(by_day, day, kept_days):
        reason = (
            f"older than the {kept_days} days of scans kept, so it cannot be told from a repeat"
        )
        context.reject(SCANS, scans.time.tolist(), reason)
        return scans.take(slice(0)), scans.take(slice(0))
    seen = by_day.get(day, duplicates.SeenRecords())
    keys, checksums = _identities(scans, seen)
    seen, new, differs = duplicates.find_new(seen, keys, checksums)
    now_located = np.zeros(0, np.int64)
    if differs.any():
        places = np.searchsorted(seen.key, keys)
        earlier = seen.checksum[places]
        conflict = differs & ((earlier >= 0) | (checksums >= 0))
        context.reject(SCANS, scans.time[conflict].tolist(), duplicates.CONFLICT)
        found = np.flatnonzero((earlier == _UNLOCATED) & (checksums == _LOCATED))
        now_located = found[np.unique(keys[found], return_index=True)[1]]
        marked = np.isin(seen.key, keys[now_located])
        seen = duplicates.SeenRecords(seen.key, np.where(marked, _LOCATED, seen.checksum))
    context.update(seen_scans=duplicates.keep_latest(by_day | {day: seen}, kept_days))
    return scans if new.all() else scans.take(new), scans.take(now_located)


def _identities(scans: Scans, seen: duplicates.SeenRecords) -> tuple[Ints, Ints]:
    """Return each scan's key and checksum. Copies of a telemetry scan share the first one's key."""
    # Optional columns are left out, so that a checksum does not depend on which a granule has.
    checksums = duplicates.checksums(replace(scans, **dict.fromkeys(OPTIONAL_COLUMNS)))
    if not (telemetry := scans.from_telemetry()).any():
        return scans.time, checksums
    keys, known_keys = scans.time.copy(), seen.key
    for scan in np.flatnonzero(telemetry).tolist():
        near = known_keys[np.abs(known_keys - keys[scan]) <= SAME_SCAN_MS]
        keys[scan] = near[0] if len(near) else keys[scan]
        known_keys = np.append(known_keys, keys[scan])
    marks = np.where(np.isnan(scans.latitude), _UNLOCATED, _LOCATED)
    return keys, np.where(telemetry, marks, checksums)


def _add_to_period(context: StepContext, period: int, scans: Scans) -> None:
    first, open_scans = int(scans.time[0]), context.state.period
    if (
        open_scans is None
        or periods.period_of(context, int(open_scans.time[0])) != period
        or len(open_scans) > _MAX_PERIOD_SCANS
    ):
        _start_period(context, first)
    data_gaps.check_times(context, scans.time)
    scans = housekeeping.receive(context, scans)
    context.update(
        period=join([context.state.period, scans]),
        now=int(scans.time[-1]),
        live=True,
        scans=context.state.scans + len(scans),
    )
    _publish_or_hold(context, period, scans)
    coincidences.match_ready_scans(context, int(scans.time[-1]))


def _publish_or_hold(context: StepContext, period: int, scans: Scans) -> None:
    """Publish the albedos of the daylit scans, or hold them if there is no solar irradiance yet."""
    daylit = scans.take(albedo.daylit(scans, context.settings))
    if len(daylit) and context.state.calibration.solar_scans:
        _publish(context, daylit)
    elif len(daylit):
        waiting = context.state.awaiting_sun
        context.update(awaiting_sun=waiting | {period: join([waiting.get(period), daylit])})
        release(context, keep=context.settings.scans.wait_for_sun_periods)


def _publish_with_suspect_time(context: StepContext, scan: Scans) -> None:
    """Publish a scan whose time is unconfirmed, flagged `time_suspect`, and change no state."""
    calibration_state, calibration = context.state.calibration_state, context.state.calibration
    context.outputs += housekeeping.housekeeping_of(scan)
    if albedo.daylit(scan, context.settings).any() and context.preflight.has_constants:
        scan = housekeeping.screened_only(context, scan)
        state_flags = [
            *coefficients.state_flags(calibration_state, calibration.time, context.settings),
            "time_suspect",
        ]
        context.outputs.append(
            albedo.calibrate(scan, calibration, calibration_state, context.settings, state_flags)
        )


def _publish(context: StepContext, scans: Scans) -> None:
    """Publish the albedos of daylit scans, and take their evidence of drift."""
    if not context.preflight.has_constants:
        return  # there are no radiance constants
    for _, stretch in split(scans, overrides.interval_labels(context.state.overrides, scans.time)):
        operator_overrides.put_in_force(context, int(stretch.time[0]))
        calibration_state, calibration = context.state.calibration_state, context.state.calibration
        state_flags = coefficients.state_flags(
            calibration_state, calibration.time, context.settings
        )
        held = context.state.hours_without_data.starved(context.limits)
        state_flags += [f"{name}_held" for name in held if f"{name}_override" not in state_flags]
        for start in range(0, len(stretch), MAX_SCANS):
            part = stretch.take(slice(start, start + MAX_SCANS))
            albedos = albedo.calibrate(
                part, calibration, calibration_state, context.settings, state_flags
            )
            context.outputs.append(albedos)
            periods.take_evidence(context, albedos)
