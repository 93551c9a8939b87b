"""Optimal estimation of the ozone profile and the scene (Rodgers, 2000).

    x <- xa + G [y - F(x) + K (x - xa)],    G = Sa K' (K Sa K' + Se)^-1

The state x holds the log of each layer's ozone, then the scene's brightness, and then the cloud's
departure from its assumed pressure. y is the log of the albedos, F the forward model, K its
derivative, xa the prior state, and Sa and Se the covariances of the errors of xa and y.

The first total ozone comes from the same albedos, so it must not count as prior knowledge. It only
chooses where the family of standard profiles is linearised. With x1 the expected log profile for
the first total, g its derivative by ln(total), and d = ln(first total / climatological total):

    xa = x1 - d g,    Sa = S_shape + σ_total² g g'

Under a known layer of aerosol, its errors are added to those of the albedos: Se = σ² I + B B'.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sbuv.models.batches import subset
from sbuv.models.ozone import clouds
from sbuv.models.ozone.clouds import CloudyScene, CloudySpectrum
from sbuv.models.ozone.layers import BOTTOMS_HPA, LAYERS, SEA_LEVEL_HPA
from sbuv.models.ozone.settings import RetrievalSettings
from sbuv.schemas.arrays import Bools, Floats
from sbuv.schemas.conventions import CHANNELS

BRIGHTNESS, CLOUD = LAYERS, LAYERS + 1
"""The places in the state of the two unknowns that follow the layers."""
UNKNOWNS = LAYERS + 2
REFLECTIVITY_LIMITS = (-0.2, 1.4)
"""A trial brightness is held within these. Real scenes lie between about 0 and 1."""

_REAL_REFLECTIVITY = (-0.1, 1.2)
_MAX_STEP = 0.5  # in the log of a layer's ozone; without a limit, the ozone hole diverges
_SETTLED = 0.01  # in the same unit; the step after one this small is a tenth of it
_FULL_STEPS = 5  # later steps are halved, which ends a cycle between a clear and a cloudy scene
_BRIGHTNESS_ERROR = 0.3  # wide, so that the albedos alone decide it
_AEROSOL_MODEL_ERROR = 0.05  # of its effect on each channel, for the interpolation of its table


@dataclass(frozen=True)
class FirstGuess:
    """Where the iteration starts. Profiles have shape (scans, layers)."""

    ozone_du: Floats
    """The expected profile for the first total."""
    growth: Floats
    """g: the derivative of its log with respect to the log of the total."""
    log_departure: Floats
    """d: the log of the first total over the climatology's."""
    brightness: Floats


@dataclass(frozen=True)
class Solution:
    """The result for each scan. Matrices run over the state, as in the module's docstring."""

    state: Floats
    prior: Floats
    """xa, shape (scans, unknowns)."""
    covariance: Floats
    gain: Floats
    """G, shape (scans, unknowns, channels)."""
    averaging_kernel: Floats
    residual: Floats
    """The log of measured over modelled albedo; zero in an unused channel."""
    reflectivity: Floats
    """The Lambert-equivalent reflectivity of the whole scene, at the ground's pressure."""
    reflectivity_error: Floats
    departure_sigmas: Floats
    """How far the state is from the prior: the root of (x - xa)' Sa^-1 (x - xa)."""
    converged: Bools
    innovation: Floats
    """y - F(x) + K (x - xa). This and the next four fields cover the unused channels too."""
    innovation_covariance: Floats
    """K Sa K' + Se."""
    first_residual: Floats
    """The log of measured over modelled albedo for the first guess."""
    modelled: Floats
    """F(x)."""
    slopes: Floats
    """K transposed."""
    by_aerosol: Floats
    """B: what the layer's errors do to the log albedos, shape (scans, channels, errors)."""
    clean_tables: clouds.Tables

    @property
    def ozone_du(self) -> Floats:
        """The retrieved profile in Dobson units, shape (scans, layers)."""
        return np.exp(self.state[:, :LAYERS])

    def failures(self, settings: RetrievalSettings) -> tuple[Bools, Bools]:
        """Return masks of the scans that fit poorly, and of those that are implausible."""
        allowed = np.hypot(settings.max_residual, 3 * np.linalg.norm(self.by_aerosol, axis=2))
        unreal = self.reflectivity != np.clip(self.reflectivity, *_REAL_REFLECTIVITY)
        far = self.departure_sigmas > settings.max_departure_sigmas
        return np.asarray((np.abs(self.residual) > allowed).any(axis=1)), far | unreal


