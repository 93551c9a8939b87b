"""Optimal estimation of the log of each layer's ozone, and of the reflectivity.

    x <- xa + G [y - F(x) + K (x - xa)],    G = Sa K' (K Sa K' + Se)^-1

y is the log of the albedos, F the forward model, K its slope, xa the expected state, and Sa and Se
the covariances of the errors of xa and y.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sbuv.models.batches import subset
from sbuv.models.ozone import forward
from sbuv.models.ozone.forward import Scene, Spectrum
from sbuv.models.ozone.layers import BOTTOMS_HPA, LAYERS, SEA_LEVEL_HPA
from sbuv.models.ozone.settings import RetrievalSettings
from sbuv.schemas.arrays import Bools, Floats
from sbuv.schemas.conventions import CHANNELS

REFLECTIVITY_LIMITS = (-0.2, 1.4)
"""A trial reflectivity is held within these. Real scenes lie between about 0 and 1."""

_MAX_STEP = 0.5  # in the log of a layer's ozone; without a limit, the ozone hole diverges
_SETTLED = 0.01  # the same; the step after one this small is a tenth of it
_REFLECTIVITY_ERROR = 0.3  # wide: the albedos alone decide it


@dataclass(frozen=True)
class Solution:
    """Matrices run over the layers and then the reflectivity."""

    ozone_du: Floats
    reflectivity: Floats
    covariance: Floats
    averaging_kernel: Floats
    residual: Floats
    """Log of measured over modelled albedo; zero in an unused channel."""
    departure_sigmas: Floats
    converged: Bools


@lru_cache(maxsize=8)
def prior_covariance(settings: RetrievalSettings) -> Floats:
    height_km = 7.0 * np.log(SEA_LEVEL_HPA / BOTTOMS_HPA)
    upper = settings.upper_prior_error
    errors = settings.lower_prior_error, upper, upper, settings.top_prior_error
    sigma = np.interp(-np.log(BOTTOMS_HPA), -np.log([90, 16, 0.4, 0.1]), errors)
    apart = np.abs(np.subtract.outer(height_km, height_km)) / settings.prior_correlation_km
    covariance = np.zeros((LAYERS + 1, LAYERS + 1))
    covariance[:LAYERS, :LAYERS] = np.outer(sigma, sigma) * np.exp(-apart)
    covariance[LAYERS, LAYERS] = _REFLECTIVITY_ERROR**2
    return covariance


def jacobian(modelled: Spectrum, usable: Bools) -> Floats:
    """K transposed, shape (scans, layers + 1, channels). An unused channel has no say."""
    slopes = np.concatenate([modelled.by_log_ozone, modelled.by_reflectivity[:, None]], axis=1)
    slopes *= usable[:, None, :]
    return slopes


def solve(
    view: Scene,
    measured: Floats,
    usable: Bools,
    expected_du: Floats,
    reflectivity: Floats,
    settings: RetrievalSettings,
) -> Solution:
    """Iterate each scan until it settles, so that its result does not depend on its neighbours."""
    scans = len(measured)
    prior = prior_covariance(settings)
    noise = settings.albedo_error**2 * np.eye(CHANNELS)
    start = np.column_stack([np.log(expected_du), reflectivity])
    state = start.copy()
    slopes, residual = np.zeros((scans, LAYERS + 1, CHANNELS)), np.zeros((scans, CHANNELS))
    departure2 = np.zeros(scans)

    active, diffuse = np.arange(scans), view.diffuse(expected_du)
    for _ in range(settings.max_iterations):
        now = state[active]
        modelled = forward.spectrum(view, diffuse, np.exp(now[:, :LAYERS]), now[:, LAYERS])
        slope = jacobian(modelled, usable[active])
        misfit = (measured[active] - modelled.log_albedo) * usable[active]
        innovation = misfit + ((now - start[active])[:, None, :] @ slope)[:, 0]
        spread = prior @ slope
        seen = slope.transpose(0, 2, 1) @ spread
        weights = np.linalg.solve(seen + noise, innovation[:, :, None])
        step = start[active] + (spread @ weights)[:, :, 0] - now
        size = np.abs(step).max(axis=1)

        now += step * (_MAX_STEP / np.maximum(size, _MAX_STEP))[:, None]
        now[:, LAYERS] = np.clip(now[:, LAYERS], *REFLECTIVITY_LIMITS)
        state[active], slopes[active] = now, slope
        residual[active] = misfit - (step[:, None, :] @ slope)[:, 0]
        departure2[active] = (weights.transpose(0, 2, 1) @ seen @ weights)[:, 0, 0]
        if not (moving := size > _SETTLED).all():
            active, view, diffuse = active[moving], subset(view, moving), subset(diffuse, moving)
        if not len(active):
            break

    across = slopes.transpose(0, 2, 1)
    spread = prior @ slopes
    kernel = spread @ np.linalg.inv(across @ spread + noise) @ across
    return Solution(
        ozone_du=np.exp(state[:, :LAYERS]),
        reflectivity=state[:, LAYERS],
        covariance=prior - kernel @ prior,
        averaging_kernel=kernel,
        residual=residual,
        departure_sigmas=np.sqrt(np.abs(departure2)),
        converged=~np.isin(np.arange(scans), active),
    )
