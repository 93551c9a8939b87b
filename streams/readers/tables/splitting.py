"""Splits a line into cells, at delimiters or into columns that are separated by spaces."""

import csv
import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sbuv.streams.readers.tables import headings

DELIMITERS = ",;\t|"

_CLOCK = r"\d\d?:\d\d\S*(?: [AP]M)?(?: (?:Z|UTC?|GMT|[+-][01]\d:?[0-5]\d))?(?!\S)"
_NAMED_DATE = r"\d\d? [A-Z]{3,9} \d{4}(?!\S)"
_DATE = rf"\d{{1,4}}[-/.]\w{{1,9}}(?:[-/.]\d{{1,4}})?|\d{{8}}|\d{{4}} +\d{{1,3}}|{_NAMED_DATE}"
_WORD = re.compile(rf'"(?:[^"]|"")*+"(?!\S)|{_CLOCK}|{_NAMED_DATE}|\S+', re.IGNORECASE)
_WORD_OR_TIME = re.compile(rf"(?:{_DATE}) {{1,2}}{_CLOCK}|{_WORD.pattern}", re.IGNORECASE)
_NUMBER_LIKE = re.compile(r"[-+\u2212.*\d]|#?n/?a|null|none|missing", re.IGNORECASE)
_MAX_SPACED_CHARACTERS = 50_000  # splitting is slow, and needs 100 times the row's memory
_MAX_HEADING_WORDS = 5  # in the heading of one column


class UnclosedQuoteError(ValueError):
    """A quoted cell does not end on its line."""


class Word(NamedTuple):
    """A piece of a line, with its start and end positions."""

    start: int
    end: int
    text: str


def delimited(row: str, delimiter: str) -> list[str]:
    """Split a row at a delimiter, respecting quotes. Raise `ValueError` with the cause."""
    if '"' not in row:
        return row.split(delimiter)
    try:
        strict = row.count('"') % 2 == 1
        return next(csv.reader([row], delimiter=delimiter, skipinitialspace=True, strict=strict))
    except csv.Error as error:
        if "field limit" in str(error):
            raise ValueError(f"a cell is over {csv.field_size_limit():,} characters") from None
        raise UnclosedQuoteError("a quotation mark is not closed") from None


def words_of(row: str, whole_times: bool = False) -> list[Word]:
    """Split a row at spaces. With `whole_times`, a date and its time of day are one word."""
    found = (_WORD_OR_TIME if whole_times else _WORD).finditer(row.expandtabs())
    return [Word(*word.span(), _unquoted(word[0])) for word in found]


def phrases(words: Sequence[Word]) -> list[Word]:
    """Join a heading's words where together they make a known name, such as Total Ozone (DU)."""
    joined, at = [], 0
    while at < len(words):
        size = 1
        for more in range(2, min(_MAX_HEADING_WORDS, len(words) - at) + 1):
            last = words[at + more - 1]
            if last.start - words[at + more - 2].end != 1:
                break
            phrase = " ".join(word.text for word in words[at : at + more])
            is_unit = more == size + 1 and last.text[:1] + last.text[-1:] in ("()", "[]")
            is_short = bool(re.fullmatch(r"\w+\. \w\w?\.", phrase))  # as in NASA's Surf. P.
            if is_unit or is_short or headings.meaning(headings.plain(phrase)):
                size = more
        run = words[at : at + size]
        joined.append(Word(run[0].start, run[-1].end, " ".join(word.text for word in run)))
        at += size
    return joined


@dataclass(frozen=True)
class Delimited:
    """Splits the rows of a table whose cells are separated by one character."""

    delimiter: str
    titles: Sequence[str]

    def cells(self, row: str) -> list[str]:
        """Return a cell for each column. Raise `ValueError` if the row does not fit the heading."""
        cells, width = delimited(row, self.delimiter), len(self.titles)
        if len(cells) == width:
            return cells
        # A delimiter may end the heading, or the rows, but not both.
        if any(map(str.strip, [*cells[width:], *self.titles[len(cells) :]])):
            raise _width_error(len(cells), self.titles)
        return [*cells, *[""] * width][:width]


class Spaced:
    """Splits the rows of a table whose cells are separated by spaces.

    Cells are matched to columns by their order. If the table is aligned, a row with blank cells is
    matched by position under the heading instead.
    """

    delimiter = " "

    def __init__(
        self,
        heading: Sequence[Word],
        used: Collection[int],
        numeric: Collection[int],
        date_apart: bool,
        sample: Sequence[str],
    ) -> None:
        self.titles = [word.text for word in heading]
        self._starts, self._ends = [w.start for w in heading], [w.end for w in heading]
        self._used, self._numeric = used, numeric
        self._ways = (False, True) if date_apart else (True,)
        sample = [row for row in sample if len(row) <= _MAX_SPACED_CHARACTERS]
        placed = [self._by_position(row) for row in sample]
        agreeing = sum(
            cells is not None and self._by_order(row) in (None, cells)
            for row, cells in zip(sample, placed, strict=True)
        )
        self._aligned = agreeing > len(sample) / 2

    def cells(self, row: str) -> list[str]:
        """Return a cell for each column. Raise `ValueError` if the row does not fit the heading."""
        if len(row) > _MAX_SPACED_CHARACTERS:
            raise ValueError(f"the row is over {_MAX_SPACED_CHARACTERS:,} characters")
        if cells := self._by_order(row) or (self._by_position(row) if self._aligned else None):
            return cells
        words = [word.text for word in words_of(row, self._ways[0])]
        if len(words) != len(self.titles):
            raise _width_error(len(words), self.titles)
        return words  # one of them is not a number, which the caller will report

    def _by_order(self, row: str) -> list[str] | None:
        for whole_times in self._ways:
            cells = [word.text for word in words_of(row, whole_times)]
            if len(cells) == len(self.titles) and all(
                not cells[at] or _NUMBER_LIKE.match(cells[at]) for at in self._numeric
            ):
                return cells
        return None

    def _by_position(self, row: str) -> list[str] | None:
        words = words_of(row, self._ways[0])
        owners: list[int | None] = []
        for word in words:
            below = range(bisect_right(self._ends, word.start), bisect_left(self._starts, word.end))
            if len(below) > 1 and any(at in self._used for at in below):
                return None
            owners.append(below[0] if below else None)
        # A word under no heading is part of the text beside it.
        neighbours = [(at, at - 1) for at in range(1, len(words))]
        for at, beside in (*neighbours, *((b, a) for a, b in reversed(neighbours))):
            near = words[max(at, beside)].start - words[min(at, beside)].end == 1
            if owners[at] is None and near and owners[beside] not in self._numeric:
                owners[at] = owners[beside]
        columns: list[list[str]] = [[] for _ in self.titles]
        for owner, word in zip(owners, words, strict=True):
            if owner is None or (columns[owner] and owner in self._numeric):
                return None
            columns[owner].append(word.text)
        return [" ".join(column) for column in columns]


def _unquoted(word: str) -> str:
    quoted = len(word) > 1 and word[0] == word[-1] == '"'
    return word[1:-1].replace('""', '"') if quoted else word


def _width_error(cells: int, titles: Sequence[str]) -> ValueError:
    short = next((title.strip() for title in titles[cells:] if title.strip()), None)
    where = f"ends before {short[:40]}" if short else f"goes on past {titles[-1].strip()[:40]}"
    return ValueError(f"{cells} cells, but the heading has {len(titles)}: the row {where}".strip())
