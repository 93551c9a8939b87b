"""Reads topics from outside the worker."""

import logging
import time
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, cast

from kafka import KafkaConsumer, TopicPartition

from sbuv.schemas import albedo_headers, checks, topics
from sbuv.schemas.codec import DecodeError, Record, decode, message_id, type_of
from sbuv.schemas.granules import Granule
from sbuv.schemas.origins import origin_of
from sbuv.streams.broker.admin import end_offsets
from sbuv.streams.errors import ServiceError
from sbuv.streams.wiring.routing import partition_for

log = logging.getLogger(__name__)

R = TypeVar("R", bound=Record)
Offsets = Mapping[TopicPartition, int]

_TIMEOUT_S = 60


def messages(
    client: KafkaConsumer, starts: Offsets | None, ends: Offsets, follow: bool = False
) -> Iterator[Any]:
    """Yield raw messages from `starts` up to `ends`, or without end if `follow` is true.

    Without `starts`, reading begins at the first offsets. Each partition's messages are in order.
    """
    if not starts:
        _warn_of_lost_evidence(starts := client.beginning_offsets(list(ends)))
    wanted = [tp for tp, end in ends.items() if follow or starts[tp] < end]
    if not wanted:
        return
    client.assign(wanted)
    for tp in wanted:
        client.seek(tp, starts[tp])
    received_at = time.monotonic()
    while follow or any(client.position(tp) < ends[tp] for tp in wanted):
        batches = client.poll(timeout_ms=500)
        if not batches and not follow and time.monotonic() - received_at > _TIMEOUT_S:
            name = wanted[0].topic
            raise ServiceError(f"the broker has sent nothing more of {name} for {_TIMEOUT_S} s")
        for tp, batch in batches.items():
            yield from (message for message in batch if follow or message.offset < ends[tp])
            received_at = time.monotonic()  # the caller's time does not count


def _warn_of_lost_evidence(firsts: Offsets) -> None:
    """Log a warning if evidence of drift was deleted, because every fit uses all of it."""
    for tp, first in firsts.items():
        if first and tp.topic.endswith(f".{topics.DRIFT_EVIDENCE.suffix}"):
            log.warning(
                "Warning: offsets 0 to %d of %s/%d have been deleted, so a drift fit that is made "
                "from this topic lacks their evidence",
                *(first - 1, tp.topic, tp.partition),
            )


def records(
    client: KafkaConsumer, name: str, starts: Offsets | None = None, follow: bool = False
) -> Iterator[tuple[str, Record]]:
    """Yield the id and record of each message in a topic. Repeats are not dropped."""
    for message in messages(client, starts, end_offsets(client, name), follow):
        if not is_copy(message) and (record := decoded(message)) is not None:
            yield message_id(message.value), albedo_headers.attached(record, message.headers)


def is_copy(message: Any) -> bool:
    """Return whether a worker copied this message from another partition of the same topic."""
    origin = origin_of(message.headers)
    return origin is not None and message.topic.endswith(f".{origin.source.partition('/')[0]}")


def instrument_messages(client: KafkaConsumer, name: str, instrument: str) -> Iterator[Any]:
    """Return the messages of the partition that has this instrument. Others may share it."""
    ends = end_offsets(client, name)
    tp = TopicPartition(name, partition_for(instrument, len(ends)))
    return messages(client, None, {tp: ends[tp]})


def decoded(message: Any) -> Record | None:
    """Return a message's record. If it cannot be decoded, log that and return None."""
    try:
        return decode(message.value or b"")
    except DecodeError as error:
        log.warning("%s/%d, offset %d: %s", message.topic, message.partition, message.offset, error)
        return None


def checked_record(message: Any, kind: type[R]) -> R | None:
    """Return the part of a record that the workers would accept, or None if it is not a `kind`."""
    if type_of(message.value or b"") is not kind:
        return None
    record = decoded(message)
    if not isinstance(record, kind) or checks.problem(record):
        return None
    if isinstance(record, Granule):
        return cast("R", checks.without(record, checks.bad_scans(record)).with_signed_longitudes())
    return record


class Follower:
    """Reads the messages that were added to some partitions since its last call."""

    def __init__(self, client: KafkaConsumer, starts: Offsets) -> None:
        self._client, self.positions = client, {**starts}

    def catch_up(self, ends: Offsets) -> Iterator[Any]:
        """Yield the new messages up to `ends`."""
        own = {tp: ends[tp] for tp in self.positions}
        for message in messages(self._client, {**self.positions}, own):
            yield message
            self.positions[TopicPartition(message.topic, message.partition)] = message.offset + 1
        # A transaction's marker may follow the last message.
        self.positions = {tp: max(end, self.positions[tp]) for tp, end in own.items()}
