"""Writes records in the formats of the input files, for the simulator and `sbuv read`."""

import json
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TextIO

import numpy as np

from sbuv.models.calibration import input_albedos
from sbuv.models.telemetry.orbits import Elements
from sbuv.models.zones import CENTRES_DEG, Month
from sbuv.schemas.aerosol import AerosolRecord
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.codec import as_dict
from sbuv.schemas.conventions import MISSING_COUNT, column_names, iso
from sbuv.schemas.inputs import (
    COUNTERS,
    OPTIONAL_COLUMNS,
    InputAlbedos,
    Instrument,
    LampSequence,
    Scans,
    SsbuvScans,
)
from sbuv.schemas.products import Ozone
from sbuv.schemas.topics import key_of
from sbuv.streams.output import cells
from sbuv.streams.readers.items import Found, Table

_PLACE = ("latitude", "longitude", "solar_zenith")
_FIELDS = {
    Scans: ("mode", *_PLACE, "diffuser_zenith", "diffuser_azimuth", *COUNTERS),
    SsbuvScans: (*_PLACE, "albedo"),
    InputAlbedos: (*_PLACE, "albedo", "corrected", "surface_pressure", "flags", "cloud_pressure"),
    Ozone: (*_PLACE, "total_ozone", "reflectivity", "mmr", "flags"),
}


class TableWriter:
    """Writes granules of one kind as CSV. The first granule decides the heading.

    `columns` names the optional columns of raw scans that are to be written.
    """

    def __init__(self, file: TextIO, columns: Collection[str] = ()) -> None:
        self._table = cells.writer(file)
        self._optional = [name for name in OPTIONAL_COLUMNS if name in columns]
        self._started = False

    def write(self, granule: Table) -> None:
        self.write_rows(granule, self.rows(granule, key_of(granule)))

    def rows(self, granule: Table, name: str) -> Iterator[list[str]]:
        """Yield the cells of each scan, with `name` as its instrument or flight."""
        guarded, fields = cells.text(name), self._fields(granule)
        if isinstance(granule, Scans):
            granule = replace(granule, **{name: _with_blanks(granule, name) for name in fields})
        if isinstance(granule, InputAlbedos):
            granule = replace(granule, corrected=input_albedos.as_given(granule).corrected)
        for time, *rest in cells.scan_rows(granule, ("time", *fields)):
            yield [guarded, iso(time), *map(cells.cell, rest)]

    def write_rows(self, like: Table, rows: Iterable[list[str]]) -> None:
        """Write rows, after the heading for granules such as `like` if it is not yet written."""
        if not self._started:
            key = "flight" if isinstance(like, SsbuvScans) else "instrument"
            columns = (column for name in self._fields(like) for column in column_names(name))
            self._table.writerow([key, "time", *columns])
            self._started = True
        self._table.writerows(rows)

    def _fields(self, like: Table) -> tuple[str, ...]:
        return (*_FIELDS[type(like)], *self._optional)


def write_found(
    items: Iterable[Found], spellings: Mapping[str, str], file: TextIO, columns: Collection[str]
) -> None:
    """Write the records that a reader found, in the order of their lines in the input file.

    `spellings` maps names to the spelling that is to be printed. `columns` is as in `TableWriter`.
    """
    table, like = TableWriter(file, columns), None
    pending: list[tuple[int, list[str]]] = []
    for number, item in enumerate(items):
        record = item.record
        if isinstance(record, Elements):
            heading = [["catalogue_number", "epoch", "line1", "line2"]] * (number == 0)
            row = [record.catalogue_number, iso(record.epoch), record.line1, record.line2]
            cells.writer(file).writerows([*heading, map(cells.cell, row)])
            continue
        if isinstance(record, AerosolRecord):
            numbers = record.columns()
            write_series(record.time, {n: v for n, v in numbers.items() if n != "time"}, file)
            continue
        name = spellings.get(key_of(record), key_of(record))
        if isinstance(record, Instrument):
            _write_instrument_table(record, file)
        elif isinstance(record, LampSequence):
            file.write(lamp_line(replace(record, instrument=name)))
        else:
            # A reader splits each batch by name, and each record starts on a later line than the
            # one before. So all pending rows above this record's first line can be written.
            like, pending = (
                record,
                sorted([*pending, *zip(item.lines, table.rows(record, name), strict=True)]),
            )
            done = bisect_left(pending, (item.lines[0],))
            table.write_rows(record, (row for _, row in pending[:done]))
            del pending[:done]
    if like is not None:
        table.write_rows(like, (row for _, row in pending))


def write_series(time: Ints, numbers: Mapping[str, Floats], file: TextIO) -> None:
    """Write a table of named columns against time, which is in ms since 1970."""
    table = cells.writer(file)
    table.writerow(["time", *map(cells.text, numbers)])
    for when, *row in zip(time, *numbers.values(), strict=True):
        table.writerow([iso(when), *map(cells.cell, row)])


def write_zonal_means(months: Sequence[Month], file: TextIO) -> None:
    """Write published zonal means as a table, with a row for each month and zone."""
    absent = np.full(len(CENTRES_DEG), np.nan)
    numbers = {"latitude": np.tile(CENTRES_DEG, len(months))} | {
        name: np.concatenate([month.values.get(name, absent) for month in months])
        for name in dict.fromkeys(name for month in months for name in month.values)
    }
    write_series(np.repeat([month.time for month in months], len(CENTRES_DEG)), numbers, file)


def lamp_line(sequence: LampSequence) -> str:
    """Return a lamp sequence as one line of a JSON Lines file."""
    fields = as_dict(sequence)
    fields["time"] = iso(sequence.time)
    for sweep in fields["sweeps"]:
        for name in ("positions", "counts"):
            sweep[name] = [int(value) if value.is_integer() else value for value in sweep[name]]
    return json.dumps(fields, separators=(",", ":")) + "\n"


def instrument_toml(instrument: Instrument) -> str:
    """Return the text of an instrument file."""
    fields = _stated(instrument)
    name, start = json.dumps(fields.pop("instrument"), ensure_ascii=False), iso(fields.pop("start"))
    lines = [f"name = {name}", f"start = {start}"]
    lines += [f"{key} = {json.dumps(value).replace('NaN', 'nan')}" for key, value in _flat(fields)]
    return "\n".join(lines) + "\n"


def _write_instrument_table(instrument: Instrument, file: TextIO) -> None:
    """Write a CSV row for each key of the instrument file."""
    fields = _stated(instrument) | {"start": iso(instrument.start)}
    name = cells.text(fields.pop("instrument"))
    table = cells.writer(file)
    table.writerow(["instrument", "key", "value"])
    table.writerows([name, key, value] for key, value in _flat(fields))


def _stated(instrument: Instrument) -> dict[str, Any]:
    """Return the fields that the instrument's file has."""
    fields, short = as_dict(instrument), ("instrument", "start", "wavelengths_nm", "bandpass_nm")
    steps = [iso(time) for time in fields.pop("steps")]
    kept = {key: fields[key] for key in short} if instrument.is_short else fields
    return kept | {"steps": steps or None}


def _with_blanks(scans: Scans, field: str) -> Any:
    """Return a column of the scans, with NaN for missing counts so that their cells are empty."""
    values = scans.column(field)
    if field in COUNTERS and MISSING_COUNT in values:
        return np.where(values == MISSING_COUNT, np.nan, values)
    return values


def _flat(fields: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield nested fields under the dotted keys of an instrument file."""
    for key, value in fields.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{inner}", leaf) for inner, leaf in value.items())
        elif value is not None:
            yield key.replace("grating_", "grating."), value
