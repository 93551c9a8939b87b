"""Files to topics."""

import logging
import uuid
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice

from sbuv.schemas import topics
from sbuv.schemas.codec import Record
from sbuv.schemas.conventions import EXTERNAL
from sbuv.schemas.granules import Granule
from sbuv.schemas.inputs import Close, FlightEnd, Instrument, LampSequence
from sbuv.schemas.products import Albedos, Ozone, Rejection, end_of_data
from sbuv.streams.broker import admin, reading, writing
from sbuv.streams.broker.spool import Spool
from sbuv.streams.errors import InputError
from sbuv.streams.readers.files import InputFile
from sbuv.streams.settings import Settings

log = logging.getLogger(__name__)

_UNACKNOWLEDGED = 64  # messages in flight, which bounds memory


def prepare(
    spool: Spool,
    inputs: Sequence[InputFile],
    registered: Callable[[], dict[str, Instrument]],
    on_file: Callable[[], None] = lambda: None,
) -> None:
    """Read every file into the spool. Nothing is published, so an `InputError` leaves no trace.

    `registered` gives the instruments that the deployment knows; it is called only if needed.
    """
    if not inputs:
        raise InputError("there are no input files")
    for file in inputs:
        spool.add(file)
        on_file()
    spool.supply_wavelengths(spool.instruments)
    if (lacking := spool.lacking_preflight()) or spool.lacking_wavelengths():
        known = registered()
        spool.refuse_instruments(lacking - known.keys())
        spool.supply_wavelengths(known)
    for name in sorted(spool.lacking_wavelengths()):
        log.warning("No instrument file for %s: its albedos are taken at nominal wavelengths", name)
    spool.drop_repeats()


def require_usable(spool: Spool, strict: bool) -> None:
    """Raise `InputError` if nothing is usable or, with `strict`, if anything is not."""
    first = next(spool.rejections(), None)
    if first and strict:
        raise InputError(f"{first} (--strict makes a rejected record fatal)")
    if not spool.rows and not spool.instruments:
        cause = f"; the first fault is {first}" if first else ""
        raise InputError(f"the input has no usable records{cause}")


def registered_instruments(settings: Settings) -> dict[str, Instrument]:
    admin.ensure_topics(settings)
    with admin.consumer(settings) as client:
        found = reading.records(client, topics.INSTRUMENTS.name(settings.prefix))
        return {one.instrument: one for _, one in found if isinstance(one, Instrument)}


def publish(
    spool: Spool, settings: Settings, close: bool, on_rows: Callable[[int], None] = lambda _: None
) -> int:
    """Send the spool's records. With `close`, open periods, flights and windows then close.

    Returns the number of rejections among them.
    """
    rejected = 0
    # Each stage is acknowledged before the next starts: the sequencer relies on that order.
    stages: list[Iterator[Record]] = [
        iter(spool.instruments.values()),
        chain(spool.rejections(), spool.records(settings.granule_scans)),
        _closing_records(spool) if close else iter(()),
    ]
    with writing.writer(settings) as writer:
        for stage in stages:
            while batch := list(islice(stage, _UNACKNOWLEDGED)):
                writer.send(batch)
                rejected += sum(isinstance(record, Rejection) for record in batch)
                on_rows(sum(map(_rows, batch)))
    return rejected


def _rows(record: Record) -> int:
    return len(record) if isinstance(record, Granule) else isinstance(record, LampSequence)


def _closing_records(spool: Spool) -> Iterator[Record]:
    if spool.last_time is None:
        return
    request = uuid.uuid4().hex
    for flight in sorted(spool.names_on(topics.SSBUV)):
        yield FlightEnd(flight, spool.last_time)
    for name in sorted(spool.names_on(topics.INSTRUMENTS, topics.SCANS, topics.LAMP)):
        yield Close(name, spool.last_time, request)
    for name in sorted(spool.names_on(topics.ALBEDOS)):
        yield end_of_data(Albedos, name, EXTERNAL)
    for name in sorted(spool.names_on(topics.OZONE)):
        yield end_of_data(Ozone, name, EXTERNAL)
