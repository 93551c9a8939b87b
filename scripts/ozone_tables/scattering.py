"""The multiple scattering table, by standard profile, sun, surface and wavelength."""

from dataclasses import replace
from itertools import product
from multiprocessing import Pool

import numpy as np

from sbuv.models.ozone import layers, single_scattering
from sbuv.models.ozone.climatology import FAMILY_LATITUDES_DEG
from sbuv.models.ozone.multiple_scattering import SLAB_STARTS
from sbuv.models.ozone.optics import Optics, absorption_per_du, optics
from sbuv.models.ozone.table_files import load
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.conventions import CHANNELS
from scripts.ozone_tables import spectrum, transfer

SOLAR_ZENITHS = np.array([0.0, 25, 40, 52, 61, 68, 74, 78, 81.5, 84, 86, 87, 88])
SURFACES_HPA = np.array([layers.SEA_LEVEL_HPA, 750.0, 500.0, 300.0])

_FAMILY_OF_PROFILE = [0] * 3 + [1] * 8 + [2] * 10
# In these channels ozone's absorption changes the multiple scattering too much for one wavelength.
_SHIFTS_NM = dict.fromkeys(range(5, 11), (-1.5, -0.75, 0.0, 0.75, 1.5))
_SUBLAYERS = 3  # 0.8 km each
_FAINTEST = 1e-7  # of I0: a smaller T is lost in rounding


def _slit_points(centre_nm: float) -> tuple[Floats, Floats]:
    """Three-point Gaussian quadrature over how absorption is distributed across the slit."""
    weight, absorption = spectrum.slit(centre_nm), spectrum.relative_absorption(centre_nm)
    weight, absorption = weight[weight > 0], absorption[weight > 0]
    basis = np.linalg.qr(np.sqrt(weight)[:, None] * np.vander(absorption - 1, 3, increasing=True))[
        0
    ]
    nodes, vectors = np.linalg.eigh(basis.T * absorption @ basis)
    return nodes, vectors[0] ** 2


def _columns() -> tuple[Ints, Floats, Optics]:
    """Return each column's channel index, its wavelength, and the optics of all the columns."""
    pairs = [(n, shift) for n in range(CHANNELS) for shift in _SHIFTS_NM.get(n + 1, (0.0,))]
    each = [(n, optics(NOMINAL.shifted(shift))) for n, shift in pairs]
    arrays = {
        name: np.stack([getattr(one, name)[..., n] for n, one in each], axis=-1)
        for name, value in vars(optics()).items()
        if isinstance(value, np.ndarray)
    }
    channel, shift = map(np.array, zip(*pairs, strict=True))
    return channel, NOMINAL.centres[channel] + shift, replace(optics(), **arrays)


_CHANNEL, _WAVELENGTHS_NM, _OPTICS = _columns()
_COLUMNS = len(_CHANNEL)
_AT_NOMINAL = np.flatnonzero(NOMINAL.centres[_CHANNEL] == _WAVELENGTHS_NM)
_NODES, _WEIGHTS = np.array([_slit_points(nm) for nm in _WAVELENGTHS_NM]).transpose(1, 2, 0)


def _temperature(profile: int) -> Floats:
    stored = load("climatology")
    zones = (
        np.abs(np.abs(stored["latitude_deg"]) - FAMILY_LATITUDES_DEG[_FAMILY_OF_PROFILE[profile]])
        < 5
    )
    return np.asarray(stored["temperature_k"][:, zones].mean(axis=(0, 1))[None])