@lru_cache(maxsize=8)
def prior_covariance(settings: RetrievalSettings) -> Floats:
    """Return the part of Sa that all scans share, shape (unknowns, unknowns).

    Between layers at heights z_i and z_j it is σ_i σ_j exp(-|z_i - z_j| / L), with σ and L from the
    settings. The cloud's variance is left to each scan.
    """
    height_km = 7.0 * np.log(SEA_LEVEL_HPA / BOTTOMS_HPA)
    upper = settings.upper_prior_error
    errors = settings.lower_prior_error, upper, upper, settings.top_prior_error
    sigma = np.interp(-np.log(BOTTOMS_HPA), -np.log([90, 16, 0.4, 0.1]), errors)
    apart = np.abs(np.subtract.outer(height_km, height_km)) / settings.prior_correlation_km
    covariance = np.zeros((UNKNOWNS, UNKNOWNS))
    covariance[:LAYERS, :LAYERS] = np.outer(sigma, sigma) * np.exp(-apart)
    covariance[BRIGHTNESS, BRIGHTNESS] = _BRIGHTNESS_ERROR**2
    return covariance


def model(view: CloudyScene, state: Floats, tables: clouds.Tables | None = None) -> CloudySpectrum:
    """Return F(x) and its derivatives, for states of shape (scans, unknowns)."""
    ozone = np.exp(state[:, :LAYERS])
    tables = tables or view.tables(ozone)
    return clouds.spectrum(view, tables, ozone, state[:, BRIGHTNESS], state[:, CLOUD])


def jacobian(modelled: CloudySpectrum) -> Floats:
    """Return K transposed, shape (scans, unknowns, channels)."""
    others = modelled.by_reflectivity[:, None], modelled.by_cloud_pressure[:, None]
    return np.concatenate([modelled.by_log_ozone, *others], axis=1)


def aerosol_errors(
    view: CloudyScene, state: Floats, clean: clouds.Tables, settings: RetrievalSettings
) -> Floats:
    """Return B, for one sigma of the layer's depth, of its height, and of each channel's model."""
    if (layer := view.aerosol) is None:
        return np.zeros((len(state), CHANNELS, 0))
    ozone = np.exp(state[:, :LAYERS])
    without, own, higher = (
        model(view, state, view.under(one, clean, ozone)).log_albedo
        for one in (None, layer, layer.raised(layer.peak_error_km))
    )
    effect = (own - without)[:, :, None]
    by_height, by_model = (higher - own)[:, :, None], _AEROSOL_MODEL_ERROR * np.eye(CHANNELS)
    return np.concatenate([settings.aerosol_depth_error * effect, by_height, effect * by_model], 2)


