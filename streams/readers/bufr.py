"""Total ozone from WMO BUFR, template 3 10 020, through ecCodes."""

from collections.abc import Iterator
from datetime import datetime
from itertools import count
from typing import Any

import eccodes
import numpy as np

from sbuv.schemas import checks
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import BAD_QUALITY, to_ms
from sbuv.schemas.products import Ozone, granule
from sbuv.streams.errors import InputError
from sbuv.streams.readers.items import Item, screened
from sbuv.streams.readers.source import InputFile
from sbuv.streams.readers.text import unpacked_copy

TEMPLATE = 310020
KG_PER_M2_PER_DU = 2.1415e-5

# WMO common code table C-5, for the satellites that carried an SBUV/2.
_SATELLITES = {201: 9, 203: 11, 205: 14, 207: 16, 208: 17, 209: 18, 223: 19}
# Code table 0 33 003: slightly suspect, highly suspect, unfit for use.
_SUSPECT = (1, 2, 3)
_CLOCK = ("year", "month", "day", "hour", "minute", "second")
_ONCE = (
    *_CLOCK,
    "satelliteIdentifier",
    "latitude",
    "longitude",
    "solarElevation",
    "qualityInformation",
)


def read(file: InputFile) -> Iterator[Item]:
    """A scan's `line` is its number among the subsets of the whole file."""
    first, source = 1, file.source
    with unpacked_copy(file) as copy:
        for number in count(1):
            handle = None
            try:
                if (handle := eccodes.codes_bufr_new_from_file(copy)) is None:
                    return
                values = _decode(handle, f"{source}, message {number}")
            except eccodes.CodesInternalError as error:
                raise InputError(f"{source}, message {number}: damaged BUFR: {error}") from None
            finally:
                if handle is not None:
                    eccodes.codes_release(handle)
            yield from _items(values, source, first)
            first += len(values["latitude"])


def _decode(handle: int, place: str) -> dict[str, Floats]:
    template = int(eccodes.codes_get_array(handle, "unexpandedDescriptors")[0])
    if template != TEMPLATE:
        raise InputError(f"{place}: BUFR template {template:06d}; only {TEMPLATE} can be read")
    eccodes.codes_set(handle, "unpack", 1)
    subsets = eccodes.codes_get(handle, "numberOfSubsets")
    if subsets == 1 or eccodes.codes_get(handle, "compressedData"):
        return _subsets(handle, subsets)
    # Uncompressed subsets may differ in their number of layers, so each is taken out alone.
    parts = []
    for subset in range(1, subsets + 1):
        eccodes.codes_set(handle, "extractSubset", subset)
        eccodes.codes_set(handle, "doExtractSubsets", 1)
        single = eccodes.codes_clone(handle)
        try:
            eccodes.codes_set(single, "unpack", 1)
            parts.append(_subsets(single, 1))
        finally:
            eccodes.codes_release(single)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _subsets(handle: int, subsets: int) -> dict[str, Floats]:
    def element(key: str) -> Floats:
        # A value that is the same in every subset comes once.
        values = np.broadcast_to(eccodes.codes_get_double_array(handle, key), subsets)
        return np.where(values == eccodes.CODES_MISSING_DOUBLE, np.nan, values)

    layers = int(element("#1#delayedDescriptorReplicationFactor")[0])
    columns = [element(f"#{layer}#integratedOzoneDensity") for layer in range(1, layers + 1)]
    total = np.sum(columns, axis=0) if columns else np.full(subsets, np.nan)
    return {name: element(f"#1#{name}") for name in _ONCE} | {"ozone": total / KG_PER_M2_PER_DU}


def _items(values: dict[str, Floats], source: str, first: int) -> Iterator[Item]:
    by_name: dict[str, list[tuple[int, int]]] = {}
    for index, satellite in enumerate(values["satelliteIdentifier"]):
        name = _satellite_name(satellite)
        try:
            clock: list[Any] = [int(values[part][index]) for part in _CLOCK]
            time = to_ms(datetime(*clock))  # noqa: DTZ001 (to_ms takes it as UTC)
        except ValueError:
            reason = "the time is missing or impossible"
            yield checks.rejection(name, None, source, first + index, reason, b"")
        else:
            by_name.setdefault(name, []).append((index, time))
    for name, scans in by_name.items():
        indices, times = np.array(scans).T
        suspect = np.isin(values["qualityInformation"][indices], _SUSPECT)
        # Rounding removes only what binary arithmetic adds to BUFR's decimal values.
        ozone = granule(
            Ozone,
            times,
            instrument=name,
            latitude=np.round(values["latitude"][indices], 6),
            longitude=np.round(values["longitude"][indices], 6),
            solar_zenith=np.round(90 - values["solarElevation"][indices], 6),
            total_ozone=np.round(values["ozone"][indices], 4),
            flags=np.where(suspect, BAD_QUALITY, "").astype(object),
        )
        yield from screened(ozone, source, (first + indices).tolist())


def _satellite_name(code: float) -> str:
    return f"noaa-{_SATELLITES[int(code)]}" if code in _SATELLITES else f"satellite-{code:g}"
