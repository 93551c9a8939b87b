"""Finds a table's heading among its titles and comments, and so its kind and its columns."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from sbuv.streams.readers.source import InputFile, UnknownKindError
from sbuv.streams.readers.tables import headings, splitting
from sbuv.streams.readers.tables.splitting import Delimited, Spaced, Word
from sbuv.streams.readers.tables.time_columns import TimeColumns, date_columns
from sbuv.streams.readers.text import MAX_PREAMBLE_LINES, Line

MAX_HEADING_CHARACTERS = 20_000
SAMPLE_ROWS = 100

_TIME_WORD = re.compile(
    r"time|date|year|month|yyyymm|julian|\b(yr|yyyy|utc?|gmt|m?jd)\b", re.IGNORECASE
)
# Ozone columns that are not read. The errors and pair totals of ozone.csv need no note.
_OTHER_OZONE = re.compile(r"(?!.*error|total_ozone_[a-d]$).*(vmr|mmr|ppm|ppb|o3|ozone)")
_DATED = re.compile(r"\W{0,3}([a-zA-Z]{3,9}[-/. ]+)?\d.{0,40}\d")
_COMMENT_MARK = re.compile(r"\s*(#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?)|%|!|//)+")
_EMPTY_OR_RULED = re.compile(r'[\s,;|"]*+|(?=[\s,;|+:=_-]*?[-=_]{3})[\s,;|+:=_-]*+|```\w*+\s*+')
_SEARCHED_CHARACTERS = 100_000  # bounds the lines tried as headings, and each one's sample
_NEAR_MISS_COLUMNS = 4  # a line with this many known columns is an incomplete heading


@dataclass(frozen=True)
class Kind:
    """A kind of table, defined by its columns. Every kind also needs a time."""

    title: str
    required: tuple[str, ...]
    """The numeric columns that it must have."""
    optional: tuple[str, ...] = ()
    key: str | None = None
    """The column that names the instrument or flight."""
    required_words: tuple[str, ...] = ()
    """The text columns that it must have."""
    optional_words: tuple[str, ...] = ()
    monthly: bool = False
    """Whether a time may be a month."""
    whole: bool = False
    """Whether rows keep all their cells as text, instead of having their numbers parsed."""

    @property
    def needed(self) -> list[str]:
        return [*filter(None, [self.key]), "time", *self.required_words, *self.required]

    @property
    def words(self) -> tuple[str, ...]:
        return (*self.required_words, *self.optional_words)


@dataclass(frozen=True)
class Layout:
    """A heading, and how to read the rows below it."""

    kind: Kind
    line: Line
    splitter: Delimited | Spaced
    places: dict[str, int]
    """The index of each column that is read, other than those of the time."""
    time: TimeColumns
    duplicate_error: str | None
    """An error message, if two columns have the same meaning."""

    def fits(self, row: str) -> bool:
        """Return whether a row looks like data under this heading."""
        try:
            return self.is_dated(self.splitter.cells(row))
        except ValueError:
            return False

    def is_dated(self, cells: Sequence[str]) -> bool:
        """Return whether a row's time cells look like a date. The date is not parsed."""
        return bool(_DATED.match(self.time.text(cells)))


def is_comment(row: str) -> bool:
    return bool(_COMMENT_MARK.match(row))


def is_data(row: str) -> bool:
    """Return False for an empty row, a ruled line or a comment that begins with #."""
    return not (
        _EMPTY_OR_RULED.fullmatch(row) or (row.lstrip().startswith("#") and is_comment(row))
    )


def find(file: InputFile, kinds: Sequence[Kind], start: Sequence[Line]) -> Layout:
    """Return the heading that the rows below it fit best, or raise `InputError` if none is found.

    `start` holds the file's first lines. The rows are tested because a title may contain the same
    words as a heading.
    """
    best, best_score, tried = None, (-1, False), 0
    data = [line for line in start if is_data(line[1])]
    for line in start[: MAX_PREAMBLE_LINES + 1]:
        if best and is_data(line[1]) and best.fits(line[1]):
            break
        if not could_be_heading(line[1]):
            continue
        if (tried := tried + len(line[1])) > _SEARCHED_CHARACTERS:
            break
        if found := on_line(line, kinds, data[bisect_right(data, line) :]):
            score = found[1], not is_comment(line[1])
            # Words separated by spaces are taken as prose, unless some rows below fit them.
            is_prose = not found[1] and found[0].splitter.delimiter == " " and found[0].kind.monthly
            if not is_prose and (score > best_score or (score == best_score and score[1])):
                best, best_score = found[0], score
    if best is None:
        raise _no_heading_error(file, kinds, start)
    return best


def could_be_heading(row: str) -> bool:
    """Return whether a line has a word such as "time" or "date", as every heading must."""
    return len(row) <= MAX_HEADING_CHARACTERS and bool(_TIME_WORD.search(row))


def on_line(line: Line, kinds: Sequence[Kind], below: Sequence[Line]) -> tuple[Layout, int] | None:
    """Try a line as a heading. Return its layout and how many of the next rows fit it, or None."""
    best, sample = None, None
    for delimiter, words in _splits(line[1]):
        found = headings.places([headings.plain(word.text) for word in words])
        kind = next((kind for kind in kinds if not _missing_columns(kind, found)), None)
        if kind is None or len(words) < 2:
            continue
        if sample is None:
            sample = _sample(below)
        layout = _layout(kind, line, delimiter, words, found, sample)
        fitting = sum(map(layout.fits, sample))
        if best is None or fitting > best[1]:
            best = layout, fitting
    return best


