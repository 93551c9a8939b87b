"""Detects, by the wall clock, an instrument whose scans have stopped arriving.

The agents cannot detect this themselves, because they run only when a record arrives.
"""

from redis import Redis

from sbuv.models.alerts.kinds import AlertKind
from sbuv.schemas.conventions import HOUR_MS
from sbuv.schemas.operations import Silence
from sbuv.streams.monitor.observer import Overview
from sbuv.streams.settings import Settings
from sbuv.streams.state import arrivals
from sbuv.streams.wiring.routing import partition_for
from sbuv.streams.wiring.stages import CALIBRATE, SEQUENCE


def note_arrivals(overview: Overview, redis: Redis, prefix: str) -> None:
    """Store the present time for each instrument whose count of scans has changed."""
    for name, summary in overview.instruments.items():
        last = overview.arrivals.get(name)
        if summary.scans and (last is None or last.scans != summary.scans):
            arrivals.note(redis, prefix, name, arrivals.Arrival(summary.scans, overview.clock_time))


def notices(overview: Overview, settings: Settings) -> list[Silence]:
    """Return a notice for each instrument whose scans are overdue and that has no alert for it."""
    partitions = 1 + max(one.partition for one in overview.positions)
    upstream = (SEQUENCE.name, CALIBRATE.name)
    # Scans that wait in Kafka mean a slow worker, not a silent feed.
    busy = {one.partition for one in overview.positions if one.waiting and one.stage in upstream}
    alerted = {
        one.status.instrument
        for one in overview.alerts
        if one.firing and one.status.kind == AlertKind.DATA_GAP.label
    }
    found = []
    for name, summary in overview.instruments.items():
        last = overview.arrivals.get(name)
        if not summary.live or summary.now is None or last is None or last.scans != summary.scans:
            continue
        hours = (overview.clock_time - last.clock_time) / HOUR_MS
        quiet = name not in alerted and partition_for(name, partitions) not in busy
        if quiet and hours >= settings.alerts.silence_hours:
            found.append(Silence(name, summary.now, hours, overview.clock_time))
    return found
