"""Follows the output topics, stores their messages, and writes the days that have changed."""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from kafka import KafkaAdminClient, KafkaConsumer

from sbuv.schemas import albedo_headers, checks, topics
from sbuv.schemas.codec import message_id
from sbuv.schemas.drift import JointDrift
from sbuv.schemas.operations import Override
from sbuv.schemas.products import Calibration, Ozone
from sbuv.schemas.topics import Topic
from sbuv.streams.archive import days, store
from sbuv.streams.archive.health import Progress
from sbuv.streams.broker import admin, offset_ranges, reading
from sbuv.streams.broker.cursor import Cursor
from sbuv.streams.broker.offset_ranges import OffsetRanges
from sbuv.streams.errors import InputError, RefusedError, ServiceError
from sbuv.streams.output import collector, folder, provenance
from sbuv.streams.output.destination import Destination
from sbuv.streams.output.tables import TABLES
from sbuv.streams.settings import Settings

log = logging.getLogger(__name__)

_EVERY_S, _RETRY_S = 1.0, 3.0
_OPEN_DAY_S = 60.0  # the day that is still being observed is written at most this often
_COMMIT_BYTES = 8_000_000
_COLUMNS = {table.name: table.columns for table in TABLES}


@dataclass
class Archiver:
    """The archive of one deployment in one folder."""

    settings: Settings
    out: Path
    bufr: bool = False
    progress: Progress = field(default_factory=Progress)
    _open_days: dict[str, str] = field(default_factory=dict)
    """The latest day on which each instrument has had scans."""
    _written_at: dict[str, float] = field(default_factory=dict)

    def run_once(self, accept_loss: bool = False) -> None:
        """Archive what the topics hold now."""
        with self._connected() as (kept, client, consumer):
            self._read(kept, client, consumer, accept_loss)
            self._write(kept, everything=True)

    def run(self, accept_loss: bool = False) -> NoReturn:
        """Archive until interrupted. Once it has started, it waits for a broker that fails."""
        has_started = False
        while True:
            try:
                with self._connected() as (kept, client, consumer):
                    while True:
                        # Only a loss that the operator knew of is accepted, and not a later one.
                        self._read(kept, client, consumer, accept_loss and not has_started)
                        has_started, self.progress.problem = True, ""
                        self._write(kept, everything=False)
                        time.sleep(_EVERY_S)
            except ServiceError as error:
                if not has_started or isinstance(error, RefusedError):
                    raise
                if str(error) != self.progress.problem:
                    log.warning("Interrupted, and trying again: %s", error)
                self.progress.problem = str(error)
                time.sleep(_RETRY_S)

    @contextmanager
    def _connected(self) -> Iterator[tuple[store.Store, KafkaAdminClient, KafkaConsumer]]:
        if not (self.out / store.PRIVATE).is_dir():
            try:
                Destination(self.out, folder.PATTERNS, overwrite=False).check()
            except InputError as error:
                raise InputError(str(error).partition(", or add --overwrite")[0]) from None
        prefix = self.settings.prefix
        with admin.client(self.settings) as client, admin.consumer(self.settings) as consumer:
            offset_ranges.require(client, consumer, topics.OZONE.name(prefix))
            with store.opened(self.out) as kept:
                if (known := kept.note("prefix") or prefix) != prefix:
                    raise InputError(f"{self.out} is the archive of --prefix {known}")
                kept.set_note("prefix", prefix)
                # Another release may have other columns, and BUFR may be wanted only now.
                if kept.note("writer") != (writer := json.dumps([self.bufr, _COLUMNS])):
                    kept.set_note("writer", writer)
                    kept.mark_all()
                kept.mark(days.WHOLE, True)
                kept.commit()
                yield kept, client, consumer

    def _read(
        self,
        kept: store.Store,
        client: KafkaAdminClient,
        consumer: KafkaConsumer,
        accept_loss: bool,
    ) -> None:
        """Store the new messages of each topic. A deployment of an earlier release has fewer."""
        every = {topic.name(self.settings.prefix): topic for topic in collector.TOPICS}
        names = sorted(every.keys() & (consumer.topics() | kept.cursors.keys()))
        waiting = dict.fromkeys(names, 0)
        for tp, end in admin.end_offsets(consumer, *names).items():
            offset = kept.cursors.get(tp.topic, Cursor()).offsets.get(tp.partition, 0)
            waiting[tp.topic] += abs(end - offset)
        self.progress.step(messages_waiting=sum(waiting.values()))
        for name in (name for name in names if waiting[name]):
            ranges = offset_ranges.require(client, consumer, name)
            cursor, size = _resumed(kept, ranges, accept_loss), 0
            for message in cursor.read(consumer, name, ranges.ends):
                self._keep(kept, every[name], message)
                self.progress.step()
                if (size := size + len(message.value or b"")) > _COMMIT_BYTES:
                    cursor.passed(message)
                    kept.commit()
                    size = 0
            kept.commit()
            self.progress.step(messages_waiting=self.progress.messages_waiting - waiting[name])

    def _keep(self, kept: store.Store, topic: Topic, message: Any) -> None:
        record = reading.decoded(message) if message.value else None
        kinds = (Override,) if topic is topics.COMMANDS else topic.records
        # The workers have published a rejection for whatever is unusable.
        if not isinstance(record, kinds) or (
            topic is not topics.REJECTED and checks.problem(record)
        ):
            return
        # Only an instrument's last fit counts, so it is kept under the instrument's name.
        is_fit, own = isinstance(record, JointDrift), days.of_record(record)
        identity = topics.key_of(record) if is_fit else message_id(message.value)
        headers = [(n, one) for n, one in message.headers if n in albedo_headers.NAMES and one]
        kept.add((topic.suffix, identity, headers, message.value), own, replaces=is_fit)
        if own and isinstance(record, Ozone | Calibration):
            self._open_days[record.instrument] = own[-1]
        elif isinstance(record, Ozone) and record.end_of_data:
            self._open_days.pop(record.instrument, None)

    def _write(self, kept: store.Store, everything: bool) -> None:
        """Write each changed day. The drift comes first, because every trend needs it."""
        changed, origin = kept.changed(), provenance.of([], self.settings)
        open_days, now = set(self._open_days.values()), time.monotonic()
        self._written_at = {
            day: at
            for day, at in self._written_at.items()
            if day in open_days and now < at + _OPEN_DAY_S
        }
        due = [day for day in changed if everything or day not in self._written_at]
        for done, day in enumerate(sorted(due, key=lambda day: day != days.WHOLE)):
            self.progress.step(days_waiting=len(changed) - done)
            days.write(day, kept.messages(day), self.out, self.settings, origin, self.bufr)
            kept.mark(day, False)
            kept.commit()
            self._written_at[day] = now
            self.progress.days_written += day != days.WHOLE
        self.progress.step(days_waiting=len(changed) - len(due))


def _resumed(kept: store.Store, topic: OffsetRanges, accept_loss: bool) -> Cursor:
    """Return a topic's cursor, or raise `RefusedError` if the archive would lack its messages."""
    cursor = kept.cursors.setdefault(topic.name, Cursor())
    replaced = topic.replaced(kept.topic_ids, cursor.offsets)
    if (cause := replaced or cursor.deleted_unread(topic)) and not accept_loss:
        raise RefusedError(
            f"{cause}, so the archive may lack some records. Give --accept-loss once, to go on "
            "with what the topic has now; nothing that is archived is removed"
        )
    if replaced:
        cursor = kept.cursors[topic.name] = Cursor()
    topic.pass_deleted(cursor.offsets, "the archive lacks them unless it read them earlier")
    kept.topic_ids[topic.name] = topic.id
    return cursor