def notes(layout: Layout) -> Iterator[str]:
    """Yield a note for each ignored column that the user may expect to be read."""
    kind = layout.kind
    for title in layout.splitter.titles:
        heading = headings.plain(title)
        found, shown = headings.meaning(heading), repr(title.strip())
        if (name := headings.in_other_unit(heading)) in kind.optional:
            if name not in layout.places:
                yield f"the column {shown} is ignored, because {name} is not read in that unit"
        elif found and found.name.startswith("mmr_") and "mmr_1" in kind.optional:
            if found.name not in layout.places:
                yield f"the column {shown} is ignored, because that is not one of the levels"
        elif not found and _OTHER_OZONE.match(heading) and "mmr_1" in kind.optional:
            yield (
                f"the column {shown} is ignored; ozone is read only as total_ozone in DU, and as "
                "mmr_P in µg/g, which is 1.657 times ppmv"
            )
        elif heading in ("tz", "zone", "timezone", "time_zone", "utc_offset"):
            yield f"the column {shown} is ignored; a time with no zone of its own is UTC"


def _sample(below: Sequence[Line]) -> list[str]:
    rows: list[str] = []
    size = 0
    for row in filter(is_data, (row for _, row in below)):
        if len(rows) == SAMPLE_ROWS or size > _SEARCHED_CHARACTERS:
            break
        rows.append(row)
        size += len(row)
    return rows


def _splits(row: str) -> Iterator[tuple[str, list[Word]]]:
    """Yield each way of dividing a line into headings, with its delimiter."""
    mark = _COMMENT_MARK.match(row)
    # A column may be named #, and aligned headings must keep their places.
    bare = " " * mark.end() + row[mark.end() :] if mark else row
    for delimiter in splitting.DELIMITERS:
        with suppress(ValueError):
            if delimiter in bare:
                cells = splitting.delimited(bare.lstrip(" "), delimiter)
                yield delimiter, [Word(0, 0, cell) for cell in cells]
    words = splitting.words_of(bare)
    yield " ", (joined := splitting.phrases(words))
    if joined != words:
        yield " ", words


def _missing_columns(kind: Kind, found: dict[str, list[int]]) -> list[str]:
    dated = date_columns(found, kind.monthly)
    return [name for name in kind.needed if name not in found and not (name == "time" and dated)]


def _layout(
    kind: Kind,
    line: Line,
    delimiter: str,
    words: list[Word],
    found: dict[str, list[int]],
    sample: list[str],
) -> Layout:
    time = TimeColumns({name: places[0] for name, places in found.items()}, kind.monthly)
    timed = {name: found[name] for name in time.names}
    numeric = [*kind.required, *kind.optional]
    wanted = (*kind.needed, *kind.optional_words, *kind.optional)
    claims = {name: found[name] for name in wanted if name in found and name != "time"}
    places = {name: claimed[0] for name, claimed in claims.items()}
    duplicate_error = next(
        (
            f"two columns are named {name}: {words[at[0]].text!r} and {words[at[1]].text!r}"
            for name, at in (timed | claims).items()
            if len(at) > 1
        ),
        None,
    )
    splitter: Delimited | Spaced = Delimited(delimiter, [word.text for word in words])
    if delimiter == " ":
        used = {*places.values(), *(at[0] for at in timed.values())}
        numbers = {places[name] for name in numeric if name in places}
        splitter = Spaced(words, used, numbers, bool(date_columns(found, kind.monthly)), sample)
    return Layout(kind, line, splitter, places, time, duplicate_error)


def _no_heading_error(file: InputFile, kinds: Sequence[Kind], start: Sequence[Line]) -> Exception:
    tried = 0
    for number, row in start[:MAX_PREAMBLE_LINES]:
        if is_comment(row) or len(row) > MAX_HEADING_CHARACTERS or not re.search("[a-zA-Z]", row):
            continue
        if (tried := tried + len(row)) > _SEARCHED_CHARACTERS:
            break
        if cause := _near_miss(row, kinds):
            return file.fault(cause, number)
    wanted = "; or ".join(f"{kind.title} ({_listed(kind.needed)})" for kind in kinds)
    if len(kinds) == 1:
        return UnknownKindError(file, f"no heading has the columns of {wanted}")
    titles = list(dict.fromkeys(kind.title for kind in kinds))
    return UnknownKindError(
        file,
        "not an instrument file, lamp sequences, telemetry, orbital elements, BUFR, HDF5, or a "
        f"table with the heading of {', '.join(titles[:-1])} or {titles[-1]}",
    )


def _near_miss(row: str, kinds: Sequence[Kind]) -> str | None:
    """Return what a line lacks, if it is nearly the heading of one of the kinds."""
    for _, words in _splits(row[: 40 * 60]):
        plain = [headings.plain(word.text) for word in words]
        found = headings.places(plain)
        lacks = {kind: _missing_columns(kind, found) for kind in kinds}
        kind = max(kinds, key=lambda k: (len(k.needed) - len(lacks[k]), -len(lacks[k])))
        missing = lacks[kind]
        if not missing or len(kind.needed) - len(missing) < _NEAR_MISS_COLUMNS:
            continue
        cause = f"this looks like a table of {kind.title}, but it has no column {_listed(missing)}"
        for word, heading in zip(words, plain, strict=True):
            if headings.in_other_unit(heading) in missing:
                return f"{cause}: {word.text.strip()!r} is in a unit that is not read"
        return cause
    return None


def _listed(names: Sequence[str]) -> str:
    return ", ".join([*names[:6], *(["..."] if len(names) > 6 else [])])
