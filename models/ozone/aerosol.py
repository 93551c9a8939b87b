"""A layer of volcanic sulphate in the stratosphere, in the forward model.

The layer scatters light from above much of the ozone. It is Gaussian in the log of pressure, and is
added to the single scattering of the profile at hand, as a share q h of each level's air:

    source(level) = Rayleigh source × (1 + q h(level)),    ln T += t,    S += s

q, t and s come from a table of polarised radiative transfer with Mie droplets, so q also holds the
layer's multiple scattering and the light that it takes from the air below.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy

from sbuv.models.ozone.climatology import bracket
from sbuv.models.ozone.layers import BOTTOMS_HPA, SEA_LEVEL_HPA
from sbuv.models.ozone.optics import Optics, optics
from sbuv.models.ozone.table_files import load
from sbuv.schemas.arrays import Floats

MAX_DEPTH = 0.5
"""The greatest optical depth in the table."""

_SIGMA_KM = 3.0
_SCALE_HEIGHT_KM = 6.4  # of the air at the layer, which is at about 220 K
_MEAN_SCALE_HEIGHT_KM = 6.9  # of the air below it
# Sulphate lies 7 or 8 km above the tropopause: near 25 km in the tropics, and 18 km at the poles.
_USUAL_PEAK_KM = {15.0: 25.0, 45.0: 21.0, 75.0: 18.0}
_USUAL_PEAK_ERROR_KM, _GIVEN_PEAK_ERROR_KM = 3.0, 1.2  # the second also covers the layer's shape


@dataclass(frozen=True)
class Layer:
    """The aerosol above each scan."""

    depth: Floats
    """The optical depth at 305 nm."""
    peak_hpa: Floats
    peak_error_km: Floats

    def raised(self, by_km: Floats) -> "Layer":
        """Return the layer at a greater height."""
        return replace(self, peak_hpa=self.peak_hpa * np.exp(-by_km / _SCALE_HEIGHT_KM))


@dataclass(frozen=True)
class Change:
    """What a layer adds to the model of each scan."""

    source: Floats
    """q h, shape (scans, levels, channels)."""
    log_transmitted: Floats
    """t, shape (scans, channels)."""
    spherical_albedo: Floats


def layer(latitude: Floats, depth: Floats, peak_hpa: Floats) -> Layer:
    """Return the layer of each scan. A depth of NaN is none, and a peak of NaN the usual one."""
    height_km = np.interp(np.abs(latitude), list(_USUAL_PEAK_KM), list(_USUAL_PEAK_KM.values()))
    usual, unknown = SEA_LEVEL_HPA * np.exp(-height_km / _MEAN_SCALE_HEIGHT_KM), np.isnan(peak_hpa)
    error_km = np.where(unknown, _USUAL_PEAK_ERROR_KM, _GIVEN_PEAK_ERROR_KM)
    return Layer(np.nan_to_num(depth), np.where(unknown, usual, peak_hpa), error_km)


def extinction(wavelength_nm: float) -> float:
    """Return the optical depth at a wavelength, relative to that at 305 nm."""
    stored = load("aerosol")
    low, high = stored["extinction_nm"][[0, -1]]
    if not low <= wavelength_nm <= high:
        raise ValueError(f"the wavelength must be from {low:g} to {high:g} nm")
    return float(np.interp(wavelength_nm, stored["extinction_nm"], stored["extinction"]))


def shares(levels_hpa: Floats, peak_hpa: Floats) -> Floats:
    """Return the share of each layer at levels evenly spaced in log pressure: (scans, levels)."""
    apart_km = _SCALE_HEIGHT_KM * np.log(levels_hpa / peak_hpa[:, None])
    bell = np.exp(-((apart_km / _SIGMA_KM) ** 2) / 2)
    return np.asarray(bell / bell.sum(axis=1, keepdims=True))


def source_profile(peak_hpa: Floats) -> Floats:
    """Return h, which is the layer's share at each level over the air's, shape (scans, levels)."""
    return shares(BOTTOMS_HPA, peak_hpa) * SEA_LEVEL_HPA / BOTTOMS_HPA


def change(
    layer: Layer, solar_zenith: Floats, surface_hpa: Floats, total_du: Floats, channels: Optics
) -> Change:
    """Interpolate the table to each scan. Values beyond it take its edge.

    A channel off its nominal wavelength is looked up at the total ozone that absorbs as much.
    """
    stored, (axes, rows) = load("aerosol"), _table()
    peak = np.clip(layer.peak_hpa, *stored["peak_hpa"][[0, -1]])
    corners, weights = np.zeros((len(peak), 1), int), np.ones((len(peak), 1))
    for axis, values in zip(
        axes, (solar_zenith, surface_hpa, np.log(peak), layer.depth), strict=True
    ):
        node, share = bracket(values, axis)
        corners = np.hstack([corners * len(axis) + node[:, None] + step for step in (0, 1)])
        weights = np.hstack([weights * (1 - share[:, None]), weights * share[:, None]])
    starts = corners.shape[1] * np.arange(len(peak) + 1)
    mixing = scipy.sparse.csr_array(
        (weights.ravel(), corners.ravel(), starts), (len(peak), len(rows))
    )
    by_total = (mixing @ rows.reshape(len(rows), -1)).reshape(len(peak), *rows.shape[1:])
    nominal = optics().without_first(channels.first)
    absorbing = np.clip(channels.absorption_terms[0] / nominal.absorption_terms[0], 0.5, 2)
    below, upward = bracket(np.outer(total_du, absorbing), stored["total_du"])
    lower, upper = (
        np.take_along_axis(by_total[..., channels.first :], one[:, None, None], 1)[:, 0]
        for one in (below, below + 1)
    )
    source, log_transmitted, back = (lower + upward[:, None] * (upper - lower)).swapaxes(0, 1)
    source = source * nominal.rayleigh_per_atm / channels.rayleigh_per_atm
    return Change(source_profile(peak)[:, :, None] * source[:, None], log_transmitted, back)


@cache
def _table() -> tuple[tuple[Floats, ...], Floats]:
    """Return the axes of sun, surface, log peak and depth, and a row for each of their nodes.

    A row has q, t and s by total ozone and channel.
    """
    stored = load("aerosol")
    axes = stored["solar_zenith_deg"], stored["surface_hpa"], np.log(stored["peak_hpa"])
    values = np.moveaxis(stored["change"], 2, 4).astype(float)
    return (*axes, stored["depth"]), values.reshape(-1, *values.shape[4:])
