"""Parses cells as numbers, with decimal marks, thousands, Fortran exponents and fill values."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from sbuv.schemas.arrays import Floats
from sbuv.streams.readers import text
from sbuv.streams.readers.source import InputFile

# Fortran prints asterisks for a number that does not fit its field.
_MISSING = re.compile(r"|nan|na|n/a|#n/a|#na|null|none|nil|missing|\.|-+|[\u2013\u2014]|\*+")
_FILL_BELOW, _FILL_ABOVE = -999.0, 1e20  # the upper limit catches netCDF's default fill value
_NINES = np.array([10.0**whole - 0.1**part for whole in range(1, 10) for part in range(5)])
# The range in which a number such as 99.9 can be a real value, by the start of the column's name.
_PLAUSIBLE = {
    "latitude": (-90, 90),
    "longitude|diffuser_azimuth": (-360, 360),
    "solar_zenith|diffuser_zenith": (0, 180),
    "total_ozone": (10, 998),
    "mmr_": (0, 98),
    "albedo_|corrected_|reflectivity": (-1, 2),
    "n_value_": (10, 600),
    "surface_pressure|cloud_pressure": (100, 1_200),
    r"r\d_|ccr$|short\d_|ecal_[a-d]_": (0, 65_535),
    "grating_": (-4_096, 4_095),
    "high_voltage_v": (0, 1_530),
    "value": (-9.5, 9_998),
}
_UNBOUNDED = (-99.5, 9_998)
# In these columns, a cell such as 1.013 can only mean 1013.
_COUNT_OR_PRESSURE = re.compile(r"r\d_|ccr$|short\d_|ecal_[a-d]_|grating_|(surface|cloud)_pressure")

_ONE_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[., '])\d{3}(?:(?P=mark)\d{3})*(?:[.,]\d*)?")


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip().lower()))


def parse_number(cell: str) -> float:
    """Parse a number with either decimal mark, or raise `ValueError`. A missing value is NaN."""
    tidy = _tidy(cell)
    if _MISSING.fullmatch(tidy):
        return math.nan
    try:
        if "_" not in tidy:
            return float(tidy.replace("d", "e").replace(",", "."))
    except ValueError:
        pass
    raise ValueError(f"{text.as_western(cell.strip()[:40])!r} is not a number")


class NumberReader:
    """Reads the numeric columns of one table, and infers its decimal mark from its first rows."""

    def __init__(
        self, file: InputFile, names: Sequence[str], delimiter: str, sample: Sequence[Sequence[str]]
    ) -> None:
        self._names, self._fills = names, file.settings.fill_values
        self._stated = file.settings.decimal is not None
        spans = [_plausible_range(name) for name in names]
        self._low, self._high = np.reshape(spans, (len(names), 2)).T
        self._large = [high >= 1000 for _, high in spans]
        if self._stated:
            self._mark = "," if file.settings.decimal == "comma" else "."
        else:
            self._mark = self._find_mark(file, delimiter, sample)

    def read(self, cells: Sequence[str]) -> list[float]:
        """Return the numbers of one row. Raise `ValueError` with the column and the cause."""
        joined = "".join(cells)
        if "_" not in joined and (self._mark == "." or "." not in joined):
            usual = cells if self._mark == "." else [cell.replace(",", ".") for cell in cells]
            try:
                return [float(cell) if cell else math.nan for cell in usual]
            except ValueError:
                pass
        return [self._parse_cell(at, cell) for at, cell in enumerate(cells)]

    def read_cell(self, at: int, cell: str) -> tuple[float, str]:
        """Return the number in a cell of column `at` and "", or else NaN and what is wrong."""
        try:
            value = self._parse_cell(at, cell)
        except ValueError as error:
            return math.nan, str(error)
        if math.isinf(value):
            return math.nan, f"{self._names[at]}: {value} is not a finite number"
        return value, ""

    def without_fills(self, table: Floats) -> Floats:
        """Replace fill values by NaN in a table of shape (rows, columns). Infinities are kept."""
        implausible = (table < self._low) | (table > self._high)
        # Only a grating position can really be as low as a fill value. Exactly -999 is still one.
        low = (table == _FILL_BELOW) | ((table < _FILL_BELOW) & implausible)
        fill = low | (table >= _FILL_ABOVE) | np.isin(table, self._fills)
        # A fill value that was once stored in single precision is a little off.
        fill[implausible] |= np.isclose(np.abs(table[implausible])[:, None], _NINES, rtol=1e-7).any(
            axis=1
        )
        return np.where(fill & np.isfinite(table), np.nan, table + 0.0)  # -0.0 becomes 0.0

    def _parse_cell(self, at: int, cell: str) -> float:
        name, tidy = self._names[at], _tidy(cell)
        grouped = _GROUPED.fullmatch(tidy)
        if grouped and _ONE_GROUP.fullmatch(tidy):
            if grouped["mark"] == self._mark or not self._large[at]:
                grouped = None
            elif not (self._stated or _COUNT_OR_PRESSURE.match(name)):
                raise ValueError(
                    f"{name}: {tidy!r} is ambiguous, since other cells have the decimal mark "
                    f"{self._mark!r}; give --decimal point or --decimal comma"
                )
        if grouped and grouped["mark"] != self._mark:
            cell = tidy.replace(grouped["mark"], "")
        try:
            return parse_number(cell)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None

    def _find_mark(self, file: InputFile, delimiter: str, sample: Sequence[Sequence[str]]) -> str:
        """Return the decimal mark that most of the unambiguous cells use."""
        votes: Counter[str] = Counter()
        doubtful = ""
        for row in sample:
            for cell, large in zip(map(str.strip, row), self._large, strict=True):
                marks = re.findall(r"[.,](?=\d)", cell[:40])
                if large and _ONE_GROUP.fullmatch(cell):
                    doubtful = cell
                elif marks and marks.count(marks[-1]) == 1:
                    votes[marks[-1]] += 1
        if votes or not doubtful or delimiter == ",":
            return "," if votes[","] > votes["."] else "."
        mark = doubtful[-4]
        if (mark == ",") != (delimiter == ";"):
            other = "point" if mark == "," else "comma"
            file.note(
                f"{doubtful} is read as a decimal; if it is thousands, give --decimal {other}"
            )
        return mark


def _tidy(cell: str) -> str:
    plain = unicodedata.normalize("NFKC", text.as_western(cell))
    return plain.strip().lower().replace("\u2212", "-")


def _plausible_range(name: str) -> tuple[float, float]:
    return next((span for start, span in _PLAUSIBLE.items() if re.match(start, name)), _UNBOUNDED)
