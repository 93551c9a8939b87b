"""The `data_gap` alert: from a hole in the scans' times, or from a worker's notice of silence."""

from bisect import bisect_left

import numpy as np

from sbuv.models.folds.tracking import Track, Turn
from sbuv.models.leaps import LEAP_MS
from sbuv.models.monitoring import supply
from sbuv.schemas.arrays import Ints
from sbuv.schemas.conventions import DAY_MS, HOUR_MS
from sbuv.schemas.operations import Silence


def notice(turn: Turn, times: Ints) -> None:
    """New scans have arrived, in time order."""
    limit_ms, first = turn.limits.gap_hours * HOUR_MS, int(times[0])
    last = turn.track.now
    if last is not None and times[-1] - min(first, last) <= limit_ms and not turn.track.firing:
        return
    if last is not None and limit_ms < first - last <= LEAP_MS:
        # The scan that arrived last may have been a late one.
        last = max(last, _latest_before(turn.track, first) or last)
    edges = np.concatenate([[first if last is None else last], times])
    holes = np.flatnonzero(np.diff(edges) > limit_ms).tolist()
    if holes[:1] != [0]:
        turn.alert([supply.resumed(first, turn.limits)])
    for start, end in (edges[hole : hole + 2].tolist() for hole in holes):
        turn.alert([supply.gap(start, end, turn.limits), supply.resumed(end, turn.limits)])


def silence(turn: Turn, record: Silence) -> None:
    """A notice that scans have overtaken, or that a replay repeats, does nothing."""
    if turn.track.live and turn.track.now == record.time:
        turn.alert([supply.silence(record, turn.limits)])


def end(turn: Turn, time: int) -> None:
    turn.change(live=False)
    turn.alert([supply.ended(time, turn.limits)])


def _latest_before(track: Track, time: int) -> int | None:
    for day in sorted((day for day in track.seen_scans if day <= time // DAY_MS), reverse=True):
        times = track.seen_scans[day].key
        if earlier := bisect_left(times, time):
            return int(times[earlier - 1])
    return None
