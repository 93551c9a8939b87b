"""The retrieval as a whole: from albedos to ozone, with its uncertainties and flags."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbuv.models import flags
from sbuv.models.batches import joined
from sbuv.models.ozone import (
    aerosol,
    climatology,
    clouds,
    estimation,
    events,
    forward,
    layers,
    pairs,
    screening,
    snow,
    terrain,
)
from sbuv.models.ozone.layers import LAYERS
from sbuv.models.ozone.optics import Optics, optics
from sbuv.models.ozone.settings import RetrievalSettings
from sbuv.schemas.arrays import Bools, Floats, Ints, Texts
from sbuv.schemas.channels import NOMINAL, ChannelSet, bandpass_problem
from sbuv.schemas.conventions import BAD_QUALITY, CHANNELS

_BATCH = 128  # scans whose arrays fit in a processor's cache
_MAX_PAIR_ERROR = 0.2  # a pair whose relative error is larger gives no value
_HIGHEST_CLOUD_HPA = 100.0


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
    prior_residual: Floats = field(default_factory=_empty)
    """As `residual`, against the expected profile for the scan's total, in every channel."""
    departure: Floats = field(default_factory=_empty)
    """ln(measured albedo / what the other channels imply), shape (scans, 12)."""
    faulty: Bools = field(default_factory=lambda: np.zeros(0, bool))
    """Whether that departure is a fault, in the same shape."""
    aerosol_index: Floats = field(default_factory=_empty)
    """The optical depth at 305 nm that the albedos suggest, beyond any that was given."""
    aerosol_index_error: Floats = field(default_factory=_empty)
    aerosol_index_gain: Floats = field(default_factory=_empty)
    """Its derivative with respect to each log albedo, shape (scans, 12)."""
    by_aerosol: Floats = field(default_factory=_empty)
    """d(total, then each mixing ratio) / d(optical depth that is not modelled): (scans, 16)."""
    sulphur_dioxide: Floats = field(default_factory=_empty)
    """The column of SO₂ that the albedos suggest, in DU. It scatters about zero in clean air."""
    sulphur_dioxide_error: Floats = field(default_factory=_empty)
    sulphur_dioxide_gain: Floats = field(default_factory=_empty)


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
    aerosol_optical_depth: ArrayLike = np.nan,
    aerosol_pressure_hpa: ArrayLike = np.nan,
    faulty_channels: Sequence[int] = (),
    flag_events: bool = True,
) -> Retrieval:
    """Retrieve ozone from nadir albedos (I/F in 1/sr), shape (scans, 12).

    `time` is milliseconds since 1970 or `datetime64`, and angles are degrees. A channel that is
    NaN, or not above zero, is left out. `wavelengths_nm` are the channel centres in air, and
    `bandpass_nm` is the slit's full width at half maximum. One value may stand for all scans.

    The longitude tells where there is high ground or ice. Without it, a surface pressure of NaN
    means sea level. A cloud pressure of NaN means the one that the settings assume.

    Volcanic aerosol is modelled where its optical depth at 305 nm is given, with the pressure of
    its peak if that is known. `faulty_channels`, numbered from 1, are left out and flagged. Aerosol
    and SO₂ are flagged where one scan alone shows them, unless `flag_events` is false.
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
    places = latitude, longitude, solar_zenith, surface_pressure_hpa, cloud_pressure_hpa
    north, east, zenith, surface, cloud, depth, peak = (
        np.broadcast_to(np.asarray(values, dtype=float), len(albedo))
        for values in (*places, aerosol_optical_depth, aerosol_pressure_hpa)
    )
    if (depth < 0).any() or (peak <= 0).any():
        raise ValueError("the aerosol's optical depth and pressure must not be negative")
    if not (np.abs(north) <= 90).all():
        raise ValueError("latitude must be from -90 to 90")
    if np.isinf(east).any():
        raise ValueError("longitude must be finite, or NaN where it is not known")
    surface = np.where(np.isnan(surface), terrain.pressure_hpa(north, east), surface)
    # A given pressure says where a cloud would be, not that there is one, so ice stays cloudless.
    cloudless = terrain.on_high_ice(north, east) | (not settings.clouds)
    snowy = snow.probability(when, north, east)
    scans: tuple[Any, ...] = (
        when,
        north,
        zenith,
        surface,
        cloud,
        cloudless,
        snowy,
        depth,
        peak,
        albedo,
    )
    known_faulty = np.isin(np.arange(1, CHANNELS + 1), faulty_channels)
    channels = optics(ChannelSet.of(wavelengths_nm, bandpass_nm))
    batches = [slice(start, start + _BATCH) for start in range(0, max(len(albedo), 1), _BATCH)]
    parts = [
        _batch(channels, settings, known_faulty, *(column[b] for column in scans)) for b in batches
    ]
    found = joined([Retrieval(**part) for part in parts])
    if not flag_events:
        return found
    haze = found.aerosol_index / found.aerosol_index_error
    gas = found.sulphur_dioxide / found.sulphur_dioxide_error
    plume = (gas > settings.sulphur_dioxide_sigmas) & (gas > haze)
    is_hazy = (
        (haze > settings.aerosol_sigmas) & (found.aerosol_index_error < events.MOST_ERROR) & ~plume
    )
    return with_events(found, np.where(is_hazy, found.aerosol_index, 0), plume)


def with_events(found: Retrieval, aerosol_depth: Floats, sulphur_dioxide: Bools) -> Retrieval:
    """Flag the scans under SO₂, or under aerosol that is not modelled, and widen their errors."""
    hazy = (aerosol_depth > 0) & np.isfinite(found.total_ozone)
    if not (hazy.any() or sulphur_dioxide.any()):
        return found
    raised = {BAD_QUALITY: sulphur_dioxide, "sulphur_dioxide": sulphur_dioxide, "aerosol": hazy}
    before = np.where(hazy, flags.without(found.flags, ["volcanic_corrected"]), found.flags)
    unmodelled = found.by_aerosol * aerosol_depth[:, None]
    return replace(
        found,
        flags=flags.merged(before, flags.words(len(hazy), raised)),
        total_ozone_error=np.hypot(found.total_ozone_error, unmodelled[:, 0]),
        mmr_error=np.hypot(found.mmr_error, unmodelled[:, 1:]),
    )


def _batch(
    channels: Optics,
    settings: RetrievalSettings,
    known_faulty: Bools,
    time: Ints,
    latitude: Floats,
    zenith: Floats,
    surface: Floats,
    cloud: Floats,
    cloudless: Bools,
    snowy: Floats,
    depth: Floats,
    peak_hpa: Floats,
    albedo: Floats,
) -> dict[str, Any]:
    wanted = ~np.isin(np.arange(1, CHANNELS + 1), settings.unused_channels)
    present = np.isfinite(albedo) & (albedo > 0)
    usable = present & wanted & channels.modelled & ~known_faulty
    lit = (zenith >= 0) & (zenith <= forward.MAX_SOLAR_ZENITH_DEG)
    tried = lit & pairs.solvable(usable)
    odd_surface = (surface < forward.SURFACE_HPA[0]) | (surface > forward.SURFACE_HPA[1])
    surface = np.clip(surface, *forward.SURFACE_HPA)

    mean = climatology.climate(time[tried], latitude[tried])
    view = clouds.scene(
        mean,
        zenith[tried],
        surface[tried],
        channels,
        cloudless[tried],
        settings,
        cloud[tried],
        snowy[tried],
    )
    if (depth[tried] > 0).any():
        view = replace(view, aerosol=aerosol.layer(latitude[tried], depth[tried], peak_hpa[tried]))
    measured = np.log(np.where(present & channels.modelled, albedo, np.nan)[tried])
    found = screening.solve(view, measured, usable[tried], settings)
    solution, values = found.solution, _values(view, found, settings)

    def among_all(of_tried: Bools) -> Bools:
        everywhere = np.zeros(len(time), dtype=bool)
        everywhere[tried] = of_tried
        return everywhere

    solved = among_all(solution.converged)
    poor_fit, implausible = solution.failures(settings)
    implausible |= (values["mmr"] <= 0).any(axis=1)
    left_out = among_all(np.asarray((usable[tried] & ~found.usable).any(axis=1)))
    uncorrected = tried & (depth > aerosol.MAX_DEPTH)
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
        "channel_fault": left_out | (tried & (wanted & present & known_faulty).any(axis=1)),
        "aerosol": uncorrected,
        "volcanic_corrected": tried & (depth >= events.LEAST_DEPTH) & ~uncorrected,
        "wavelength_unmodelled": tried & (wanted & ~channels.modelled).any(),
        "surface_pressure_clipped": tried & odd_surface,
        "cloud_pressure_clipped": tried & ((cloud < forward.SURFACE_HPA[0]) | (cloud > surface)),
    }
    bad = {BAD_QUALITY: np.any(list(faults.values()), axis=0)}
    results: dict[str, Any] = {"flags": flags.words(len(time), bad | faults | cautions)}
    for name, column in values.items():
        results[name] = np.full((len(time), *column.shape[1:]), np.nan)
        results[name][solved] = column[solution.converged]
    results["faulty"] = results["faulty"] == 1
    return results


def _values(
    view: clouds.CloudyScene, found: screening.Screened, settings: RetrievalSettings
) -> dict[str, Floats]:
    totals, solution, ozone = found.totals, found.solution, found.solution.ozone_du
    # The total and each mixing ratio are sums over the layers; these are their terms.
    terms = np.vstack([np.ones(LAYERS), layers.mixing_ratio_operator()]) * ozone[:, None, :]
    sums = terms.sum(axis=2)
    errors = np.sqrt(np.sum(terms @ solution.covariance[:, :LAYERS, :LAYERS] * terms, axis=2))
    by_albedo = terms @ solution.gain[:, :LAYERS]
    systematic = settings.absorption_error * sums[:, :1]
    ground_hpa, aloft = view.ground.surface_hpa, view.share_of_cloud
    cloud_hpa = view.cloud.surface_hpa + clouds.HPA_PER_BAR * solution.state[:, estimation.CLOUD]
    cloud_hpa = ground_hpa - (ground_hpa - cloud_hpa) / aloft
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
        "residual": np.where(found.usable, solution.residual, np.nan),
        "cloud_fraction": aloft * view.fraction(solution.state[:, estimation.BRIGHTNESS]),
        "cloud_pressure": np.clip(cloud_hpa, _HIGHEST_CLOUD_HPA, ground_hpa),
        "surface_pressure": ground_hpa,
        "gain": by_albedo / np.where(sums > 0, sums, np.nan)[:, :, None],
        "prior_residual": solution.first_residual + 0 * found.departure.value,
        "departure": found.departure.value,
        "faulty": 1.0 * found.faults(settings),
        "aerosol_index": found.aerosol_depth.value,
        "aerosol_index_error": found.aerosol_depth.error,
        "aerosol_index_gain": found.aerosol_depth.gain,
        "by_aerosol": (by_albedo @ found.by_aerosol_depth[:, :, None])[:, :, 0],
        "sulphur_dioxide": found.sulphur_dioxide_du.value,
        "sulphur_dioxide_error": found.sulphur_dioxide_du.error,
        "sulphur_dioxide_gain": found.sulphur_dioxide_du.gain,
    }
