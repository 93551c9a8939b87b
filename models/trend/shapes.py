"""The long-term part of a trend model: one line, or the two-part models of SPARC's LOTUS activity.

    linear  a + b t
    pwlt    a + b1 min(t - T, 0) + b2 max(t - T, 0)      (piecewise linear trend)
    ilt     a1 + b1 (t - T)    up to the month of T      (independent linear trends)
            a2 + b2 (t - G)    from the month of G
            a3                 in between

Times are in decades. T is the middle of the turning point's month, and G is the middle of the month
in which the second line begins.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sbuv.models.months import middle_of, month_of
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.conventions import DAY_MS, YEAR_DAYS

DECADE_MS = 10 * YEAR_DAYS * DAY_MS
LOTUS_TURNING_MONTH = 27 * 12  # January 1997
LOTUS_GAP_MONTHS = 36


@dataclass(frozen=True)
class Shape:
    """The choice of long-term model, with the months at which a two-part model changes."""

    model: Literal["linear", "pwlt", "ilt"] = "linear"
    turning_month: int = LOTUS_TURNING_MONTH
    """The month of the turning point T, counted from January 1970."""
    second_month: int = LOTUS_TURNING_MONTH + LOTUS_GAP_MONTHS
    """The month G in which the second line of `ilt` begins, counted likewise."""

    @property
    def periods(self) -> tuple[str, ...]:
        """The names of the periods that each have a slope of their own."""
        return ("all",) if self.model == "linear" else ("before", "after")


@dataclass(frozen=True)
class Terms:
    """The long-term columns of the regression. Each array has shape (terms, times)."""

    slopes: Floats
    """For each period, the time in decades that multiplies its slope b."""
    members: Bools
    """For each period, a mask of the times in it."""
    levels: Floats
    """For each constant a, 1 where it applies and 0 elsewhere."""


def terms(shape: Shape, time: Ints) -> Terms:
    """Return the columns of a long-term model at these times, by the equations of this module."""
    everywhere = np.ones((1, len(time)))
    if shape.model == "linear":
        decades = (time - time.sum() / max(len(time), 1)) / DECADE_MS
        return Terms(decades[None], everywhere > 0, everywhere)
    month = month_of(time)
    if shape.model == "pwlt":
        decades = (time - middle_of(np.array(shape.turning_month))) / DECADE_MS
        slopes = np.array([np.minimum(decades, 0), np.maximum(decades, 0)])
        members = np.array([month <= shape.turning_month, month >= shape.turning_month])
        return Terms(slopes, members, everywhere)
    after = month >= shape.second_month
    members = np.array([(month <= shape.turning_month) & ~after, after])
    origins = middle_of(np.array([[shape.turning_month], [shape.second_month]]))
    levels = [*members, *filter(np.any, [~members.any(axis=0)])]
    return Terms(members * (time - origins) / DECADE_MS, members, np.array(levels, dtype=float))
