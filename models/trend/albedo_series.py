"""Makes series of albedos from the stream's own zonal means, with the joint drift fit applied.

The published means carry the drift correction that was in force on their day. A trend needs one
correction for the whole record, so the joint fit replaces it here. See docs/trends.md.
"""

import numpy as np

from sbuv.models import zones
from sbuv.models.ozone import adjustment
from sbuv.models.ozone.layers import SEA_LEVEL_HPA
from sbuv.models.trend import channel_sets
from sbuv.models.trend.products import Products
from sbuv.models.trend.record import JointError, Part
from sbuv.models.trend.regression import Series
from sbuv.models.trend.selection import counted
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import CHANNELS, column_names

ALBEDOS = column_names("albedo")

_UNADJUSTED = (
    "the forward model cannot explain the albedos of {}, so they are not adjusted for the sun's "
    "angle or the wavelengths; a drifting orbit may pass for a trend"
)


Parts = tuple[dict[str, Part | None], list[str]]
"""The series of each channel, and notes on how they were made."""


def parts(products: Products, name: str, centres: Floats) -> Parts:
    """Return each channel's daily albedo in a band, corrected, at a fixed sun and wavelength.

        A(t) = exp(-e(t)) A_onboard(t) × F(usual sun, nominal channels) / F(the day's own)

    e is the joint fit, and F the forward model for the state retrieved from the mean albedos.
    A drifting orbit or wavelength would otherwise pass for a trend. The result, in 1/sr, is
    averaged by area over the zones at `centres` (degrees). The solar zenith angle and reflectivity
    are also terms of the regression. A channel is None if no day has it in every zone.
    """
    albedos, band = products.instruments[name].albedos, zones.zone_of(centres)
    noon = albedos.noon
    zenith = albedos.grid(["solar_zenith"], noon, band)[0]
    final = products.final_albedos(name, noon, band)
    usual = np.broadcast_to(_usual_zenith(products, band), zenith.shape).ravel()
    factor, reflectivity = np.full((zenith.size, CHANNELS), np.nan), np.full(zenith.size, np.nan)
    time, latitude = noon.repeat(len(centres)), np.tile(centres, len(noon))
    for channels, some in channel_sets.batches(channel_sets.at(albedos, noon), np.isfinite(zenith)):
        place = time[some], latitude[some], zenith.ravel()[some]
        surface = np.full(len(some), SEA_LEVEL_HPA), np.zeros(len(some), bool)
        fitted = adjustment.fit(*place, final.reshape(-1, CHANNELS)[some], *surface, channels)
        change = np.exp(fitted.at(usual[some]).log_albedo - fitted.own.log_albedo)
        factor[some] = np.where(fitted.good[:, None] & channels.modelled(), change, np.nan)
        reflectivity[some] = fitted.solution.reflectivity
    terms = {"solar_zenith": zones.area_mean(zenith, centres)}
    unstated = np.isnan(channel_sets.stated(albedos)[np.isfinite(zenith).any(axis=1), 0])
    notes = [_on_wavelengths(name, int(unstated.sum()), len(unstated))] * bool(unstated.any())
    if np.isnan(factor).all():
        factor[:] = 1
        notes += [_UNADJUSTED.format(name)] * bool(np.isfinite(zenith).any())
    else:
        terms["reflectivity"] = zones.area_mean(reflectivity.reshape(zenith.shape), centres)
        unfitted = np.isnan(factor).all(axis=1).reshape(zenith.shape) & np.isfinite(zenith)
        if days := int(unfitted.any(axis=1).sum()):
            notes.append(
                f"the forward model cannot explain a zone's albedos on {counted(days, 'day')} of "
                f"{name}, so that zone counts as missing"
            )
    means = zones.area_mean(np.moveaxis(final * factor.reshape(final.shape), 2, 0), centres)
    return {
        quantity: _part(products, name, Series(noon, value, terms), gain)
        for quantity, value, gain in zip(ALBEDOS, means, np.eye(CHANNELS), strict=True)
    }, notes


def _part(products: Products, name: str, series: Series, gain: Floats) -> Part | None:
    """Return the days that have a value and every term, or None if there are none."""
    complete = ~np.isnan(np.sum([series.value, *series.terms.values()], axis=0))
    if not complete.any():
        return None
    knots = products.fit.equations.knots[name]
    root = products.fit.root[knots.columns]
    error = JointError(np.outer(series.value, gain), knots.weights(series.time), root)
    return Part(series, error).take(complete)


def _on_wavelengths(name: str, lacking: int, days: int) -> str:
    taken = "nominal ones" if lacking == days else "those of the nearest days"
    return (
        f"the zonal means of {counted(lacking, 'day')} of {name} have no wavelengths, so "
        f"{taken} are assumed; `sbuv run` or `sbuv reprocess` now stores them"
    )


def _usual_zenith(products: Products, band: Ints) -> Floats:
    """Return each zone's mean solar zenith angle in degrees, over all days of all instruments."""
    every = (one.albedos for one in products.instruments.values())
    angles = np.vstack([one.grid(["solar_zenith"], one.noon, band)[0] for one in every])
    return np.asarray(np.nansum(angles, axis=0) / np.maximum(np.isfinite(angles).sum(axis=0), 1))
