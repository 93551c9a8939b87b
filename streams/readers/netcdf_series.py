"""Reads the variables of a netCDF file that depend on time, as rows of text.

Each further dimension becomes a column, so a zone or a level is chosen as in any other table.
"""

import calendar
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from sbuv.streams.readers import series, text
from sbuv.streams.readers.source import InputFile, UnknownKindError

_MAX_CELLS = 20_000_000


def rows(file: InputFile, where: Mapping[str, str]) -> Iterator[Sequence[str]]:
    """Yield a heading and the rows, with fill values, valid ranges and scale factors applied."""
    with text.open_bytes(file) as stream:
        content = stream.read()
    try:
        with netCDF4.Dataset("in memory", memory=content) as data, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            columns = _columns(file, _group(file, data, where.get("group")), where)
    except (OSError, RuntimeError, ValueError, IndexError, OverflowError, AttributeError) as error:
        raise file.fault(f"damaged netCDF: {error}") from None
    yield list(columns)
    yield from zip(*columns.values(), strict=True)


class _Group(NamedTuple):
    """A group's variables and dimensions, with those of its parents that it does not replace."""

    variables: dict[str, Any]
    dimensions: dict[str, Any]


def _group(file: InputFile, data: netCDF4.Dataset, wanted: str | None) -> _Group:
    """Return the group that is named, or the root, or else the only one that has a series."""
    every, found = [(data, _Group({}, {}))], {}
    for own, above in every:  # the list grows
        group = _Group(above.variables | own.variables, above.dimensions | own.dimensions)
        every += [(inner, group) for inner in own.groups.values()]
        with suppress(UnknownKindError):
            time = _time_variable(file, group)
            others = (one for one in own.variables.values() if one is not time)
            bounds = getattr(time, "bounds", "")
            if any(time.dimensions[0] in one.dimensions and one.name != bounds for one in others):
                found[own.path.strip("/")] = group
    names = ", ".join(name or "/" for name in found)
    if wanted is not None and data.groups:
        if wanted.strip("/") not in found:
            raise file.fault(f"--where: no group {wanted} has a series; these have: {names}")
        return found[wanted.strip("/")]
    if len(found) > 1 and "" not in found:
        raise file.fault(f"its groups {names} each have a series; choose with --where group=NAME")
    return next(iter(found.values()), _Group(data.variables, data.dimensions))


def _columns(file: InputFile, data: _Group, where: Mapping[str, str]) -> dict[str, Any]:
    time = _time_variable(file, data)
    bounds = {getattr(one, "bounds", "") for one in data.variables.values()}
    along = [
        one
        for name, one in data.variables.items()
        if time.dimensions[0] in one.dimensions and one is not time and name not in bounds
    ]
    dimensions = list(dict.fromkeys([*time.dimensions, *(d for v in along for d in _axes(v))]))
    labels = {name: _labels(data, name) for name in dimensions[1:]}
    picks = {name: _picked(name, labels[name], where) for name in labels}
    picks = {dimensions[0]: np.arange(len(time)), **picks}
    shape = [len(pick) for pick in picks.values()]
    if math.prod(shape) * (len(along) + len(shape)) > _MAX_CELLS:
        raise file.fault(f"it is a large grid; choose its {', '.join(labels)} with --where")

    def spread(values: Any, over: Sequence[str]) -> Any:
        values = np.transpose(values, np.argsort([dimensions.index(name) for name in over]))
        sizes = [size if name in over else 1 for name, size in zip(dimensions, shape, strict=True)]
        return np.broadcast_to(values.reshape(sizes), shape).ravel()

    columns = {"time": spread(_times(time), time.dimensions)}
    columns |= {name: spread(values[picks[name]], [name]) for name, values in labels.items()}
    for one in along:
        over = _axes(one)
        columns.setdefault(one.name, spread(_as_text(one[tuple(picks[d] for d in over)]), over))
    return columns


def _axes(variable: Any) -> tuple[str, ...]:
    """Return a variable's dimensions, without the last one if it is an array of characters."""
    return tuple(variable.dimensions[: -1 if variable.dtype == "S1" else None])


def _time_variable(file: InputFile, data: _Group) -> Any:
    vectors = [one for one in data.variables.values() if one.ndim == 1]
    dated = [one for one in vectors if " since " in str(getattr(one, "units", ""))]
    named = [one for one in vectors if one.name.lower() in ("time", "date")]
    if not (found := sorted(dated, key=lambda one: one not in named) or named):
        raise UnknownKindError(file, "it is netCDF or HDF5, but has no variable of times")
    return found[0]


def _times(variable: Any) -> Any:
    units, values = str(getattr(variable, "units", "")), variable[:]
    if " since " not in units:
        return _as_text(values)
    unit, _, origin = units.partition(" since ")
    counts = np.ma.filled(values.astype(float), np.nan)
    known, texts = np.isfinite(counts), np.full(len(counts), "", dtype=object)
    system = getattr(variable, "calendar", "standard")
    if unit.strip().lower() in ("month", "months", "year", "years"):
        # CF gives these no exact length, and those who write them mean calendar months.
        first = _dates(np.zeros(1), f"days since {origin}", system)[0]
        steps = counts[known] * (12 if unit.strip().lower().startswith("year") else 1)
        months = 12 * first.year + first.month - 1 + np.floor(steps + 1e-3).astype(int)
        texts[known] = [f"{month // 12}-{month % 12 + 1}" for month in months]
    else:
        texts[known] = [_iso(one) for one in _dates(counts[known], units, system)]
    return texts


def _dates(counts: Any, units: str, system: Any) -> Any:
    return netCDF4.num2date(counts, units, system)


def _iso(date: Any) -> str:
    """Format a date. A day such as 30 February, in a model's calendar, becomes the month's last."""
    last = calendar.monthrange(date.year, date.month)[1]
    return f"{date.year:04}-{date.month:02}-{min(date.day, last):02}T{date.strftime('%H:%M:%S')}Z"


def _labels(data: _Group, dimension: str) -> Any:
    """Return a dimension's labels: its coordinate or station names, or else indices from 0."""
    over = [one for one in data.variables.values() if _axes(one) == (dimension,)]
    naming = [one for one in over if one.name == dimension or hasattr(one, "cf_role")]
    return _as_text(naming[0][:] if naming else np.arange(len(data.dimensions[dimension])))


def _picked(name: str, labels: Any, where: Mapping[str, str]) -> Any:
    """Return the indices along a dimension that `where` selects, or else all of them."""
    wanted = where.get(series.column_name(name))
    chosen = [at for at, label in enumerate(labels) if wanted and series.is_same(label, wanted)]
    return np.array(chosen or range(len(labels)), dtype=int)


def _as_text(values: Any) -> Any:
    if values.dtype == "S1":
        values = netCDF4.chartostring(np.ma.filled(values, b""))
    texts = np.ma.getdata(values).astype(str).astype(object)
    return np.where(np.ma.getmaskarray(values), "", texts)
