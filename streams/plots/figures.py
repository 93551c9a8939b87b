"""The size, colours, axis style and file output that all figures share."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sbuv.models.analysis.ozone_hole import EDGE_DU
from sbuv.schemas.arrays import Floats, Ints

BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#777777"
COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7")
NO_DATA = "#c4c8cc"
"""A grey that is in no colour scale of a map."""
WIDTH_IN = 11.0


def new_figure(height_in: float) -> Figure:
    """Return an empty figure of the standard width, which lays out its own panels."""
    return Figure(figsize=(WIDTH_IN, height_in), layout="constrained")


def map_figure(height_in: float) -> Figure:
    """Return an empty figure for `axes_at`. An automatic layout would double a map's time."""
    return Figure(figsize=(WIDTH_IN, height_in))


def axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add axes at a place that is given in inches from the figure's lower left corner."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def label(axes: Axes, title: str, unit: str, dated: bool = True) -> None:
    """Give a panel its title, y label, legend and style. `dated` says that x is a time axis."""
    axes.set_title(title, loc="left", fontsize=10)
    axes.set_ylabel(unit, fontsize=9)
    axes.tick_params(labelsize=8)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.2)
    if dated:
        locator = dates.AutoDateLocator(minticks=3, maxticks=7)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8, frameon=True, framealpha=0.7, edgecolor="none")


def hole_contour(axes: Axes, total_ozone: Any, *grid: Floats) -> None:
    """Draw the edge of the ozone hole on a map of total ozone, if the map has one."""
    if np.nanmin(total_ozone) < EDGE_DU < np.nanmax(total_ozone):
        axes.contour(*grid, total_ozone, [EDGE_DU], colors="#d51e00", linewidths=1.2)


def when(times: Sequence[int] | Ints | Floats) -> Any:
    """Convert times in ms since 1970 to `datetime64` values, which Matplotlib draws as dates."""
    return np.asarray(times).astype(np.int64).astype("datetime64[ms]")


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    """Save a figure as SVG or PDF if the file's name ends in that suffix, and otherwise as PNG."""
    kind = path.suffix.lower().lstrip(".")
    figure.savefig(path, format=kind if kind in ("svg", "pdf") else "png", dpi=110)
