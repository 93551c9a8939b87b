"""Records written in the form of the input files, for the simulator and `sbuv read`."""

import json
from collections.abc import Iterator
from typing import Any, TextIO

from sbuv.schemas.codec import as_dict
from sbuv.schemas.conventions import column_names, iso
from sbuv.schemas.inputs import Instrument, LampSequence, Scans, SsbuvScans
from sbuv.schemas.products import Albedos, Ozone
from sbuv.schemas.topics import key_of
from sbuv.streams.output import cells

_PLACE = ("latitude", "longitude", "solar_zenith")
_COUNTS = ("range1", "range2", "range3", "ccr")
_FIELDS = {
    Scans: ("mode", *_PLACE, "diffuser_zenith", "diffuser_azimuth", *_COUNTS),
    SsbuvScans: (*_PLACE, "albedo"),
    Albedos: (*_PLACE, "albedo", "corrected", "surface_pressure", "flags"),
    Ozone: (*_PLACE, "total_ozone", "reflectivity", "mmr", "flags"),
}


class TableWriter:
    """Writes granules of one kind, under a heading that the first of them decides."""

    def __init__(self, file: TextIO) -> None:
        self._table = cells.writer(file)
        self._started = False

    def write(self, granule: Scans | SsbuvScans | Albedos | Ozone) -> None:
        fields = _FIELDS[type(granule)]
        if not self._started:
            key = "flight" if isinstance(granule, SsbuvScans) else "instrument"
            self._table.writerow([key, "time", *(c for name in fields for c in column_names(name))])
            self._started = True
        name = cells.text(key_of(granule))
        for time, *rest in cells.scan_rows(granule, ("time", *fields)):
            self._table.writerow([name, iso(time), *map(cells.cell, rest)])


def lamp_line(sequence: LampSequence) -> str:
    fields = as_dict(sequence)
    fields["time"] = iso(sequence.time)
    for sweep in fields["sweeps"]:
        for name in ("positions", "counts"):
            sweep[name] = [int(value) if value.is_integer() else value for value in sweep[name]]
    return json.dumps(fields, separators=(",", ":")) + "\n"


def instrument_toml(instrument: Instrument) -> str:
    fields = as_dict(instrument)
    name, start = json.dumps(fields.pop("instrument"), ensure_ascii=False), iso(fields.pop("start"))
    lines = [f"name = {name}", f"start = {start}"]
    lines += [f"{key} = {json.dumps(value)}" for key, value in _flat(fields)]
    return "\n".join(lines) + "\n"


def write_instrument_table(instrument: Instrument, file: TextIO) -> None:
    """A row for each key of the instrument's file."""
    fields = as_dict(instrument) | {"start": iso(instrument.start)}
    name = cells.text(fields.pop("instrument"))
    table = cells.writer(file)
    table.writerow(["instrument", "key", "value"])
    table.writerows([name, key, value] for key, value in _flat(fields))


def _flat(fields: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in fields.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{inner}", leaf) for inner, leaf in value.items())
        else:
            yield key, value
