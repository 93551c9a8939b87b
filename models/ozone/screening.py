"""Test each scan for what ozone cannot explain: a bad channel, volcanic aerosol, or SO₂.

Each cause has a pattern k in the log albedos. With d the retrieval's innovation and S its
covariance (`estimation`), the amount of the cause and its standard error, were it fitted beside the
ozone, are

    a = k' S⁻¹ d / k' S⁻¹ k,    σ = (k' S⁻¹ k)^(-1/2)

So no second fit is needed. For a channel, k is one in that channel alone, and a is its albedo less
what the others imply. S is widened by a smooth error of the calibration, which is none of these.
"""

from dataclasses import dataclass, replace

import numpy as np

from sbuv.models.batches import subset
from sbuv.models.ozone import aerosol, estimation, pairs, sulphur_dioxide
from sbuv.models.ozone.clouds import CloudyScene
from sbuv.models.ozone.estimation import Solution
from sbuv.models.ozone.settings import RetrievalSettings
from sbuv.schemas.arrays import Bools, Floats
from sbuv.schemas.conventions import CHANNELS

_PROBE_DEPTH = 0.1
_DRIFT, _DRIFT_NM = 0.03, 25.0  # two years of the joint fit's prior, with its width
_DRIFT_FOR_GAS = 0.01  # what is left of that once a plume is compared with the scans around it
_UNUSED_VARIANCE = 1e4
_EVENT_MARGIN = 1.2  # the patterns are only roughly those of a real layer or plume
_PLUME_ODDS = 9.0  # in χ²: a plume is a hundred times likelier than a fault that mimics one
_SUSPECTS = 4  # the channels that are tried, for a scan that fails


@dataclass(frozen=True)
class Amount:
    """An estimate for each scan, with its standard error."""

    value: Floats
    error: Floats
    gain: Floats
    """The estimate's derivative with respect to each log albedo, along a last axis."""

    @property
    def sigmas(self) -> Floats:
        return np.asarray(self.value / self.error)


@dataclass(frozen=True)
class Screened:
    """The retrieval of scans without their faulty channels, and what else was found in them."""

    totals: pairs.Totals
    solution: Solution
    usable: Bools
    departure: Amount
    """Each channel's log albedo less what the others imply, shape (scans, channels)."""
    aerosol_depth: Amount
    """At 305 nm, beyond that of any layer which is modelled."""
    by_aerosol_depth: Floats
    """Its pattern, shape (scans, channels)."""
    sulphur_dioxide_du: Amount
    misfit: Floats
    """d' S⁻¹ d."""

    def faults(self, settings: RetrievalSettings) -> Bools:
        """Return a mask of the albedos that are far from what the others imply."""
        large = np.abs(self.departure.value) > settings.least_channel_fault
        sigmas = np.abs(self.departure.sigmas)
        # An event of the atmosphere also sets single channels apart, and is far commoner.
        event = np.fmax(self.aerosol_depth.sigmas, self.sulphur_dioxide_du.sigmas)[:, None]
        return np.asarray(
            large & (sigmas > np.fmax(settings.channel_sigmas, _EVENT_MARGIN * event))
        )

    def is_sound(self, settings: RetrievalSettings) -> Bools:
        """Return whether each scan converged and is plausible, with no fault in a used channel."""
        odd = self.faults(settings) & self.usable
        failed = np.any(self.solution.failures(settings), axis=0)
        return np.asarray(self.solution.converged & ~failed & ~odd.any(axis=1))


