"""Scenes that check the forward model, computed without its shortcuts.

The geometry is fully spherical, the layers are 0.6 km thick, and each slit is sampled at 22
wavelengths. Profiles, angles, surfaces and channel centres all lie between the table's.
"""

from multiprocessing import Pool

import numpy as np

from sbuv.models.ozone import climatology, layers
from sbuv.models.ozone.optics import COLDEST_K, REFERENCE_K
from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.conventions import CHANNELS, DAY_MS
from scripts.ozone_tables import spectrum, transfer

SCENES, OTHER_CHANNEL_SETS = 48, 32
_SUBLAYERS = 4
_BINS = 22  # of 0.1 nm


def _scene(seed: int) -> dict[str, Floats]:
    random = np.random.default_rng(seed)
    hole = seed % 8 == 0
    time = np.array([(7575 if hole else random.integers(7300, 7665)) * DAY_MS])
    latitude = np.array([random.uniform(-80, -62) if hole else random.uniform(-75, 75)])
    zenith = random.uniform(80, 88) if seed % 4 == 1 else random.uniform(60 if hole else 10, 80)
    surface = random.uniform(550, 1000) if seed % 3 == 0 else layers.SEA_LEVEL_HPA
    reflectivity = random.uniform(0, 1)
    centres = NOMINAL.centres + random.uniform(-0.3, 0.3, CHANNELS) * (seed % 2)
    bandpass = NOMINAL.bandpass_nm
    if seed >= SCENES:  # over the whole range, and half of them at its ends
        shift = random.uniform(-1.5, 1.5, CHANNELS)
        at_ends = random.random() < 0.5
        centres = NOMINAL.centres + (1.5 * np.sign(shift) if at_ends else shift)
        centres[-1] = random.choice([339, 360, 380]) if at_ends else random.uniform(339, 380)
        bandpass = random.choice([0.9, 1.2]) if at_ends else random.uniform(0.9, 1.2)

    mean = climatology.climate(time, latitude)
    air = layers.column(np.array([surface]), mean.temperature_k)
    total = (
        random.uniform(110, 180, 1) if hole else mean.ozone_du.sum(axis=1) * random.normal(1, 0.1)
    )
    waves = np.sin(
        np.outer(random.uniform(0.2, 1, 4), range(layers.LAYERS)) + random.uniform(0, 7, (4, 1))
    )
    ozone = climatology.expected_profile(mean, total)[0] * layers.terrain_fraction(air)[0]
    ozone *= np.exp(random.normal(0, 0.08, 4) @ waves)

    edges, thin_air, thin_ozone = transfer.subdivide(air, ozone, _SUBLAYERS)
    kelvin = np.repeat(np.maximum(mean.temperature_k[0], COLDEST_K), _SUBLAYERS)
    fine, albedo = spectrum.fine(), []
    for centre in centres:
        weight = spectrum.slit(centre, bandpass)
        bins = np.zeros((_BINS, len(weight)))
        for row, inside in zip(
            bins, np.array_split(np.flatnonzero(weight > 1e-12), _BINS), strict=True
        ):
            row[inside] = weight[inside]
        share = bins.sum(axis=1)
        bins /= share[:, None]
        per_du = (
            np.vander(kelvin - REFERENCE_K, 3, increasing=True) @ fine.absorption_terms @ bins.T
        )
        optical = np.outer(thin_air, bins @ fine.rayleigh_per_atm), per_du * thin_ozone[:, None]
        grey = np.full(_BINS, reflectivity)
        seen = transfer.solve(edges, zenith, *optical, bins @ fine.anisotropy, grey, spherical=True)
        albedo.append(share @ seen[0])
    return {
        "time": time[0],
        "latitude": latitude[0],
        "solar_zenith": zenith,
        "surface_hpa": surface,
        "reflectivity": reflectivity,
        "wavelengths_nm": centres,
        "bandpass_nm": np.array(bandpass),
        "ozone_du": ozone,
        "albedo": np.array(albedo),
    }


def build(first: int = 0, count: int = SCENES) -> dict[str, Floats]:
    with Pool() as pool:
        scenes = pool.map(_scene, range(first, first + count))
    return {name: np.array([scene[name] for scene in scenes]) for name in scenes[0]}
