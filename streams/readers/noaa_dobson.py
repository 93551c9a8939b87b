"""Reads the Dobson total ozone files of NOAA's Global Monitoring Laboratory.

The first line has the station's name, and ends with its latitude and longitude. The second is the
heading. Columns are between blanks, and the last ones may be empty.
"""

import re
from collections.abc import Iterator
from itertools import islice

from sbuv.streams.readers import text
from sbuv.streams.readers.source import InputFile

_HEADING = re.compile(r"\s*Local_Date\s+Time\s+DOY\s+UTC_Date\s+Time\s+DOY\s+Total_Ozone\b", re.I)


def is_dobson_file(file: InputFile) -> bool:
    """Return whether a file has that heading near its start."""
    return any(_HEADING.match(line) for _, line in islice(text.lines(file), 10))


def rows(file: InputFile) -> Iterator[list[str]]:
    """Yield a heading and the observations, padded with empty rows to keep their line numbers."""
    yield ["time", "total_ozone", "station", "latitude", "longitude"]
    written, station, has_heading = 1, ["", "", ""], False
    for number, line in text.lines(file):
        if _HEADING.match(line):
            has_heading = True
        elif "DOBSON" in line.upper() and len(parts := line.rstrip(" \t,").split(",")) >= 3:
            station = [parts[at].strip() for at in (0, -2, -1)]
        elif has_heading and (cells := line.split()) and not line.lstrip().startswith("#"):
            yield from ([] for _ in range(number - written - 1))
            written = number
            is_whole = len(cells) >= 7
            time = " ".join(cells[3:5]).replace("/", "-") if is_whole else line
            yield [time, cells[6] if is_whole else "", *station]
