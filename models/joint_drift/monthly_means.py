"""A month's mean albedos over the tropics and over the ice sheets, by solar zenith angle.

The sums are whole numbers, so they do not depend on how the scans were cut into granules.
"""

from dataclasses import dataclass, field

import numpy as np

from sbuv.models import aerosol_record, daily_cycle, flags, months
from sbuv.models.batches import sums_by_key
from sbuv.models.ozone import terrain
from sbuv.models.ozone.aerosol import Layer
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.channels import NOMINAL, ChannelSet
from sbuv.schemas.conventions import CHANNELS, DAY_MS
from sbuv.schemas.products import Albedos

TROPICAL_ZONES = 6
"""Regions 0 to 5 are zones of 10°, from 30°S to 30°N."""
ANTARCTICA, GREENLAND = 6, 7
ICE_SUN_DEG = 76.0
ZENITH_STEP_DEG = 2.0

_TROPICAL_SUN_DEG = 80.0
_PLATEAU_M = 2_000.0  # higher ice does not melt, and has few clouds
_SUMMERS = {ANTARCTICA: (10, 11, 0, 1), GREENLAND: (4, 5, 6, 7)}  # months, with January as 0
_BINS_A_REGION, _BINS = 100, 10_000
_CHANNEL_BITS = 1 << np.arange(CHANNELS)
_MOST_MISSING_CHANNELS = 3
_UNITS = np.array(
    [1, 1e-5, 1e-5, 1e-5, 1e-3, 1e-9, 1e-9, *[1e-12] * 24, *[1e-5] * (CHANNELS + daily_cycle.KNOTS)]
)


@dataclass(frozen=True)
class MonthSums:
    """The sums of one month, by region, by 2° of solar zenith angle, and by what scans lack."""

    key: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """In decimal digits: a bit for each missing channel, then two for the region and the angle."""
    total: Ints = field(default_factory=lambda: np.zeros((0, len(_UNITS)), np.int64))
    changed: bool = False
    """Whether they have scans that no published evidence has."""
    bandpass_nm: float = NOMINAL.bandpass_nm


@dataclass(frozen=True)
class Means:
    """The mean scan of each bin. Albedos have shape (bins, 12), and NaN in a dead channel."""

    SHARED = ("channels",)

    region: Ints
    scans: Floats
    time: Ints
    latitude: Floats
    solar_zenith: Floats
    surface_hpa: Floats
    scatter: Floats
    """The relative standard deviation among the scans of channel 12's albedo over cos(zenith)."""
    onboard: Floats
    corrected: Floats
    """With the correction then in force. The evidence is linearised about these."""
    local_time: Floats
    """The weight on each knot of the daily cycle, shape (bins, knots)."""
    channels: ChannelSet
    aerosol: Layer | None
    """The layer of the aerosol record."""

    def log_correction(self) -> Floats:
        """Return ln(onboard / corrected), which is zero in a dead channel."""
        lit = (self.onboard > 0) & (self.corrected > 0)
        return np.log(np.where(lit, self.onboard, 1.0) / np.where(lit, self.corrected, 1.0))


