"""Writes all the 48-hour analyses of one hemisphere in one file, along a time dimension."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import netCDF4

from sbuv.models.analysis import grid
from sbuv.schemas.products import Analysis, mapped_fields
from sbuv.streams.output.netcdf import cf, polar


def write(analyses: Sequence[Analysis], path: Path, **origin: str) -> None:
    """Write analyses that are in time order. Every file has every level, so that files join."""
    side, spans = analyses[0].hemisphere, [(one.time, one.end) for one in analyses]
    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        cf.describe(
            file,
            analyses[0].instrument,
            (spans[0][0], spans[-1][1]),
            title=f"48-hour ozone analyses, {side}ern hemisphere",
            history="The last revision of each window",
            references=polar.REFERENCE,
            **origin,
        )
        cf.add_times(file, spans, "middle of the window")
        cf.add_pressures(file, cf.MIXING_RATIO.fields)
        polar.add_grid(file, side)
        areas, on_grid = 1e6 * grid.cell_areas_km2(side), {"coordinates": "latitude longitude"}
        names = {"standard_name": "cell_area", "units": "m2", "grid_mapping": "polar_stereographic"}
        cf.add(file, "cell_area", "f8", ("y", "x"), areas, **names, **on_grid)
        times = [{field.name: field for field in mapped_fields(one)} for one in analyses]
        for quantity in (cf.TOTAL_OZONE, cf.MIXING_RATIO):
            array_of = partial(cf.stacked, times, quantity, shape=(grid.ROWS, grid.COLUMNS))
            of_maps = {"_FillValue": cf.FILL, "cell_methods": "time: mean"}
            polar.add_maps(file, quantity, array_of, of_maps, {})