def solve(
    view: CloudyScene, measured: Floats, usable: Bools, settings: RetrievalSettings
) -> Screened:
    """Retrieve scans from log albedos, leaving out of each the one channel that spoils it, if any.

    `measured` has shape (scans, channels), and NaN where there is no albedo.
    """
    first = _examined(view, measured, usable, settings)
    doubtful = ~first.is_sound(settings)
    if not doubtful.any():
        return first
    ranks = np.argsort(-np.abs(np.nan_to_num(first.departure.sigmas)) * usable, axis=1)
    # Leaving a channel out must explain the scan clearly better than SO₂ does, and leave none.
    gas = np.nan_to_num(first.sulphur_dioxide_du.sigmas)
    is_plume = (gas > settings.sulphur_dioxide_sigmas) & first.solution.converged
    faulty, least = (
        np.zeros_like(usable),
        np.where(is_plume, first.misfit - gas**2 - _PLUME_ODDS, np.inf),
    )
    # Every suspect of every doubtful scan is tried in one batch, which has less overhead.
    scans = np.tile(np.flatnonzero(doubtful), _SUSPECTS)
    without = np.eye(CHANNELS, dtype=bool)[ranks[doubtful, :_SUSPECTS].T.ravel()] & usable[scans]
    if (can := pairs.solvable(usable[scans] & ~without)).any():
        scans, without = scans[can], without[can]
        again = _examined(subset(view, scans), measured[scans], usable[scans] & ~without, settings)
        better = again.is_sound(settings) & (again.faults(settings) & without).any(1)
        better &= ~(is_plume[scans] & (again.sulphur_dioxide_du.sigmas > 1))
        for trial in np.flatnonzero(better):
            if again.misfit[trial] < least[scan := scans[trial]]:
                faulty[scan], least[scan] = without[trial], again.misfit[trial]
    return _examined(view, measured, usable & ~faulty, settings) if faulty.any() else first


def _examined(
    view: CloudyScene, measured: Floats, usable: Bools, settings: RetrievalSettings
) -> Screened:
    filled = np.nan_to_num(measured)
    totals = pairs.solve(view, filled, usable, settings)
    solution = estimation.solve(view, filled, usable, totals.guess, settings)
    unused = _UNUSED_VARIANCE * ~usable
    apart = np.subtract.outer(*[view.ground.channels.channel_set.centres] * 2) / _DRIFT_NM
    covariance = solution.innovation_covariance + unused[:, None] * np.eye(CHANNELS)
    inverse, for_gas = (
        np.asarray(np.linalg.inv(covariance + drift**2 * np.exp(-(apart**2) / 2)), float)
        for drift in (_DRIFT, _DRIFT_FOR_GAS)
    )
    innovation = np.where(np.isnan(measured), 0, solution.innovation)
    weights = (inverse @ innovation[:, :, None])[:, :, 0]

    def amount(pattern: Floats, inverse: Floats) -> Amount:
        along = (inverse @ pattern[:, :, None])[:, :, 0]
        information = np.maximum((along * pattern).sum(axis=1), 1e-12)
        gain = along / information[:, None]
        return Amount((gain * innovation).sum(axis=1), information**-0.5, gain)

    alone = 1 / np.einsum("scc->sc", inverse)
    departure = np.where(np.isnan(measured), np.nan, weights * alone)
    by_depth = _aerosol_pattern(view, solution)
    return Screened(
        *(totals, solution, usable),
        departure=Amount(
            departure,
            np.sqrt(np.maximum(alone - unused, settings.albedo_error**2)),
            inverse * alone[:, :, None],
        ),
        aerosol_depth=amount(by_depth, inverse),
        by_aerosol_depth=by_depth,
        sulphur_dioxide_du=_likeliest(
            [amount(one, for_gas) for one in sulphur_dioxide.patterns(view.ground, solution)]
        ),
        misfit=(innovation * weights).sum(axis=1),
    )


def _likeliest(amounts: list[Amount]) -> Amount:
    """Return for each scan the one that is furthest from zero, in sigmas."""
    best = np.abs(np.nan_to_num([one.sigmas for one in amounts])).argmax(axis=0)
    parts = zip(*((one.value, one.error, one.gain) for one in amounts), strict=True)
    return Amount(*(np.array(part)[best, np.arange(len(best))] for part in parts))


def _aerosol_pattern(view: CloudyScene, solution: Solution) -> Floats:
    """Return d ln(albedo) / d(optical depth), for more aerosol at the known or the usual height."""
    latitude = view.ground.mean.latitude
    known = view.aerosol or aerosol.layer(latitude, 0 * latitude, np.nan * latitude)
    more = replace(known, depth=known.depth + _PROBE_DEPTH)
    tables = view.under(more, solution.clean_tables, solution.ozone_du)
    hazy = estimation.model(view, solution.state, tables).log_albedo
    return np.asarray((hazy - solution.modelled) / _PROBE_DEPTH)
