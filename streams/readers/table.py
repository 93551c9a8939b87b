"""The one reader of delimited text: raw scans, SSBUV flights, albedos and ozone."""

import csv
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sbuv.schemas import checks
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import MODES, column_names
from sbuv.schemas.inputs import Scans, SsbuvScans
from sbuv.schemas.products import Albedos, Ozone, granule
from sbuv.streams.errors import InputError
from sbuv.streams.readers import layouts, text
from sbuv.streams.readers.cells import parse_number, parse_time
from sbuv.streams.readers.items import Item, Table, UnknownKindError, screened
from sbuv.streams.readers.layouts import Layout

_MAX_PREAMBLE_LINES = 100
_BATCH_ROWS = 1_000
_MAX_FLAG_CHARACTERS = 200
FILL_BELOW = -999.0  # -999, -9999 and their like mean "missing"
_COUNTERS = ("range1", "range2", "range3", "ccr")


@dataclass(frozen=True)
class _Heading:
    layout: Layout
    delimiter: str
    names: list[str]


class _Row(NamedTuple):
    line: int
    text: str
    time: int
    words: str
    numbers: list[float]


def read(lines: Iterator[tuple[int, str]], source: str) -> Iterator[Item]:
    heading = _find_heading(lines, source)
    parser = _RowParser(heading)
    while batch := list(islice(lines, _BATCH_ROWS)):
        by_name: dict[str, list[_Row]] = defaultdict(list)
        for line, row in batch:
            if is_blank(row, heading.delimiter):
                continue
            name = ""
            try:
                cells = cells_of(row, heading.delimiter, heading.names)
                name = parser.name(cells)
                parsed = _Row(line, row, *parser.values(cells))
            except ValueError as error:
                yield checks.rejection(name, None, source, line, str(error), row)
            else:
                by_name[name].append(parsed)
        for name, rows in by_name.items():
            yield from _items(heading.layout, name, rows, source)


