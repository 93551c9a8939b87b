"""Draws a date's global maps on their grid of latitude and longitude."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sbuv.schemas.arrays import Bools, Singles
from sbuv.schemas.products import DailyField, DailyMap
from sbuv.streams.plots import coastlines
from sbuv.streams.plots.figures import NO_DATA, axes_at, hole_contour, map_figure


def total_ozone(day: DailyMap, total: DailyField) -> Figure:
    """Draw the total ozone, and beside it its error."""
    figure = map_figure(3.55)
    left, right = (_panel(figure, edge, 0.0, 4.8) for edge in (0.5, 5.95))
    _draw(left, day, total.values, total.valid, "total ozone, Dobson units", "viridis")
    hole_contour(left[0], total.values, day.longitude, day.latitude)
    _draw(right, day, total.error, total.valid, "its error (1σ), Dobson units", "Oranges")
    return figure


def mixing_ratios(day: DailyMap, levels: list[DailyField]) -> Figure:
    """Draw the mixing ratio at each level, three to a row."""
    rows = -(-len(levels) // 3)
    figure = map_figure(2.65 * rows)
    for number, one in enumerate(levels):
        title = f"{one.name.removeprefix('mmr_')} hPa, µg/g"
        panel = _panel(figure, 0.5 + 3.62 * (number % 3), 2.65 * (rows - 1 - number // 3), 3.0)
        _draw(panel, day, one.values, one.valid, title, "viridis")
    return figure


def _panel(figure: Figure, left: float, bottom: float, width: float) -> tuple[Axes, Axes]:
    """Add the axes of a map, and under them those of its colour scale. Lengths are in inches."""
    scale = axes_at(figure, left, bottom + 0.5, width, 0.11)
    return axes_at(figure, left, bottom + 0.95, width, width / 2), scale


def _draw(
    panel: tuple[Axes, Axes], day: DailyMap, values: Singles, valid: Bools, label: str, colours: str
) -> None:
    axes, scale = panel
    mesh = axes.pcolormesh(
        day.longitude,
        day.latitude,
        np.where(valid, values, np.nan),
        cmap=colormaps[colours].with_extremes(bad=NO_DATA),
    )
    axes.add_collection(LineCollection(coastlines.lines(), colors="black", linewidths=0.4))
    axes.set(xlim=(-180, 180), ylim=(-90, 90), aspect=1)
    axes.set(xticks=range(-180, 181, 90), yticks=range(-60, 61, 30))
    axes.xaxis.set_major_formatter("{x:.0f}°")
    axes.yaxis.set_major_formatter("{x:.0f}°")
    axes.tick_params(labelsize=8)
    bar = axes.figure.colorbar(mesh, scale, orientation="horizontal")
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8)
