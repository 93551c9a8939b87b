"""Turns the project's tables into frames, with the type, unit and meaning of each column."""

import csv
import io
import json
from collections.abc import Iterable
from typing import Any, Self, TextIO

import pandas as pd

from sbuv.schemas.conventions import without_formula_guard
from sbuv.schemas.products import Rejection
from sbuv.streams.output import cells, columns, tables
from sbuv.streams.output.results import Results


class SharedRows(list[dict[str, Any]]):
    """Rows for a frame's `attrs`, which pandas would otherwise copy at every operation."""

    def __deepcopy__(self, _: object) -> Self:
        return self


def of_csv(file: TextIO, table: str) -> pd.DataFrame:
    """Read a table as `cells` writes it. Text stays text, and is empty where a cell is empty."""
    titles = [without_formula_guard(title) for title in next(csv.reader([file.readline()]))]
    kinds = {name: _kind(table, name) for name in titles}
    frame = pd.read_csv(
        file,
        names=titles,
        dtype={name: str for name, kind in kinds.items() if kind != "number"},
        keep_default_na=False,
        na_values={name: [""] for name, kind in kinds.items() if kind != "text"},
        index_col=False,
    )
    return _described(pd.DataFrame({n: _typed(frame[n], kind) for n, kind in kinds.items()}), table)


def of_json_lines(file: TextIO) -> pd.DataFrame:
    """Read lamp sequences, a row for each."""
    frame = pd.DataFrame(map(json.loads, file))
    return _described(frame.assign(time=_typed(frame["time"], "time")), "lamp")


def of_rejections(rejections: Iterable[Rejection]) -> pd.DataFrame:
    """Return rejections as the rows of `rejected.csv`, in the order of their files and lines."""
    results, text = Results(), io.StringIO()
    results.records[Rejection] = list(rejections)
    cells.print_table(text, tables.REJECTED.columns, tables.REJECTED.rows(results))
    text.seek(0)
    return of_csv(text, "rejected").sort_values(["source", "line"], ignore_index=True)


def _kind(table: str, name: str) -> columns.Kind:
    """Return a column's type. A series has the user's own columns, and all of them are numbers."""
    declared = columns.declared(table, name)
    return declared.kind if declared and (table != "series" or name == "time") else "number"


def _typed(column: "pd.Series[Any]", kind: columns.Kind) -> "pd.Series[Any]":
    if kind == "time":
        return pd.to_datetime(column, format="ISO8601", utc=True).dt.as_unit("ms")
    if kind == "text":
        return column.map(without_formula_guard).astype(str)
    if kind == "truth":
        truth = column.str.lower().map({"true": True, "false": False})
        return truth.astype("boolean" if truth.isna().any() else "bool")
    return (
        column
        if pd.api.types.is_numeric_dtype(column.dtype) and len(column)
        else column.astype(float)
    )


def _described(frame: pd.DataFrame, table: str) -> pd.DataFrame:
    names = ["time"] if table == "series" else frame.columns
    known = {name: one for name in names if (one := columns.declared(table, name))}
    frame.attrs["units"] = {name: one.unit for name, one in known.items() if one.unit}
    frame.attrs["meanings"] = {name: one.meaning for name, one in known.items()}
    return frame
