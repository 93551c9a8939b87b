"""The retrieval as a whole: from albedos to ozone, with its uncertainties and flags."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbuv.models.flags import words
from sbuv.models.ozone import climatology, clouds, estimation, forward, layers, pairs, terrain
from sbuv.models.ozone.layers import LAYERS
from sbuv.models.ozone.optics import Optics, optics
from sbuv.models.ozone.settings import RetrievalSettings
from sbuv.schemas.arrays import Bools, Floats, Ints, Texts
from sbuv.schemas.channels import NOMINAL, ChannelSet, bandpass_problem
from sbuv.schemas.conventions import BAD_QUALITY, CHANNELS

_BATCH = 128  # scans whose arrays fit in a processor's cache
_MAX_PAIR_ERROR = 0.2  # a pair whose relative error is larger gives no value
_HIGHEST_CLOUD_HPA = 100.0
_REAL_REFLECTIVITY = (-0.1, 1.2)


def _empty() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True)
class Retrieval:
    """The ozone of each scan. Errors are one sigma, and a scan with no solution has NaN."""

    total_ozone: Floats
    """The best estimate, in Dobson units above the ground: the sum of the profile."""
    total_ozone_error: Floats
    pair_total: Floats
    """Total ozone from the A, B, C and D pairs, shape (scans, 4); NaN where one cannot tell."""
    pair_total_error: Floats
    reflectivity: Floats
    """What bare ground would need, to be as bright as the whole scene in channel 12."""
    reflectivity_error: Floats
    mmr: Floats
    """µg/g at the 15 levels from 0.4 to 40 hPa."""
    mmr_error: Floats
    layer_ozone: Floats
    """Dobson units in 33 layers, from the ground up."""
    layer_prior: Floats
    """The prior profile, to which the averaging kernel refers."""
    layer_bottom_hpa: Floats
    averaging_kernel: Floats
    """d ln(retrieved layer) / d ln(true layer), shape (scans, retrieved, true)."""
    residual: Floats
    """ln(measured / modelled albedo), shape (scans, 12); NaN in a channel not used."""
    flags: Texts
    """Words separated by spaces. Do not use a scan that has `bad_quality`."""
    cloud_fraction: Floats = field(default_factory=_empty)
    """From 0 to 1. It is 0 over ice, where no cloud can be seen."""
    cloud_pressure: Floats = field(default_factory=_empty)
    """In hPa: the one given, or else the assumed one as the albedos have adjusted it."""
    surface_pressure: Floats = field(default_factory=_empty)
    """In hPa: the one given, or else the terrain's."""
    gain: Floats = field(default_factory=_empty)
    """d ln(total, then each mixing ratio) / d ln(albedo), shape (scans, 16, 12)."""


def retrieve(
    time: ArrayLike,
    latitude: ArrayLike,
    solar_zenith: ArrayLike,
    albedo: ArrayLike,
    *,
    wavelengths_nm: Sequence[float] = NOMINAL.wavelengths_nm,
    bandpass_nm: float = NOMINAL.bandpass_nm,
    surface_pressure_hpa: ArrayLike = np.nan,
    settings: RetrievalSettings | None = None,
    longitude: ArrayLike = np.nan,
    cloud_pressure_hpa: ArrayLike = np.nan,
) -> Retrieval:
    """Retrieve ozone from nadir albedos (I/F in 1/sr), shape (scans, 12).

    `time` is milliseconds since 1970 or `datetime64`, and angles are degrees. A channel that is
    NaN, or not above zero, is left out. `wavelengths_nm` are the channel centres in air, and
    `bandpass_nm` is the slit's full width at half maximum. One value may stand for all scans.

    The longitude tells where there is high ground or ice. Without it, a surface pressure of NaN
    means sea level. A cloud pressure of NaN means the one that the settings assume.
    """
    settings = settings or RetrievalSettings()
    albedo = np.atleast_2d(np.asarray(albedo, dtype=float))
    if albedo.shape[1:] != (CHANNELS,) or len(wavelengths_nm) != CHANNELS:
        raise ValueError(
            f"albedo must have shape (scans, 12), not {albedo.shape}, with 12 wavelengths"
        )
    if problem := bandpass_problem(bandpass_nm):
        raise ValueError(problem)
    when = np.broadcast_to(np.asarray(time).astype("datetime64[ms]").astype(np.int64), len(albedo))
    north, east, zenith, surface, cloud = (
        np.broadcast_to(np.asarray(values, dtype=float), len(albedo))
        for values in (latitude, longitude, solar_zenith, surface_pressure_hpa, cloud_pressure_hpa)
    )
    if not (np.abs(north) <= 90).all():
        raise ValueError("latitude must be from -90 to 90")
    if np.isinf(east).any():
        raise ValueError("longitude must be finite, or NaN where it is not known")
    surface = np.where(np.isnan(surface), terrain.pressure_hpa(north, east), surface)
    # A given pressure says where a cloud would be, not that there is one, so ice stays cloudless.
    cloudless = terrain.on_ice(north, east) | (not settings.clouds)
    scans: tuple[Any, ...] = when, north, zenith, surface, cloud, cloudless, albedo
    channels = optics(ChannelSet.of(wavelengths_nm, bandpass_nm))
    batches = [slice(start, start + _BATCH) for start in range(0, max(len(albedo), 1), _BATCH)]
    parts = [_batch(channels, settings, *(column[b] for column in scans)) for b in batches]
    return Retrieval(
        *(np.concatenate([part[one.name] for part in parts]) for one in fields(Retrieval))
    )


