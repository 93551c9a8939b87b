"""Join several instruments into one record, and find the calibration's part of the trend's error.

An error in the slope of the calibration looks exactly like a trend, so the residuals of a
regression cannot show it. But the trend is a weighted sum of the values, and each value depends
linearly on its instrument's drift fit. So the covariance of the fits can be propagated to the
trend. The 1990 paper estimates this error by Monte Carlo trials instead (its section 4).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations

import numpy as np

from sbuv.models import months
from sbuv.models.months import Averaging
from sbuv.models.trend import regression, shapes
from sbuv.models.trend.regression import Fit, Series
from sbuv.models.trend.shapes import Shape
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.conventions import DAY_MS, YEAR_DAYS

_LEAST_MONTHS = 3
_MAIN_SHARE = 0.9  # of the variance of the joint fit's bends, that its main patterns hold
_MEANS_A_PATTERN = 12
_MOST_EXCESS = 2.0  # of the residuals' variance in those patterns, over the fit's


@dataclass(frozen=True)
class DriftError:
    """The uncertainty of one instrument's line from SSBUV, c(t) = c0 + c1 t + c2 t²."""

    start: int
    """The time at which t is zero."""
    covariance: Floats
    """The covariance of c0, c1 and c2, with shape (3, 3), for t in days."""
    sensitivity: Floats
    """The change of each value for a unit change of c(t), with shape (times,)."""
    flights: Mapping[str, int] = field(default_factory=dict)
    """The time of each SSBUV flight in the fit, by name."""


@dataclass(frozen=True)
class JointError:
    """The uncertainty of one instrument's series that comes from the joint drift fit.

        error of value(t) = sum over knots k and channels c of s(t, c) w(t, k) e(k, c)

    s is the sensitivity and w the weights. The errors e of all instruments' knots are `root`
    times one shared vector of unit normals.
    """

    sensitivity: Floats
    """d(value) / d ln(albedo), with shape (times, channels)."""
    weights: Floats
    """The weight of each knot, with shape (times, knots)."""
    root: Floats
    """Shape (knots × channels, the knots and channels of all instruments)."""

    @classmethod
    def of_modes(cls, modes: Floats) -> "JointError":
        """Return the error whose covariance is `modes` times its transpose, shape (times, any)."""
        return cls(np.ones((len(modes), 1)), modes, np.eye(modes.shape[1]))

    def by_unknown(self) -> Floats:
        """Return d(value) / de, with shape (times, knots × channels)."""
        products = self.weights[:, :, None] * self.sensitivity[:, None, :]
        return np.asarray(products.reshape(len(products), -1))


@dataclass(frozen=True)
class Part:
    """One instrument's series, with the uncertainty of its drift fit if it has one."""

    series: Series
    error: DriftError | JointError | None = None

    def take(self, keep: Bools) -> "Part":
        """Return the part at the times that a mask selects."""
        error = self.error and replace(self.error, sensitivity=self.error.sensitivity[keep])
        if isinstance(error, JointError):
            error = replace(error, weights=error.weights[keep])
        return Part(self.series.take(keep), error)


@dataclass(frozen=True)
class Trend:
    """A fitted trend, with the regression's and the calibration's parts of its error bar."""

    series: Series
    """The means that were fitted."""
    fit: Fit
    calibration_two_sigmas: tuple[float, ...] | None
    """The calibration's 2σ for each slope, in percent a decade. None without a drift fit."""
    caution: str | None = None
    """A warning for the user, if the error bar cannot be trusted."""

    @property
    def two_sigmas(self) -> list[float]:
        """The total 2σ of each slope, in percent a decade: both parts added in quadrature."""
        regression_parts = [slope.two_sigma for slope in self.fit.slopes]
        return list(np.hypot(regression_parts, self.calibration_two_sigmas or 0).tolist())

    @property
    def two_sigma(self) -> float:
        """The total 2σ of the latest period's slope, in percent a decade."""
        return self.two_sigmas[-1]

    @property
    def unit_per_percent(self) -> float:
        """What one percent of the trend is, in the unit of the values."""
        return float(self.series.value.mean()) / 100

    @property
    def calibration_two_sigma(self) -> float | None:
        """The calibration's 2σ for the latest period's slope, or None without a drift fit."""
        return self.calibration_two_sigmas[-1] if self.calibration_two_sigmas else None


