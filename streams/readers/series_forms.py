"""Reads a table against time from text, a workbook, Parquet, netCDF, or a publisher's own form.

Any form other than plain text is first converted to a temporary CSV file. All forms therefore share
the same rules for headings, times and fill values, and a row's number becomes its line.
"""

import csv
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from sbuv.models.trend.table import Table
from sbuv.streams import scratch
from sbuv.streams.errors import InputError
from sbuv.streams.readers import indices, isolation, noaa_dobson, profile_files, series, text, woudc
from sbuv.streams.readers.source import InputFile

Rows = Iterable[Sequence[str]]

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET = b"PAR1"
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def is_binary(file: InputFile) -> bool:
    """Return whether a file is a workbook, Parquet or netCDF."""
    with text.open_bytes(file) as stream:
        return stream.read(4) in (*_WORKBOOKS, _PARQUET, *_NETCDF)


def is_netcdf(file: InputFile) -> bool:
    """Return whether a file is netCDF or HDF5."""
    with text.open_bytes(file) as stream:
        return stream.read(4) in _NETCDF


def read(file: InputFile, where: Mapping[str, str] | None = None) -> Table:
    """Read a table in any of the forms.

    `where` holds the `--where` options. They choose a workbook's sheet, or the part of a netCDF
    grid to read. The caller must still apply them to the rows.
    """
    text.check_packing(file)
    with text.open_bytes(file) as stream:
        start = stream.read(4)
    # These libraries are slow to load, so each is loaded only for its own files.
    if start in _WORKBOOKS:
        from sbuv.streams.readers import workbooks

        return _as_text(file, workbooks.rows(file, (where or {}).get("sheet")))
    if start == _PARQUET:
        from sbuv.streams.readers import parquet

        return _as_text(file, parquet.rows(file))
    if start in _NETCDF:
        from sbuv.streams.readers import netcdf_series

        return _as_text(file, netcdf_series.rows(file, where or {}))
    profile_files.refuse(file)
    if indices.is_berlins_winds(file):
        return _as_text(file, indices.berlins_winds(file), native=False)
    if woudc.is_extended_csv(file):
        return _as_text(file, woudc.rows(file), native=False)
    if noaa_dobson.is_dobson_file(file):
        return _as_text(file, noaa_dobson.rows(file), native=False)
    return _with_or_without_heading(file)


def _with_or_without_heading(file: InputFile) -> Table:
    """A title above rows that have no heading can pass for one, but then fits none of the rows."""
    try:
        table = series.read(file)
    except InputError:
        if rows := indices.without_heading(file):
            return _as_text(file, rows, native=False)
        raise
    if not len(table.time) and (rows := indices.without_heading(file)):
        return _as_text(file, rows, native=False)
    return table


def _as_text(file: InputFile, rows: Rows, native: bool = True) -> Table:
    """Write rows as CSV and read them back.

    `rows` must be lazy, so that a `native` library does all of its work in the child process.
    """

    def write() -> None:
        with path.open("w", encoding="utf-8", errors="replace") as out:
            cells = ([" ".join(cell.split()) for cell in row] for row in rows)
            csv.writer(out, lineterminator="\n").writerows(cells)

    with scratch.folder() as folder:
        path, settings = folder / "table", file.settings
        if native:
            isolation.run(file, write)
            settings = replace(settings, decimal=None, encoding=None)
        else:
            write()
        return series.read(replace(file, path=path, settings=settings))
