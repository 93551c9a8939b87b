"""Finds a month that alone moves a trend by more than its error bar, as a mistyped value can."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sbuv.models import months
from sbuv.models.trend.record import Part, Trend
from sbuv.models.trend.regression import NoTrendError

# These only spare the refit of a month that cannot matter. A wild value inflates the error bar
# itself, so it is also looked for by its share of the squared residuals.
_SHARE_OF_BAR, _SHARE_OF_VARIANCE = 0.25, 0.2
_LEAST_PERCENT = 0.01


def guarded(parts: Sequence[Part], fit: Callable[[Sequence[Part]], Trend]) -> Trend:
    """Fit a trend. If it rests on one month, name that, and add its effect to the error bar."""
    whole = fit(parts)
    slopes, cautions = list(whole.fit.slopes), [*filter(None, [whole.caution])]
    for month in _suspects(whole):
        rest = [part.take(months.month_of(part.series.time) != month) for part in parts]
        try:
            other = fit([part for part in rest if len(part.series.time)])
        except NoTrendError:
            continue
        for at, (own, without) in enumerate(zip(whole.fit.slopes, other.fit.slopes, strict=True)):
            moved = abs(own.percent_per_decade - without.percent_per_decade)
            if moved > max(min(whole.two_sigmas[at], other.two_sigmas[at]), _LEAST_PERCENT):
                slopes[at] = replace(own, two_sigma=float(np.hypot(slopes[at].two_sigma, moved)))
                cautions.append(
                    f"{months.name_of(month)} alone moves the trend by {moved:.2f}% a decade, "
                    f"which is added to its error bar. Without that month it is "
                    f"{without.percent_per_decade:+.2f} ± {other.two_sigmas[at]:.2f}; check its "
                    "date and its values"
                )
    widened = replace(whole.fit, slopes=tuple(slopes))
    return replace(whole, fit=widened, caution=". ".join(cautions) or None)


def _suspects(trend: Trend) -> list[int]:
    """Return the months with the largest pull on each slope, by their residual or their place."""
    month, residual = months.month_of(trend.series.time), trend.series.value - trend.fit.fitted
    found = set()
    if (squares := residual**2).max() > _SHARE_OF_VARIANCE * squares.sum():
        found.add(int(month[squares.argmax()]))
    for slope in trend.fit.slopes:
        pull, weight = np.abs(slope.influence * residual), slope.influence**2
        found |= {
            int(month[at])
            for at in np.argsort(-pull)[:3]
            if pull[at] > _SHARE_OF_BAR * slope.two_sigma
        }
        if weight.max() > _SHARE_OF_VARIANCE * weight.sum():
            found.add(int(month[weight.argmax()]))
    return sorted(found)
