"""Reads a table as batches of times, names and numbers, with a rejection for each bad row."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from sbuv.schemas import checks
from sbuv.schemas.arrays import Floats
from sbuv.schemas.products import Rejection
from sbuv.streams.readers import names, text
from sbuv.streams.readers.source import InputFile
from sbuv.streams.readers.tables import layout
from sbuv.streams.readers.tables.layout import SAMPLE_ROWS, Kind, Layout
from sbuv.streams.readers.tables.numbers import NumberReader, is_missing
from sbuv.streams.readers.tables.splitting import UnclosedQuoteError
from sbuv.streams.readers.text import Line
from sbuv.streams.readers.times import TimeReader

_BATCH_ROWS = 1_000
_MAX_BUFFERED_CHARACTERS = 2_000_000  # in a batch or in the look-ahead; this bounds the memory used
_LINES_IN_A_CELL = 20


class Row(NamedTuple):
    """A row whose time and name have been read."""

    line: int
    text: str
    name: str
    time: int
    words: list[str]
    """The kind's text columns, in lower case. If the kind is `whole`, these are all the cells."""

    def rejection(self, file: InputFile, reason: str) -> Rejection:
        payload = text.as_bytes(self.text)
        return checks.rejection(self.name, self.time, file.source, self.line, reason, payload)


@dataclass(frozen=True)
class Batch:
    """Consecutive usable rows under one heading."""

    kind: Kind
    rows: list[Row]
    columns: dict[str, Floats]
    """The numeric columns that the table has. A missing value is NaN."""
    layout: Layout


class _Split(NamedTuple):
    layout: Layout
    line: int
    text: str
    cells: list[str] | ValueError
    """The row's cells, or the error that prevented splitting it."""


def read(file: InputFile, kinds: Sequence[Kind]) -> tuple[Kind, Iterator[Batch | Rejection]]:
    """Return the first of `kinds` that matches the heading, and the rows in the file's order."""
    lines = _Lines(file)
    found = _heading(file, kinds, lines)

    def every_time() -> Iterator[str]:
        again = _Lines(file)
        for row in _splits(file, _heading(file, kinds, again), kinds, again):
            if isinstance(row.cells, list):
                yield row.layout.time.text(row.cells)

    times = TimeReader(file, every_time, found.kind.monthly)
    return found.kind, _items(file, _splits(file, found, kinds, lines), times)


class _Lines:
    """Iterates over a file's lines, and lets the caller look ahead."""

    def __init__(self, file: InputFile) -> None:
        self._file, self._rest = file, text.ended_lines(file)
        self._ahead: deque[Line] = deque()
        self.unended: int | None = None
        """The number of the last line, if it has been read and has no line ending."""

    def __iter__(self) -> Iterator[Line]:
        while line := self._ahead.popleft() if self._ahead else self._next():
            yield line

    def peek(self, count: int) -> list[Line]:
        size = sum(len(row) for _, row in self._ahead)
        while (
            len(self._ahead) < count and size < _MAX_BUFFERED_CHARACTERS and (line := self._next())
        ):
            self._ahead.append(line)
            size += len(line[1])
        return list(islice(self._ahead, count))

    def skip_to(self, number: int) -> None:
        """Drop the lines that `peek` has read, up to and including this one."""
        while self._ahead and self._ahead[0][0] <= number:
            self._ahead.popleft()

    def _next(self) -> Line | None:
        if (line := next(self._rest, None)) is None:
            return None
        if line[1].endswith("\n"):
            return line[0], line[1][:-1]
        self.unended = line[0]
        return line


def _heading(file: InputFile, kinds: Sequence[Kind], lines: _Lines) -> Layout:
    found = layout.find(file, kinds, lines.peek(text.MAX_PREAMBLE_LINES + 2 * SAMPLE_ROWS))
    lines.skip_to(found.line[0])
    return _accepted(file, found)


def _accepted(file: InputFile, found: Layout) -> Layout:
    if found.duplicate_error:
        raise file.fault(found.duplicate_error, found.line[0])
    for note in layout.notes(found):
        file.note(note)
    return found


def _splits(
    file: InputFile, heading: Layout, kinds: Sequence[Kind], lines: _Lines
) -> Iterator[_Split]:
    """Split each row into cells. Where files were joined end to end, each keeps its own heading."""
    hashed = _HashedNames(file, lines)
    for number, row in lines:
        is_data = layout.is_data(row) or hashed.is_data(heading, row)
        cells = _cells(heading, row) if is_data else None
        if isinstance(cells, UnclosedQuoteError):
            row, cells = _with_next_lines(heading, row, lines) or (row, cells)
        is_odd = not (isinstance(cells, list) and heading.is_dated(cells))
        if is_odd and (again := _new_heading(heading, (number, row), cells, kinds, lines)):
            if again.kind != heading.kind:
                raise file.fault(f"a table of {again.kind.title} begins; give it a file", number)
            heading = _accepted(file, again)
        elif cells is not None:
            if number == lines.unended and isinstance(cells, list):
                file.note("the last line has no ending; if the file was cut short, so is a value")
            yield _Split(heading, number, row, cells)


