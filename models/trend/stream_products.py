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
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import CHANNELS, DAY_MS, MMR_NAMES, column_names

ALBEDOS = column_names("albedo")
OZONE = ("total_ozone", *MMR_NAMES)
QUANTITIES = (*ALBEDOS, *OZONE)

_SAMPLED_ZONES = 5
_BATCH = 256


def albedo_parts(products: Products, name: str, centres: Floats) -> dict[str, Part | None]:
    """Return each channel's daily albedo in a latitude band, corrected and under a fixed sun.

        A(t) = exp(-e(t)) A_onboard(t) × F(the zone's usual sun) / F(the day's sun)

    e is the joint fit, and F the forward model for the state retrieved from the mean albedos.
    A drifting orbit would otherwise pass for a trend. The result, in 1/sr, is averaged by area over
    the zones at `centres` (degrees). The solar zenith angle is also a term of the regression, and
    so is the reflectivity. A channel is None if no day has it in every zone.
    """
    band = _Band(products, name, "albedos", centres)
    zenith, final = band.grid("albedos", "solar_zenith")[0], band.final_albedos()
    usual = np.broadcast_to(_usual_zenith(products.instruments, centres), zenith.shape).ravel()
    factor, reflectivity = np.full((zenith.size, CHANNELS), np.nan), np.full(zenith.size, np.nan)
    time, latitude = band.noon.repeat(len(centres)), np.tile(centres, len(band.noon))
    present = np.flatnonzero(np.isfinite(zenith))
    for some in np.split(present, range(_BATCH, len(present), _BATCH)) if len(present) else ():
        place = time[some], latitude[some], zenith.ravel()[some]
        surface = np.full(len(some), SEA_LEVEL_HPA), np.zeros(len(some), bool)
        fitted = adjustment.fit(*place, final.reshape(-1, CHANNELS)[some], *surface)
        change = np.exp(fitted.at(usual[some]).log_albedo - fitted.own.log_albedo)
        factor[some] = np.where(fitted.good[:, None], change, np.nan)
        reflectivity[some] = fitted.solution.reflectivity
    terms = {"solar_zenith": zones.area_mean(zenith, centres)}
    if np.isnan(factor).all():  # the retrieval cannot explain these albedos
        factor[:] = 1
    else:
        terms["reflectivity"] = zones.area_mean(reflectivity.reshape(zenith.shape), centres)
    means = zones.area_mean(np.moveaxis(final * factor.reshape(final.shape), 2, 0), centres)
    return {
        quantity: band.part(value, terms, np.broadcast_to(gain, (len(value), CHANNELS)))
        for quantity, value, gain in zip(ALBEDOS, means, np.eye(CHANNELS), strict=True)
    }


def ozone_parts(
    products: Products, name: str, centres: Floats, settings: RetrievalSettings
) -> dict[str, Part | None]:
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
        return {quantity: band.part(value, {}) for quantity, value in values.items()}
    places = np.linspace(0, len(centres), _SAMPLED_ZONES, endpoint=False)
    picked = centres[np.unique((places + len(centres) / _SAMPLED_ZONES / 2).astype(int))]
    sample = _Band(products, name, "ozone", picked)
    zenith = sample.grid("albedos", "solar_zenith").ravel()

    def retrieved(albedo: Floats) -> tuple[Floats, Floats]:
        """Return the ozone, shape (quantities, days), and its gain (quantities, channels, days)."""
        place = band.noon.repeat(len(picked)), np.tile(picked, len(band.noon)), zenith
        found = retrieve(*place, albedo.reshape(-1, CHANNELS), settings=settings)
        ozone = np.vstack([found.total_ozone, found.mmr.T]).reshape(len(OZONE), -1, len(picked))
        gain = np.moveaxis(found.gain, 0, 2).reshape(len(OZONE), CHANNELS, -1, len(picked))
        mean = zones.area_mean(ozone, picked)
        return mean, zones.area_mean(gain * ozone[:, None], picked) / mean[:, None]

    final, gains = retrieved(sample.final_albedos())
    changes = final / retrieved(sample.albedos("corrected"))[0]
    return {
        quantity: band.part(value * change, {}, gain.T)
        for (quantity, value), change, gain in zip(values.items(), changes, gains, strict=True)
    }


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

    def final_albedos(self) -> Floats:
        """Return the same with the joint fit. Albedos from files keep their own correction."""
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
