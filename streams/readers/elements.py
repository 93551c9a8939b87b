"""Reads orbital elements, as OMM or as two lines (TLE), which may follow the satellite's name."""

import re
from collections.abc import Iterator

from sgp4 import earth_gravity, io
from sgp4.api import SGP4_ERRORS, Satrec

from sbuv.models.telemetry import orbits
from sbuv.schemas import checks
from sbuv.streams.readers import omm, text
from sbuv.streams.readers.items import Found, Item
from sbuv.streams.readers.source import InputFile

FIRST_LINE = re.compile(r"\s*1 [ \dA-Z][ \d]{3}\d[A-Z ] .{8} \d\d[ \d]{3}\.\d{8} ")

_ANY_LINE = re.compile(r"([12]) +[A-Z]?\d{1,5}[A-Z]? ")
_LINE_CHARACTERS = 69


def read(file: InputFile) -> Iterator[Item]:
    """Yield each usable set of elements, and a rejection for each damaged or incomplete one."""
    if omm.is_omm(file):
        yield from _of_messages(file)
        return
    first: text.Line | None = None

    def rejected(line: text.Line, reason: str) -> Item:
        return checks.rejection("", None, file.source, line[0], reason, text.as_bytes(line[1]))

    for number, written in text.lines(file):
        line = written.replace("\xa0", " ").strip()
        if not (kind := _ANY_LINE.match(line)):
            continue
        if kind[1] == "1":
            if first:
                yield rejected(first, "line 1 of these elements has no line 2 after it")
            first = number, line
        elif first is None:
            yield rejected((number, line), "line 2 of these elements has no line 1 before it")
        else:
            if fault := _fault(first, (number, line)):
                yield rejected(*fault)
            else:
                yield Found(orbits.elements_of(first[1], line), [first[0]])
            first = None
    if first:
        yield rejected(first, "line 1 of these elements has no line 2 after it")


def _of_messages(file: InputFile) -> Iterator[Item]:
    for number, fields in omm.messages(file):
        try:
            lines = omm.two_lines(fields)
            if fault := _fault((number, lines[0]), (number, lines[1])):
                raise ValueError(f"this orbit is unusable: {fault[1]}")
        except ValueError as error:
            yield checks.rejection("", None, file.source, number, str(error), b"")
        else:
            yield Found(orbits.elements_of(*lines), [number])


def is_usable(line1: str, line2: str) -> bool:
    """Return whether two lines have the right length and checksums, and describe an orbit."""
    return _fault((1, line1), (2, line2)) is None


def _fault(first: text.Line, second: text.Line) -> tuple[text.Line, str] | None:
    for line in (first, second):
        if len(line[1]) != _LINE_CHARACTERS or not line[1].isascii():
            return line, f"a line of elements has {_LINE_CHARACTERS} characters in fixed columns"
        if line[1][-1] != str(io.compute_checksum(line[1])):
            return line, "the checksum of this line of elements is wrong"
    try:
        io.twoline2rv(first[1], second[1], earth_gravity.wgs72)  # Satrec checks no syntax
    except (ValueError, ArithmeticError, TypeError):
        return first, "these two lines are malformed, or are of different satellites"
    if error := Satrec.twoline2rv(first[1], second[1]).error:
        return first, f"these elements are not an orbit: {SGP4_ERRORS[error]}"
    return None
