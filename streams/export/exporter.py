"""Exports one table: reads its records, sends their rows, and then stores the position.

The position is stored only when the broker has acknowledged the rows before it. So a crash can
repeat rows, with the same keys and values, but cannot lose one.
"""

import logging
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from kafka import TopicPartition

from sbuv.schemas import checks
from sbuv.schemas.codec import Record, type_of
from sbuv.schemas.origins import origin_of
from sbuv.schemas.products import Albedos, Ozone
from sbuv.schemas.topics import key_of
from sbuv.streams.broker import offset_ranges, reading
from sbuv.streams.errors import ServiceError
from sbuv.streams.export import continuity, formats, interrupts, rows, rows_topic
from sbuv.streams.export.catalogue import Export
from sbuv.streams.export.clients import Clients
from sbuv.streams.export.companions import CompanionSearch, NotYetError, committed_offsets
from sbuv.streams.export.continuity import Topics
from sbuv.streams.export.position import PositionStore
from sbuv.streams.export.registry import Registry
from sbuv.streams.export.rows import Row
from sbuv.streams.output.collector import new_scans
from sbuv.streams.wiring.routing import partition_for

log = logging.getLogger(__name__)

_FLUSH_S = 120  # longer than the producer's own limit on a delivery

BATCH_ROWS = 2_000


class _Message(NamedTuple):
    instrument: str
    key: str
    value: bytes | None
    """None is a tombstone, which deletes the row of that key."""