def _batch(
    channels: Optics,
    settings: RetrievalSettings,
    time: Ints,
    latitude: Floats,
    zenith: Floats,
    surface: Floats,
    cloud: Floats,
    cloudless: Bools,
    albedo: Floats,
) -> dict[str, Any]:
    wanted = ~np.isin(np.arange(1, CHANNELS + 1), settings.unused_channels)
    present = np.isfinite(albedo) & (albedo > 0)
    usable = present & wanted & channels.modelled
    lit = (zenith >= 0) & (zenith <= forward.MAX_SOLAR_ZENITH_DEG)
    tried = lit & pairs.solvable(usable)
    odd_surface = (surface < forward.SURFACE_HPA[0]) | (surface > forward.SURFACE_HPA[1])
    surface = np.clip(surface, *forward.SURFACE_HPA)

    mean = climatology.climate(time[tried], latitude[tried])
    view = clouds.scene(
        mean, zenith[tried], surface[tried], channels, cloudless[tried], settings, cloud[tried]
    )
    measured = np.log(np.where(usable, albedo, 1.0)[tried])
    totals = pairs.solve(view, measured, usable[tried], settings)
    solution = estimation.solve(view, measured, usable[tried], totals.guess, settings)
    values = _values(view, totals, solution, usable[tried], settings)

    def among_all(of_tried: Bools) -> Bools:
        everywhere = np.zeros(len(time), dtype=bool)
        everywhere[tried] = of_tried
        return everywhere

    solved = among_all(solution.converged)
    poor_fit = np.abs(solution.residual).max(axis=1) > settings.max_residual
    implausible = (
        (solution.departure_sigmas > settings.max_departure_sigmas)
        | (solution.reflectivity != np.clip(solution.reflectivity, *_REAL_REFLECTIVITY))
        | (values["mmr"] <= 0).any(axis=1)
    )
    faults = {
        "sun_too_low": ~lit,
        "too_few_channels": lit & ~tried,
        "not_converged": tried & ~solved,
        "poor_fit": solved & among_all(poor_fit),
        "implausible": solved & among_all(implausible),
    }
    cautions = {
        "low_sun": lit & (zenith > settings.low_sun_deg),
        "missing_channel": tried & (wanted & ~present).any(axis=1),
        "wavelength_unmodelled": tried & (wanted & ~channels.modelled).any(),
        "surface_pressure_clipped": tried & odd_surface,
        "cloud_pressure_clipped": tried & ((cloud < forward.SURFACE_HPA[0]) | (cloud > surface)),
    }
    bad = {BAD_QUALITY: np.any(list(faults.values()), axis=0)}
    results: dict[str, Any] = {"flags": words(len(time), bad | faults | cautions)}
    for name, found in values.items():
        results[name] = np.full((len(time), *found.shape[1:]), np.nan)
        results[name][solved] = found[solution.converged]
    return results


def _values(
    view: clouds.CloudyScene,
    totals: pairs.Totals,
    solution: estimation.Solution,
    usable: Bools,
    settings: RetrievalSettings,
) -> dict[str, Floats]:
    ozone = solution.ozone_du
    # The total and each mixing ratio are sums over the layers; these are their terms.
    terms = np.vstack([np.ones(LAYERS), layers.mixing_ratio_operator()]) * ozone[:, None, :]
    sums = terms.sum(axis=2)
    errors = np.sqrt(np.sum(terms @ solution.covariance[:, :LAYERS, :LAYERS] * terms, axis=2))
    systematic = settings.absorption_error * sums[:, :1]
    ground_hpa = view.ground.surface_hpa
    cloud_hpa = view.cloud.surface_hpa + clouds.HPA_PER_BAR * solution.state[:, estimation.CLOUD]
    precise = totals.by_pair_error_du < _MAX_PAIR_ERROR * sums[:, :1]
    return {
        "total_ozone": sums[:, 0],
        "total_ozone_error": np.hypot(errors[:, 0], systematic[:, 0]),
        "pair_total": np.where(precise, totals.by_pair_du, np.nan),
        "pair_total_error": np.where(
            precise, np.hypot(totals.by_pair_error_du, systematic), np.nan
        ),
        "reflectivity": solution.reflectivity,
        "reflectivity_error": solution.reflectivity_error,
        "mmr": sums[:, 1:],
        "mmr_error": errors[:, 1:],
        "layer_ozone": ozone,
        "layer_prior": np.exp(solution.prior[:, :LAYERS]),
        "layer_bottom_hpa": layers.bottoms(ground_hpa),
        "averaging_kernel": solution.averaging_kernel[:, :LAYERS, :LAYERS],
        "residual": np.where(usable, solution.residual, np.nan),
        "cloud_fraction": view.fraction(solution.state[:, estimation.BRIGHTNESS]),
        "cloud_pressure": np.clip(cloud_hpa, _HIGHEST_CLOUD_HPA, ground_hpa),
        "surface_pressure": ground_hpa,
        "gain": terms @ solution.gain[:, :LAYERS] / np.where(sums > 0, sums, np.nan)[:, :, None],
    }
