"""Publish albedos that were calibrated elsewhere, and take their evidence of drift.

They follow the same update periods as raw scans, so flights, seasons and months close alike.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from sbuv.models import duplicates
from sbuv.models.calibration import coefficients, input_albedos, overrides
from sbuv.models.stages.calibrate import coincidences, data_gaps, operator_overrides, periods
from sbuv.models.stages.calibrate.context import StepContext
from sbuv.schemas.arrays import Bools
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.granules import join, split
from sbuv.schemas.inputs import InputAlbedos
from sbuv.schemas.products import Albedos
from sbuv.schemas.topics import INPUT_ALBEDOS


def receive(context: StepContext, granule: InputAlbedos) -> None:
    """Publish the new scans of a granule. Repeats are ignored.

    A scan gets the drift correction in force if its instrument has a short instrument file and it
    brings no correction of its own. Any other is published as it was given.
    """
    scans = granule.in_time_order()
    pieces = [one for day in split(scans, scans.time // DAY_MS) for one in _of_day(context, *day)]
    # Sparse data have few scans in a period, and the retrieval is slow on small granules.
    for _, alike in groupby(pieces, lambda one: one.calibration):
        context.outputs.append(join(list(alike)))


def _of_day(context: StepContext, day: int, scans: InputAlbedos) -> Iterator[Albedos]:
    by_day, kept_days = context.state.seen_albedos, context.settings.scans.kept_days
    if duplicates.too_old(by_day, day, kept_days):
        yield from _too_old(context, scans)
        return
    identity = duplicates.time_and_place(scans), duplicates.checksums(scans)
    seen, new, conflict = duplicates.find_new(by_day.get(day, duplicates.SeenRecords()), *identity)
    context.reject(INPUT_ALBEDOS, scans.time[conflict].tolist(), duplicates.CONFLICT)
    if not new.any():
        return
    context.update(seen_albedos=duplicates.keep_latest(by_day | {day: seen}, kept_days))
    scans = scans.take(new)
    if context.state.calibrates_counts:
        # Another calibration of the same instrument must not be mixed into its evidence.
        yield input_albedos.as_given(scans, context.preflight)
        return
    for _, of_period in split(scans, periods.period_of(context, scans.time)):
        suspect, trusted = periods.by_trust_in_time(context, of_period)
        if len(suspect):
            ours = _corrected(context, suspect, "time_suspect")
            yield from _to_publish(context, suspect, ours)
        if len(trusted):
            yield from _of_period(context, trusted)


def _too_old(context: StepContext, scans: InputAlbedos) -> Iterator[Albedos]:
    """Yield those that are published as given, for a repeat of them does no harm."""
    is_live = _gets_live_correction(context, scans)
    reason = f"older than the {context.settings.scans.kept_days} days of scans kept, so it "
    for which, result in ((is_live, "cannot be told from a repeat"), (~is_live, "is no evidence")):
        context.reject(INPUT_ALBEDOS, scans.time[which].tolist(), reason + result)
    if not is_live.all():
        yield input_albedos.as_given(scans.take(~is_live), context.preflight)


def _of_period(context: StepContext, scans: InputAlbedos) -> Iterator[Albedos]:
    first, last = int(scans.time[0]), int(scans.time[-1])
    now = context.state.now
    if now is None or periods.period_of(context, now) != periods.period_of(context, first):
        periods.close_due(context, first)
    if context.preflight.is_short:  # without that file, nobody has said that this is a feed
        data_gaps.check_times(context, scans.time)
        context.update(live=True)
    state = context.state
    context.update(
        now=last,
        latest_albedo=max(last, state.latest_albedo or last),
        scans=state.scans + len(scans),
        albedo_scans=state.albedo_scans + len(scans),
    )
    for _, stretch in split(scans, overrides.interval_labels(state.overrides, scans.time)):
        operator_overrides.put_in_force(context, int(stretch.time[0]))
        ours = _corrected(context, stretch)
        yield from _to_publish(context, stretch, ours)
        # A user's own correction is kept in trends too, unless a short file asks for ours.
        wanted = ~input_albedos.has_own_correction(stretch) | context.preflight.is_short
        if wanted.any():
            periods.take_evidence(context, ours.take(wanted))
    coincidences.match_ready_scans(context, last)


def _corrected(context: StepContext, scans: InputAlbedos, *more_flags: str) -> Albedos:
    state, calibration = context.state.calibration_state, context.state.calibration
    raised: Sequence[str] = coefficients.state_flags(state, calibration.time, context.settings)
    return input_albedos.corrected(scans, calibration, state.preflight, [*raised, *more_flags])


def _gets_live_correction(context: StepContext, scans: InputAlbedos) -> Bools:
    return ~input_albedos.brings_correction(scans) & context.preflight.is_short


def _to_publish(context: StepContext, scans: InputAlbedos, ours: Albedos) -> Iterator[Albedos]:
    """Yield each scan, in order, from `ours` or as it was given."""
    is_live = _gets_live_correction(context, scans).astype(np.int64)
    for (live, given), (_, own) in zip(split(scans, is_live), split(ours, is_live), strict=True):
        yield own if live else input_albedos.as_given(given, context.preflight)
