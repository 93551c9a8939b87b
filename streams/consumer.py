"""Reads typed records from the output topics, without repeats. `consume` is a public function."""

import json
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from sbuv.schemas import topics
from sbuv.schemas.codec import Record, message_id, type_of
from sbuv.schemas.drift import JointDrift
from sbuv.schemas.products import schema_name
from sbuv.streams import settings
from sbuv.streams.broker import admin, reading
from sbuv.streams.broker.cursor import Cursor
from sbuv.streams.errors import InputError, ServiceError

__all__ = ["InputError", "ServiceError", "consume"]

R = TypeVar("R", bound=Record)

_FORMAT = 1
_REMEMBERED_IDS = 100_000


def consume(
    kind: type[R],
    *,
    kafka: str | None = None,
    prefix: str | None = None,
    follow: bool = True,
    reprocessed: bool = False,
    bookmark: Path | str | None = None,
) -> Iterator[R]:
    """Yield every record of one type, from the start of its topic.

    The records of one instrument come in order. Settings that are not given, such as TLS and SASL,
    come from the `SBUV_*` variables.

    Args:
        kind: A record class of `sbuv.schemas`.
        kafka: The brokers, as HOST:PORT separated by commas.
        prefix: The prefix of the deployment's topics.
        follow: Wait for new records. Otherwise stop at the present end of the topic.
        reprocessed: Read the later revisions instead of the near-real-time records.
        bookmark: A file that stores the position, from which the next call continues. A record
            counts as done when the next is requested, so after a crash the last one may come again.

    Raises:
        InputError: An argument, a setting or the bookmark is unusable.
        ServiceError: Kafka has failed.
    """
    loaded = settings.load(kafka=kafka, prefix=prefix)
    candidates = [topics.REPROCESSED] if reprocessed else topics.TOPICS
    topic = next((one for one in candidates if kind in one.records), None)
    if topic is None:
        raise InputError(
            f"{kind!r} is not among the records of {'that' if reprocessed else 'any'} topic"
        )
    name, path = topic.name(loaded.prefix), Path(bookmark) if bookmark else None
    position = _Bookmark.load(path, f"{schema_name(kind)} on {name}")
    ids: OrderedDict[str, None] = OrderedDict()
    with admin.consumer(loaded) as client:
        ends = admin.end_offsets(client, name)
        position.check(client.beginning_offsets(list(ends)), ends)
        by_number = {tp.partition: end for tp, end in ends.items()}
        for message in position.cursor.read(client, name, by_number, follow):
            if type_of(message.value or b"") is not kind:
                continue
            # The cursor drops what a worker repeats. The id reveals a file that was sent twice.
            if isinstance(record := reading.decoded(message), kind):
                if (identity := message_id(message.value)) not in ids:
                    yield record
                # Another producer may leave the id empty. A fit may return to an earlier one, as
                # when a flight is let back in, and is then no repeat.
                if identity and kind is not JointDrift:
                    ids[identity] = None
                if len(ids) > _REMEMBERED_IDS:
                    ids.popitem(last=False)
            position.cursor.passed(message)
            position.save(path)
        position.save(path)


@dataclass
class _Bookmark:
    """A consumer's cursor, as its file holds it."""

    about: str
    cursor: Cursor = field(default_factory=Cursor)

    @classmethod
    def load(cls, path: Path | None, about: str) -> "_Bookmark":
        position = cls(about)
        if path is None or not path.exists():
            return position
        try:
            stored = json.loads(path.read_text("utf-8"))
            if (stored["format"], stored["about"]) != (_FORMAT, about):
                raise InputError(f"{path}: not a bookmark, in format {_FORMAT}, of {about}")
            position.cursor = Cursor.of_rows(stored["partitions"])
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(f"{path}: not a readable bookmark: {error}") from None
        return position

    def save(self, path: Path | None) -> None:
        if path is None:
            return
        draft = path.with_name(f"{path.name}.new")
        stored = {"format": _FORMAT, "about": self.about, "partitions": self.cursor.rows()}
        try:
            draft.write_text(json.dumps(stored), "utf-8")
            draft.replace(path)
        except OSError as error:
            raise InputError(f"{path}: cannot write the bookmark: {error.strerror}") from None

    def check(self, firsts: reading.Offsets, ends: reading.Offsets) -> None:
        """Check that each offset exists. A new partition starts at its first."""
        for tp in ends:
            start = self.cursor.offsets.setdefault(tp.partition, firsts[tp])
            if not firsts[tp] <= start <= ends[tp]:
                raise ServiceError(
                    f"the bookmark is at offset {start} of {tp.topic}/{tp.partition}, which "
                    f"holds {firsts[tp]} to {ends[tp]}; delete it to read what is there"
                )
