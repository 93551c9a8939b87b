"""Keeps the dashboard's data up to date.

The status and the histories each have a thread, so that loading a long history does not delay the
status.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any

from kafka import KafkaConsumer, TopicPartition

from sbuv.schemas import topics
from sbuv.schemas.codec import type_of
from sbuv.schemas.products import RatioTable
from sbuv.streams.broker import admin, reading
from sbuv.streams.monitor import polling
from sbuv.streams.monitor.observer import Overview, observer
from sbuv.streams.plots.history import HOUSEKEEPING_SCANS, PLOTTED_RECORDS, History
from sbuv.streams.settings import Settings
from sbuv.streams.wiring.routing import partition_for

_FIRST_LOOK_BACK = 4  # analyses: two for each of the last two windows
_FIRST_DAYS = 60  # of daily maps to step through at the start; each message is half a megabyte


class Feed:
    """The latest status and histories, which the routes read."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.overview: Overview | None = None
        self.histories: dict[str, History] = {}
        """Each instrument's history. It is replaced, never changed, so threads can share it."""
        self.loaded = False

    def poll_status(self, stop: threading.Event) -> None:
        """Refresh `overview` every second until `stop` is set."""
        with observer(self._settings) as source:
            while not stop.is_set():
                self.overview = source.look()
                stop.wait(polling.EVERY_S)

    def poll_history(self, stop: threading.Event) -> None:
        """Load the histories from the topics, and then follow the topics until `stop` is set."""
        while self.overview is None:
            if stop.wait(0.1):
                return
        prefix = self._settings.prefix
        read_in_full = (
            topics.CALIBRATION,
            topics.CORRECTIONS,
            topics.SELF_CALIBRATION,
            topics.ZONAL_MEANS,
            topics.OZONE_HOLE,
        )
        read_in_part = topics.JOINT_DRIFT, topics.HOUSEKEEPING, topics.ANALYSES, topics.DAILY_MAPS
        names = [topic.name(prefix) for topic in (*read_in_full, *read_in_part)]
        histories: dict[str, History] = defaultdict(History)
        with admin.consumer(self._settings) as kafka:
            ends = admin.end_offsets(kafka, *names)
            starts = dict(kafka.beginning_offsets(list(ends)))
            fits, housekeeping, maps, days = (
                {tp: end for tp, end in ends.items() if tp.topic == topic.name(prefix)}
                for topic in read_in_part
            )
            mapped = [
                n for n, summary in self.overview.instruments.items() if summary.mapped is not None
            ]
            for name in mapped:
                for part, loaded in ((maps, attrgetter("window")), (days, attrgetter("days"))):
                    for tp in part:
                        if tp.partition == partition_for(name, len(part)):
                            span = starts[tp], ends[tp]
                            _load_latest_maps(kafka, tp, span, name, histories, loaded)
            self._publish(histories)
            # Each refit publishes every instrument's whole fit, so the last few messages suffice.
            starts |= _recent(fits, starts, len(self.overview.instruments) + _FIRST_LOOK_BACK)
            # Telemetry can come from three satellites, and they may share a partition.
            starts |= _recent(housekeeping, starts, 3 * HOUSEKEEPING_SCANS)
            starts |= _recent(maps, starts, _FIRST_LOOK_BACK) | _recent(days, starts, _FIRST_DAYS)
            follower = reading.Follower(kafka, starts)
            while not stop.is_set():
                _add(follower.catch_up(admin.end_offsets(kafka, *names)), histories)
                self._publish(histories)
                self.loaded = True
                stop.wait(polling.EVERY_S)

    def _publish(self, histories: dict[str, History]) -> None:
        """Give the routes a copy of each history that has changed."""
        shown = self.histories
        self.histories = shown | {
            name: history.copy()
            for name, history in histories.items()
            if name not in shown or shown[name].additions != history.additions
        }


def _recent(ends: reading.Offsets, starts: reading.Offsets, back: int) -> dict[TopicPartition, int]:
    return {tp: max(end - back, starts[tp]) for tp, end in ends.items()}


def _load_latest_maps(
    kafka: KafkaConsumer,
    tp: TopicPartition,
    span: tuple[int, int],
    name: str,
    histories: dict[str, History],
    loaded: Callable[[History], object],
) -> None:
    """Read backwards until a map is `loaded`, because ten years of maps are over a gigabyte."""
    (first, end), back = span, _FIRST_LOOK_BACK
    while end > first and not loaded(histories[name]):
        start = max(end - back, first)
        # Read one more message, in case the cut falls between a window's two hemispheres.
        found = reading.messages(kafka, {tp: max(start - 1, first)}, {tp: end})
        _add((message for message in found if message.key == name.encode()), histories)
        end, back = start, 2 * back


def _add(messages: Iterator[Any], histories: dict[str, History]) -> None:
    tables: dict[bytes, Any] = {}
    for message in messages:
        kind = type_of(message.value or b"")
        if kind is RatioTable:
            tables[message.key] = message  # only the last is shown, and they are slow to decode
        elif kind in PLOTTED_RECORDS:
            _add_one(message, histories)
    for message in tables.values():
        _add_one(message, histories)


def _add_one(message: Any, histories: dict[str, History]) -> None:
    if isinstance(record := reading.decoded(message), PLOTTED_RECORDS):
        histories[record.instrument].add(record)
