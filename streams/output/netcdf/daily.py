"""Writes the global map of one date."""

from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from sbuv.schemas.conventions import DAY_MS, iso
from sbuv.schemas.products import DailyMap
from sbuv.streams.output.netcdf import cf


def write(day: DailyMap, path: Path, **origin: str) -> None:
    """Write a date's maps. Every file has every level, so that files join along their time."""
    span = day.time, day.time + DAY_MS
    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        cf.describe(
            file,
            day.instrument,
            span,
            title="Daily global ozone",
            history=f"Revision {day.revision} of {iso(day.time)[:10]}",
            comment="Each place is at its own local noon. Use only the points that are valid.",
            revision=np.int32(day.revision),
            calibration=" ".join(day.calibrations),
            **origin,
        )
        cf.add_times(file, [span], "noon of the date, in each place's mean solar time")
        cf.add_pressures(file, cf.MIXING_RATIO.fields)
        cf.add_degrees(file, "latitude", day.latitude)
        cf.add_degrees(file, "longitude", day.longitude)
        for quantity in (cf.TOTAL_OZONE, cf.MIXING_RATIO):
            _add_quantity(file, quantity, day)


def _add_quantity(file: netCDF4.Dataset, quantity: cf.Quantity, day: DailyMap) -> None:
    name, title = quantity.name, quantity.title
    over = ("time", *quantity.levels, "latitude", "longitude")
    fields, shape = {one.name: one for one in day.fields}, (len(day.latitude), len(day.longitude))

    def add(variable: str, kind: str, part: str, **attributes: Any) -> None:
        values = cf.stacked([fields], quantity, part, shape)
        cf.add(file, variable, kind, over, values, **attributes)

    add(
        name,
        "f4",
        "values",
        long_name=f"{title} at local noon",
        ancillary_variables=f"{name}_error {quantity.valid}",
        cell_methods="time: point",
        _FillValue=cf.FILL,
        **quantity.physical(),
    )
    error = {"long_name": f"one sigma of {name}", **quantity.physical("standard_error")}
    add(f"{name}_error", "f4", "error", _FillValue=cf.FILL, **error)
    mask = {"long_name": f"where the date's observations support the {title}", **cf.VALID}
    add(quantity.valid, "i1", "valid", **mask)
