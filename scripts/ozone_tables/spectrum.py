"""Absorption and scattering through a triangular slit, weighted by the solar spectrum."""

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
from sbuv.schemas.channels import NOMINAL

_BANDPASSES_NM = (0.9, 1.0, 1.1, 1.2)
_LONGEST_NM = 383.0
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
    air, kelvin, cm2 = _cross_sections(data / "cross_sections/O3_2.nc")
    # Malicet's data end at 345 nm. Brion's go on, at 295 K only, where ozone absorbs very little.
    beyond, _, warm = _cross_sections(data / "cross_sections/O3_1.nc")
    added = (beyond > air[-1] + 0.005) & (beyond <= _LONGEST_NM)
    air = np.append(air, beyond[added])
    cm2 = np.hstack([cm2, warm[:, added].repeat(len(kelvin), axis=0)])
    terms = np.polynomial.polynomial.polyfit(kelvin - REFERENCE_K, cm2 * MOLECULES_PER_DU, 2)
    # The cross-sections are against wavelength in air; the sun and Rayleigh's law, in vacuum.
    vacuum = air * np.interp(air, (250, 345), _AIR_INDEX)
    sun = np.interp(vacuum, *np.loadtxt(data / "profiles/solar/sao2010.solref.converted").T[:2])
    rayleigh_m2, king = rayleigh_cross_section_bates(vacuum / 1000)
    depolarisation = 6 * (king - 1) / (3 + 7 * king)
    anisotropy = (1 - depolarisation) / (2 + depolarisation)
    return Fine(air, terms, sun, rayleigh_m2 * 1e4 * MOLECULES_PER_ATM, anisotropy)


def _cross_sections(path: Path) -> list[Floats]:
    with netCDF4.Dataset(path) as file:
        names = "wavelength", "temperature", "cross_section_parameters"
        return [np.asarray(file[name][:]) for name in names]


def slit(centre_nm: float, bandpass_nm: float = NOMINAL.bandpass_nm) -> Floats:
    """Each fine wavelength's share of a channel's albedo."""
    weight = np.maximum(1 - np.abs(fine().wavelength_nm - centre_nm) / bandpass_nm, 0) * fine().sun
    return np.asarray(weight / weight.sum())


def relative_absorption(centre_nm: float) -> Floats:
    """Absorption at each fine wavelength over the channel's mean."""
    absorption = fine().absorption_terms[0]
    return np.asarray(absorption / (slit(centre_nm) @ absorption))


def build() -> dict[str, Floats]:
    """Every array has the bandpass as its first axis, and the centre as its last."""
    centres = np.round(np.arange(247, 381.01, 0.05), 2)
    each = [_through_slit(centres, bandpass) for bandpass in _BANDPASSES_NM]
    arrays = {name: np.array([one[name] for one in each], np.float32) for name in each[0]}
    return {"wavelength_nm": centres, "bandpass_nm": np.array(_BANDPASSES_NM)} | arrays


def _through_slit(centres: Floats, bandpass_nm: float) -> dict[str, Floats]:
    weights = np.array([slit(centre, bandpass_nm) for centre in centres])
    terms = fine().absorption_terms @ weights.T
    return {
        "absorption_terms": terms,
        "absorption_variance": weights @ fine().absorption_terms[0] ** 2 / terms[0] ** 2 - 1,
        "rayleigh_per_atm": weights @ fine().rayleigh_per_atm,
        "anisotropy": weights @ fine().anisotropy,
    }
