"""Reads published monthly zonal means: NASA's, NOAA's and ESA's totals, and NOAA's profiles."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain, islice, pairwise

import numpy as np

from sbuv.models.zones import CENTRES_DEG, Month
from sbuv.schemas.conventions import OZONE_OVER_AIR, to_ms
from sbuv.streams.errors import InputError
from sbuv.streams.readers import text
from sbuv.streams.readers.source import InputFile

_NOAA_LEVELS_HPA = (0.5, 0.7, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 30, 40, 50)
_TOTALS_START = re.compile(r"\s*\d{4}(\s.*)?\n\s*(\S+\s+){0,2}Jan\s+Feb\s", re.IGNORECASE)
_NOAA_START = re.compile(r"\s*\d{4}\s+\d\d?\s*\n\s*-87\.5\s")
_FIRST_ZONE = re.compile(r"\s*(-90\s*-85|-87\.5)\s")
_NUMBER = re.compile(r"-?\d+\.?\d*")  # fixed-width fields can touch, as in -90-85


def read(file: InputFile) -> list[Month] | None:
    """Return a file's months, or None if it is in neither of the published layouts."""
    text.check_packing(file)
    lines = (line for line in text.lines(file) if line[1].strip()[:1] not in ("", "#"))
    stray = None
    for head in pairwise(islice(lines, text.MAX_PREAMBLE_LINES + 2)):
        start = "\n".join(line[:200] for _, line in head)
        for pattern, months in ((_TOTALS_START, _totals), (_NOAA_START, _noaa)):
            if pattern.match(start):
                if stray:
                    raise file.fault("these zones have no year above them", stray)
                return list(months(_Rows(chain(head, lines), file)))
        stray = stray or (head[0][0] if _FIRST_ZONE.match(start) else None)
    return None


class _Rows:
    def __init__(self, lines: Iterator[text.Line], file: InputFile) -> None:
        self._lines, self._file, self._line = lines, file, 0
        self.next_line = next(lines, None)
        """The next line, if there is one."""

    def text(self) -> str:
        if not self.next_line:
            raise self.fault("the file ends in the middle of a year or a month")
        (self._line, line), self.next_line = self.next_line, next(self._lines, None)
        return line

    def numbers(self, *counts: int) -> list[float]:
        line = self.text()
        found = _NUMBER.findall(line)
        if len(found) not in counts or _NUMBER.sub("", line).strip():
            raise self.fault(f"expected {' or '.join(map(str, counts))} numbers")
        return list(map(float, found))

    def mid_month(self, year: float, month: float) -> int:
        if not (1900 < year < 2200 and 1 <= month <= 12):
            raise self.fault("not a year and a month")
        return to_ms(datetime(int(year), int(month), 15, tzinfo=UTC))

    def fault(self, cause: str) -> InputError:
        return self._file.fault(cause, self._line)


def _totals(rows: _Rows) -> Iterator[Month]:
    """Read the layout with a block for each year: a title, month names, and a line per zone."""
    while rows.next_line:
        year = re.match(r"\s*(\d{4})\b", rows.text())
        times = [rows.mid_month(int(year[1]) if year else 0, month) for month in range(1, 13)]
        rows.text()
        block = np.array([_zone(rows, centre - 2.5, 14)[2:] for centre in CENTRES_DEG])
        for time, values in zip(times, block.T, strict=True):
            yield Month(
                time, {"total_ozone": np.where((values > 0) & (values < 999), values, np.nan)}
            )


def _noaa(rows: _Rows) -> Iterator[Month]:
    """Read NOAA's layout, which has a block for each month.

    Each zone has either its total and 13 layers, or 15 mixing ratios.
    """
    while rows.next_line:
        time, zones, counts = rows.mid_month(*rows.numbers(2)), [], []
        for centre in CENTRES_DEG:
            _, days, *more = _zone(rows, centre, 2, 5)
            profile = rows.numbers(8) + rows.numbers(5 if more else 7)
            counts.append(days)
            missing = 999.0 if more else 99.0
            zones.append([v if days and 0 < v < missing else np.nan for v in more[2:] or profile])
        if len({len(zone) for zone in zones}) > 1:
            raise rows.fault("this month mixes totals and mixing ratios")
        values = np.array(zones).T * (1 if more else OZONE_OVER_AIR)  # from ppmv to µg/g
        names = ["total_ozone"] if more else [f"mmr_{level:g}" for level in _NOAA_LEVELS_HPA]
        yield Month(time, dict(zip(names, values, strict=True)), np.array(counts))


def _zone(rows: _Rows, latitude: float, *counts: int) -> list[float]:
    numbers = rows.numbers(*counts)
    if numbers[0] != latitude:
        raise rows.fault(f"expected the zone at {latitude:g}")
    return numbers
