"""Reads total ozone from WOUDC's extended CSV files.

WOUDC is the World Ozone and Ultraviolet Radiation Data Centre. Its files are a series of small
tables, each under a line such as #DAILY. Its own library is not used, because that keeps no line
numbers for the rejections.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from sbuv.streams.readers import text
from sbuv.streams.readers.source import InputFile
from sbuv.streams.readers.tables import splitting

_TITLE = re.compile(r'\s*"?#([A-Z_]+)"?[\s,;]*')
_WITH_OZONE = ("DAILY", "OBSERVATIONS", "MONTHLY")  # the first that a file has is used
_HEADING = (
    "time",
    "columno3",
    "stddevo3",
    "station",
    "instrument",
    "obscode",
    "latitude",
    "longitude",
)
_OFFSET = re.compile(r"([-+]?)(\d\d?)(?::(\d\d))?(?::\d\d)?")

Entry = tuple[int, str, dict[str, str]]
"""A line's number, its table, and its cells by their headings in lower case."""


def is_extended_csv(file: InputFile) -> bool:
    """Return whether a file has a #CONTENT table near its start, as WOUDC's files do."""
    start = islice(text.lines(file), text.MAX_PREAMBLE_LINES)
    return any((found := _TITLE.fullmatch(line)) and found[1] == "CONTENT" for _, line in start)


def has_only_monthly_means(file: InputFile) -> bool:
    """Return whether a file is WOUDC's, and has no ozone of single days."""
    return is_extended_csv(file) and _table_used(_entries(file)) == "MONTHLY"


def rows(file: InputFile) -> Iterator[list[str]]:
    """Yield a heading and the ozone rows, padded with empty rows to keep their line numbers."""
    entries = list(_entries(file))
    if not (used := _table_used(entries)):
        kinds = {cells.get("category", "") for _, table, cells in entries if table == "CONTENT"}
        raise file.fault(
            f"this WOUDC file of {', '.join(sorted(kinds)) or 'no category'} has no table with "
            "ColumnO3; those of TotalOzone and TotalOzoneObs are read"
        )
    yield list(_HEADING)
    latest: dict[str, dict[str, str]] = {}
    written = 1
    for number, table, cells in entries:
        latest[table] = cells
        if table != used:
            continue
        yield from ([] for _ in range(number - written - 1))
        written, date = number, (latest.get("TIMESTAMP", {}) | cells).get("date", "")
        station, instrument = (
            " ".join(filter(None, map(latest.get(name, {}).get, parts)))
            for name, parts in (("PLATFORM", ("name",)), ("INSTRUMENT", ("name", "number")))
        )
        time = date[:7] if used == "MONTHLY" else f"{date} {cells.get('time', '')}"
        if used == "OBSERVATIONS" and cells.get("time"):
            time += _utc_offset(file, number, latest.get("TIMESTAMP", {}).get("utcoffset", ""))
        place = (latest.get("LOCATION", {}).get(name, "") for name in ("latitude", "longitude"))
        values = (cells.get(name, "") for name in ("columno3", "stddevo3"))
        yield [time, *values, station, instrument, cells.get("obscode", ""), *place]


def _table_used(entries: Iterable[Entry]) -> str | None:
    present = {table for _, table, cells in entries if "columno3" in cells}
    return next((table for table in _WITH_OZONE if table in present), None)


def _utc_offset(file: InputFile, line: int, offset: str) -> str:
    """Return a UTCOffset as ISO 8601 has it. The times of observations are that far from UTC."""
    if not (found := _OFFSET.fullmatch(offset or "0")):
        raise file.fault(f"the UTCOffset above it, {offset[:20]!r}, is not as in +12:00:00", line)
    return f"{found[1] or '+'}{int(found[2]):02}:{found[3] or '00'}"


def _entries(file: InputFile) -> Iterator[Entry]:
    table, heading, delimiter = "", list[str](), ","
    for number, line in text.lines(file):
        if not line.strip(" \t,;") or line.lstrip(' "').startswith("*"):
            continue
        if title := _TITLE.fullmatch(line):
            table, heading = title[1], []
            continue
        if not heading:  # a spreadsheet may have saved the file with another delimiter
            delimiter = max(splitting.DELIMITERS, key=line.count)
        try:
            cells = [cell.strip() for cell in splitting.delimited(text.as_western(line), delimiter)]
        except ValueError as error:
            if table in _WITH_OZONE:
                raise file.fault(str(error), number) from None
            continue
        if heading:
            # A row may end before its heading does.
            yield (
                number,
                table,
                dict.fromkeys(heading, "") | dict(zip(heading, cells, strict=False)),
            )
        else:
            heading = [cell.lower() for cell in cells]
