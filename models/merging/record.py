"""Merges instruments' zonal means into one record, with the correlation of its errors.

    record = sum over instruments of w × mean × exp(-offset - drift × time)

The weight w is an instrument's share of the month's observed days. An instrument whose drift the
joint fit measures needs no offset, because that fit has already used its overlaps. The others get
theirs from `offsets`. Where no instrument is measured, the earliest one sets the level.

The calibration's error is kept as modes: arrays m[k] such that the covariance of the relative
errors of any two values a and b is the sum of m[k, a] m[k, b]. They hold the joint fit's error and
the priors of the offsets and drifts, less what the overlaps remove, and the noise of the overlaps.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sbuv.models.merging import modes, offsets
from sbuv.models.merging.instrument_means import InstrumentMeans
from sbuv.models.zones import CENTRES_DEG
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.conventions import DAY_MS, YEAR_DAYS

# One sigma of an offset, and of a drift in a decade. In the total, satellites and stations differ
# by up to 3% (Fioletov et al. 2008), and good records drift apart by up to 1.2% a decade (Chiou et
# al. 2014). The figures for the profile are assumed.
_TOTAL_PRIOR = 0.05, 0.01
_PROFILE_PRIOR = 0.10, 0.03
_DECADE_MS = 10 * YEAR_DAYS * DAY_MS


@dataclass(frozen=True)
class Field:
    """One quantity of the record. Arrays have shape (periods, 36), with NaN for no value."""

    value: Floats
    modes: Floats
    """The relative error of the calibration, with shape (periods, 36, modes)."""


@dataclass(frozen=True)
class MergedField(Field):
    """The same with what it was made from. Errors are one sigma, and relative."""

    sampling: Floats
    retrieval: Floats
    means: Floats
    """Each instrument's own, with shape (instruments, periods, 36)."""
    offset: Floats
    """Each instrument's ln(mean / record) in the middle of its life, shape (instruments, 36)."""
    offset_error: Floats
    drift: Floats
    """The change of that offset in a decade, in the same shape."""

    @property
    def calibration(self) -> Floats:
        """The calibration's error of each value."""
        return np.asarray(np.linalg.norm(self.modes, axis=2))


