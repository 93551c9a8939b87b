"""Sends the records of a spool to their topics."""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain, islice

from sbuv.schemas import topics
from sbuv.schemas.codec import Record
from sbuv.streams.broker import writing
from sbuv.streams.ingest import batch, loading, registry
from sbuv.streams.ingest.spool import Spool
from sbuv.streams.settings import Settings

_MAX_IN_FLIGHT = 64  # unacknowledged messages; this bounds the memory used


def publish(
    spool: Spool,
    settings: Settings,
    known: loading.AlreadySent,
    close: bool = False,
    receipts: Mapping[str, str] | None = None,
    on_rows: Callable[[int], None] = lambda _: None,
) -> None:
    """Send the instruments and aerosol, then the rejections and data, and note what was sent.

    With `close`, the workers are also told to close their open periods, flights and windows.
    `receipts` gives the digests of watched files, by path. They are noted last, so that a file
    never counts as sent before the broker has its records. `on_rows` is called with the number of
    rows in each batch.
    """
    # Each stage is acknowledged before the next starts: the sequencer relies on that order.
    stages: list[Iterator[Record]] = [
        chain(spool.instruments.values(), spool.aerosol),
        chain(spool.rejections(), spool.records(settings.granule_scans)),
        batch.closing_records(spool) if close else iter(()),
    ]
    with writing.writer(settings) as writer:
        for stage in stages:
            while some := list(islice(stage, _MAX_IN_FLIGHT)):
                writer.send(some)
                on_rows(sum(map(batch.rows, some)))
        names = spool.names_on(topics.INPUT_ALBEDOS, topics.OZONE) - known.names
        registry.note(writer, names, receipts or {}, spool.elements - known.elements)
