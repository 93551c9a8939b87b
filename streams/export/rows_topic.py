"""Creates a table's topic of rows, and checks that the rows already in it are of the same kind."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from kafka import TopicPartition
from kafka.errors import AuthorizationError, TopicAlreadyExistsError

from sbuv.streams.broker import admin, offset_ranges, reading
from sbuv.streams.broker.offset_ranges import OffsetRanges
from sbuv.streams.errors import RefusedError, ServiceError
from sbuv.streams.export import formats
from sbuv.streams.export.catalogue import Export
from sbuv.streams.export.clients import Clients
from sbuv.streams.export.position import PositionStore
from sbuv.streams.export.registry import Registry

_START_AGAIN = "or delete the topic, and the export will write every row again"


def ensure(clients: Clients, export: Export, partitions: int) -> OffsetRanges:
    """Create the topic if it is missing, and return its extent."""
    name = export.rows_topic(clients.settings.prefix)
    if extent := offset_ranges.find(clients.admin, clients.consumer, name):
        return extent
    # Every fit writes all its rows again, and only the last of each key counts.
    request = admin.new_topic(partitions, clients.settings, compacted=export.only_latest)
    try:
        with suppress(TopicAlreadyExistsError):  # another process got there first
            clients.admin.create_topics({name: request})
    except AuthorizationError:
        raise ServiceError(
            f"topic {name} is missing, and this user lacks Create; add the ACL, or the topic"
        ) from None
    clients.admin.wait_for_topics([name])
    return offset_ranges.require(clients.admin, clients.consumer, name)


def require_format(clients: Clients, export: Export, rows: OffsetRanges, wanted: str) -> None:
    """Refuse to mix formats in one topic, because a consumer would fail at the first change."""
    found = {_format_of(message) for message in _oldest_messages(clients, rows)}
    for name in formats.NAMES:  # another export may be running, with no rows to write yet
        if name != wanted:
            other = PositionStore.open(clients.redis, clients.settings.prefix, export.name, name)
            if rows.id and other.position.topic_ids.get(rows.name) == rows.id:
                found.add(name)
    if None in found:
        raise RefusedError(
            f"topic {rows.name} has messages that `sbuv export` did not write. Use another "
            f"--prefix; {_START_AGAIN}"
        )
    for other_name in found - {wanted}:
        raise RefusedError(
            f"topic {rows.name} is exported as {other_name}, and its consumers could not read "
            f"{wanted}. Give --format {other_name}; {_START_AGAIN}"
        )


def require_registry(
    clients: Clients, export: Export, rows: OffsetRanges, registry: Registry
) -> None:
    """Refuse a registry by which the Avro rows that are already in the topic cannot be read."""
    messages = _oldest_messages(clients, rows)
    for schema_id in {formats.schema_id_of(one.value) for one in messages if one.value}:
        if registry.record_name(schema_id) != formats.schema(export)["name"]:
            raise RefusedError(
                f"the rows in {rows.name} have schema id {schema_id}, which is not their schema "
                f"in the registry at {registry.url}. Name or restore the registry that they were "
                f"written with; {_START_AGAIN}"
            )


def _oldest_messages(clients: Clients, rows: OffsetRanges) -> Iterator[Any]:
    """Yield the first message of each partition."""
    for number, end in rows.ends.items():
        tp = TopicPartition(rows.name, number)
        yield from islice(
            reading.messages(clients.consumer, {tp: rows.firsts[number]}, {tp: end}), 1
        )


def _format_of(message: Any) -> str | None:
    header = dict(message.headers or ()).get(formats.HEADER) or b""
    return next((name for name in formats.NAMES if header.startswith(f"{name} ".encode())), None)