def _entry(case: tuple[int, float, float]) -> tuple[Floats, ...]:
    profile, zenith, surface = case
    channels, temperature = _OPTICS, _temperature(profile)
    air = layers.column(np.array([surface]), temperature)
    ozone = load("climatology")["standard_du"][profile] * layers.terrain_fraction(air)[0]
    per_du = absorption_per_du(channels, temperature)[0]
    depth = per_du * ozone[:, None]

    edges, thin_air, thin_ozone = transfer.subdivide(air, ozone, _SUBLAYERS)
    thin_depth = np.repeat(per_du, _SUBLAYERS, axis=0) * thin_ozone[:, None]
    rayleigh = np.outer(thin_air, channels.rayleigh_per_atm)
    beam = single_scattering.beam(air, np.array([zenith]), channels)
    once, uniform_once = (
        single_scattering.albedo(beam, depth[None], one)[0][0]
        for one in (channels, replace(channels, absorption_variance=np.zeros(_COLUMNS)))
    )

    def albedos(columns: Ints, nodes: Floats, streams: int) -> Floats:
        """Shape (reflectivities, points across the slit, columns)."""
        cases = 3 * len(nodes)
        found, _ = transfer.solve(
            edges,
            zenith,
            np.tile(rayleigh[:, columns], cases),
            np.tile(np.hstack([(thin_depth * node)[:, columns] for node in nodes]), 3),
            np.tile(channels.anisotropy[columns], cases),
            np.repeat([0, 0.5, 1], len(nodes) * len(columns)),
            streams,
        )
        return found.reshape(3, len(nodes), len(columns))

    # The changes with wavelength and with the slit are corrections, so they need fewer streams.
    fine = (albedos(_AT_NOMINAL, _NODES, 8) * _WEIGHTS[:, _AT_NOMINAL]).sum(axis=1)
    coarse = albedos(np.arange(_COLUMNS), np.vstack([_NODES, np.ones(_COLUMNS)]), 4)
    logs, spherical_albedo, seen = terms((coarse[:, :3] * _WEIGHTS).sum(axis=1), once)
    uniform_logs, _, uniform_seen = terms(coarse[:, 3], uniform_once)
    by_variance = (logs - uniform_logs) / channels.absorption_variance
    by_variance[1] *= seen & uniform_seen
    exact = terms(fine, once[_AT_NOMINAL])
    for values, right in zip((logs, spherical_albedo), exact[:2], strict=True):
        values += (right - values[..., _AT_NOMINAL])[..., _CHANNEL]

    slab_depth = np.add.reduceat(depth, SLAB_STARTS)
    by_layer = _slopes(edges[::_SUBLAYERS], zenith, air.air_atm[0], depth, seen)
    slopes = np.add.reduceat(by_layer * depth, SLAB_STARTS, axis=1) / slab_depth
    return logs, by_variance, spherical_albedo, slopes, slab_depth


def terms(albedos: Floats, once: Floats) -> tuple[Floats, Floats, Bools]:
    """Return ln(I0 / single scattering) and ln T, then S, and whether the surface is seen at all.

    `albedos` has a row for each of the reflectivities 0, 0.5 and 1.
    """
    black, grey, white = albedos
    seen = grey - black > _FAINTEST * black
    grey, white = (
        np.where(seen, one - black, r * _FAINTEST * black) for one, r in ((grey, 0.5), (white, 1))
    )
    spherical_albedo = (white - 2 * grey) / (white - grey)
    return np.log([black / once, white * (1 - spherical_albedo)]), spherical_albedo, seen


def _slopes(edges: Floats, zenith: float, air_atm: Floats, depth: Floats, seen: Bools) -> Floats:
    """Slopes of ln(I0 / single scattering) and ln T. Being corrections, they need fewer streams."""
    channels = _OPTICS
    rayleigh = np.outer(air_atm, channels.rayleigh_per_atm)
    # With nearly all scattering turned into absorption, the same solver gives single scattering.
    scattering = np.hstack([rayleigh, rayleigh, rayleigh * 1e-4])
    absorption = np.tile(rayleigh + depth, 3) - scattering
    reflectivity = np.repeat([0, 0.5, 0], _COLUMNS)
    albedos, slopes = transfer.solve(
        edges,
        zenith,
        scattering,
        absorption,
        np.tile(channels.anisotropy, 3),
        reflectivity,
        streams=4,
        slopes=True,
    )
    assert slopes is not None
    (black, grey, once), (by_black, by_grey, by_once) = np.split(albedos, 3), np.hsplit(slopes, 3)
    surface = np.where(seen & (grey - black > 0.1 * _FAINTEST * black), grey - black, np.inf)
    return np.array([by_black / black - by_once / once, (by_grey - by_black) / surface])


def build() -> dict[str, Floats]:
    shape = (len(_FAMILY_OF_PROFILE), len(SOLAR_ZENITHS), len(SURFACES_HPA))
    with Pool() as pool:
        entries = pool.map(_entry, product(range(shape[0]), SOLAR_ZENITHS, SURFACES_HPA))
    logs, by_variance, spherical_albedo, slopes, depth = (
        np.reshape(part, (*shape, *part[0].shape)) for part in zip(*entries, strict=True)
    )
    return {
        "solar_zenith_deg": SOLAR_ZENITHS,
        "surface_hpa": SURFACES_HPA,
        "channel": _CHANNEL + 1.0,
        "wavelength_nm": _WAVELENGTHS_NM,
        "absorption_variance": _OPTICS.absorption_variance,
        "rayleigh_per_atm": _OPTICS.rayleigh_per_atm,
        "by_variance": np.moveaxis(by_variance, 3, 0).astype(np.float16),
        "logs": np.moveaxis(logs, 3, 0).astype(np.float32),
        "spherical_albedo": spherical_albedo.astype(np.float16),
        "slopes": np.moveaxis(slopes, 3, 0).astype(np.float16),
        "depth": depth[:, 0].astype(np.float32),
    }
