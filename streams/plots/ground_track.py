"""Draws where an instrument's latest scans were made."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.granules import Granule
from sbuv.schemas.products import Housekeeping
from sbuv.streams.plots import coastlines
from sbuv.streams.plots.figures import GREY, axes_at, map_figure


def latest_day(telemetry: Sequence[Housekeeping], granules: Sequence[Granule]) -> Floats:
    """Return the time, latitude, longitude and solar zenith angle of the last 24 hours' scans."""
    last = max((int(one.time.max()) for one in granules), default=0)
    rows = [(one.time, one.latitude, one.longitude, one.solar_zenith) for one in telemetry]
    recent = (one for one in granules if not rows and one.time.max() > last - DAY_MS)
    columns = [
        np.array([one.time, one.latitude, one.longitude, one.solar_zenith]) for one in recent
    ]
    scans = np.hstack([np.reshape(rows, (-1, 4)).T, *columns])
    scans = scans[:, np.isfinite(scans).all(axis=0)]
    scans = scans[:, np.lexsort(scans[::-1])]
    return np.asarray(scans[:, scans[0] > scans[0].max(initial=0) - DAY_MS])


def figure_of(scans: Floats) -> Figure:
    """Draw the scans of `latest_day`, coloured by the sun's angle."""
    figure = map_figure(4.0)
    axes = axes_at(figure, 1.3, 0.3, 7.2, 3.6)
    axes.add_collection(LineCollection(coastlines.lines(), colors=GREY, linewidths=0.5))
    size = 4 if scans.shape[1] > 200 else 14
    points = axes.scatter(scans[2], scans[1], size, scans[3], cmap="plasma_r", lw=0, zorder=3)
    axes.set(xlim=(-180, 180), ylim=(-90, 90), xticks=range(-180, 181, 90), yticks=(-60, 0, 60))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:.0f}°")
    figure.colorbar(
        points, axes_at(figure, 8.7, 0.3, 0.15, 3.6), label="solar zenith angle, degrees"
    )
    return figure
