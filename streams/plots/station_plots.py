"""The figure of a comparison with ground stations."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sbuv.models import months
from sbuv.models.ground_comparison import Pairs
from sbuv.schemas.arrays import Floats, Ints
from sbuv.streams.plots.charts import PALETTE
from sbuv.streams.plots.figures import GREY, label, new_figure, when

_ANGLE_STEP_DEG = 5


def differences(every: Sequence[Pairs]) -> Figure:
    """Draw a row for each instrument: the differences against time, and against the sun's angle."""
    names = list(dict.fromkeys(one.instrument for one in every))
    figure = new_figure(3.2 * len(names))
    rows = figure.subplots(
        len(names), 2, sharey=True, sharex="col", squeeze=False, width_ratios=[2, 1]
    )
    for name, (by_time, by_angle) in zip(names, rows, strict=True):
        own = [one for one in every if one.instrument == name]
        is_few = len(own) <= len(PALETTE)
        for at, one in enumerate(own):
            style = {"ms": 3, "alpha": 0.6, "color": PALETTE[at] if is_few else GREY}
            # The blank keeps a name that begins with _ in the legend.
            station = f" {_literal(one.station.name)}" if is_few else None
            by_time.plot(
                when(one.time), one.difference_percent, ".", label=station, rasterized=True, **style
            )
            by_angle.plot(one.solar_zenith, one.difference_percent, ".", rasterized=True, **style)
        time, angle, difference = (
            np.concatenate([getattr(one, part) for one in own])
            for part in ("time", "solar_zenith", "difference_percent")
        )
        month, means = _means(months.month_of(time), difference)
        _line(by_time, when(months.middle_of(month)), means, "monthly mean")
        step, means = _means((angle // _ANGLE_STEP_DEG).astype(np.int64), difference)
        _line(by_angle, _ANGLE_STEP_DEG * (step + 0.5), means, f"mean in {_ANGLE_STEP_DEG}° steps")
        label(by_time, f"{_literal(name)} against the ground", "100 × (satellite / ground - 1)")
        label(by_angle, "By the sun's angle", "", dated=False)
    rows[-1, 1].set_xlabel("solar zenith angle of the scan, degrees", fontsize=9)
    return figure


def _literal(name: str) -> str:
    return name[:60].replace("$", r"\$")


def _means(group: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Return every group from the first to the last, and its mean or else NaN."""
    counts, sums = (np.bincount(group - group.min(), one) for one in (None, values))
    return group.min() + np.arange(len(counts)), sums / np.where(counts, counts, np.nan)


def _line(axes: Axes, x: Floats, means: Floats, name: str) -> None:
    axes.axhline(0, color=GREY, lw=0.8)
    axes.plot(x, means, ".-", color="black", lw=1.2, ms=4, label=name)