class Record:
    """The merged record of some instruments, which are put in the order of their first means."""

    def __init__(self, instruments: Sequence[InstrumentMeans]) -> None:
        self.instruments = modes.shortened(
            sorted(instruments, key=lambda one: (one.period[0], one.name))
        )
        self.period: Ints = np.unique(np.concatenate([one.period for one in instruments]))
        self.quantities = sorted(
            {name for one in instruments for name in one.value},
            key=lambda name: float(name.partition("mmr_")[2] or 0),
        )
        self.days = self.stacked(lambda one: one.days)
        """Each instrument's number of days, with shape (instruments, periods, 36)."""
        self.time = _mean(self.stacked(lambda one: one.time), self.days)
        """The mean time of the days in each period and zone, in ms."""
        errors = [one.calibration for one in self.instruments if one.calibration]
        self._fit_modes = errors[0].albedo.shape[2] if errors else 0
        self.adjusted = [
            at
            for at, one in enumerate(self.instruments)
            if len(instruments) > 1 and not (one.calibration and one.calibration.is_measured)
        ]
        """The places of the instruments that get offsets."""

    def stacked(self, array_of: Callable[[InstrumentMeans], Floats | None]) -> Floats:
        """Return an array of each instrument, with shape (instruments, periods, 36)."""
        every = np.full((len(self.instruments), len(self.period), len(CENTRES_DEG)), np.nan)
        for at, one in enumerate(self.instruments):
            if (array := array_of(one)) is not None:
                every[at, np.searchsorted(self.period, one.period)] = array
        return every

    def field(self, quantity: str) -> MergedField:
        """Merge one of `quantities`."""
        means = self.stacked(lambda one: one.value.get(quantity))
        sampling = self.stacked(lambda one: one.sampling.get(quantity))
        seen = np.isfinite(means)
        weight = np.where(seen, self.days, 0)
        weight /= np.maximum(weight.sum(axis=0), 1e-300)
        design, prior = self._design(), self._prior(quantity, np.asarray(seen.any(axis=1)))
        fit = offsets.fit(np.log(means), sampling, design, prior)
        adjusted = means * np.exp(-design @ fit.estimate.T)

        # `own` is the mean of the instruments' errors, and `removed` what their offsets take up.
        parameters, zones = design.shape[2], len(CENTRES_DEG)
        own = np.zeros((len(self.period), zones, self._fit_modes + 2 * parameters))
        removed = np.zeros((zones, parameters, own.shape[2]))
        removed[..., self._fit_modes + parameters :] = fit.noise
        true_offset = np.zeros((len(self.instruments), zones, own.shape[2]))
        for at, one in enumerate(self.instruments):
            rows = np.searchsorted(self.period, one.period)
            error, columns = self._error(one, quantity, design[at, rows], prior)
            own[rows, :, columns] += weight[at, rows, :, None] * error
            shared = fit.overlapping[rows]
            response = fit.response[:, :, at, np.cumsum(fit.overlapping)[rows[shared]] - 1]
            removed[..., columns] += response @ error[shared].swapaxes(0, 1)
            true_offset[at, :, columns] = error.mean(axis=0)
        reach = np.einsum("itz,itp->ztp", weight, design)
        own -= (reach @ removed).swapaxes(0, 1)

        offset, offset_error, drift = np.where(seen.any(axis=1), 0, np.full((3, 1, 1), np.nan))
        for number, at in enumerate(self.adjusted):
            offset[at] += fit.estimate[:, 2 * number]
            drift[at] += fit.estimate[:, 2 * number + 1]
            miss = np.linalg.norm(removed[:, 2 * number] - true_offset[at], axis=1)
            offset_error[at] += np.where(prior[:, 2 * number], miss, 0)
        value = _mean(adjusted, weight)
        return MergedField(
            value,
            np.where(np.isnan(value)[..., None], np.nan, own),
            sampling=np.sqrt(_mean(weight * sampling**2, weight)),
            retrieval=_mean(self.stacked(lambda one: one.retrieval.get(quantity)), weight),
            means=means,
            offset=offset,
            offset_error=offset_error,
            drift=drift,
        )

    def untied(self) -> list[list[str]]:
        """Return the groups of instruments that no overlap or evidence ties to one another."""
        seen = np.nan_to_num(self.days).reshape(len(self.instruments), -1) > 0
        measured = ~np.isin(np.arange(len(seen)), self.adjusted)
        tied = (seen @ seen.T) | np.outer(measured, measured) | np.eye(len(seen), dtype=bool)
        groups = np.unique(np.linalg.matrix_power(tied, len(tied)), axis=0)[::-1]
        return [[self.instruments[at].name for at in np.flatnonzero(one)] for one in groups]

    def _design(self) -> Floats:
        """Return d ln(mean) by each offset and drift, shape (instruments, periods, parameters)."""
        design = np.zeros((len(self.instruments), len(self.period), 2 * len(self.adjusted)))
        for number, at in enumerate(self.adjusted):
            one = self.instruments[at]
            time = np.nanmean(one.time, axis=1)
            rows = np.searchsorted(self.period, one.period)
            design[at, rows, 2 * number] = 1
            design[at, rows, 2 * number + 1] = (time - time.mean()) / _DECADE_MS
        return design

    def _prior(self, quantity: str, observes: Bools) -> Floats:
        """Return one sigma of each parameter, by zone. `observes` is by instrument and zone."""
        sigmas = _TOTAL_PRIOR if quantity == "total_ozone" else _PROFILE_PRIOR
        prior = observes[self.adjusted].T[..., None] * np.array(sigmas)
        if self.adjusted:
            unmeasured = np.flatnonzero(~np.delete(observes, self.adjusted, axis=0).any(axis=0))
            prior[unmeasured, observes[self.adjusted].argmax(axis=0)[unmeasured], 0] = 0
        return np.asarray(prior.reshape(len(prior), -1))

    def _error(
        self, one: InstrumentMeans, quantity: str, design: Floats, prior: Floats
    ) -> tuple[Floats, slice]:
        """Return an instrument's relative error, shape (periods, 36, some modes), and which."""
        if not (one.calibration and quantity in one.calibration.gain):
            first = self._fit_modes
            return design[:, None] * prior, slice(first, first + prior.shape[1])
        return one.calibration.gain[quantity] @ one.calibration.albedo, slice(self._fit_modes)


def _mean(values: Floats, weights: Floats) -> Floats:
    """Return the weighted mean over the first axis, or NaN where nothing has a weight."""
    weights = np.where(np.isfinite(values), np.nan_to_num(weights), 0)
    total = weights.sum(axis=0)
    return np.asarray(np.nansum(values * weights, axis=0) / np.where(total > 0, total, np.nan))