def trend(
    parts: Sequence[Part],
    flight_bias: float = 0.01,
    shape: Shape | None = None,
    long_memory: bool = False,
) -> Trend:
    """Fit a trend to the monthly means of one or more instruments' series.

        total 2σ = sqrt(regression 2σ² + calibration 2σ²)

    `regression.fit` gives the first part, and `JointError` or `_variance` the second. Values of
    different instruments at the same time are averaged first. `flight_bias` is the half-width of
    SSBUV's uniform bias on one flight, as a fraction.

    A record with too few months is fitted by days. The regression's 2σ is then multiplied by
    sqrt(days / months), as if each month had only one independent value.
    """
    series = joined([part.series for part in parts])
    fitter = partial(regression.fit, shape=shape, long_memory=long_memory)
    by_month = months.averaging(series.time, series.sigma, "month", series.area)
    try:
        return _of_means(parts, series, by_month, flight_bias, fitter)
    except regression.TooFewError:
        by_day = months.averaging(series.time, series.sigma, "day", series.area)
        if len(by_day.time) == len(by_month.time) or len(by_month.time) < _LEAST_MONTHS:
            raise
    daily = _of_means(parts, series, by_day, flight_bias, fitter)
    wider = (len(by_day.time) / len(by_month.time)) ** 0.5
    slopes = tuple(replace(one, two_sigma=wider * one.two_sigma) for one in daily.fit.slopes)
    caution = (
        f"the values fall in only {len(by_month.time)} months, too few to tell a trend from the "
        "seasons; days are fitted instead, and the error bar is not to be trusted"
    )
    return replace(daily, fit=replace(daily.fit, slopes=slopes), caution=caution)


def joined(series: Sequence[Series]) -> Series:
    """Merge several series into one, in time order, with the predictors that all of them have.

    Values at the same time are averaged. The weights are 1 / sigma² if every series has
    uncertainties, and are equal otherwise. They are multiplied by any areas.
    """
    time, place = np.unique(np.concatenate([one.time for one in series]), return_inverse=True)
    sigmas = [one.sigma for one in series if one.sigma is not None]
    is_weighted = len(sigmas) == len(series)
    weight = np.concatenate(sigmas) ** -2.0 if is_weighted else np.ones(len(place))
    own_total = np.bincount(place, weight).astype(float)
    if has_areas := any(one.area is not None for one in series):
        areas = [np.ones(len(one.time)) if one.area is None else one.area for one in series]
        weight = weight * np.concatenate(areas)
    total = np.bincount(place, weight)

    def mean(columns: list[Floats]) -> Floats:
        return np.asarray(np.bincount(place, weight * np.concatenate(columns)) / total)

    shared = [name for name in series[0].terms if all(name in one.terms for one in series)]
    terms = {name: mean([one.terms[name] for one in series]) for name in shared}
    value = mean([one.value for one in series])
    sigma = 1 / np.sqrt(own_total) if is_weighted else None
    return Series(time, value, terms, sigma, total / own_total if has_areas else None)


def _of_means(
    parts: Sequence[Part],
    whole: Series,
    means: Averaging,
    flight_bias: float,
    fitter: Callable[[Series, Floats | None], Fit],
) -> Trend:
    """Fit the means, and propagate each instrument's drift error to each slope.

    The joint fit's error is carried through the regression's own weights. For the papers' lines,
    an error in coefficient k of a drift fit changes the means by a known pattern, the mean of
    sensitivity × t^k. The noise is estimated without these patterns, so that they do not count
    twice.
    """
    terms = {name: means.of(term) for name, term in whole.terms.items()}
    series = Series(means.time, means.of(whole.value), terms, means.sigma)
    places = [np.searchsorted(whole.time, part.series.time) for part in parts]
    present = np.bincount(np.concatenate(places), minlength=len(whole.time))
    errors, patterns, smooth_patterns = [], [], []
    for part, place in zip(parts, places, strict=True):
        if isinstance(part.error, DriftError):
            count = int(np.count_nonzero(np.diag(part.error.covariance)))
            powers = np.vander(_years(part.series.time, part.error), count, increasing=True)
            pattern = np.zeros((len(whole.time), count))
            pattern[place] = powers / present[place, None]
            # The sensitivity follows the noisy values, so the noise estimate must not see it.
            smooth_patterns.append(means.of(pattern))
            pattern[place] *= part.error.sensitivity[:, None]
            errors.append(part.error)
            patterns.append(means.of(pattern))
    plain = fitter(series, None)
    joint = [
        (part.error, place)
        for part, place in zip(parts, places, strict=True)
        if isinstance(part.error, JointError)
    ]
    if joint:
        loadings = np.zeros((len(series.time), joint[0][0].root.shape[1]))
        for error, place in joint:
            by_unknown = np.zeros((len(whole.time), len(error.root)))
            by_unknown[place] = error.by_unknown() / present[place, None]
            loadings += means.of(by_unknown) @ error.root
        return _with_joint_error(series, plain, loadings, fitter)
    if not errors:
        return Trend(series, plain, None)
    fit, slopes, calibration = fitter(series, np.column_stack(smooth_patterns)), [], []
    is_explained = _within_drift_errors(series, plain, patterns, errors)
    for slope, unexplained in zip(fit.slopes, plain.slopes, strict=True):
        gains = [slope.influence @ pattern for pattern in patterns]
        calibration.append(2 * _variance(gains, errors, flight_bias) ** 0.5)
        # If the instruments differ by more than their drift fits allow, the rest counts as noise.
        beyond = max(unexplained.two_sigma**2 - calibration[-1] ** 2, 0) ** 0.5
        slopes.append(replace(slope, two_sigma=max(slope.two_sigma, 0 if is_explained else beyond)))
    return Trend(series, replace(fit, slopes=tuple(slopes)), tuple(calibration))