def solve(
    view: CloudyScene,
    measured: Floats,
    usable: Bools,
    guess: FirstGuess,
    settings: RetrievalSettings,
) -> Solution:
    """Fit log albedos of shape (scans, channels), in the channels that are `usable`.

    Each scan is iterated until it settles, so that its result does not depend on its neighbours.
    """
    scans = len(measured)
    state = np.column_stack([np.log(guess.ozone_du), guess.brightness, np.zeros(scans)])
    growth = np.pad(guess.growth, ((0, 0), (0, UNKNOWNS - LAYERS)))
    prior = state - guess.log_departure[:, None] * growth
    prior_error = prior_covariance(settings) + (
        settings.total_prior_error**2 * growth[:, :, None] * growth[:, None, :]
    )
    prior_error[:, CLOUD, CLOUD] = (view.cloud_error_hpa / clouds.HPA_PER_BAR) ** 2
    cloud_was_given = view.cloud_error_hpa == 0
    clean = view.clean_tables(guess.ozone_du)
    by_aerosol = aerosol_errors(view, state, clean, settings) * usable[:, :, None]
    noise = settings.albedo_error**2 * np.eye(CHANNELS) + by_aerosol @ by_aerosol.swapaxes(1, 2)
    slopes = np.zeros((scans, UNKNOWNS, CHANNELS))
    fitted, innovations, first_residual = np.zeros((3, scans, CHANNELS))
    departure2, reflectivity, by_channel_12 = np.zeros((3, scans))

    active, tables = np.arange(scans), view.under(view.aerosol, clean, guess.ozone_du)
    for iteration in range(settings.max_iterations):
        now = state[active]
        modelled = model(view, now, tables)
        slopes[active] = whole = jacobian(modelled)
        misfit, slope = measured[active] - modelled.log_albedo, whole * usable[active][:, None, :]
        innovations[active] = misfit + ((now - prior[active])[:, None, :] @ whole)[:, 0]
        innovation = innovations[active] * usable[active]
        first_residual = first_residual if iteration else misfit
        spread = prior_error[active] @ slope
        seen = slope.transpose(0, 2, 1) @ spread
        weights = np.linalg.solve(seen + noise[active], innovation[:, :, None])
        step = prior[active] + (spread @ weights)[:, :, 0] - now
        fitted[active] = modelled.log_albedo + (step[:, None, :] @ whole)[:, 0]
        step *= 0.5 ** max(iteration + 1 - _FULL_STEPS, 0)
        size = np.abs(step).max(axis=1)

        step *= (_MAX_STEP / np.maximum(size, _MAX_STEP))[:, None]
        now += step
        now[:, BRIGHTNESS] = np.clip(now[:, BRIGHTNESS], *REFLECTIVITY_LIMITS)
        state[active] = now
        by_channel_12[active] = modelled.equivalent_by_log_albedo
        brighter = (step * whole[:, :, -1]).sum(axis=1) * modelled.equivalent_by_log_albedo
        reflectivity[active] = modelled.equivalent_reflectivity + brighter
        departure2[active] = (weights.transpose(0, 2, 1) @ seen @ weights)[:, 0, 0]
        if not (moving := size > _SETTLED).all():
            active, view, tables = active[moving], subset(view, moving), subset(tables, moving)
        if not len(active):
            break

    last_slope, spread = slopes[:, :, -1], prior_error @ slopes
    expected = slopes.transpose(0, 2, 1) @ spread
    across, spread = slopes.transpose(0, 2, 1) * usable[:, :, None], spread * usable[:, None, :]
    gain = spread @ np.linalg.inv(across @ spread + noise)
    covariance = prior_error - gain @ spread.transpose(0, 2, 1)
    # A pressure that the input gave is not fitted, but its error still reaches the ozone.
    given_error = cloud_was_given * settings.given_cloud_error_hpa / clouds.HPA_PER_BAR
    by_cloud = gain @ (slopes[:, CLOUD] * given_error[:, None])[:, :, None]
    covariance += by_cloud * by_cloud.transpose(0, 2, 1)
    variance_12 = (last_slope[:, None, :] @ covariance @ last_slope[:, :, None])[:, 0, 0]
    return Solution(
        state=state,
        prior=prior,
        covariance=covariance,
        gain=gain,
        averaging_kernel=gain @ across,
        residual=(measured - fitted) * usable,
        reflectivity=reflectivity,
        reflectivity_error=by_channel_12 * np.sqrt(np.abs(variance_12)),
        departure_sigmas=np.sqrt(np.abs(departure2)),
        converged=~np.isin(np.arange(scans), active),
        innovation=innovations,
        innovation_covariance=expected + noise,
        first_residual=first_residual,
        modelled=fitted,
        slopes=slopes,
        by_aerosol=by_aerosol,
        clean_tables=clean,
    )
