"""What either driver needs to know of a loaded spool, to run it as one batch that then ends."""

import uuid
from collections import Counter
from collections.abc import Iterator

import numpy as np

from sbuv.models import aerosol_record
from sbuv.models.calibration import input_albedos
from sbuv.schemas import topics
from sbuv.schemas.checks import MAX_SCANS
from sbuv.schemas.codec import Record
from sbuv.schemas.conventions import EXTERNAL
from sbuv.schemas.granules import Granule
from sbuv.schemas.inputs import Close, FlightEnd, InputAlbedos, LampSequence, Scans
from sbuv.schemas.products import Albedos, Ozone, end_of_data
from sbuv.streams.ingest.spool import Spool
from sbuv.streams.output.inputs_summary import InputsSummary


def instruments(spool: Spool) -> set[str]:
    """Return the instruments whose results belong to the batch."""
    return spool.names_on(*(topic for topic in topics.TOPICS if topic is not topics.SSBUV))


def summary(spool: Spool) -> InputsSummary:
    """Return what the report tells of the input."""
    of_rows = (one for one in topics.TOPICS if one is not topics.INSTRUMENTS)
    counts = {(one.suffix, n): c for one in of_rows for n, c in spool.uses(one).items()}
    gratings = {}
    for name in spool.recorded:
        every = spool.records(MAX_SCANS, topics.SCANS, {name})
        if own := [one for one in every if isinstance(one, Scans) and one.grating is not None]:
            positions = np.vstack([one.column("grating") for one in own])
            gratings[name] = np.concatenate([one.time for one in own]), positions
    return InputsSummary(Counter(counts), frozenset(spool.instruments), gratings)


def rows(record: Record) -> int:
    """Return how many of a spool's rows a record holds."""
    return len(record) if isinstance(record, Granule) else isinstance(record, LampSequence)


def albedos_as_given(spool: Spool) -> Iterator[Albedos]:
    """Yield the albedos at their instrument's wavelengths, for work that needs no other stage."""
    aerosol = aerosol_record.of_records(spool.aerosol)
    for one in spool.records(MAX_SCANS):
        if isinstance(one, InputAlbedos):
            given = input_albedos.as_given(one, spool.instruments.get(one.instrument))
            yield aerosol_record.attached(aerosol, given)


def closing_records(spool: Spool) -> Iterator[Record]:
    """Yield the records that make the stages close their open periods, flights and windows."""
    if (last_time := spool.last_time()) is None:
        return
    request = uuid.uuid4().hex
    for flight in sorted(spool.names_on(topics.SSBUV)):
        yield FlightEnd(flight, last_time)
    for name in sorted(
        spool.names_on(topics.INSTRUMENTS, topics.SCANS, topics.INPUT_ALBEDOS, topics.LAMP)
    ):
        yield Close(name, last_time, request)
    for name in sorted(spool.names_on(topics.OZONE)):
        yield end_of_data(Ozone, name, EXTERNAL)
