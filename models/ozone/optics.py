"""How each channel sees ozone and air, averaged over its slit and weighted by the sun."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sbuv.models.ozone.table_files import load
from sbuv.schemas.arrays import Bools, Floats
from sbuv.schemas.channels import NOMINAL, ChannelSet

REFERENCE_K = 240.0
COLDEST_K = 200.0
"""The cross-sections were measured down to 218 K, and are not extrapolated beyond this."""

_WHOLE = ("channel_set", "first")


@dataclass(frozen=True)
class Optics:
    """The optical properties of ozone and air. Arrays have one entry per channel."""

    modelled: Bools
    """Whether the model covers the wavelength. If not, the other fields are for the nominal one."""
    absorption_terms: Floats
    """Optical depth per Dobson unit, as a parabola in T - `REFERENCE_K`; shape (3, channels)."""
    absorption_variance: Floats
    """Of the absorption across the slit, relative to its square."""
    rayleigh_per_atm: Floats
    anisotropy: Floats
    """a in the phase function 1 + a P2(cos angle); 1/2 but for depolarisation."""
    channel_set: ChannelSet
    """All twelve channels, with the nominal wavelength for any that is not modelled."""
    first: int = 0
    """The index of the first of these channels among all twelve."""

    def without_first(self, count: int) -> "Optics":
        """Return the optics of only the channels that follow the first `count`."""
        arrays = {name: one[..., count:] for name, one in vars(self).items() if name not in _WHOLE}
        return replace(self, **arrays, first=self.first + count)


@lru_cache(maxsize=64)
def optics(channels: ChannelSet = NOMINAL) -> Optics:
    """Interpolate the slit-averaged spectra to an instrument's bandpass and wavelengths."""
    spectrum, modelled = load("spectrum"), channels.modelled()
    centres = np.where(modelled, channels.centres, NOMINAL.centres)
    widths = spectrum["bandpass_nm"]
    by_width = [np.interp(channels.bandpass_nm, widths, one) for one in np.eye(len(widths))]

    def at_centres(values: Floats) -> Floats:
        return np.asarray(np.interp(centres, spectrum["wavelength_nm"], by_width @ values))

    return Optics(
        modelled,
        np.array([at_centres(term) for term in spectrum["absorption_terms"].swapaxes(0, 1)]),
        at_centres(spectrum["absorption_variance"]),
        at_centres(spectrum["rayleigh_per_atm"]),
        at_centres(spectrum["anisotropy"]),
        ChannelSet.of(centres.tolist(), channels.bandpass_nm),
    )


def absorption_per_du(channels: Optics, temperature_k: Floats) -> Floats:
    """Return the optical depth of one Dobson unit, shape (scans, layers, channels).

    It is a0 + a1 (T - 240 K) + a2 (T - 240 K)², fitted to the data of Malicet et al. (1995).
    """
    constant, linear, square = channels.absorption_terms
    warmth = np.maximum(temperature_k, COLDEST_K)[:, :, None] - REFERENCE_K
    return np.asarray(constant + warmth * (linear + warmth * square))
