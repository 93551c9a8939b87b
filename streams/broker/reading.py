"""Reads a topic from outside the worker."""

import logging
import time
from collections.abc import Iterator, Mapping

from kafka import KafkaConsumer, TopicPartition

from sbuv.schemas.codec import DecodeError, Record, decode, message_id
from sbuv.streams.broker.admin import end_offsets
from sbuv.streams.errors import ServiceError

log = logging.getLogger(__name__)

_PATIENCE_S = 60


def records(
    client: KafkaConsumer,
    name: str,
    starts: Mapping[TopicPartition, int] | None = None,
    follow: bool = False,
) -> Iterator[tuple[str, Record]]:
    """The id and record of each message now in a topic, or with `follow` for ever after.

    Each partition is in order. Repeats are not dropped.
    """
    ends = end_offsets(client, name)
    client.assign(list(ends))
    starts = starts or client.beginning_offsets(list(ends))
    for partition in ends:
        client.seek(partition, starts[partition])
    heard = time.monotonic()
    while follow or any(client.position(partition) < end for partition, end in ends.items()):
        batches = client.poll(timeout_ms=500)
        if not batches and not follow and time.monotonic() - heard > _PATIENCE_S:
            raise ServiceError(f"the broker has sent nothing more of {name} for {_PATIENCE_S} s")
        for partition, messages in batches.items():
            for message in messages:
                if not follow and message.offset >= ends[partition]:
                    break
                try:
                    record = decode(message.value or b"")
                except DecodeError as error:
                    log.warning(
                        "%s/%d, offset %d: %s", name, partition.partition, message.offset, error
                    )
                else:
                    yield message_id(message.value), record
                    heard = time.monotonic()  # the caller's time does not count