def _split(row: str, delimiter: str) -> list[str]:
    if '"' not in row:
        return row.split() if delimiter == " " else row.split(delimiter)
    if row.count('"') % 2:
        raise ValueError("a quotation mark is not closed on its line")
    try:
        return next(csv.reader([row], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(str(error)) from None


def is_blank(row: str, delimiter: str) -> bool:
    return not row.strip(delimiter + ' \t"') or row.startswith("#")


def cells_of(row: str, delimiter: str, names: list[str]) -> list[str]:
    """With an empty cell added. Raises `ValueError` if they do not fit the heading."""
    cells, expected = _split(row, delimiter), len(names)
    if len(cells) != expected and (
        any(map(str.strip, cells[expected:])) or any(names[len(cells) :])
    ):
        raise ValueError(f"{len(cells)} cells, but the heading has {expected}")
    return [*cells, ""]


def possible_headings(
    lines: Iterable[tuple[int, str]],
) -> Iterator[tuple[int, str, list[str], str]]:
    """Each of the first lines under each delimiter: its number, that, its names, and its text."""
    for line, row in islice(lines, _MAX_PREAMBLE_LINES):
        for delimiter in ",;\t| ":
            with suppress(ValueError):
                cells = _split(row.lstrip("# "), delimiter)
                yield line, delimiter, [layouts.normal_form(cell) for cell in cells], row


def _find_heading(lines: Iterable[tuple[int, str]], source: str) -> _Heading:
    for line, delimiter, names, row in possible_headings(lines):
        layout, missing = layouts.closest(names)
        if not missing:
            wanted = {*layout.required_columns, *layout.numeric_columns, *layout.words}
            if twice := sorted(name for name in wanted if names.count(name) > 1):
                raise InputError(f"{source}, line {line}: two columns are named {twice[0]}")
            return _Heading(layout, delimiter, names)
        if len(layout.required_columns) - len(missing) >= 4 and not row.startswith("#"):
            raise InputError(
                f"{source}, line {line}: this looks like a table of {layout.title}, "
                f"but it has no column {', '.join(missing[:6])}"
            )
    raise UnknownKindError(
        f"{source}: not an instrument file, lamp sequences, BUFR, HDF5, or a table with the "
        "heading of raw scans, SSBUV flights, albedos or ozone"
    )


class _RowParser:
    """Turns one row into values. Each method raises `ValueError` with the column and the cause."""

    def __init__(self, heading: _Heading) -> None:
        self._heading = heading
        layout = heading.layout
        # An absent optional column points at the empty cell that `cells` appends.
        place = defaultdict(lambda: -1, {name: at for at, name in enumerate(heading.names)})
        self._key, self._time = place[layout.key], place["time"]
        self._numeric = [place[name] for name in layout.numeric_columns]
        self._words = [place[name] for name in layout.words]

    def name(self, cells: list[str]) -> str:
        name = cells[self._key].strip()
        if problem := checks.name_problem(name) or text.name_problem(name):
            raise ValueError(f"{self._heading.layout.key}: {problem}")
        return name

    def values(self, cells: list[str]) -> tuple[int, str, list[float]]:
        try:
            time = parse_time(cells[self._time])
        except ValueError as error:
            raise ValueError(f"time: {error}") from None
        words = " ".join(word for at in self._words for word in cells[at].lower().split())
        if self._heading.layout.record is Scans and words not in MODES:
            raise ValueError(f"mode: {words[:40]!r} is not one of {', '.join(MODES)}")
        if len(words) > _MAX_FLAG_CHARACTERS or not (words.isascii() and words.isprintable()):
            columns = " and ".join(self._heading.layout.words)
            raise ValueError(f"{columns} must be ASCII, {_MAX_FLAG_CHARACTERS} characters at most")
        try:
            numbers = [float(cells[at]) if cells[at] else math.nan for at in self._numeric]
        except ValueError:
            numbers = [self._number(cells, at) for at in self._numeric]
        return time, words, numbers

    def _number(self, cells: list[str], at: int) -> float:
        try:
            return parse_number(cells[at], decimal_comma=self._heading.delimiter != ",")
        except ValueError as error:
            raise ValueError(f"{self._heading.names[at]}: {error}") from None


def _items(layout: Layout, name: str, rows: list[_Row], source: str) -> Iterator[Item]:
    numbers = np.array([row.numbers for row in rows])
    numbers[numbers <= FILL_BELOW] = np.nan
    reasons = _unreadable(layout, numbers)
    for index, reason in sorted(reasons.items()):
        row = rows[index]
        yield checks.rejection(name, row.time, source, row.line, reason, row.text)
    if rows := [row for index, row in enumerate(rows) if index not in reasons]:
        scans = _granule(layout, name, rows, np.delete(numbers, list(reasons), axis=0))
        yield from screened(scans, source, [r.line for r in rows], [r.text for r in rows])


def _fields(layout: Layout, numbers: Floats) -> dict[str, Any]:
    """Views of the numeric columns, by field."""
    fields, start = {}, 0
    for field in (*layout.required, *layout.optional):
        width = len(column_names(field))
        fields[field] = numbers[:, start : start + width] if width > 1 else numbers[:, start]
        start += width
    return fields


def _unreadable(layout: Layout, numbers: Floats) -> dict[int, str]:
    """Rows that cannot even be put in a granule."""
    reasons: dict[int, str] = {}
    for field, values in _fields(layout, numbers).items():
        table = values.reshape(len(numbers), -1)
        faults = {}
        if field in checks.BOUNDS and not checks.BOUNDS[field].optional:
            faults["is missing"] = np.isnan(table)
        if field in _COUNTERS:
            faults["is not a count"] = (table != np.floor(table)) | (table > 1e15)
        for fault, where in faults.items():
            for index, place in np.argwhere(where).tolist():
                reasons.setdefault(index, f"{column_names(field)[place]} {fault}")
    return reasons


def _granule(layout: Layout, name: str, rows: list[_Row], numbers: Floats) -> Table:
    fields = _fields(layout, numbers)
    longitude = fields["longitude"]
    fields["longitude"] = np.where(
        (longitude > 180) & (longitude <= 360), np.round(longitude - 360, 9), longitude
    )
    fields[layout.key] = name
    time = np.array([row.time for row in rows], dtype=np.int64)
    words = np.array([row.words for row in rows], dtype=object)
    if layout.record is Scans:
        counters = {field: fields[field].astype(np.int64) for field in _COUNTERS}
        return Scans(time=time, mode=words, **fields | counters)
    if layout.record is Albedos:
        albedo, corrected = fields["albedo"], fields["corrected"]
        fields["corrected"] = np.where(np.isnan(corrected), albedo, corrected)
        return granule(Albedos, time, flags=words, **fields)
    if layout.record is Ozone:
        return granule(Ozone, time, flags=words, **fields)
    return SsbuvScans(time=time, **fields)
