"""Lets `--all-zones` fit each latitude of a table."""

from dataclasses import replace

import numpy as np

from sbuv.models import zones
from sbuv.models.trend import from_tables
from sbuv.models.trend.partial_columns import pressure_of
from sbuv.models.trend.selection import SelectedSeries, Selection
from sbuv.streams.errors import InputError
from sbuv.streams.readers.series import column_name
from sbuv.streams.trends.sources import Tables

_NARROWEST_BAND_DEG = 2.0  # latitudes that are closer together are those of scans, and not of bands


class TableZones:
    """A table as zonal means. It keeps its own bands, and scattered rows are put in 5° zones."""

    def __init__(self, tables: Tables, choice: Selection) -> None:
        self._tables, self._choice, self.notes = tables, choice, tables.notes
        self._table = tables.rows(choice)
        column = self._table.columns.get("latitude")
        if column is None or not column.is_numeric:
            raise InputError(
                f"--all-zones needs zonal mean files, output folders, a record, or a table with "
                f"latitudes, and {tables.title} has none"
            )
        self._table = self._table.usable_in(["latitude"])
        latitude = self._table.columns["latitude"].numbers
        if (beyond := np.abs(latitude) > 90).any():
            raise InputError(
                f"{self._table.place(int(beyond.argmax()))}: the latitude is beyond 90°"
            )
        self._zone = latitude
        if (np.diff(np.unique(latitude[np.isfinite(latitude)])) < _NARROWEST_BAND_DEG).any():
            centre = zones.CENTRES_DEG[zones.zone_of(np.nan_to_num(latitude))]
            self._zone = np.where(np.isnan(latitude), np.nan, centre)
        south, north = choice.band or (-90, 90)
        self.latitudes = np.unique(
            self._zone[(south <= self._zone) & (self._zone <= north)]
        ).tolist()
        self.rejections = self._table.rejections

    def ozone_quantities(self) -> list[str]:
        """Return the chosen column, or all that are named as ozone, or the only likely one."""
        columns = self._table.columns
        ozone = [name for name in columns if name == "total_ozone" or pressure_of(name)]
        if ozone and not self._choice.column:
            return [name for name in ozone if columns[name].is_numeric]
        named = self._choice.column and column_name(self._choice.column)
        return [from_tables.value_column(self._table, named, self._tables.title)]

    def gather(self, choice: Selection) -> SelectedSeries:
        """Return the series of the latitude that is in the middle of the chosen band."""
        rows = self._table.take(np.isclose(self._zone, np.mean(choice.band or 0)))
        columns = rows.columns
        if np.ptp(
            columns["latitude"].numbers
        ):  # scans of one zone are one series, wherever they lie
            columns = {
                name: one for name, one in columns.items() if name not in ("latitude", "longitude")
            }
        own = replace(self._tables, table=replace(rows, columns=columns))
        return own.gather(replace(choice, band=None, column=None, where={}))
