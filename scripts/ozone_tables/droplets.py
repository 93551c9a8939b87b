"""Mie scattering by a lognormal distribution of sulphuric acid droplets, which do not absorb."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import sasktran2 as sk

from sbuv.schemas.arrays import Floats

_REFRACTIVE_INDEX = 1.46
_WIDTH = 1.6
_MOMENTS = 128


@dataclass(frozen=True)
class Droplets:
    extinction: Floats
    """At each wavelength, relative to the reference one."""
    moments: dict[str, Floats]
    """Of the phase matrix, under SASKTRAN2's names; shape (moments, wavelengths)."""


def mie(median_radius_nm: float, wavelengths_nm: Iterable[float], reference_nm: float) -> Droplets:
    sizes = sk.mie.LogNormalDistribution().distribution(
        median_radius=median_radius_nm, mode_width=_WIDTH
    )
    found = sk.mie.integrate_mie(
        sk.mie.LinearizedMie(),
        sizes,
        lambda _: _REFRACTIVE_INDEX + 0j,
        np.array([*wavelengths_nm, reference_nm]),
        num_quad=512,
        compute_coeffs=True,
        num_coeffs=_MOMENTS,
    )
    extinction = found.xs_total.to_numpy()
    moments = {name: found[f"lm_{name}"].to_numpy()[:-1].T for name in ("a1", "a2", "a3", "b1")}
    return Droplets(extinction[:-1] / extinction[-1], moments)
