"""Draws the trends of every zone and level against latitude and pressure."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FixedLocator, MaxNLocator

from sbuv.schemas.arrays import Floats
from sbuv.streams.plots.figures import BLUE, GREY, label, new_figure
from sbuv.streams.trends.trend_grid import Field, Grid

_PRESSURE_TICKS = (0.5, 1, 2, 5, 10, 20, 50)
_NAMES = {"linear": "Linear trend", "pwlt": "Piecewise linear trend", "ilt": "Independent trend"}


def figure_of(grid: Grid) -> Figure:
    """Draw a column for each period, with mixing ratios above and total ozone or albedo below."""
    heights = [4.4] * bool(len(grid.pressure)) + [2.2] * len(grid.columns)
    figure, periods = new_figure(sum(heights) + 0.4), grid.shape.periods
    panels = figure.subplots(
        len(heights), len(periods), sharex=True, sharey="row", squeeze=False, height_ratios=heights
    )
    for period_index, period in enumerate(periods):
        title = f"{_NAMES[grid.shape.model]}, {grid.span(period)}"
        if len(grid.pressure):
            shaded = _section(panels[0, period_index], grid, period_index)
            label(
                panels[0, period_index],
                f"{title}: mixing ratio",
                "hPa" * (period_index == 0),
                dated=False,
            )
            panels[0, period_index].grid(False)
        for row, (name, field) in enumerate(grid.columns.items(), bool(len(grid.pressure))):
            _line(panels[row, period_index], grid.latitude, field, period_index)
            unit = "% a decade" * (period_index == 0)
            label(
                panels[row, period_index],
                f"{title}: {name.replace('_', ' ').replace('$', ' ')}",
                unit,
                dated=False,
            )
        panels[-1, period_index].set_xlabel("latitude, degrees north", fontsize=9)
        panels[-1, period_index].xaxis.set_major_locator(MaxNLocator(7, steps=[1, 1.5, 3, 5, 10]))
    if len(grid.pressure):
        _pressure_axis(panels[0, 0], grid.pressure)
        bar = figure.colorbar(shaded, ax=panels[0], extend="both", pad=0.015)
        bar.set_label("% a decade; hatched where within 2σ of zero", fontsize=9)
        bar.ax.tick_params(labelsize=8)
    return figure


def _section(axes: Axes, grid: Grid, period_index: int) -> QuadMesh:
    """Draw a period's latitude-pressure section.

    It uses boxes instead of contours, so that no colour appears where nothing was fitted.
    """
    trend, two_sigma = grid.profile.trend, grid.profile.two_sigma
    sizes = np.abs(trend[np.isfinite(trend)])
    most = max(float(np.percentile(sizes, 98)) if len(sizes) else 0, 0.1)
    steps = MaxNLocator(16, steps=[1, 2, 5, 10], symmetric=True).tick_values(-most, most)
    colours = colormaps["RdBu_r"].with_extremes(bad="#cccccc")
    x = np.append(grid.latitude - grid.half_width, grid.latitude[-1] + grid.half_width)
    y = _edges(np.log10(grid.pressure))
    norm = BoundaryNorm(steps, colours.N, extend="both")
    shaded = axes.pcolormesh(x, y, trend[period_index], cmap=colours, norm=norm)
    for level, zone in np.argwhere(np.abs(trend[period_index]) <= two_sigma[period_index]):
        size = x[zone + 1] - x[zone], y[level + 1] - y[level]
        box = Rectangle((x[zone], y[level]), *size, hatch="////", lw=0, fc="none", ec="#555555")
        axes.add_patch(box)
    return shaded


def _pressure_axis(axes: Axes, pressure: Floats) -> None:
    edges = _edges(np.log10(pressure))
    ticks = [p for p in _PRESSURE_TICKS if edges[0] <= np.log10(p) <= edges[-1]] or list(pressure)
    axes.yaxis.set_major_locator(FixedLocator(np.log10(ticks).tolist()))
    axes.yaxis.set_major_formatter(lambda value, _: f"{10**value:.3g}")
    axes.set_ylim(edges[-1], edges[0])


def _edges(centres: Floats) -> Floats:
    """Return the edges of the boxes around these centres."""
    halves = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.1])
    inner = centres[:-1] + halves[: len(centres) - 1]
    return np.concatenate([[centres[0] - halves[0]], inner, [centres[-1] + halves[-1]]])


def _line(axes: Axes, latitude: Floats, field: Field, period_index: int) -> None:
    trend, two_sigma = field.trend[period_index, 0], field.two_sigma[period_index, 0]
    axes.axhline(0, color=GREY, lw=0.8)
    edges = trend - two_sigma, trend + two_sigma
    axes.fill_between(latitude, *edges, color=BLUE, alpha=0.25, lw=0, label="2σ")
    axes.plot(latitude, trend, ".-", color=BLUE, ms=4, lw=1)
