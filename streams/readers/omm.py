"""Reads orbits as CCSDS's Orbit Mean-Elements Messages (OMM), in CSV, JSON, XML or as key = value.

They hold the numbers of two-line elements, and are turned into those.
"""

import csv
import math
import re
from collections.abc import Iterator
from typing import Any

from sgp4 import exporter, omm
from sgp4.api import Satrec

from sbuv.schemas.conventions import to_datetime
from sbuv.streams.readers import documents, text
from sbuv.streams.readers.source import InputFile
from sbuv.streams.readers.times import parse_time

_MOST_CHARACTERS = 50_000_000
_ORBIT = (
    *("MEAN_MOTION", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER"),
    *("MEAN_ANOMALY", "BSTAR"),
)
_UNUSED = {
    **{"CLASSIFICATION_TYPE": "U", "OBJECT_ID": "", "EPHEMERIS_TYPE": "0", "REV_AT_EPOCH": "0"},
    **{"ELEMENT_SET_NO": "999", "MEAN_MOTION_DOT": "0", "MEAN_MOTION_DDOT": "0"},
}
_FIELD = re.compile(r"<([A-Z_]+)(?: [^<>]*)?>([^<]*)</|^ *([A-Z_]+) *= *([^\[\n]*)", re.MULTILINE)


def is_omm(file: InputFile) -> bool:
    """Return whether a file names the fields of these messages near its start."""
    with text.open_bytes(file) as stream:
        start = stream.read(16_000).replace(b"\0", b"").upper()
    return b"NORAD_CAT_ID" in start and b"RA_OF_ASC_NODE" in start


def messages(file: InputFile) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield the fields of each message, with its line. In JSON that is its place in the list."""
    lines, size = [], 0
    for _, line in text.lines(file):
        if (size := size + len(line)) > _MOST_CHARACTERS:
            raise file.fault("it has too many orbits; keep only those of NOAA's satellites")
        lines.append(line)
    whole = "\n".join(lines)
    if whole.lstrip()[:1] in "[{":
        try:
            found = documents.load_json(whole)
        except ValueError as error:
            raise file.fault(str(error)) from None
        every = found if isinstance(found, list) else [found]
        yield from ((n, one if isinstance(one, dict) else {}) for n, one in enumerate(every, 1))
    elif _FIELD.search(whole):
        yield from _of_tags(whole)
    else:
        yield from _of_table(file, lines)


def two_lines(fields: dict[str, Any]) -> tuple[str, str]:
    """Return a message as two-line elements. Raise `ValueError` with the cause."""
    if missing := [
        one for one in ("EPOCH", "NORAD_CAT_ID", *_ORBIT) if fields.get(one) in (None, "")
    ]:
        raise ValueError(f"this orbit has no {', '.join(missing)}")
    if (theory := str(fields.get("MEAN_ELEMENT_THEORY") or "SGP4")) not in ("SGP4", "SGP/SGP4"):
        raise ValueError(f"these elements are for {theory[:20]}, and only those for SGP4 are read")
    own = _UNUSED | {name: str(fields[name]) for name in ("NORAD_CAT_ID", *_ORBIT)}
    own["NORAD_CAT_ID"] = own["NORAD_CAT_ID"].removesuffix(".0")
    own["EPOCH"] = f"{to_datetime(parse_time(str(fields['EPOCH']))):%Y-%m-%dT%H:%M:%S.%f}"
    satellite = Satrec()
    try:
        if not all(math.isfinite(float(own[name])) for name in _ORBIT):
            raise ValueError("a number is not finite")
        omm.initialize(satellite, own)
        first, second = exporter.export_tle(satellite)
    except (ValueError, ArithmeticError) as error:
        raise ValueError(f"this is not an orbit that two lines can hold: {error}") from None
    return first, second


def _of_tags(whole: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """A field that comes again begins the next message."""
    fields: dict[str, Any] = {}
    line, first, at = 1, 1, 0
    for found in _FIELD.finditer(whole):
        name, value = found[1] or found[3], (found[2] or found[4] or "").strip()
        line, at = line + whole.count("\n", at, found.start()), found.start()
        if name in fields and name not in ("COMMENT", "USER_DEFINED"):
            yield first, fields
            fields = {}
        first = first if fields else line
        fields[name] = value
    yield first, fields


def _of_table(file: InputFile, lines: list[str]) -> Iterator[tuple[int, dict[str, Any]]]:
    heading: list[str] = []
    for number, line in enumerate(lines, 1):
        if is_heading := "NORAD_CAT_ID" in line.upper():
            delimiter = max(",;\t|", key=line.count)
        elif not heading or not line.strip(" \t,;|") or line.startswith("#"):
            continue
        try:
            cells = [one.strip() for one in next(csv.reader([line], delimiter=delimiter))]
        except csv.Error as error:
            raise file.fault(str(error), number) from None
        if is_heading:
            heading = [one.upper() for one in cells]
        else:
            is_whole = not any(cells[len(heading) :]) and len(cells) >= len(heading)
            yield number, dict(zip(heading, cells, strict=False)) if is_whole else {}
