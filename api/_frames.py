"""Writes a user's frame as an input file, so that it meets the same readers and checks as a file.

A row's line in that file is its position plus two, because the heading is line 1.
"""

import csv
import json
import os
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from sbuv.streams import native
from sbuv.streams.errors import InputError
from sbuv.streams.output import cells
from sbuv.streams.output.netcdf import record
from sbuv.streams.readers.settings import DecimalMark

PathLike: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = PathLike | pd.DataFrame | pd.Series | xr.DataArray


def write(given: object, path: Path, decimal: DecimalMark | None) -> None:
    """Write a frame, a series or a record. `decimal` is the mark that the readers expect."""
    if isinstance(given, xr.Dataset) and record.MARK in given.attrs:
        with native.LOCK:
            plain = given.drop_encoding().drop_vars("time_bounds", errors="ignore")
            plain.to_netcdf(path, engine="netcdf4")
        return
    if isinstance(given, xr.DataArray):
        if given.ndim != 1:
            dimensions = ", ".join(map(str, given.dims)) or "no dimension"
            raise InputError(f"{path}: it must depend on time alone, and has {dimensions}")
        times = given["time" if "time" in given.coords else given.dims[0]]
        given = pd.Series(given.to_numpy(), times.to_numpy())
    if isinstance(given, pd.Series):
        unnamed = given.index.names == [None]
        given = (given.rename_axis("time") if unnamed else given).to_frame("value")
    if not isinstance(given, pd.DataFrame):
        raise InputError(f"an input must be a path or a DataFrame, not {type(given).__name__}")
    if given.columns.nlevels > 1:
        raise InputError(f"{path}: its columns have several levels; give each column one name")
    frame = _with_index(given)
    columns = [_as_cells(frame.iloc[:, at]) for at in range(frame.shape[1])]
    frame = pd.concat(columns, axis=1) if columns else pd.DataFrame()
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        # The first three are the forms in which `sbuv.read` gives files that are not tables.
        if "sweeps" in frame:
            file.writelines(
                json.dumps(row, default=_plain) + "\n" for row in frame.to_dict("records")
            )
        elif list(frame) == ["instrument", "key", "value"]:
            file.write(_instrument_toml(frame, path))
        elif {"line1", "line2"} <= set(frame):
            file.writelines(f"{one}\n{two}\n" for one, two in frame[["line1", "line2"]].to_numpy())
        else:
            marks: dict[str, Any] = {"sep": ";", "decimal": ","} if decimal == "comma" else {}
            # Text is quoted, so that a name which begins with # does not make a comment.
            frame.to_csv(file, index=False, quoting=csv.QUOTE_NONNUMERIC, **marks)


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with its index as columns, unless the index only numbers the rows."""
    index = frame.index
    if index.names == [None] and not pd.api.types.is_integer_dtype(index.dtype):
        frame = frame.rename_axis("time")
    new = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return (frame.reset_index(new) if new else frame).reset_index(drop=True)


def _as_cells(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """Return a column with its times in ISO 8601, and its text as the output tables write it."""
    if isinstance(column.dtype, pd.PeriodDtype):
        if column.dtype.name in ("period[M]", "period[D]"):
            return column.astype(str).where(column.notna())
        column = column.dt.start_time + (column.dt.end_time - column.dt.start_time) / 2
    if pd.api.types.is_datetime64_any_dtype(column.dtype):
        utc = pd.to_datetime(column, utc=True).dt.tz_localize(None).dt.round("ms").to_numpy()
        written = np.datetime_as_string(utc, "ms", "UTC")
        return pd.Series(written, name=column.name, dtype=object).where(column.notna())
    if pd.api.types.is_numeric_dtype(column.dtype):
        return column
    is_name = str(column.name).strip().lower() in ("instrument", "flight")
    as_text = cells.text if is_name else lambda text: " ".join(text.splitlines())
    return column.astype(object).map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)


def _instrument_toml(frame: pd.DataFrame, path: Path) -> str:
    if len(names := frame["instrument"].unique()) != 1:
        raise InputError(f"{path}: it defines {len(names)} instruments; give a frame for each")
    lines = [f"{key} = {value}\n" for key, value in frame[["key", "value"]].to_numpy()]
    return "".join([f"name = {json.dumps(str(names[0]), ensure_ascii=False)}\n", *lines])


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
