"""What the netCDF files share: their names, attributes, coordinates and quantities."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any
from urllib.parse import quote

import netCDF4
import numpy as np

from sbuv.models.analysis.observations import FIELD_NAMES
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import HOUR_MS, iso

FORMAT = 1
FILL = np.float32(netCDF4.default_fillvals["f4"])
TIME = {
    "units": "hours since 1970-01-01 00:00:00",
    "units_metadata": "leap_seconds: none",
    "calendar": "standard",
}
PRESSURE = {
    "standard_name": "air_pressure",
    "long_name": "pressure",
    "units": "hPa",
    "positive": "down",
    "axis": "Z",
}
VALID = {"flag_values": np.array([0, 1], "i1"), "flag_meanings": "unsupported valid"}

_LONGEST_STEM = 200  # file systems allow 255 bytes


@dataclass(frozen=True)
class Quantity:
    """Total ozone, or the mixing ratio at all levels, as the files of maps hold it."""

    name: str
    title: str
    standard_name: str
    units: str
    valid: str
    """The name of its mask."""
    fields: tuple[str, ...]
    """The names of its fields in the records."""
    levels: tuple[str, ...]
    """Its vertical dimension, if it has one."""

    def physical(self, modifier: str = "") -> dict[str, str]:
        """Return its standard name, with any CF modifier, and its units."""
        return {"standard_name": f"{self.standard_name} {modifier}".strip(), "units": self.units}


TOTAL_OZONE = Quantity(
    "total_ozone",
    "total ozone",
    "atmosphere_mole_content_of_ozone",
    "DU",
    "valid",
    FIELD_NAMES[:1],
    (),
)
MIXING_RATIO = Quantity(
    "mmr",
    "ozone mass mixing ratio",
    "mass_fraction_of_ozone_in_air",
    "ug g-1",
    "mmr_valid",
    FIELD_NAMES[1:],
    ("pressure",),
)


def named(title: str, units: str = "1") -> dict[str, str]:
    """Return the attributes of a variable that has no standard name."""
    return {"long_name": title, "units": units}


def file_name(instrument: str, ending: str) -> str:
    """Return the name of an instrument's file, such as `noaa-9_19900403_north.nc`.

    Unsafe characters are percent-encoded, and a very long name is shortened with a hash, so
    different instruments always get different files.
    """
    stem = quote(instrument, safe="")
    if stem[0] in ".-":
        stem = f"%{ord(stem[0]):02X}{stem[1:]}"
    if len(stem) >= _LONGEST_STEM:  # only shortened stems have this length, so none collide
        stem = f"{stem[: _LONGEST_STEM - 17]}~{hashlib.sha256(stem.encode()).hexdigest()[:16]}"
    return f"{stem}_{ending}.nc"


def describe(file: netCDF4.Dataset, instrument: str, span: Sequence[int], **more: Any) -> None:
    """Set the global attributes of a file that covers the times in `span`."""
    file.setncatts(
        {
            "Conventions": "CF-1.11",
            "source": f"sbuv-stream {version('sbuv-stream')}",
            "instrument": instrument,
            **more,
            "time_coverage_start": iso(span[0]),
            "time_coverage_end": iso(span[1]),
            "sbuv_format": np.int32(FORMAT),
        }
    )


def add(
    file: netCDF4.Dataset,
    name: str,
    kind: str,
    over: tuple[str, ...],
    values: Any,
    **attributes: Any,
) -> None:
    """Add a variable. If its attributes have a `_FillValue`, that is written in place of NaN."""
    fill = attributes.pop("_FillValue", None)
    compression: Any = "zlib" if len(over) > 1 else None
    variable = file.createVariable(name, kind, over, compression=compression, fill_value=fill)
    variable.setncatts(attributes)
    variable[...] = values if fill is None else np.where(np.isnan(values), fill, values)


def add_times(file: netCDF4.Dataset, spans: Sequence[tuple[int, int]], meaning: str) -> None:
    """Add the unlimited dimension `time`: the middle of each span, with the span as its bounds."""
    file.createDimension("time", None)
    _add_axis(file, "time", np.array(spans) / HOUR_MS, axis="T", long_name=meaning, **TIME)


def add_degrees(file: netCDF4.Dataset, name: str, centres: Floats) -> None:
    """Add the dimension `latitude` or `longitude`, for cells of equal size that fill the globe."""
    axis, way, whole = ("Y", "north", 180) if name == "latitude" else ("X", "east", 360)
    file.createDimension(name, len(centres))
    edges = centres[:, None] + np.array([-0.5, 0.5]) * whole / len(centres)
    _add_axis(file, name, edges, axis=axis, long_name=name, units=f"degrees_{way}")


def _add_axis(file: netCDF4.Dataset, name: str, edges: Floats, **attributes: Any) -> None:
    if "bounds" not in file.dimensions:
        file.createDimension("bounds", 2)
    bounds = f"{name}_bounds"
    add(file, name, "f8", (name,), edges.mean(1), standard_name=name, bounds=bounds, **attributes)
    add(file, bounds, "f8", (name, "bounds"), edges)


def add_pressures(file: netCDF4.Dataset, names: Sequence[str]) -> None:
    """Add the dimension `pressure`, for fields with names such as `mmr_10`."""
    file.createDimension("pressure", len(names))
    levels = [float(name.removeprefix("mmr_")) for name in names]
    add(file, "pressure", "f8", ("pressure",), levels, **PRESSURE)


def stacked(
    times: Sequence[Mapping[str, Any]], quantity: Quantity, part: str, shape: tuple[int, ...]
) -> Any:
    """Stack one array of each time's fields, with shape (times, any levels, *shape).

    A field that a time lacks is NaN, or 0 in a mask.
    """
    absent = np.full(shape, 0 if part == "valid" else np.nan, np.float32)
    levels = [
        [getattr(fields[name], part) if name in fields else absent for name in quantity.fields]
        for fields in times
    ]
    values = np.array(levels, np.float32)
    return values if quantity.levels else values[:, 0]
