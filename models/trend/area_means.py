"""Averages a table's rows over their latitudes, by area."""

import numpy as np

from sbuv.models import months, zones
from sbuv.models.trend.selection import counted
from sbuv.models.trend.table import Table
from sbuv.schemas.arrays import Bools, Floats, Ints

_LEAST_SPAN_DEG = 5.0  # a station's overpasses scatter by less
_POLE_AREA = 0.011  # that of a cap of 2.5°, over that of a 5° zone at the equator
_LEAST_WHOLE = 1 / 3  # of the months


def latitudes(table: Table) -> Floats | None:
    """Return each row's latitude, or None unless all have one and they are of several places."""
    latitude = table.columns["latitude"].numbers if "latitude" in table.columns else np.zeros(0)
    is_whole = len(latitude) and (np.abs(latitude) <= 90).all()
    return latitude if is_whole and np.ptp(latitude) >= _LEAST_SPAN_DEG else None


def weights(latitude: Floats) -> Floats:
    """Return the cosine of each latitude, which is the relative area of its zone."""
    return np.asarray(np.maximum(np.cos(np.radians(latitude)), _POLE_AREA))


def in_whole_months(time: Ints, latitude: Floats, notes: list[str]) -> Bools:
    """Return the rows of the months that have every 5° zone, as zonal means are treated.

    A changing set of latitudes can look like a trend. If few months are whole, as in a network of
    stations, all rows are kept and the note warns of that.
    """
    month, zone = np.unique(months.month_of(time), return_inverse=True)[1], zones.zone_of(latitude)
    is_whole = np.bincount(np.unique([month, zone], axis=1)[0]) == len(np.unique(zone))
    notes.append("latitudes are weighted by their area")
    others = counted(int((~is_whole).sum()), "month")
    if is_whole.sum() < _LEAST_WHOLE * len(is_whole):
        notes.append(
            f"some latitudes are absent from {others}, which can make a false trend; choose a "
            "band or a span that is complete"
        )
        return np.ones(len(time), bool)
    notes += [f"{others} left out, for want of data at some latitude"] * (not is_whole.all())
    return np.asarray(is_whole[month])
