"""The items that every reader yields: usable records with their line numbers, and rejections."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sbuv.models.telemetry.orbits import Elements
from sbuv.schemas import checks
from sbuv.schemas.aerosol import AerosolRecord
from sbuv.schemas.conventions import MISSING_COUNT
from sbuv.schemas.granules import Granule
from sbuv.schemas.inputs import COUNTERS, InputAlbedos, Instrument, LampSequence, Scans, SsbuvScans
from sbuv.schemas.products import Ozone, Rejection
from sbuv.schemas.topics import key_of
from sbuv.streams.readers import ozone_values
from sbuv.streams.readers.source import InputFile

Table = Scans | SsbuvScans | InputAlbedos | Ozone


@dataclass(frozen=True)
class Found:
    """A usable record, and where it is in its file."""

    record: Instrument | LampSequence | Table | Elements | AerosolRecord
    lines: Sequence[int]
    """The line of each scan, or the one line of any other record."""


Item = Found | Rejection


def screened(
    granule: Table, file: InputFile, lines: Sequence[int], rows: Sequence[bytes] = ()
) -> Iterator[Item]:
    """Yield a rejection for each unusable scan, and then a granule of the other scans.

    `lines` and `rows` give each scan's line number and its text in the file, for the rejections.
    """
    granule, units, emptied = granule.with_signed_longitudes(), {}, dict[int, str]()
    if isinstance(granule, InputAlbedos):
        granule, emptied = checks.without_impossible_albedos(granule)
    if isinstance(granule, Ozone):
        granule = ozone_values.without_fills(granule, file)
        units = ozone_values.in_other_units(granule)
    reasons = _without_values(granule) | units | checks.bad_scans(granule)
    for index, reason in sorted((emptied | reasons).items()):
        time, row = int(granule.time[index]), rows[index] if rows else b""
        yield checks.rejection(key_of(granule), time, file.source, lines[index], reason, row)
    keep = np.setdiff1d(np.arange(len(granule)), list(reasons))
    if len(keep):
        yield Found(granule.take(keep), [lines[index] for index in keep])


def _without_values(granule: Granule) -> dict[int, str]:
    """Return the reason to reject each scan that has no measurement at all, by its index."""
    if isinstance(granule, Ozone):
        values, reason = (
            np.column_stack([granule.total_ozone, granule.mmr]),
            "total_ozone is missing, and so is every mmr",
        )
    elif isinstance(granule, InputAlbedos | SsbuvScans):
        values, reason = granule.albedo, "albedo is missing in every channel"
    elif isinstance(granule, Scans):
        counts = np.column_stack([getattr(granule, name) for name in COUNTERS])
        empty = (counts == MISSING_COUNT).all(axis=1) & ~granule.from_telemetry()
        return dict.fromkeys(np.flatnonzero(empty).tolist(), "every count is missing")
    else:
        return {}
    return dict.fromkeys(np.flatnonzero(np.isnan(values).all(axis=1)).tolist(), reason)