class _HashedNames:
    """Tells a row whose name begins with # from a row that has been made a comment."""

    def __init__(self, file: InputFile, lines: _Lines) -> None:
        self._file, self._lines = file, lines
        self._plain: set[str] | None = None
        self._first = lines.peek(2 * SAMPLE_ROWS)

    def is_data(self, heading: Layout, row: str) -> bool:
        if not (re.match(r"\s*#\w", row) and heading.kind.key and heading.fits(row)):
            return False
        if heading.places[heading.kind.key]:
            return False
        if self._plain is None:
            near = (one for _, one in (*self._first, *self._lines.peek(2 * SAMPLE_ROWS)))
            rows = (one for one in near if layout.is_data(one) and heading.fits(one))
            self._plain = {heading.splitter.cells(one)[0].strip() for one in rows}
        if (name := heading.splitter.cells(row)[0].strip())[1:] in self._plain:
            return False
        if name[1:].isdigit() or not self._plain:
            self._file.note(f"{name[:64]} is read as a name; a comment needs a space after its #")
            return True
        self._file.note(f"rows of {name[:64]} are taken as comments; if it is a name, quote it")
        return False


def _cells(heading: Layout, row: str) -> list[str] | ValueError:
    try:
        return heading.splitter.cells(row)
    except ValueError as error:
        return error


def _with_next_lines(heading: Layout, row: str, lines: _Lines) -> tuple[str, list[str]] | None:
    """Join a row to the next lines, if a quoted cell continues there.

    A line that looks like a row is not joined, so that a stray quotation mark costs only one row.
    """
    for number, more in lines.peek(_LINES_IN_A_CELL):
        if heading.fits(more.replace('"', "")) and heading.fits(row.replace('"', "")):
            break
        row = f"{row}\n{more}"
        if isinstance(cells := _cells(heading, row), list):
            lines.skip_to(number)
            return row, cells
        if heading.fits(more):
            break
    return None


def _new_heading(
    old: Layout, line: Line, cells: object, kinds: Sequence[Kind], lines: _Lines
) -> Layout | None:
    if line[1] == old.line[1]:
        return old
    # A comment can be a heading only if the previous heading was also a comment.
    if not layout.could_be_heading(line[1]) or (cells is None and layout.is_data(old.line[1])):
        return None
    if old.fits(line[1]):
        return None
    found = layout.on_line(line, kinds, lines.peek(SAMPLE_ROWS))
    return found[0] if found and found[1] else None


def _items(
    file: InputFile, splits: Iterator[_Split], times: TimeReader
) -> Iterator[Batch | Rejection]:
    parser = None
    for part in _parts(splits):
        if parser is None or parser.heading is not part[0].layout:
            parser = _Parser(file, part, times)
        yield from parser.items(part)


def _parts(splits: Iterator[_Split]) -> Iterator[list[_Split]]:
    part: list[_Split] = []
    size = 0
    for row in splits:
        full = len(part) == _BATCH_ROWS or size > _MAX_BUFFERED_CHARACTERS
        if part and (full or row.layout is not part[0].layout):
            yield part
            part, size = [], 0
        part.append(row)
        size += len(row.text)
    if part:
        yield part


class _Parser:
    """Turns the rows under one heading into values."""

    def __init__(self, file: InputFile, first: list[_Split], times: TimeReader) -> None:
        self.heading, self._file, self._times = first[0].layout, file, times
        kind, places = self.heading.kind, self.heading.places
        sample = [row.cells for row in first if isinstance(row.cells, list)][:SAMPLE_ROWS]
        self._numeric = {
            name: at
            for name, at in places.items()
            if not kind.whole and name not in (kind.key, *kind.words)
        }
        picked = [[cells[at] for at in self._numeric.values()] for cells in sample]
        delimiter = self.heading.splitter.delimiter
        self._numbers = NumberReader(file, list(self._numeric), delimiter, picked)
        self._name = lru_cache(maxsize=256)(self._read_name)

    def items(self, part: list[_Split]) -> Iterator[Batch | Rejection]:
        rows, numbers, places = [], [], list(self._numeric.values())
        kind, source = self.heading.kind, self._file.source
        for _, line, written, cells in part:
            name, time = "", None
            try:
                if isinstance(cells, ValueError):
                    raise cells
                name = self._name(cells[self.heading.places[kind.key]]) if kind.key else ""
                if '"' in name and written.count('"') % 2:
                    raise ValueError(f"{kind.key}: a quotation mark is not closed")
                time = self.heading.time.read(cells, self._times)
                numbers.append(self._numbers.read([cells[at] for at in places]))
            except ValueError as error:
                yield checks.rejection(name, time, source, line, str(error), text.as_bytes(written))
            else:
                rows.append(Row(line, written, name, time, self._words(cells)))
        if rows:
            table = self._numbers.without_fills(np.reshape(numbers, (len(rows), len(places))))
            yield Batch(kind, rows, dict(zip(self._numeric, table.T, strict=True)), self.heading)

    def _read_name(self, cell: str) -> str:
        try:
            return names.read(cell, self._file)
        except ValueError as error:
            raise ValueError(f"{self.heading.kind.key}: {error}") from None

    def _words(self, cells: list[str]) -> list[str]:
        if self.heading.kind.whole:
            return cells
        places = self.heading.places
        written = (
            cells[places[name]] if name in places else "" for name in self.heading.kind.words
        )
        return [_as_words(cell) if cell else "" for cell in written]


def _as_words(cell: str) -> str:
    words = " ".join(cell.lower().split())
    return "" if is_missing(words) or words.startswith("-999") else words
