"""Writes the trends of every zone and level as a table and as CF netCDF."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from sbuv.models import months
from sbuv.models.trend.fitting import Cell
from sbuv.models.trend.partial_columns import pressure_of
from sbuv.models.trend.selection import unit_of
from sbuv.models.trend.shapes import Shape
from sbuv.schemas.arrays import Floats
from sbuv.streams.output import cells

FORMAT = 1
FILES = ("trends.png", "trends.nc", "trends.csv")
COLUMNS = (
    *("quantity", "pressure", "latitude", "period", "trend_percent_per_decade", "two_sigma"),
    *("two_sigma_calibration", "significant", "autocorrelation", "months", "start", "end", "notes"),
    *("trend_per_decade", "two_sigma_per_decade", "unit"),
)
_HALF_ZONE_DEG = 2.5


@dataclass(frozen=True)
class Field:
    """Trends and their 2σ errors, in percent a decade.

    Both have shape (periods, levels, zones), and are NaN where there is no trend.
    """

    trend: Floats
    two_sigma: Floats


@dataclass(frozen=True)
class Grid:
    """The trends of all cells, arranged by latitude and pressure."""

    shape: Shape
    latitude: Floats
    pressure: Floats
    """In hPa, ascending."""
    profile: Field
    columns: dict[str, Field]
    """The quantities that have no pressure, each with one level."""
    first_month: int
    last_month: int

    @property
    def half_width(self) -> float:
        """Half the width of a zone, in degrees. A table may have zones that are not 5° wide."""
        return float(np.diff(self.latitude).min()) / 2 if len(self.latitude) > 1 else _HALF_ZONE_DEG

    def span(self, period: str) -> str:
        """Return the months of the period `all`, `before` or `after`, as text."""
        second = self.shape.second_month if self.shape.model == "ilt" else self.shape.turning_month
        first = second if period == "after" else self.first_month
        last = self.shape.turning_month if period == "before" else self.last_month
        return f"{months.name_of(first)} to {months.name_of(last)}"


def rows(found: Sequence[Cell], shape: Shape) -> Iterator[dict[str, Any]]:
    """Yield a row of `COLUMNS` for each quantity, zone and period. A missing value is None."""
    for cell in sorted(found, key=lambda one: (pressure_of(one.quantity) or 0, one.latitude)):
        for at, period in enumerate(shape.periods):
            row: dict[str, Any] = dict.fromkeys(COLUMNS)
            row |= {"quantity": cell.quantity, "pressure": pressure_of(cell.quantity)}
            row |= {"latitude": cell.latitude, "period": period, "notes": "; ".join(cell.notes)}
            if trend := cell.trend:
                slope, calibration = trend.fit.slopes[at], trend.calibration_two_sigmas
                month = np.unique(months.month_of(trend.series.time[slope.members]))
                is_large = abs(slope.percent_per_decade) > trend.two_sigmas[at]
                row |= {
                    "trend_percent_per_decade": slope.percent_per_decade,
                    "two_sigma": trend.two_sigmas[at],
                    "two_sigma_calibration": calibration[at] if calibration else None,
                    "significant": is_large,
                    "autocorrelation": trend.fit.autocorrelation,
                    "months": len(month),
                    "start": months.name_of(month[0]),
                    "end": months.name_of(month[-1]),
                    "trend_per_decade": slope.percent_per_decade * trend.unit_per_percent,
                    "two_sigma_per_decade": trend.two_sigmas[at] * trend.unit_per_percent,
                    "unit": unit_of(cell.quantity),
                }
            yield row


def write_table(found: Iterable[Mapping[str, Any]], file: TextIO) -> None:
    """Write the dictionaries that `rows` gives, as CSV."""
    table = cells.writer(file)
    table.writerow(COLUMNS)
    table.writerows(map(cells.cell, row.values()) for row in found)


def as_grid(found: Sequence[Cell], shape: Shape) -> Grid:
    """Arrange cells by latitude and pressure. At least one of them must have a trend."""
    latitude = np.unique([cell.latitude for cell in found])
    pressures = {cell.quantity: pressure_of(cell.quantity) for cell in found}
    levels = sorted((p, name) for name, p in pressures.items() if p is not None)

    def field(quantities: list[str]) -> Field:
        both = np.full((2, len(shape.periods), len(quantities), len(latitude)), np.nan)
        for cell in found:
            if cell.trend and cell.quantity in quantities:
                place = quantities.index(cell.quantity), np.searchsorted(latitude, cell.latitude)
                trends = [slope.percent_per_decade for slope in cell.trend.fit.slopes]
                both[:, :, *place] = trends, cell.trend.two_sigmas
        return Field(both[0], both[1])

    every = months.month_of(np.concatenate([c.trend.series.time for c in found if c.trend]))
    return Grid(
        shape,
        latitude,
        np.array([pressure for pressure, _ in levels]),
        field([name for _, name in levels]),
        {name: field([name]) for name, pressure in pressures.items() if pressure is None},
        int(every.min()),
        int(every.max()),
    )


def write_netcdf(grid: Grid, path: Path, method: str, origin: Mapping[str, str]) -> None:
    """Write the grid as CF netCDF. `method` describes the fit, for the `history` attribute."""
    import netCDF4  # it is slow to load

    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        file.setncatts(
            {
                "Conventions": "CF-1.11",
                "title": "Trends of zonal mean ozone",
                "source": f"sbuv-stream {version('sbuv-stream')}",
                "history": f"sbuv trend: {method}",
                "model": grid.shape.model,
                "sbuv_format": np.int32(FORMAT),
                **origin,
            }
        )

        def add(name: str, over: tuple[str, ...], values: Floats, fill: Any, **about: str) -> None:
            variable = file.createVariable(name, "f8", over, fill_value=fill)
            variable.setncatts(about)
            variable[...] = values

        file.createDimension("latitude", len(grid.latitude))
        file.createDimension("bounds", 2)
        north = {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"}
        add("latitude", ("latitude",), grid.latitude, None, bounds="latitude_bounds", **north)
        edges = grid.latitude[:, None] + [-grid.half_width, grid.half_width]
        add("latitude_bounds", ("latitude", "bounds"), edges, None)
        fields: dict[str, tuple[tuple[str, ...], Field]]
        fields = {name: (("latitude",), one) for name, one in grid.columns.items()}
        if len(grid.pressure):
            file.createDimension("pressure", len(grid.pressure))
            down = {"standard_name": "air_pressure", "units": "hPa", "positive": "down"}
            add("pressure", ("pressure",), grid.pressure, None, axis="Z", **down)
            fields["mmr"] = ("pressure", "latitude"), grid.profile
        for name, (over, one) in fields.items():
            sizes = [len(file.dimensions[axis]) for axis in over]
            for at, period in enumerate(grid.shape.periods):
                stem = re.sub(r"^(?=\d)|\W", "_", name, flags=re.ASCII)
                stem += "_trend" if period == "all" else f"_trend_{period}"
                about = f"trend of {name}, {grid.span(period)}, in percent a decade"
                for suffix, values, title in (
                    ("", one.trend, about),
                    ("_two_sigma", one.two_sigma, f"two sigma of the {about}"),
                ):
                    units = "percent (10 year)-1"
                    add(
                        stem + suffix,
                        over,
                        values[at].reshape(sizes),
                        np.nan,
                        long_name=title,
                        units=units,
                    )
                file[stem].ancillary_variables = f"{stem}_two_sigma"
