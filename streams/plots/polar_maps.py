"""Draws analyses on their own polar stereographic grid, with coastlines."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.contour import QuadContourSet
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sbuv.models.analysis import grid
from sbuv.schemas.arrays import Floats
from sbuv.schemas.products import Analysis, Field, Hemisphere, mapped_fields
from sbuv.streams.plots import coastlines
from sbuv.streams.plots.figures import NO_DATA, WIDTH_IN, axes_at, hole_contour, map_figure


def total_ozone(window: Sequence[Analysis]) -> Figure:
    """Draw the total ozone of one window's hemispheres side by side, on one colour scale."""
    figure = map_figure(5.5)
    found = _fields_named(window, "total_ozone")
    *lefts, right = _lefts(len(found), 4.8, 1.0)
    panels = [axes_at(figure, left, 0.1, 4.6, 5.0) for left in lefts]
    filled = _draw_all(panels, found, 16)
    for axes, (hemisphere, field) in zip(panels, found, strict=True):
        hole_contour(axes, field.values)
        fit = f"{field.observations} observations, RMS fit {field.rms_fit_percent:.1f}%"
        axes.set_title(f"{hemisphere.title()}: {fit}", fontsize=10)
    scale = axes_at(figure, right + 0.05, 0.6, 0.2, 4.0)
    figure.colorbar(filled, scale, label="total ozone, Dobson units")
    return figure


def optimal_total_ozone(window: Sequence[Analysis]) -> Figure:
    """Draw each hemisphere's total ozone by optimal interpolation, and then its error."""
    figure = map_figure(3.9)
    found = _fields_named(window, "total_ozone")
    halves = np.reshape(_lefts(2 * len(found), 2.7)[:-1], (2, -1))
    for lefts, part, label, colours in (
        (halves[0], "values_oi", "total ozone, Dobson units", "viridis"),
        (halves[1], "error_oi", "its error (1σ), Dobson units", "Oranges"),
    ):
        panels = [axes_at(figure, left, 0.8, 2.55, 2.77) for left in lefts]
        shown = [(side, replace(field, values=getattr(field, part))) for side, field in found]
        filled = _draw_all(panels, shown, 16, colours)
        for axes, (hemisphere, _) in zip(panels, found, strict=True):
            axes.set_title(hemisphere.title(), fontsize=10)
        scale = axes_at(figure, lefts[0], 0.52, 2.7 * len(found) - 0.15, 0.14)
        figure.colorbar(filled, scale, orientation="horizontal", label=label)
    return figure


def mixing_ratios(window: Sequence[Analysis], names: Sequence[str]) -> Figure:
    """Draw the mixing ratios, with a column for each level and a row for each hemisphere."""
    figure = map_figure(0.7 + 2.55 * len(window))
    for left, name in zip(_lefts(len(names), 2.18)[:-1], names, strict=True):
        found = _fields_named(window, name)
        bottoms = [0.7 + 2.55 * row for row in reversed(range(len(found)))]
        column = [axes_at(figure, left, bottom, 2.05, 2.23) for bottom in bottoms]
        filled = _draw_all(column, found, 10)
        for axes, (hemisphere, _) in zip(column, found, strict=True):
            axes.set_title(f"{hemisphere.title()}, {name.removeprefix('mmr_')} hPa", fontsize=9)
        bar = figure.colorbar(
            filled,
            axes_at(figure, left, 0.48, 2.05, 0.1),
            orientation="horizontal",
            ticks=np.asarray(filled.levels)[1:-1:3].tolist(),
        )
        bar.set_label("µg/g", fontsize=8)
        bar.ax.tick_params(labelsize=8)
    return figure


def _lefts(count: int, pitch_in: float, spare_in: float = 0.0) -> list[float]:
    """Return the left edge of each panel in a centred row, and then where the row ends."""
    first = (WIDTH_IN - count * pitch_in - spare_in) / 2 + 0.07
    return [first + place * pitch_in for place in range(count + 1)]


def _fields_named(window: Sequence[Analysis], name: str) -> list[tuple[Hemisphere, Field]]:
    return [
        (one.hemisphere, field)
        for one in window
        for field in mapped_fields(one)
        if field.name == name
    ]


def _draw_all(
    panels: Sequence[Axes],
    found: Sequence[tuple[Hemisphere, Field]],
    steps: int,
    colours: str = "viridis",
) -> QuadContourSet:
    shown = np.concatenate(
        [f.values[f.valid] if f.valid.any() else f.values.ravel() for _, f in found]
    )
    # The margin gives a uniform field a scale.
    levels = np.asarray(MaxNLocator(steps).tick_values(shown.min() * 0.999, shown.max() * 1.001))
    for axes, (hemisphere, field) in zip(panels, found, strict=True):
        filled = _draw(axes, hemisphere, field, levels, colours)
    return filled


def _draw(
    axes: Axes, hemisphere: Hemisphere, field: Field, levels: Floats, colours: str
) -> QuadContourSet:
    filled = axes.contourf(field.values, levels, cmap=colours, extend="both")
    axes.contourf(field.valid * 1.0, [-1, 0.5], colors=NO_DATA)
    axes.add_collection(LineCollection(_coastlines(hemisphere), colors="black", linewidths=0.5))
    latitude = np.abs(grid.coordinates(hemisphere)[0])
    axes.contour(latitude, [30, 60], colors="black", linewidths=0.4, linestyles="dotted")
    axes.set(xlim=(0, grid.COLUMNS - 1), ylim=(0, grid.ROWS - 1), xticks=[], yticks=[], aspect=1)
    return filled


@cache
def _coastlines(hemisphere: Hemisphere) -> list[Floats]:
    lines = []
    for longitude, latitude in map(np.transpose, coastlines.lines()):
        places = grid.project(latitude, longitude, hemisphere)
        places[grid.SIGN[hemisphere] * latitude < -20] = np.nan  # far off the grid
        lines.append(places)
    return lines