class Exporter:
    """The export of one table. After any error it is discarded, and a new one reads Redis again."""

    def __init__(
        self,
        export: Export,
        clients: Clients,
        registry: Registry | None,
        accept_loss: bool,
        counts: Counter[str],
    ) -> None:
        """Prepare the schema, the topic and the position. Without a registry, rows are JSON.

        The number of rows that the broker acknowledges is added to `counts`, under their topic.
        """
        self._export, self._clients, self._counts = export, clients, counts
        prefix = clients.settings.prefix
        self.topic = export.rows_topic(prefix)
        source = offset_ranges.require(clients.admin, clients.consumer, export.source.name(prefix))
        if registry:
            schema_id = registry.register(f"{self.topic}-value", formats.schema(export))
            self._format = formats.as_avro(export, schema_id)
        else:
            self._format = formats.as_json(export)
        self._store = PositionStore.open(clients.redis, prefix, export.name, self._format.name)
        target = rows_topic.ensure(clients, export, len(source.ends))
        rows_topic.require_format(clients, export, target, self._format.name)
        if registry:
            rows_topic.require_registry(clients, export, target, registry)
        continuity.resume(self._store, self._topics(), accept_loss)
        self._store.commit()
        self._partitions = len(target.ends)
        self._batch: list[_Message] = []
        self._latest: dict[str, list[_Message]] = {}
        self.initial_ends = source.ends
        """The source topic's end offsets when this export started."""

    def catch_up(self, ends: Mapping[int, int] | None = None) -> str | None:
        """Export up to these offsets, or the present end. Return what is awaited, if anything."""
        committed = committed_offsets(self._clients, len(self.initial_ends))
        topics, position, awaited = self._topics(), self._store.position, None
        continuity.require_unchanged(position, topics)
        before = {**position.offsets}
        for number, end in (ends or topics.source.ends).items():
            search = None
            if self._export.companion and topics.companion:
                search = CompanionSearch(
                    self._clients,
                    self._export.companion,
                    topics.companion,
                    number,
                    position,
                    committed,
                )
            tp = TopicPartition(topics.source.name, number)
            try:
                self._read(tp, end, search)
            except NotYetError:
                assert topics.companion
                awaited = (
                    f"offset {position.offsets[number]} of {tp.topic}/{number} waits for its "
                    f"record on {topics.companion.name}, which `sbuv worker` has yet to publish"
                )
        if position.offsets != before:
            self._replace_latest()
            self._deliver()
        return awaited

    def _topics(self) -> Topics:
        clients, companion = self._clients, self._export.companion
        prefix = clients.settings.prefix
        if (
            target := offset_ranges.find(clients.admin, clients.consumer, self.topic, to_write=True)
        ) is None:
            raise ServiceError(f"topic {self.topic} was deleted while the export was running.")
        return Topics(
            offset_ranges.require(
                clients.admin, clients.consumer, self._export.source.name(prefix)
            ),
            offset_ranges.require(clients.admin, clients.consumer, companion.topic.name(prefix))
            if companion
            else None,
            target,
        )

    def _read(self, tp: TopicPartition, end: int, search: CompanionSearch | None) -> None:
        cursor = self._store.position.cursor
        for message in cursor.read(self._clients.consumer, tp.topic, {tp.partition: end}):
            # A damaged message has no type, and is reported when it is decoded.
            if type_of(message.value or b"") in (self._export.kind, None):
                self._take(message, search)
            if len(self._batch) >= BATCH_ROWS:
                cursor.passed(message)
                self._deliver()

    def _take(self, message: Any, search: CompanionSearch | None) -> None:
        """Add a message's rows to the batch. `NotYetError` leaves everything as it was."""
        if (record := reading.decoded(message)) is None:
            return
        if problem := checks.problem(record):
            _report_unusable(message, problem)
            return
        if isinstance(record, Albedos | Ozone) and not len(record):
            return  # it only marks the end of the data
        origin = origin_of(message.headers)
        companion = search.find(record, origin) if search and origin else None
        try:
            if (new := self._new_part(record, message)) is None:
                return
            found = self._encoded(rows.rows_of(self._export, new, companion))
        except ValueError as error:
            _report_unusable(message, str(error))
            return
        if not self._export.only_latest:
            self._batch += found
            return
        # The keys of a record that is superseded here count too: it may have been sent just
        # before a crash.
        name, keys = key_of(record), self._store.position.keys
        keys[name] = list({*keys.get(name, ()), *(one.key for one in found)})
        self._latest[name] = found

    def _new_part(self, record: Any, message: Any) -> Record | None:
        """Return what has not been exported of a record, by the rules of the output folder."""
        seen = self._store.seen
        if self._export.only_latest:
            return record  # type: ignore[no-any-return]
        if not isinstance(record, Albedos | Ozone):
            is_new = seen.add_message(record.instrument, record.time, message.value)
            return record if is_new else None
        if not checks.within_time_span(record.time).all():
            _report_unusable(message, f"a time is outside {checks.TIME_SPAN}", "some scans are")
        return new_scans(record, partial(seen.add, record.instrument))

    def _encoded(self, found: list[Row]) -> list[_Message]:
        messages = []
        for row in found:
            value = self._format.encode(row)
            if problem := checks.size_problem(value):
                raise ValueError(f"as a row, {problem}")
            messages.append(_Message(row["instrument"], rows.key_of(self._export, row), value))
        return messages

    def _replace_latest(self) -> None:
        """Add the latest records' rows to the batch, and a tombstone for each row that is gone."""
        keys = self._store.position.keys
        for instrument, messages in self._latest.items():
            current = [one.key for one in messages]
            gone = sorted({*keys[instrument]} - {*current})
            self._batch += [*messages, *(_Message(instrument, key, None) for key in gone)]
            keys[instrument] = current
        self._latest = {}

    def _deliver(self) -> None:
        """Send the batch, wait for the broker to acknowledge it, and store the position."""
        producer, headers = self._clients.producer, [self._format.header]
        batch, self._batch = self._batch, []
        with interrupts.deferred():  # so that a normal stop repeats nothing
            sent = [
                producer.send(
                    self.topic,
                    value=one.value,
                    key=one.key.encode(),
                    headers=headers,
                    partition=partition_for(one.instrument, self._partitions),
                )
                for one in batch
            ]
            producer.flush(_FLUSH_S)
            for stored in (future.get(_FLUSH_S) for future in sent):
                self._store.position.written[stored.partition] = stored.offset + 1
            self._store.commit()
            self._counts[self.topic] += sum(one.value is not None for one in batch)


def _report_unusable(message: Any, cause: str, what: str = "it is") -> None:
    place = message.topic, message.partition, message.offset
    log.warning("%s/%d, offset %d: %s left out, because %s", *place, what, cause)
