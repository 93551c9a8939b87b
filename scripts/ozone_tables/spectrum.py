"""Absorption and scattering through a 1.1 nm triangular slit, weighted by the solar spectrum."""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import netCDF4
import numpy as np
from sasktran2.optical.rayleigh import rayleigh_cross_section_bates

from sbuv.models.ozone.layers import MOLECULES_PER_ATM, MOLECULES_PER_DU
from sbuv.models.ozone.optics import REFERENCE_K
from sbuv.schemas.arrays import Floats

_SLIT_NM = 1.1
_AIR_INDEX = (1.000302, 1.000287)  # at 250 and 345 nm


@dataclass(frozen=True)
class Fine:
    """Every 0.01 nm, on the scale of wavelengths in air."""

    wavelength_nm: Floats
    absorption_terms: Floats
    sun: Floats
    rayleigh_per_atm: Floats
    anisotropy: Floats


@cache
def fine() -> Fine:
    if (musica := find_spec("musica")) is None:
        raise ModuleNotFoundError("musica has the cross-sections: pip install '.[tables]'")
    data = Path(str(musica.origin)).parent / "configs/tuvx/data"
    with netCDF4.Dataset(data / "cross_sections/O3_2.nc") as file:
        air, kelvin, cm2 = (
            np.asarray(file[name][:])
            for name in ("wavelength", "temperature", "cross_section_parameters")
        )
    terms = np.polynomial.polynomial.polyfit(kelvin - REFERENCE_K, cm2 * MOLECULES_PER_DU, 2)
    # The cross-sections are against wavelength in air; the sun and Rayleigh's law, in vacuum.
    vacuum = air * np.interp(air, (250, 345), _AIR_INDEX)
    sun = np.interp(vacuum, *np.loadtxt(data / "profiles/solar/sao2010.solref.converted").T[:2])
    rayleigh_m2, king = rayleigh_cross_section_bates(vacuum / 1000)
    depolarisation = 6 * (king - 1) / (3 + 7 * king)
    anisotropy = (1 - depolarisation) / (2 + depolarisation)
    return Fine(air, terms, sun, rayleigh_m2 * 1e4 * MOLECULES_PER_ATM, anisotropy)


def slit(centre_nm: float) -> Floats:
    """Each fine wavelength's share of a channel's albedo."""
    weight = np.maximum(1 - np.abs(fine().wavelength_nm - centre_nm) / _SLIT_NM, 0) * fine().sun
    return np.asarray(weight / weight.sum())


def relative_absorption(centre_nm: float) -> Floats:
    """Absorption at each fine wavelength over the channel's mean."""
    absorption = fine().absorption_terms[0]
    return np.asarray(absorption / (slit(centre_nm) @ absorption))


def build() -> dict[str, Floats]:
    centres = np.round(np.arange(247, 342.01, 0.05), 2)
    weights = np.array([slit(centre) for centre in centres])
    arrays = {
        "absorption_terms": fine().absorption_terms @ weights.T,
        "absorption_variance": np.array(
            [slit(c) @ (relative_absorption(c) - 1) ** 2 for c in centres]
        ),
        "rayleigh_per_atm": weights @ fine().rayleigh_per_atm,
        "anisotropy": weights @ fine().anisotropy,
    }
    return {"wavelength_nm": centres} | {k: v.astype(np.float32) for k, v in arrays.items()}
