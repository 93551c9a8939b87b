"""Reads a table of any quantities against time: a series, or the predictors of its trend."""

import math
import re
from dataclasses import replace

import numpy as np

from sbuv.models import months
from sbuv.models.trend.table import TERMS, Column, Table, Texts, joined
from sbuv.schemas.arrays import Ints
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.products import Rejection
from sbuv.streams.errors import InputError
from sbuv.streams.readers import text
from sbuv.streams.readers.source import InputFile
from sbuv.streams.readers.tables import headings, reader
from sbuv.streams.readers.tables.layout import SAMPLE_ROWS, Kind, Layout
from sbuv.streams.readers.tables.numbers import NumberReader, is_missing, parse_number

SERIES = Kind("a series", ("value",), TERMS, monthly=True, whole=True)
_ANY_TABLE = Kind("a table against time", (), TERMS, monthly=True, whole=True)

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def read(file: InputFile) -> Table:
    """Read a table from a text file.

    If it is several files joined, each may have its own columns.
    """
    text.check_packing(file)
    try:
        items = reader.read(file, [SERIES])[1]  # a line with `value` is most likely the heading
    except InputError:
        items = reader.read(file, [_ANY_TABLE])[1]
    rejections, runs = [], list[tuple[Layout, list[reader.Row]]]()
    for item in items:
        if isinstance(item, Rejection):
            rejections.append(item)
        elif runs and runs[-1][0] is item.layout:
            runs[-1][1].extend(item.rows)
        else:
            runs.append((item.layout, item.rows))
    table = joined([_under_one_heading(file, *run) for run in runs])
    return replace(table, time=_snap_to_months(table.time), rejections=rejections)


def column_name(title: str) -> str:
    """Return the name of the column with this heading, as it is used in options and messages."""
    plain = headings.plain(title)
    found = headings.meaning(plain)
    return (
        found.name if found and found.name in ("value", "latitude", "longitude", *TERMS) else plain
    )


def is_same(cell: str, wanted: str) -> bool:
    """Return whether a cell matches an option's value, as a number or as text in any case."""
    if _is_number(cell) and _is_number(wanted):
        return math.isclose(parse_number(cell), parse_number(wanted), rel_tol=1e-6)
    return cell.casefold() == wanted.strip().casefold()


def _under_one_heading(file: InputFile, layout: Layout, rows: list[reader.Row]) -> Table:
    timed, places = layout.time.columns, dict[str, int]()
    for at, title in enumerate(layout.splitter.titles):
        if at not in timed:
            name = column_name(title) or f"unnamed_{at + 1}"
            places[f"{name}_{at + 1}" if name in places else name] = at
    cells = np.array([[_label(row.words[at]) for at in places.values()] for row in rows], object)
    cells = cells.reshape(len(rows), len(places))
    table = Table(
        np.array([row.time for row in rows], np.int64),
        np.full(len(rows), file.source, dtype=object),
        np.array([row.line for row in rows], np.int64),
        _columns(file, list(places), cells, layout.splitter.delimiter),
    )
    return _expand_years(table) if layout.time.names == ["year"] else table


def _label(cell: str) -> str:
    return (cell if cell.isascii() else text.as_western(cell)).strip()


def _columns(file: InputFile, names: list[str], cells: Texts, delimiter: str) -> dict[str, Column]:
    sample = [[c if _is_number(c) else "" for c in row] for row in cells[:SAMPLE_ROWS].tolist()]
    numbers, columns = NumberReader(file, names, delimiter, sample), {}
    table, faults = np.full(cells.shape, np.nan), np.full(cells.shape, "", dtype=object)
    for at in range(len(names)):
        distinct, inverse = np.unique(cells[:, at].astype(str), return_inverse=True)
        read = [numbers.read_cell(at, cell) for cell in distinct.tolist()]
        table[:, at] = np.array([value for value, _ in read])[inverse]
        faults[:, at] = np.array([fault for _, fault in read], dtype=object)[inverse]
    kept = numbers.without_fills(table)
    for at, name in enumerate(names):
        filled = np.isnan(kept[:, at]) & ~np.isnan(table[:, at])
        columns[name] = Column(cells[:, at], kept[:, at], filled, faults[:, at])
    return columns


def _is_number(cell: str) -> bool:
    try:
        return not is_missing(cell) and parse_number(cell) is not None
    except ValueError:
        return False


def _expand_years(table: Table) -> Table:
    """Give the right times to a table that has a row for each year.

    If it has a column for each month, each of those cells becomes a row. Otherwise each row is
    dated in the middle of its year.
    """
    january = months.month_of(table.time)
    if (january % 12).any() or (months.start_of(january) != table.time).any():
        return table
    if len(named := month_columns(list(table.columns))) < len(_MONTHS):
        return replace(table, time=months.start_of(january + 6) + DAY_MS)
    others = {name: one for name, one in table.columns.items() if name not in named}
    labels = {name: one for name, one in others.items() if _is_label(table, one)}
    parts = [
        replace(
            table,
            time=months.start_of(january + number) + 14 * DAY_MS,
            columns={"value": table.columns[name], **labels},
        )
        for number, name in enumerate(named)
    ]
    return (whole := joined(parts)).take(np.argsort(whole.line, kind="stable"))


def month_columns(names: list[str]) -> list[str]:
    """Return the columns of January to December, as far as a table has them.

    As NOAA has it, a pair such as DECJAN belongs to its second month, and DJF to its middle one.
    """
    initials = "".join(month[0] for month in _MONTHS) * 3
    ways = (
        [f"{_MONTHS[n - 1]}[_/]?{_MONTHS[n]}" for n in range(12)],
        [f"{month}[a-z]*\\.?" for month in _MONTHS],
        [initials[n + 11 : n + 14] for n in range(12)],
        [f"(m|mon|month)?_?0?{n}" for n in range(1, 13)],
    )

    def matching(patterns: list[str]) -> list[str]:
        found = ([name for name in names if re.fullmatch(one, name)] for one in patterns)
        return [min(each, key=len) for each in found if each]

    return max(map(matching, ways), key=len)


def _is_label(table: Table, column: Column) -> bool:
    """Return whether a column repeats, as a station or a band does and a yearly mean does not."""
    return len(set(column.cells)) <= len(table.time) / 2


def _snap_to_months(time: Ints) -> Ints:
    """Move monthly times that are scattered around the starts of months onto those starts.

    A decimal year puts the start of a month a day or two off, which can be in the month before.
    """
    month, distinct = months.month_of(time), np.unique(time)
    early, late = months.start_of(month + 1) - time, time - months.start_of(month)
    near, is_early = np.minimum(early, late) <= 3 * DAY_MS, early < late
    is_monthly = len(distinct) > 1 and np.diff(distinct).min() > 25 * DAY_MS
    if is_monthly and near.all() and is_early.any() and not is_early.all():
        return months.start_of(month + is_early)
    return time
