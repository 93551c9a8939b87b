"""Counter overflow and the choice of gain range (1986, section 2; Eqs. 2 and 3).

A counter wraps once at 65,535, and past a second wrap it means nothing. A wrapped count looks
like a small one, so each range is judged by what the next less sensitive range predicts for it.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Gt, Le

from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import COUNTER_MAX
from sbuv.schemas.inputs import Scans

Fraction = Annotated[float, Gt(0), Le(1)]


@dataclass(frozen=True)
class RangeSettings:
    usable_fraction: Fraction = 0.92
    """A range is used up to this share of its second overflow; the rest allows for error."""
    mismatch_fraction: Fraction = 0.3
    """A count further than this share of a counter's span from its prediction is not used."""


@dataclass(frozen=True)
class Electronics:
    """The coefficients that put any range on range 1's scale."""

    offsets: Floats
    """Ranges 1, 2, 3 and the cloud cover radiometer."""
    x12: float
    x23: Floats
    """By channel, or by whatever the last axis of the counts runs over."""


def net_counts(scans: Scans, electronics: Electronics, settings: RangeSettings) -> Floats:
    """C(r) - C0(r) with overflows added back, shape (3, scans, channels); NaN where unusable."""
    offset1, offset2, offset3, _ = electronics.offsets.astype(float).tolist()
    net3 = np.where(scans.range3 == COUNTER_MAX, np.nan, scans.range3 - offset3)
    net2 = _unwrap(scans.range2, offset2, net3 * electronics.x23, settings)
    net1 = _unwrap(scans.range1, offset1, net2 * electronics.x12, settings)
    return np.array([net1, net2, net3])


def range1_equivalent(net: Floats, electronics: Electronics) -> Floats:
    """X1r [C(r) - C0(r)] from the most sensitive usable range r; NaN if there is none."""
    on_range2 = np.where(np.isnan(net[1]), net[2] * electronics.x23, net[1])
    return np.asarray(np.where(np.isnan(net[0]), on_range2 * electronics.x12, net[0]))


def _unwrap(counts: Ints, offset: float, predicted: Floats, settings: RangeSettings) -> Floats:
    net = counts - offset
    net[predicted - net > COUNTER_MAX / 2] += COUNTER_MAX
    usable = (
        (counts != COUNTER_MAX)
        & (predicted + offset < settings.usable_fraction * 2 * COUNTER_MAX)
        & (np.abs(net - predicted) < settings.mismatch_fraction * COUNTER_MAX)
    )
    return np.where(usable, net, np.nan)
