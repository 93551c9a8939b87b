"""Reads climate indices that have no usable heading, as NOAA's PSL and CPC and Berlin publish them.

The shape of the rows then tells what they hold.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from sbuv.streams.readers import text
from sbuv.streams.readers.source import InputFile

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")  # fixed-width fields can touch
_YEAR = re.compile(r"(18|19|20|21)\d\d")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_HEADINGS = {
    3: ["year", "month", "value"],
    4: ["year", "month", "day", "value"],
    13: ["year", *_MONTHS],
    14: ["year", *_MONTHS, "annual"],
}
_LEAST_ROWS = 3
_BERLIN = re.compile(r"IIIII YYMM((?: +\d+hPaN)+)\s*")
_BERLIN_FIRST_YEAR = 53


def is_berlins_winds(file: InputFile) -> bool:
    """Return whether a file has the heading of the Free University of Berlin's QBO series."""
    return any(_BERLIN.fullmatch(line) for _, line in islice(text.lines(file), 50))


def berlins_winds(file: InputFile) -> Iterator[list[str]]:
    """Yield a heading and each month's winds in m/s, on the lines that they have in the file.

    Each level has seven characters: five for the wind in 0.1 m/s, and two for a count of days.
    """
    heading: list[str] = []
    rows = []
    for number, line in text.lines(file):
        if found := _BERLIN.fullmatch(line):
            heading = ["time", *(f"u_{hpa}" for hpa in re.findall(r"\d+", found[1]))]
        elif heading and (found := re.match(r"\d{5} (\d\d)(\d\d)", line)):
            century = 19 if int(found[1]) >= _BERLIN_FIRST_YEAR else 20
            cells = (line[11 + 7 * at :][:5].strip() for at in range(len(heading) - 1))
            rows.append((number, [f"{century}{found[1]}-{found[2]}", *map(_wind, cells)]))
    return _on_their_lines(heading, rows)


def without_heading(file: InputFile) -> Iterator[list[str]] | None:
    """Return a heading and the rows, if they all begin with a year and have a known shape."""
    rows: list[tuple[int, list[str]]] = []
    fill, others = None, 0
    for number, line in text.lines(file):
        cells = _NUMBER.findall(line[:2000])
        if not cells or _NUMBER.sub("", line[:2000]).strip(" \t,;"):
            if (others := others + bool(line.strip())) > text.MAX_PREAMBLE_LINES:
                return None
        elif len(cells) == 1 and rows:
            fill = float(cells[0])  # PSL states its missing value below the rows
        elif not _YEAR.fullmatch(cells[0]):
            return None
        elif rows or len(cells) != 2:  # PSL begins with the first and the last year
            rows.append((number, cells))
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0] if rows else 0
    if len(rows) < _LEAST_ROWS or not (heading := _HEADINGS.get(width)):
        return None
    dates = [cells[1 : width - 1] for _, cells in rows if "month" in heading]
    if not all(one.isdigit() and int(one) <= 31 for cells in dates for one in cells):
        return None
    if dates and not all(cells and 1 <= int(cells[0]) <= 12 for cells in dates):
        return None
    if "jan" in heading:
        rows[-1][1].extend([""] * (width - len(rows[-1][1])))  # the present year may be short
    what = "a year and its twelve months" if "jan" in heading else ", ".join(heading)
    file.note(f"it has no heading, so each row is read as {what}")
    kept = [(n, ["" if one and float(one) == fill else one for one in cells]) for n, cells in rows]
    return _on_their_lines(heading, kept)


def _wind(cell: str) -> str:
    if not re.fullmatch(r"-?\d+", cell):
        return cell
    return "" if int(cell) in (-999, -9999) else f"{int(cell) / 10}"


def _on_their_lines(
    heading: list[str], rows: Iterable[tuple[int, list[str]]]
) -> Iterator[list[str]]:
    """Pad with empty rows, so that a rejection names the file's line. The heading takes line 1."""
    yield heading
    written = 1
    for number, cells in rows:
        yield from ([] for _ in range(number - written - 1))
        written = max(number, written + 1)
        yield cells
