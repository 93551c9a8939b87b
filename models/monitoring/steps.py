"""Finds steps in a series of measurements, against the series' own recent level.

The level is a mean that forgets with time, and the first measurement starts it. A departure is a
step if it passes a threshold, stands out of the noise, and is repeated. The threshold grows with
the age of the level, so neither slow ageing nor what builds up during a gap is a step.
"""

import math
from dataclasses import dataclass

from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.copies import replace

_SCATTER_MEMORY = 16  # measurements
_MOST_LATE = 32  # measurements in a row; after that, it is the level's time that is wrong


@dataclass(frozen=True)
class Rule:
    threshold: float
    doubling_days: float
    """The threshold is twice as large against a level this old."""
    memory_days: float
    confirmations: int
    settle: int
    """Measurements at a new level after which it is normal."""
    sigmas: float
    clear_fraction: float


@dataclass(frozen=True)
class Measurement:
    time: int
    value: float
    std_error: float = 0.0
    points: float = 1.0


@dataclass(frozen=True)
class Watch:
    level: float
    weight: float
    centre: float
    """The weighted mean time of the measurements in the level."""
    time: int
    """Of the latest measurement."""
    excess_variance: float = 0.0
    """The scatter about the level that the measurements' own errors do not explain."""
    suspects: int = 0
    """Departures in a row, counted negative if downwards."""
    onset: int = 0
    """Time of the first of them."""
    former: float | None = None
    """The level before a step that is not yet over."""
    steady: int = 0
    late: int = 0


@dataclass(frozen=True)
class Outcome:
    watch: Watch
    stepped: bool = False
    """The level has just been replaced."""
    faulty: bool | None = None
    """True at a step, False when it is over, and otherwise None."""
    change: float | None = None
    """From the level before the step, for as long as there is one to report."""


def observe(watch: Watch | None, new: Measurement, rule: Rule) -> Outcome:
    if watch is None:
        return Outcome(Watch(new.value, new.points, new.time, new.time))
    if new.time < watch.time:
        # Late data say nothing of the present state.
        if watch.late < _MOST_LATE:
            return Outcome(replace(watch, late=watch.late + 1))
        return Outcome(_restart(watch, new))

    departure = new.value - watch.level
    widening = 1 + (new.time - watch.centre) / DAY_MS / rule.doubling_days
    variance = new.std_error**2 * (1 + new.points / watch.weight)
    noise = math.sqrt(variance + watch.excess_variance)
    if abs(departure) <= max(rule.threshold * widening, rule.sigmas * noise):
        excess = (departure / widening) ** 2 - variance
        watch = _absorb(watch, new, excess, rule)
        # A measurement too noisy to confirm a step cannot refute it either.
        refutes = rule.sigmas * noise <= rule.threshold or abs(departure) < rule.threshold / 2
        return _follow(replace(watch, suspects=0) if refutes else watch, False, rule)

    sign = 1 if departure > 0 else -1
    if watch.suspects * sign <= 0:
        watch = replace(watch, suspects=0, onset=new.time)
    watch = replace(watch, suspects=watch.suspects + sign, time=new.time, late=0)
    if abs(watch.suspects) < rule.confirmations:
        return Outcome(watch)
    former = watch.level if watch.former is None else watch.former
    return _follow(replace(_restart(watch, new), former=former, steady=0), True, rule)


def _restart(watch: Watch, new: Measurement) -> Watch:
    fresh = replace(watch, level=new.value, weight=new.points, centre=new.time, time=new.time)
    return replace(fresh, suspects=0, late=0)


def _absorb(watch: Watch, new: Measurement, excess: float, rule: Rule) -> Watch:
    weight = watch.weight * math.exp((watch.time - new.time) / DAY_MS / rule.memory_days)
    share = new.points / (weight + new.points)
    # A measurement of few points says little of the scatter, as of the level.
    gain = min(share, 1 / _SCATTER_MEMORY)
    scatter = watch.excess_variance + gain * (excess - watch.excess_variance)
    return replace(
        watch,
        level=watch.level + share * (new.value - watch.level),
        weight=weight + new.points,
        centre=watch.centre + share * (new.time - watch.centre),
        time=new.time,
        excess_variance=max(scatter, 0.0),
        steady=watch.steady + 1,
        late=0,
    )


def _follow(watch: Watch, stepped: bool, rule: Rule) -> Outcome:
    """A step is over when the level is back, or has stayed put for long enough."""
    if watch.former is None:
        return Outcome(watch)
    change = watch.level - watch.former
    if abs(change) <= rule.clear_fraction * rule.threshold or watch.steady >= rule.settle:
        return Outcome(replace(watch, former=None), stepped, False, change)
    return Outcome(watch, stepped, stepped or None, change)


def describe(title: str, outcome: Outcome, rule: Rule, change: float, unit: str) -> str:
    """A sentence on a step, given its size in the unit that people use."""
    size = f"{change:+g}{'' if unit == '%' else ' '}{unit}"
    if outcome.faulty is not False:
        return f"{title} has stepped by {size} (limit {rule.threshold:g})."
    if abs(outcome.change or 0) <= rule.clear_fraction * rule.threshold:
        return f"{title} is back at its former level."
    return f"{title} has settled {size} from its former level."
