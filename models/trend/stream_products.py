"""Makes series from the stream's own zonal means, with the joint drift fit applied.

The published means carry the drift correction that was in force on their day. A trend needs one
correction for the whole record, so the joint fit replaces it here. See docs/trends.md.
"""

from collections.abc import Mapping

import numpy as np

from sbuv.models import zones
from sbuv.models.ozone import RetrievalSettings, adjustment, retrieve
from sbuv.models.ozone.layers import SEA_LEVEL_HPA
from sbuv.models.trend.products import InstrumentProducts, Products
from sbuv.models.trend.record import JointError, Part
from sbuv.models.trend.regression import Series
from sbuv.models.trend.selection import counted
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.channels import BANDPASS_RANGE_NM, NOMINAL, ChannelSet
from sbuv.schemas.conventions import CHANNELS, DAY_MS, MMR_NAMES, column_names

ALBEDOS = column_names("albedo")
OZONE = ("total_ozone", *MMR_NAMES)
QUANTITIES = (*ALBEDOS, *OZONE)

_SAMPLED_ZONES = 5
_BATCH = 256
_ALIKE_NM = 0.003  # days this close in wavelength are modelled together: under 0.1% in albedo
_UNADJUSTED = (
    "the forward model cannot explain the albedos of {}, so they are not adjusted for the sun's "
    "angle or the wavelengths; a drifting orbit may pass for a trend"
)


Parts = tuple[dict[str, Part | None], list[str]]
"""The series of each quantity, and notes on how they were made."""


def albedo_parts(products: Products, name: str, centres: Floats) -> Parts:
    """Return each channel's daily albedo in a band, corrected, at a fixed sun and wavelength.

        A(t) = exp(-e(t)) A_onboard(t) × F(usual sun, nominal channels) / F(the day's own)

    e is the joint fit, and F the forward model for the state retrieved from the mean albedos.
    A drifting orbit or wavelength would otherwise pass for a trend. The result, in 1/sr, is
    averaged by area over the zones at `centres` (degrees). The solar zenith angle and reflectivity
    are also terms of the regression. A channel is None if no day has it in every zone.
    """
    band = _Band(products, name, "albedos", centres)
    zenith, final = band.grid("albedos", "solar_zenith")[0], band.final_albedos()
    usual = np.broadcast_to(_usual_zenith(products.instruments, centres), zenith.shape).ravel()
    factor, reflectivity = np.full((zenith.size, CHANNELS), np.nan), np.full(zenith.size, np.nan)
    time, latitude = band.noon.repeat(len(centres)), np.tile(centres, len(band.noon))
    for channels, some in band.by_channel_set():
        place = time[some], latitude[some], zenith.ravel()[some]
        surface = np.full(len(some), SEA_LEVEL_HPA), np.zeros(len(some), bool)
        fitted = adjustment.fit(*place, final.reshape(-1, CHANNELS)[some], *surface, channels)
        change = np.exp(fitted.at(usual[some]).log_albedo - fitted.own.log_albedo)
        factor[some] = np.where(fitted.good[:, None] & channels.modelled(), change, np.nan)
        reflectivity[some] = fitted.solution.reflectivity
    terms, notes = {"solar_zenith": zones.area_mean(zenith, centres)}, band.notes()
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
        quantity: band.part(value, terms, np.broadcast_to(gain, (len(value), CHANNELS)))
        for quantity, value, gain in zip(ALBEDOS, means, np.eye(CHANNELS), strict=True)
    }, notes


def ozone_parts(
    products: Products, name: str, centres: Floats, settings: RetrievalSettings
) -> Parts:
    """Return daily total ozone (DU) and mixing ratios (µg/g) in a band, for the joint fit.

        X'(t) = X(t) R(A_final) / R(A_applied)

    X is the area-weighted mean of the published ozone. R is the retrieval, run on the mean albedos
    of up to five zones and averaged by area. A_applied has the correction that was in force on the
    day, and A_final has the joint fit. The retrieval's gain carries the fit's error to X'. Without
    albedos, X is returned unchanged. A quantity is None if no day has it in every zone.
    """
    band = _Band(products, name, "ozone", centres)
    values = {quantity: band.mean("ozone", quantity) for quantity in OZONE}
    if not (products.instruments[name].means["albedos"] and len(band.noon)):
        return {quantity: band.part(value, {}) for quantity, value in values.items()}, []
    places = np.linspace(0, len(centres), _SAMPLED_ZONES, endpoint=False)
    picked = centres[np.unique((places + len(centres) / _SAMPLED_ZONES / 2).astype(int))]
    sample = _Band(products, name, "ozone", picked)
    zenith, groups = sample.grid("albedos", "solar_zenith").ravel(), sample.by_channel_set()
    time, latitude = band.noon.repeat(len(picked)), np.tile(picked, len(band.noon))

    def retrieved(albedo: Floats) -> tuple[Floats, Floats]:
        """Return the ozone, shape (quantities, days), and its gain (quantities, channels, days)."""
        ozone = np.full((len(OZONE), zenith.size), np.nan)
        gain = np.full((len(OZONE), CHANNELS, zenith.size), np.nan)
        for channels, some in groups:
            found = retrieve(
                *(time[some], latitude[some], zenith[some], albedo.reshape(-1, CHANNELS)[some]),
                wavelengths_nm=channels.wavelengths_nm,
                bandpass_nm=float(np.clip(channels.bandpass_nm, *BANDPASS_RANGE_NM)),
                settings=settings,
            )
            ozone[:, some] = np.vstack([found.total_ozone, found.mmr.T])
            gain[:, :, some] = np.moveaxis(found.gain, 0, 2)
        ozone, gain = (one.reshape(*one.shape[:-1], -1, len(picked)) for one in (ozone, gain))
        mean = zones.area_mean(ozone, picked)
        return mean, zones.area_mean(gain * ozone[:, None], picked) / mean[:, None]

    final, gains = retrieved(sample.final_albedos())
    changes = final / retrieved(sample.albedos("corrected"))[0]
    return {
        quantity: band.part(value * change, {}, gain.T)
        for (quantity, value), change, gain in zip(values.items(), changes, gains, strict=True)
    }, []


