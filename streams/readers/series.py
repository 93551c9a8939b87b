"""Tables of numbers against time: a series, or the predictors of its trend."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice

import numpy as np

from sbuv.schemas import checks
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.products import Rejection
from sbuv.streams.errors import InputError
from sbuv.streams.readers import table, text
from sbuv.streams.readers.cells import parse_number, parse_time
from sbuv.streams.readers.files import InputFile
from sbuv.streams.readers.items import UnknownKindError

SERIES_COLUMNS = ("value", "solar_zenith", "reflectivity")

_MONTH = re.compile(r"\s*(\d{4})[-/](\d\d?)\s*")


@dataclass(frozen=True)
class Columns:
    time: Ints
    """In the order of the file."""
    numbers: dict[str, Floats]
    """NaN where missing."""
    rejections: list[Rejection]


def read(file: InputFile, wanted: Collection[str] | None = SERIES_COLUMNS) -> Columns:
    """The wanted columns that the file has, which must include the first. None means all."""
    lines = text.lines(file.path, file.source)
    needed = ["time", *islice(wanted or (), 1)]
    heading = None
    for line, delimiter, names, _ in table.possible_headings(lines):
        # A title or a comment may have these words too.
        prose = delimiter == " " and bool(names) and names[0] not in ("time", *(wanted or ()))
        if len(names) > 1 and set(needed) <= set(names) and not prose:
            heading = line, delimiter, names
            break
    if heading is None:
        raise UnknownKindError(f"{file.source}: no heading has the columns {' and '.join(needed)}")
    line, delimiter, names = heading
    used = [
        name for name in names if name and name != "time" and (wanted is None or name in wanted)
    ]
    if twice := [name for name in ("time", *used) if names.count(name) > 1]:
        raise InputError(f"{file.source}, line {line}: two columns are named {twice[0]}")

    times, rows, rejections = [], [], []
    for line, row in lines:
        if table.is_blank(row, delimiter):
            continue
        try:
            cells = dict(zip(names, table.cells_of(row, delimiter, names), strict=False))
            time, numbers = _time(cells["time"]), [_number(n, cells[n], delimiter) for n in used]
        except ValueError as error:
            rejections.append(checks.rejection("", None, file.source, line, str(error), row))
        else:
            times.append(time)
            rows.append(numbers)
    columns = np.array(rows, float).reshape(len(rows), len(used)).T
    return Columns(np.array(times, np.int64), dict(zip(used, columns, strict=True)), rejections)


def _time(cell: str) -> int:
    """A month stands for its 15th."""
    month = _MONTH.fullmatch(cell)
    try:
        return parse_time(f"{month[1]}-{month[2]}-15" if month else cell)
    except ValueError as error:
        raise ValueError(f"time: {error}") from None


def _number(name: str, cell: str, delimiter: str) -> float:
    try:
        number = parse_number(cell, decimal_comma=delimiter != ",")
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if abs(number) > 1e100:
        raise ValueError(f"{name}: {cell.strip()[:40]} is not a finite number")
    return np.nan if number <= table.FILL_BELOW else number
