"""The `data_gap` alert, raised by a gap between scans or by a worker's notice of a silent feed."""

from bisect import bisect_left

import numpy as np

from sbuv.models.alerts import missing_data
from sbuv.models.stages.calibrate.context import StepContext
from sbuv.models.stages.calibrate.state import InstrumentState
from sbuv.models.time_jumps import JUMP_MS
from sbuv.schemas.arrays import Ints
from sbuv.schemas.conventions import DAY_MS, HOUR_MS
from sbuv.schemas.operations import Silence


def check_times(context: StepContext, times: Ints) -> None:
    """Fire and resolve `data_gap` for each gap before or between new scans.

    `times` are those of the new scans, in ascending order. Their arrival also resolves an alert
    that a silent feed has raised.
    """
    limit_ms, first = context.limits.gap_hours * HOUR_MS, int(times[0])
    last = context.state.now
    if last is not None and times[-1] - min(first, last) <= limit_ms and not context.state.firing:
        return
    if last is not None and limit_ms < first - last <= JUMP_MS:
        # The scan that arrived last may have been a late one.
        last = max(last, _latest_before(context.state, first) or last)
    edges = np.concatenate([[first if last is None else last], times])
    gaps = np.flatnonzero(np.diff(edges) > limit_ms).tolist()
    if gaps[:1] != [0]:
        context.alert([missing_data.resumed(first, context.limits)])
    for start, end in (edges[gap : gap + 2].tolist() for gap in gaps):
        context.alert(
            [
                missing_data.gap(start, end, context.limits),
                missing_data.resumed(end, context.limits),
            ]
        )


def receive_silence(context: StepContext, record: Silence) -> None:
    """Fire `data_gap` for a silent feed, unless scans or a `Close` have come since the notice."""
    if context.state.live and context.state.now == record.time:
        context.alert([missing_data.silence(record, context.limits)])


def close(context: StepContext, time: int) -> None:
    """Record that no more scans are expected, and resolve any `data_gap` that is firing."""
    context.update(live=False)
    context.alert([missing_data.ended(time, context.limits)])


def _latest_before(state: InstrumentState, time: int) -> int | None:
    """Return the time of the latest remembered scan before `time`, or None if there is none."""
    for day in sorted((day for day in state.seen_scans if day <= time // DAY_MS), reverse=True):
        times = state.seen_scans[day].key
        if earlier := bisect_left(times, time):
            return int(times[earlier - 1])
    latest = state.latest_albedo
    return latest if latest is not None and latest < time else None
