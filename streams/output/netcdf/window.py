"""Writes one hemisphere's analysis of one 48-hour window."""

from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from sbuv.schemas.conventions import HOUR_MS, iso
from sbuv.schemas.products import Analysis, Field, mapped_fields
from sbuv.streams.output.netcdf import cf, polar


def write(analysis: Analysis, path: Path, **origin: str) -> None:
    """Write those fields of an analysis that have a map."""
    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        cf.describe(
            file,
            analysis.instrument,
            (analysis.time, analysis.end),
            title=f"48-hour ozone analysis, {analysis.hemisphere}ern hemisphere",
            history=f"Revision {analysis.revision} of the window from {iso(analysis.time)}",
            references=polar.REFERENCE,
            revision=np.int32(analysis.revision),
            calibration=" ".join(analysis.calibrations),
            **origin,
        )
        polar.add_grid(file, analysis.hemisphere)
        middle = (analysis.time + analysis.end) / 2 / HOUR_MS
        names = {"standard_name": "time", "long_name": "middle of the window"}
        cf.add(file, "time", "f8", (), middle, **names, **cf.TIME)
        for quantity in (cf.TOTAL_OZONE, cf.MIXING_RATIO):
            if fields := [one for one in mapped_fields(analysis) if one.name in quantity.fields]:
                _add_quantity(file, quantity, fields)


def _add_quantity(file: netCDF4.Dataset, quantity: cf.Quantity, fields: list[Field]) -> None:
    def array_of(part: str) -> Any:
        values = np.stack([getattr(field, part) for field in fields])
        return values if quantity.levels else values[0]

    if quantity.levels:
        cf.add_pressures(file, [field.name for field in fields])
    fit = {
        "observations": np.array([field.observations for field in fields], "i4"),
        "rms_fit_percent": np.array([field.rms_fit_percent for field in fields]),
    }
    polar.add_maps(file, quantity, array_of, {}, fit)
