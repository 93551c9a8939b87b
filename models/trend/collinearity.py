"""Find predictors that would take the trend's place in the fit, or that add nothing to the others.

The tests are this project's own rules. Each compares an adjusted r² with a fixed limit.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sbuv.models.months import month_of
from sbuv.models.trend import regression, shapes
from sbuv.models.trend.shapes import DECADE_MS, Shape
from sbuv.schemas.arrays import Floats, Ints

# Limits on the adjusted r², the share of the variance that a fit explains.
_EXACT, _COPY, _COUNTER, _TREND_LIKE, _SMOOTH = 0.9999, 0.999, 0.99, 0.95, 0.98
_SMOOTH_DECADES = 1.5  # over a shorter span, the solar cycle too is close to a cubic
_MOST_BENDS = 4


@dataclass(frozen=True)
class PredictorProblem:
    """Why a predictor should not be used in the regression."""

    reason: str
    """The rest of a sentence that begins with the predictor's name."""
    certain: bool
    """Whether the predictor can be left out without asking. If not, the user must decide."""


def predictor_problems(
    time: Ints, predictors: Mapping[str, Floats], shape: Shape
) -> dict[str, PredictorProblem]:
    """Return the problem of each predictor that has one, by the predictor's name.

    `time` has one entry for each month, and each predictor has a value for each. A predictor is
    tested alone, and then together with the accepted predictors before it, so their order matters.
    """
    long_term, kept, problems = shapes.terms(shape, time), list[Floats](), {}
    seasons = regression.seasons(time, regression.harmonics_of(time))
    for name, values in predictors.items():
        problem = _problem_alone(time, values)
        if not problem and _explained(values, [*long_term.levels, *seasons, *kept]) > _COPY:
            problem = PredictorProblem("adds nothing to the seasons and the terms before it", True)
        if not problem and any(
            _explained(slope, [*kept, values]) > _TREND_LIKE for slope in long_term.slopes
        ):
            problem = PredictorProblem(
                "makes up a trend term, with the predictors before it", False
            )
        if problem:
            problems[name] = problem
        else:
            kept.append(values)
    return problems


def _problem_alone(time: Ints, values: Floats) -> PredictorProblem | None:
    """Return a problem if the predictor is constant, or is itself a line or a slow curve."""
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return PredictorProblem("is constant", True)
    decades = (time - time.mean()) / DECADE_MS
    linear, slopes = _explained(values, [decades]), np.diff(values) / np.diff(month_of(time))
    counts_up = (slopes >= 0).all() and (values == np.rint(values)).all()
    if linear > _EXACT or (linear > _COUNTER and counts_up):
        return PredictorProblem(
            "is an index or a time: a straight line, like the trend itself", True
        )
    # A step, as for a change of instrument, has no slope. Months differ in length by a tenth.
    bends = np.abs(np.diff(slopes)) > 0.15 * np.abs(slopes).max()
    if np.count_nonzero(slopes) > 2 * _MOST_BENDS and 0 < bends.sum() <= _MOST_BENDS:
        knots = decades[1:-1][bends]
        if _explained(values, [decades, *np.maximum(decades - knots[:, None], 0)]) > _EXACT:
            return PredictorProblem("is a piecewise linear trend term; see --model", True)
    if linear > _TREND_LIKE:
        return PredictorProblem(f"is nearly a straight line in time (r² = {linear:.3f})", False)
    cubic = _explained(values, [decades, decades**2, decades**3])
    if np.ptp(decades) > _SMOOTH_DECADES and cubic > _SMOOTH:
        return PredictorProblem(
            "is a slow curve, as chlorine is, and would take the trend's place", False
        )
    return None


def _explained(values: Floats, others: list[Floats]) -> float:
    """Return the adjusted r² of a least-squares fit of the values to the others and a constant.

        r² = 1 - [RSS / (n - 1 - p)] / [TSS / (n - 1)]

    RSS and TSS are the sums of squares of the residuals and of the centred values, n is the number
    of values, and p is the rank of the other columns. With under three degrees of freedom, the
    result is 0.
    """
    columns = np.column_stack([np.zeros(len(values)), *others])
    columns = columns - columns.mean(axis=0)
    columns /= np.linalg.norm(columns, axis=0).clip(1e-300)
    centred = values - values.mean()
    solution, _, rank, _ = np.linalg.lstsq(columns, centred, rcond=1e-9)
    residuals, freedom = centred - columns @ solution, len(values) - 1 - rank
    if freedom < 3 or not centred.any():
        return 0.0
    return float(1 - (residuals @ residuals / freedom) / (centred @ centred / (len(values) - 1)))
