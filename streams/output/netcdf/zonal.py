"""Writes one instrument's daily zonal means of ozone and albedo."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np

from sbuv.models.zones import CENTRES_DEG, zone_of
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import CHANNELS, DAY_MS, MMR_NAMES, column_names
from sbuv.schemas.products import ZonalMeans
from sbuv.streams.output.netcdf import cf

COMMENT = (
    "These means are as published in near real time. For a trend, give the whole output folder to "
    "sbuv trend, which applies the latest fit of drift and includes its error."
)


@dataclass(frozen=True)
class _Variable:
    source: str
    field: str
    levels: tuple[str, ...]
    attributes: dict[str, str]


VARIABLES = (
    _Variable("ozone", "total_ozone", (), cf.named("total ozone") | cf.TOTAL_OZONE.physical()),
    _Variable("ozone", "mmr", ("pressure",), cf.named("mixing ratio") | cf.MIXING_RATIO.physical()),
    _Variable("ozone", "reflectivity", (), cf.named("reflectivity of the scene")),
    _Variable("albedos", "albedo", ("channel",), cf.named("radiance over irradiance", "sr-1")),
    _Variable("albedos", "corrected", ("channel",), cf.named("albedo corrected for drift", "sr-1")),
    _Variable("albedos", "wavelength", ("channel",), cf.named("centre of the channel", "nm")),
    _Variable("albedos", "bandpass", (), cf.named("width of the slit at half maximum", "nm")),
    _Variable(
        "albedos", "residual", ("channel",), cf.named("residual of the retrieval", "percent")
    ),
    _Variable(
        "albedos",
        "prior_residual",
        ("channel",),
        cf.named("residual of the expected profile", "percent"),
    ),
)


def write(means: Sequence[ZonalMeans], path: Path, **origin: str) -> None:
    """Write the means, each with its number of scans. A zone without scans has the fill value."""
    days = sorted({one.time for one in means})
    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        cf.describe(
            file,
            means[0].instrument,
            (days[0], days[-1] + DAY_MS),
            title="Daily zonal means of ozone and albedo",
            history="The last revision of each day",
            comment=COMMENT,
            **origin,
        )
        cf.add_times(file, [(day, day + DAY_MS) for day in days], "middle of the UTC day")
        cf.add_pressures(file, MMR_NAMES)
        file.createDimension("channel", CHANNELS)
        cf.add(file, "channel", "i4", ("channel",), 1 + np.arange(CHANNELS), long_name="channel")
        cf.add_degrees(file, "latitude", CENTRES_DEG)
        for one in VARIABLES:
            over, scans = ("time", *one.levels, "latitude"), f"{one.field}_scans"
            mean, count = _table(means, days, one)
            more = {"cell_methods": "time: mean area: mean", "ancillary_variables": scans}
            cf.add(file, one.field, "f4", over, mean, _FillValue=cf.FILL, **one.attributes, **more)
            cf.add(file, scans, "i4", over, count, **cf.named(f"scans in the mean of {one.field}"))


def _table(means: Sequence[ZonalMeans], days: list[int], variable: _Variable) -> tuple[Floats, ...]:
    """Return a variable's means and counts, each with shape (days, any levels, zones)."""
    names, rows = column_names(variable.field), {day: row for row, day in enumerate(days)}
    shape = len(days), len(names), len(CENTRES_DEG)
    mean, count = np.full(shape, np.nan), np.zeros(shape)
    for one in means:
        if one.source == variable.source and len(one.latitude) and names[0] in one.quantities:
            columns, zones = [one.quantities.index(name) for name in names], zone_of(one.latitude)
            mean[rows[one.time], :, zones] = one.mean[:, columns]
            count[rows[one.time], :, zones] = one.scans[:, columns]
    return (mean, count) if variable.levels else (mean[:, 0], count[:, 0])
