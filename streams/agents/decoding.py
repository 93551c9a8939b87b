"""Decodes a worker's Kafka messages, and names the one on which a stage fails."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from sbuv.schemas.codec import Record
from sbuv.schemas.products import Rejection
from sbuv.schemas.topics import Topic
from sbuv.streams.agents import status_file
from sbuv.streams.broker.skips import Skip, covering
from sbuv.streams.errors import ServiceError
from sbuv.streams.wiring.admission import decode_and_check
from sbuv.streams.wiring.stages import Stage

log = logging.getLogger(__name__)


class RecordError(ServiceError):
    """A stage has raised an exception on one record."""


@dataclass
class MessageDecoder:
    """A decoder that also rejects the messages that an operator has skipped with `sbuv skip`."""

    skips: Sequence[Skip] = ()

    def decode(self, topic: Topic, message: Any) -> tuple[Record | None, list[Rejection]]:
        """Return the record in a Faust or aiokafka message, if any, and its rejections."""
        source, offset = f"{message.topic}/{message.partition}", message.offset
        if skip := covering(self.skips, topic.suffix, message.partition, offset, message.value):
            name = (message.key or b"").decode("utf-8", "replace")
            return None, [skip.rejection("skipped", source, offset, name, message.value or b"")]
        return decode_and_check(message.value, topic, source, offset, message.headers)


@contextmanager
def processing(stage: Stage, topic: Topic, partition: int, offset: int) -> Iterator[None]:
    """Mark a record as being processed, so that an exception, hang or crash can name it."""
    status_file.write(status_file.Slot.RECORD, record := f"{topic.suffix} {partition} {offset}")
    try:
        yield
    except Exception as error:
        log.exception("%s failed", stage.name)
        raise RecordError(f"{stage.name} raised {error!r:.300} {at_record(record)}") from None
    finally:
        status_file.write(status_file.Slot.RECORD, "")


def at_record(record: str) -> str:
    """Return the part of an error message that names a record and says how to skip it.

    `record` is a topic's suffix, a partition and an offset, separated by spaces.
    """
    place, _, offset = record.rpartition(" ")
    return (
        f"at offset {offset} of {place.replace(' ', '/')}; if that record always fails, pass over "
        f"it with `sbuv skip {record} --reason TEXT`"
    )