class _Band:
    """One instrument's days in some zones."""

    def __init__(self, products: Products, name: str, source: str, centres: Floats) -> None:
        self._fit, self._name, self._centres = products.fit, name, centres
        self._instrument = products.instruments[name]
        self.noon = self._instrument.days(source)

    def grid(self, source: str, *names: str) -> Floats:
        """Return the zonal means of these quantities, with shape (names, days, zones)."""
        means, centres = self._instrument.means[source], self._centres.tolist()
        days = (self.noon - DAY_MS // 2).tolist()
        rows = [means.get((day, zone), {}) for day in days for zone in centres]
        cells = [row.get(name, np.nan) for name in names for row in rows]
        return np.reshape(cells, (len(names), len(days), len(centres)))

    def mean(self, source: str, name: str) -> Floats:
        """Return a quantity's area-weighted mean for each day. It is NaN if any zone is missing."""
        return zones.area_mean(self.grid(source, name)[0], self._centres)

    def albedos(self, kind: str) -> Floats:
        """Return the zonal means of `albedo` or `corrected`, with shape (days, zones, channels)."""
        return np.moveaxis(self.grid("albedos", *column_names(kind)), 0, 2)

    def by_channel_set(self) -> list[tuple[ChannelSet, Ints]]:
        """Return batches of the cells that have albedos, each with the channels that they share.

        A cell is an index into an array of shape (days, zones) that has been flattened.
        """
        present = np.flatnonzero(np.isfinite(self.grid("albedos", "solar_zenith")))
        rows, batches = self._channels_by_day()[present // len(self._centres)], []
        while len(present):
            alike = (np.abs(rows - rows[0]) <= _ALIKE_NM).all(axis=1)
            *wavelengths, bandpass = rows[alike].mean(axis=0).round(5).tolist()
            parts = np.split(present[alike], range(_BATCH, alike.sum(), _BATCH))
            batches += [(ChannelSet.of(wavelengths, bandpass), part) for part in parts]
            present, rows = present[~alike], rows[~alike]
        return batches

    def notes(self) -> list[str]:
        """Return a note if any day with albedos has no wavelengths of its own."""
        has_albedos = np.isfinite(self.grid("albedos", "solar_zenith")).any(axis=(0, 2))
        lacking = int((has_albedos & np.isnan(self._stated_channels()).any(axis=1)).sum())
        taken = "nominal ones" if lacking == has_albedos.sum() else "those of the nearest days"
        note = (
            f"the zonal means of {counted(lacking, 'day')} of {self._name} have no wavelengths, so "
            f"{taken} are assumed; `sbuv run` or `sbuv reprocess` now stores them"
        )
        return [note] * bool(lacking)

    def _stated_channels(self) -> Floats:
        """Return each day's mean wavelengths and bandpass, shape (days, 13), or NaN for none."""
        cells = self.grid("albedos", *column_names("wavelength"), "bandpass")
        counts = np.isfinite(cells).sum(axis=2)
        return np.asarray(np.nansum(cells, axis=2) / np.where(counts, counts, np.nan)).T

    def _channels_by_day(self) -> Floats:
        """Return the same, with the days that have none interpolated, or else nominal."""
        stated = self._stated_channels()
        known = ~np.isnan(stated).any(axis=1)
        if not known.any():
            return np.tile([*NOMINAL.wavelengths_nm, NOMINAL.bandpass_nm], (len(stated), 1))
        columns = [np.interp(self.noon, self.noon[known], one) for one in stated[known].T]
        return np.column_stack(columns)

    def final_albedos(self) -> Floats:
        """Return the same with the joint fit. Without evidence they keep their correction."""
        if not self._instrument.evidence:
            return self.albedos("corrected")
        return self.albedos("albedo") * np.exp(-self._fit.log_error(self._name, self.noon))[:, None]

    def part(
        self, value: Floats, terms: dict[str, Floats], gain: Floats | None = None
    ) -> Part | None:
        """Return the days that have a value and every term, or None if there are none.

        `gain` is d ln(value) / d ln(albedo), with shape (days, channels). Without it, the part has
        no calibration error.
        """
        complete, error = ~np.isnan(np.sum([value, *terms.values()], axis=0)), None
        if not complete.any():
            return None
        if gain is not None:
            knots = self._fit.equations.knots[self._name]
            root = self._fit.root[knots.columns]
            error = JointError(value[:, None] * gain, knots.weights(self.noon), root)
        return Part(Series(self.noon, value, terms), error).take(complete)


def _usual_zenith(instruments: Mapping[str, InstrumentProducts], centres: Floats) -> Floats:
    """Return each zone's mean solar zenith angle in degrees, over all days of all instruments."""
    angles: dict[float, list[float]] = {centre: [] for centre in centres.tolist()}
    for instrument in instruments.values():
        for (_, zone), row in instrument.means["albedos"].items():
            if zone in angles and "solar_zenith" in row:
                angles[zone].append(row["solar_zenith"])
    return np.array([np.mean(own or [0.0]) for own in angles.values()])
