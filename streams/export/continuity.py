"""Decides whether a stored position can be continued in the topics as they are now."""

import logging
from dataclasses import dataclass

from sbuv.streams.broker.offset_ranges import OffsetRanges
from sbuv.streams.errors import RefusedError, ServiceError
from sbuv.streams.export.position import Position, PositionStore

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Topics:
    """The topics of one export."""

    source: OffsetRanges
    companion: OffsetRanges | None
    rows: OffsetRanges

    @property
    def read(self) -> list[OffsetRanges]:
        return [self.source, *filter(None, [self.companion])]


def resume(store: PositionStore, topics: Topics, accept_loss: bool) -> None:
    """Make the position fit the topics, or raise `RefusedError` if rows would be missing."""
    if cause := _rows_lost(store.position, topics.rows):
        log.warning("%s, so every row is exported again.", cause)
        _start_again(store)
    elif cause := _source_replaced(store.position, topics):
        if not accept_loss:
            raise RefusedError(
                f"{cause}, so records may have been lost before they were exported. Restore the "
                "topic; or give --accept-loss once, to export all that it has now"
            )
        log.warning("%s. All that it has now is exported.", cause)
        _start_again(store)
    elif (cause := store.position.cursor.deleted_unread(topics.source)) and not accept_loss:
        raise refusal_of_loss(cause)

    position = store.position
    if accept_loss or not position.offsets:
        topics.source.pass_deleted(
            position.offsets, "their rows are missing unless exported earlier"
        )
        if topics.companion:
            topics.companion.pass_deleted(
                position.companion_firsts, "new rows may lack their values"
            )
    position.topic_ids = {one.name: one.id for one in (*topics.read, topics.rows)}


def require_unchanged(position: Position, topics: Topics) -> None:
    """Raise `ServiceError` if a running export must connect again and `resume`."""
    if cause := (
        _rows_lost(position, topics.rows)
        or _source_replaced(position, topics)
        or position.cursor.deleted_unread(topics.source)
    ):
        raise ServiceError(f"{cause} while the export was running.")


def refusal_of_loss(cause: str) -> RefusedError:
    return RefusedError(
        f"{cause}. Lengthen that topic's retention, and give --accept-loss once, to continue "
        "without them"
    )


def _start_again(store: PositionStore) -> None:
    store.position = Position(keys=store.position.keys)
    store.seen.clear()


def _rows_lost(position: Position, rows: OffsetRanges) -> str | None:
    return rows.replaced(position.topic_ids, position.written)


def _source_replaced(position: Position, topics: Topics) -> str | None:
    cause = topics.source.replaced(position.topic_ids, position.offsets)
    if cause or topics.companion is None:
        return cause
    reached = {n: max(by.values(), default=0) for n, by in position.companion_offsets.items()}
    return topics.companion.replaced(position.topic_ids, reached)