def add(sums: MonthSums, month: int, albedos: Albedos) -> MonthSums:
    """Add the scans that lie in a region, have channel 12 and most others, and no excluding flag.

    `month` counts from January 1970, and all the scans must lie in it.
    """
    region, channels = _region(albedos, month), albedos.channel_set()
    wanted = ~flags.excluded(albedos.flags, flags.Use.DRIFT_MEANS) & channels.is_plausible()
    missing = ~((albedos.albedo > 0) & (albedos.corrected > 0))
    keep = wanted & (region >= 0) & _is_enough(missing)
    if not keep.any():
        return sums
    scans = albedos.take(keep)
    brightness = scans.albedo[:, -1] / np.cos(np.radians(scans.solar_zenith))
    columns = [
        np.ones(len(scans)),
        (scans.time - months.start_of(np.array([month]))) / DAY_MS,
        scans.latitude,
        scans.solar_zenith,
        terrain.pressure_hpa(scans.latitude, scans.longitude),
        brightness,
        brightness**2,
        *(np.where(missing[keep], 0, one) for one in (scans.albedo, scans.corrected)),
        np.broadcast_to(channels.centres, scans.albedo.shape),
        daily_cycle.weights(scans.time, scans.longitude),
    ]
    key = _BINS_A_REGION * region[keep] + (scans.solar_zenith // ZENITH_STEP_DEG).astype(np.int64)
    key += _BINS * (missing[keep] @ _CHANNEL_BITS)
    rounded = np.rint(np.column_stack(columns) / _UNITS).astype(np.int64)
    return merged(sums, MonthSums(key, rounded, True, channels.bandpass_nm))


def merged(sums: MonthSums, more: MonthSums) -> MonthSums:
    """Return the sums with those of more scans of the same month."""
    totals = [daily_cycle.widened(one.total, len(_UNITS)) for one in (sums, more)]
    keys, total = sums_by_key(np.concatenate([sums.key, more.key]), np.vstack(totals))
    return MonthSums(keys, total, True, more.bandpass_nm)


def reduced(sums: MonthSums, bins: Bools, faulty: Bools) -> MonthSums:
    """Return only some bins, with the `faulty` channels of each made missing."""
    missing, total = _missing(sums) | faulty, sums.total.copy()
    total[:, 7 : 7 + 2 * CHANNELS] *= ~np.tile(missing, 2)
    key, keep = sums.key % _BINS + _BINS * (missing @ _CHANNEL_BITS), bins & _is_enough(missing)
    return MonthSums(*sums_by_key(key[keep], total[keep]), bool(keep.any()), sums.bandpass_nm)


def each_bin(sums: MonthSums, month: int, aerosol: aerosol_record.ByMonth) -> Means:
    """Return the mean scan of each bin as it is stored, with the channels that it has."""
    return _means(sums, _missing(sums), month, aerosol)


def means(sums: MonthSums, month: int, aerosol: aerosol_record.ByMonth) -> Means:
    """Return the mean scan of each bin of a month that has at least one scan.

    All channels are averaged over the same scans, since clouds differ from scan to scan. So a
    channel that most scans lack is left out, and so is a scan that lacks any other.
    """
    missing = _missing(sums)
    dead = 2 * sums.total[:, 0] @ missing > sums.total[:, 0].sum()
    whole = ~(missing & ~dead).any(axis=1)
    if not whole.any():
        dead, whole = np.asarray(missing.any(axis=0)), ~whole
    keys, total = sums_by_key(sums.key[whole] % _BINS, sums.total[whole])
    return _means(MonthSums(keys, total, True, sums.bandpass_nm), dead, month, aerosol)


def _missing(sums: MonthSums) -> Bools:
    return (sums.key // _BINS)[:, None] & _CHANNEL_BITS > 0


def _is_enough(missing: Bools) -> Bools:
    return np.asarray(~missing[:, -1] & (missing.sum(axis=1) <= _MOST_MISSING_CHANNELS))


def _means(sums: MonthSums, dead: Bools, month: int, aerosol: aerosol_record.ByMonth) -> Means:
    scans = sums.total[:, 0].astype(float)
    mean = daily_cycle.widened(sums.total, len(_UNITS)) * _UNITS / scans[:, None]
    _, days, latitude, zenith, surface, brightness, square = mean[:, :7].T
    onboard, corrected, centres, hours = np.hsplit(mean[:, 7:], CHANNELS * np.arange(1, 4))
    time = months.start_of(np.array([month])) + np.rint(days * DAY_MS).astype(np.int64)
    return Means(
        region=sums.key % _BINS // _BINS_A_REGION,
        scans=scans,
        time=time,
        latitude=latitude,
        solar_zenith=zenith,
        surface_hpa=surface,
        scatter=np.sqrt(np.maximum(square - brightness**2, 0)) / np.maximum(brightness, 1e-9),
        onboard=np.where(dead, np.nan, onboard),
        corrected=np.where(dead, np.nan, corrected),
        local_time=daily_cycle.mean_weights(hours),
        channels=ChannelSet.of(np.average(centres, 0, scans).round(3), sums.bandpass_nm),
        aerosol=aerosol_record.layer_at(aerosol, time, latitude),
    )


def _region(scans: Albedos, month: int) -> Ints:
    """Return each scan's region, or -1 if it has none."""
    latitude, longitude = scans.latitude, scans.longitude
    tropical = (np.abs(latitude) < 30) & (scans.solar_zenith < _TROPICAL_SUN_DEG)
    region = np.where(tropical, (latitude + 30) // 10, -1).astype(np.int64)
    for sheet, on_sheet in ((ANTARCTICA, terrain.on_antarctica), (GREENLAND, terrain.on_greenland)):
        if month % 12 in _SUMMERS[sheet]:
            high = terrain.height_m(latitude, longitude) >= _PLATEAU_M
            region[high & on_sheet(latitude, longitude) & (scans.solar_zenith < ICE_SUN_DEG)] = (
                sheet
            )
    return region
