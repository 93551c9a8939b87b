"""What is assumed of an instrument's error before any evidence: it is smooth in time and colour.

The error e is linear in time between knots, and the unknowns are its values at the knots. At ages
s and t in years, with m = min(s, t), the prior covariance is a sum of five terms:

    launch     1
    per_year   s t
    early      mean over τ = 0.5 and 2 years of (1 - exp(-s/τ)) (1 - exp(-t/τ))
    bend       m² (3 max(s, t) - m) / 6, which is a random walk of the slope
    wander     m, which is a random walk of the level

Each term is multiplied by its own covariance between channels, from `spectral_root`. A step is one
more unknown in each channel, which is independent of the rest and is added to e from its time on.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from sbuv.models.joint_drift.settings import DriftPrior, Spectral
from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.conventions import CHANNELS

TERMS = ("launch", "per_year", "early", "bend", "wander")

_FIRST_KNOTS = (0.0, 0.25, 0.5, 1.0, 1.5)  # closer together while an instrument settles
_MOST_LATER_KNOTS = 30
_SETTLING_YEARS = (0.5, 2.0)


def knots(oldest_years: float) -> tuple[float, ...]:
    """Return ages in years that reach a year beyond the latest evidence, most a year apart."""
    last = max(int(np.ceil(oldest_years)) + 1, 2)
    later = np.linspace(2, last, min(last - 1, _MOST_LATER_KNOTS))
    return (*_FIRST_KNOTS, *later.tolist())


def weights(ages: tuple[float, ...], years: Floats) -> Floats:
    """Return the weight of each knot at each age, shape (times, knots). The ends are held."""
    return np.column_stack([np.interp(years, ages, unit) for unit in np.eye(len(ages))])


@lru_cache(maxsize=64)
def spectral_root(error: Spectral, smooth_nm: float) -> Floats:
    """Return L, shape (12, 12), such that L L' is this error's covariance in log albedo.

    L L' = grey² + smooth² exp(-(λi - λj)² / (2 smooth_nm²)) + own² δij, with the parts in percent.
    """
    grey, smooth, own = np.array(error) / 100
    apart = np.subtract.outer(NOMINAL.centres, NOMINAL.centres) / smooth_nm
    covariance = grey**2 + smooth**2 * np.exp(-(apart**2) / 2) + own**2 * np.eye(CHANNELS)
    return np.asarray(np.linalg.cholesky(covariance), float)


def covariance(ages: tuple[float, ...], prior: DriftPrior) -> Floats:
    """Return the prior covariance of e at these ages. Its index runs over channels within knots."""
    age = np.array(ages)
    earlier, later = np.minimum.outer(age, age), np.maximum.outer(age, age)
    settled = 1 - np.exp(-age[:, None] / _SETTLING_YEARS)
    terms = (
        (prior.launch, np.ones_like(earlier)),
        (prior.per_year, np.outer(age, age)),
        (prior.early, settled @ settled.T / len(_SETTLING_YEARS)),
        (prior.bend, earlier**2 * (3 * later - earlier) / 6),
        (prior.wander, earlier),
    )
    roots = [(spectral_root(error, prior.smooth_nm), in_time) for error, in_time in terms]
    return np.asarray(sum(np.kron(in_time, root @ root.T) for root, in_time in roots))


@lru_cache(maxsize=64)
def precision(ages: tuple[float, ...], steps: int, prior: DriftPrior) -> tuple[Floats, float]:
    """Return the inverse covariance of knots and steps, and its log determinant. Do not edit."""
    root = spectral_root(prior.step, prior.smooth_nm)
    whole = scipy.linalg.block_diag(covariance(ages, prior), *[root @ root.T] * steps)
    inverse = np.asarray(np.linalg.inv(whole), float)
    return inverse, float(np.linalg.slogdet(inverse)[1])


def doubled(prior: DriftPrior, terms: Sequence[str]) -> DriftPrior:
    """Return the prior with the named terms twice as wide."""
    wider: dict[str, Any] = {name: tuple(2 * x for x in getattr(prior, name)) for name in terms}
    return replace(prior, **wider)
