"""The table of `models/ozone/aerosol.py`: what a volcanic layer does to I0, T and S.

The droplets are sulphuric acid with an effective radius of 0.5 µm, as in the year after Pinatubo.
"""

from dataclasses import replace
from itertools import product
from multiprocessing import Pool

import numpy as np

from sbuv.models.ozone import aerosol, climatology, layers, single_scattering
from sbuv.models.ozone.optics import absorption_per_du, optics
from sbuv.models.ozone.table_files import load
from sbuv.schemas.aerosol import REFERENCE_NM
from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.conventions import CHANNELS, DAY_MS
from scripts.ozone_tables import droplets, scattering, transfer

SOLAR_ZENITHS = np.array([0.0, 7, 14, 22, 30, 40, 50, 62, 72, 80, 85, 88])
SURFACES_HPA = np.array([500.0, layers.SEA_LEVEL_HPA])
PEAKS_HPA = np.array([12.0, 22, 40, 72, 130])
DEPTHS = np.array([0.0, 0.05, 0.12, 0.25, 0.5])
PROFILES = {175.0: 75.0, 275.0: 15.0, 425.0: 55.0}
"""Each total in DU, with a latitude at which it occurs."""

MEDIAN_RADIUS_NM = 288.0
_EXTINCTION_NM = np.array(
    [250.0, REFERENCE_NM, 386, 452, 525, 600, 676, 756, 869, 1020, 1250, 1550]
)
_FIRST = 3  # shorter channels hardly reach the layer, and take the values of channel 4
_SUBLAYERS = 2
_FAINTEST = 3e-3  # of the single scattering, for q = 1: a fainter layer is lost in rounding

_UNIT = droplets.mie(MEDIAN_RADIUS_NM, NOMINAL.wavelengths_nm[_FIRST:], REFERENCE_NM)


def _entry(case: tuple[float, float, float]) -> Floats:
    """Shape (peaks, depths, quantities, channels)."""
    zenith, surface, total = case
    channels, place = optics().without_first(_FIRST), np.array([PROFILES[total]])
    kelvin = climatology.climate(np.array([80 * DAY_MS]), place).temperature_k
    air = layers.column(np.array([surface]), kelvin)
    standard = load("climatology")["standard_du"]
    ozone = climatology.standard_profile(standard, place, np.array([total]))[0]
    ozone = ozone * layers.terrain_fraction(air)[0]
    per_du = absorption_per_du(channels, kelvin)[0]
    edges, thin_air, thin_ozone = transfer.subdivide(air, ozone, _SUBLAYERS)
    absorption = np.repeat(per_du, _SUBLAYERS, axis=0) * thin_ozone[:, None]
    thin_hpa = layers.SEA_LEVEL_HPA * (np.cumsum(thin_air[::-1])[::-1] - thin_air / 2)

    # One mean cross-section for each slit is enough for a ratio.
    channels = replace(channels, absorption_variance=0 * channels.absorption_variance)
    beam, depth = single_scattering.beam(air, np.array([zenith]), channels), per_du * ozone[:, None]

    def once(light: single_scattering.Beam) -> Floats:
        return np.asarray(single_scattering.albedo(light, depth[None], channels)[0][0])

    def terms(shares: Floats) -> tuple[Floats, Floats]:
        particles = transfer.Particles(
            np.tile(np.outer(shares, _UNIT.extinction), 3),
            {name: np.tile(one, 3) for name, one in _UNIT.moments.items()},
        )
        gas = np.outer(thin_air, channels.rayleigh_per_atm), absorption, channels.anisotropy
        air_3, ozone_3, anisotropy = (np.tile(one, 3) for one in gas)
        surfaces = np.repeat([0, 0.5, 1], CHANNELS - _FIRST)
        found, _ = transfer.solve(
            edges, zenith, air_3, ozone_3, anisotropy, surfaces, 8, False, True, [particles]
        )
        logs, spherical_albedo, seen = scattering.terms(found.reshape(3, -1), once(beam))
        return np.vstack([logs, spherical_albedo]), 1.0 * seen

    clean, seen = terms(0 * thin_hpa)
    table = np.zeros((len(PEAKS_HPA), len(DEPTHS), 3, CHANNELS - _FIRST))
    for index, peak in enumerate(PEAKS_HPA[:, None]):
        profile = aerosol.source_profile(peak)[:, :, None]
        share = once(replace(beam, source=beam.source * profile)) / once(beam)
        for row, tau in zip(table[index, 1:], DEPTHS[1:], strict=True):
            hazy, still_seen = terms(tau * aerosol.shares(thin_hpa, peak)[0])
            change = hazy - clean
            source = np.expm1(change[0]) / share
            first = int(np.argmax(share > _FAINTEST))
            source[:first] = source[first]
            row[:] = source, *(change[1:] * seen * still_seen)
    return np.pad(table, [(0, 0)] * 3 + [(_FIRST, 0)], mode="edge")


def build() -> dict[str, Floats]:
    axes = SOLAR_ZENITHS, SURFACES_HPA, np.array(list(PROFILES))
    with Pool() as pool:
        entries = np.array(pool.map(_entry, product(*axes)))
    return {
        **dict(zip(("solar_zenith_deg", "surface_hpa", "total_du"), axes, strict=True)),
        "peak_hpa": PEAKS_HPA,
        "depth": DEPTHS,
        "change": entries.reshape(*map(len, axes), *entries.shape[1:]).astype(np.float16),
        "extinction_nm": _EXTINCTION_NM,
        "extinction": droplets.mie(MEDIAN_RADIUS_NM, _EXTINCTION_NM, REFERENCE_NM).extinction,
    }
