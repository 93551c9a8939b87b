"""The rows of an aerosol record by month, and the layer that they give at a time and place.

Each latitude's rows are interpolated in time, to the noon of the scan's day, and the latitudes are
then interpolated in turn. Nothing is assumed far from any row.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from sbuv.models import months
from sbuv.models.ozone import aerosol
from sbuv.schemas import albedo_headers
from sbuv.schemas.aerosol import AerosolRecord, joined
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.products import Albedos

ByMonth = Mapping[int, AerosolRecord]
"""Months count from January 1970."""

MOST_MONTHS = 1_200
MOST_ROWS_A_MONTH = 6_000  # daily rows in zones of one degree

_REACH_DAYS = 31  # a volcanic layer decays by a tenth in that time
_REACH_DEG = 10.0
_ZONE_DEG = 2.5


def added(by_month: ByMonth, new: AerosolRecord) -> tuple[dict[int, AerosolRecord], Ints]:
    """Return the record with new rows in place of old ones, and the times of any beyond a limit."""
    every, of_row, refused = dict(by_month), months.month_of(new.time), np.zeros(len(new), bool)
    for month in np.unique(of_row).tolist():
        rows = joined([new.take(of_row == month), *filter(None, [every.get(month)])])
        first = np.unique(np.column_stack([rows.time, rows.latitude]), True, axis=0)[1]
        if len(first) > MOST_ROWS_A_MONTH or len({*every, month}) > MOST_MONTHS:
            refused |= of_row == month
        else:
            every[month] = rows.take(first)
    return every, new.time[refused]


def of_records(records: Iterable[AerosolRecord]) -> ByMonth:
    """Return the record that these messages leave, in their order."""
    by_month: ByMonth = {}
    for one in records:
        by_month = added(by_month, one)[0]
    return by_month


def at(by_month: ByMonth, time: Ints, latitude: Floats) -> Floats:
    """Return each scan's optical depth and peak pressure, shape (scans, 2), or NaN for none."""
    found, days = np.full((len(time), 2), np.nan), time // DAY_MS
    for day in np.unique(days).tolist() if by_month else ():
        month = int(months.month_of(np.array([day * DAY_MS]))[0])
        if near := [by_month[one] for one in range(month - 2, month + 3) if one in by_month]:
            rows, own = joined(near), days == day
            height = np.log(rows.aerosol_pressure)
            found[own, 0] = _interpolated(
                rows, rows.aerosol_optical_depth, day + 0.5, latitude[own]
            )
            found[own, 1] = np.exp(_interpolated(rows, height, day + 0.5, latitude[own]))
    return found.round(5)


def layer_at(by_month: ByMonth, time: Ints, latitude: Floats) -> aerosol.Layer | None:
    """Return the layer above each scan, or None if the record gives no scan any aerosol."""
    depth, pressure = at(by_month, time, latitude).T
    return aerosol.layer(latitude, depth, pressure) if (depth > 0).any() else None


def attached(by_month: ByMonth, albedos: Albedos) -> Albedos:
    """Return albedos with their aerosol, for the retrieval."""
    return albedo_headers.with_aerosol(albedos, at(by_month, albedos.time, albedos.latitude))


def _interpolated(rows: AerosolRecord, values: Floats, day: float, latitude: Floats) -> Floats:
    zone, by_zone = np.round(rows.latitude / _ZONE_DEG) * _ZONE_DEG, {}
    days = rows.time / DAY_MS - day
    for centre in np.unique(zone[np.isfinite(values) & (np.abs(days) <= _REACH_DAYS)]).tolist():
        own = (zone == centre) & np.isfinite(values)
        times, place = np.unique(days[own], return_inverse=True)
        by_zone[centre] = np.interp(0, times, np.bincount(place, values[own]) / np.bincount(place))
    if not by_zone:
        return np.full(len(latitude), np.nan)
    near = np.abs(np.subtract.outer(latitude, list(by_zone))).min(axis=1) <= _REACH_DEG
    return np.where(near, np.interp(latitude, list(by_zone), list(by_zone.values())), np.nan)