def _with_joint_error(
    series: Series, plain: Fit, loadings: Floats, fitter: Callable[[Series, Floats | None], Fit]
) -> Trend:
    """Add the joint fit's error, whose covariance among the means is `loadings` times `loadings`'.

    That error also bends the series, and the bends would count again as the regression's noise. So
    the noise is estimated without the error's main patterns, unless the residuals have more of
    those patterns than the fit can explain. Slow changes of the ozone itself would then be hidden.
    """
    bars = tuple(2 * float(np.linalg.norm(one.influence @ loadings)) for one in plain.slopes)
    line = shapes.terms(Shape(), series.time)
    basis = np.linalg.qr(np.vstack([line.levels, line.slopes]).T)[0]
    bends = loadings / series.value[:, None] * series.value.mean()  # without the seasons and noise
    patterns, sizes, _ = np.linalg.svd(bends - basis @ (basis.T @ bends), full_matrices=False)
    variances = np.cumsum(sizes**2)
    count = int(np.searchsorted(variances, _MAIN_SHARE * variances[-1])) + 1
    count = min(count, len(series.time) // _MEANS_A_PATTERN)
    found = (series.value - plain.fitted) @ patterns[:, :count]
    if not count or found @ found > _MOST_EXCESS * variances[count - 1]:
        return Trend(series, plain, bars)
    try:
        without = fitter(series, patterns[:, :count])
    except regression.TooFewError:
        return Trend(series, plain, bars)
    narrower = (
        replace(one, two_sigma=min(one.two_sigma, other.two_sigma))
        for one, other in zip(plain.slopes, without.slopes, strict=True)
    )
    return Trend(series, replace(plain, slopes=tuple(narrower)), bars)


def _within_drift_errors(
    series: Series, plain: Fit, patterns: list[Floats], errors: list[DriftError]
) -> bool:
    """Return whether the drift fits' errors can explain the residuals that follow their patterns.

    They can if that part of the residuals has at most twice the RMS that the covariances predict.
    """
    line = shapes.terms(Shape(), series.time)
    basis = np.linalg.qr(np.vstack([line.levels, line.slopes]).T)[0]
    detrended = [pattern - basis @ (basis.T @ pattern) for pattern in patterns]
    expected = 0.0
    for pattern_part, error in zip(detrended, errors, strict=True):
        in_days = pattern_part * YEAR_DAYS ** np.arange(count := pattern_part.shape[1])
        expected += float(np.sum(in_days.T @ in_days * error.covariance[:count, :count]))
    every = np.column_stack(detrended)
    projection = every @ np.linalg.lstsq(every, series.value - plain.fitted, rcond=1e-6)[0]
    return bool(projection @ projection <= 4 * expected)


def _years(time: Floats | Ints, error: DriftError) -> Floats:
    """Return the years from the start of an instrument's drift fit."""
    return (time - error.start) / DAY_MS / YEAR_DAYS


def _variance(derivatives: list[Floats], errors: list[DriftError], flight_bias: float) -> float:
    """Return the variance of a trend that the drift fits cause, in (percent a decade)².

        variance = sum over instruments i of g_i' C_i g_i
                 + 2 (b² / 3) sum over pairs i < j, and flights n that both saw, of h_in h_jn

    g_i is the derivative of the trend with respect to the coefficients of instrument i, and C_i is
    their covariance. `derivatives` holds each g_i for t in years. h_in is the derivative with
    respect to the factor of flight n, taken from an unweighted fit. b² / 3 is the variance of a
    bias that is uniform within ±b.
    """
    variance, by_flight = 0.0, []
    for derivative, error in zip(derivatives, errors, strict=True):
        terms = len(derivative)
        in_days = derivative * YEAR_DAYS ** np.arange(terms)
        variance += float(in_days @ error.covariance[:terms, :terms] @ in_days)
        flown = _years(np.array([*error.flights.values()]), error)
        gains = derivative @ np.linalg.pinv(np.vander(flown, terms, increasing=True))
        by_flight.append(dict(zip(error.flights, gains.tolist(), strict=True)))
    # A flight that two instruments saw gave both the same bias.
    for one, other in combinations(by_flight, 2):
        variance += 2 * flight_bias**2 / 3 * sum(one[n] * other[n] for n in one.keys() & other)
    return max(variance, 0.0)
