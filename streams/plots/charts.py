"""The description of an interactive chart, which the report and the dashboard both draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from sbuv.streams.plots.figures import BLUE, COLOURS, RED

PALETTE = (*COLOURS, RED, "#56b4e9")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down")
CORRECTION_UNIT = "correction, %"
"""Every chart shows drift in this one way: as the change of the albedos that undoes it."""
COUNTER_TITLES = ("Range 1", "Range 2", "Range 3", "Cloud cover radiometer")


@dataclass(frozen=True)
class Series:
    """Values against x, in any order. On a time axis, x is in ms since 1970."""

    x: ArrayLike
    y: ArrayLike
    name: str = ""
    """The label of its switch. One switch serves all the chart's series of that name."""
    colour: str = BLUE
    symbol: str = "circle"
    style: Literal["points", "joined", "line", "bars"] = "points"
    """Only `points` are thinned. A NaN breaks `joined` points, and a `line`."""
    error: ArrayLike | None = None
    """Half the height of each point's bar, or of the band about a `line`."""
    notes: Sequence[str] | None = None
    """Plain text about each point, shown with its value. For `bars` it is the bar's label."""
    labelled: bool = False
    """Whether the notes are also written beside the points."""
    shades: ArrayLike | None = None
    """A number for each point, shown as its colour on the panel's `shading`."""
    on: bool = True
    """Whether it is shown until the reader switches it."""


@dataclass(frozen=True)
class Panel:
    """One pair of axes."""

    title: str
    unit: str
    series: Sequence[Series]
    x_title: str | None = None
    """None puts the panel on the time axis that an instrument's charts share."""
    limit: float | None = None
    """The height of a dashed line."""
    includes: Sequence[float] = ()
    """Values that the axis of values reaches, even if the data do not."""
    shading: tuple[str, float, float] | None = None
    """The title and the ends of the colour scale."""
    note: str = ""
    switch: str = ""
    """The label of a switch that hides the whole panel, if it has one."""
    on: bool = True


Chart = Sequence[Panel]


def channel_name(channel: int) -> str:
    """Return the label of a channel's switch, by which an alert's link also names it."""
    return f"Channel {channel}"


def numbered(place: int, x: ArrayLike, y: ArrayLike, name: str, on: bool = True) -> Series:
    """Return points in the colour and symbol of this place in a list, counted from 0."""
    colour, symbol = PALETTE[place % len(PALETTE)], SYMBOLS[place % len(SYMBOLS)]
    return Series(x, y, name, colour, symbol, on=on)
