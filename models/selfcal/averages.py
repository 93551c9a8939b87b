"""Means of like scans: the same fortnight, 2° of latitude, height of the sun, and brightness.

Sorting by the sun's height parts ascent from descent without a label, in any orbit. Sorting by
brightness keeps clear and cloudy scenes apart, whose mean no single reflectivity would give. The
sums are whole numbers, so they do not depend on how the scans were cut into granules.
"""

from dataclasses import dataclass, field

import numpy as np

from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.conventions import CHANNELS, DAY_MS, NOMINAL_WAVELENGTHS_NM
from sbuv.schemas.products import Albedos

POLAR_FROM_DEG = 60.0
_TROPICS_DEG = 15.0
_TROPICAL_SUN_DEG = 60.0
_LOWEST_SUN_DEG = 88.0
_FORTNIGHT_MS = 14 * DAY_MS
_SOLSTICE_MS = 171 * DAY_MS
_UNIT = 1e-6
_COLUMNS = 5 + 2 * CHANNELS


@dataclass(frozen=True)
class Sums:
    key: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    total: Ints = field(default_factory=lambda: np.zeros((0, _COLUMNS), np.int64))


@dataclass(frozen=True)
class Means:
    group: Ints
    """The same for means of one fortnight and latitude band, which share their ozone."""
    scans: Floats
    time: Ints
    latitude: Floats
    solar_zenith: Floats
    log_albedo: Floats
    """Channel 1 is NaN if any scan lacked it."""
    wavelengths_nm: tuple[float, ...]

    SHARED = ("wavelengths_nm",)


def solstice_of(time: Ints) -> Ints:
    """21 June of each time's year, or the 20th in a leap year."""
    year = time.astype("datetime64[ms]").astype("datetime64[Y]")
    return year.astype("datetime64[ms]").astype(np.int64) + _SOLSTICE_MS


def add(sums: Sums, albedos: Albedos, wanted: Bools, fortnights: int) -> Sums:
    """Takes those of the wanted scans that are polar or tropical. It uses `albedo`, uncorrected."""
    latitude, zenith = albedos.latitude, albedos.solar_zenith
    polar = (latitude >= POLAR_FROM_DEG) & (zenith <= _LOWEST_SUN_DEG)
    tropical = (np.abs(latitude) <= _TROPICS_DEG) & (zenith <= _TROPICAL_SUN_DEG)
    scans = albedos.take(wanted & (polar | tropical) & (albedos.albedo[:, 1:] > 0).all(axis=1))
    if not len(scans):
        return sums
    has_first = scans.albedo[:, 0] > 0
    logs = np.log(np.where(scans.albedo > 0, scans.albedo, 1))
    centres = np.broadcast_to(scans.wavelengths_nm or NOMINAL_WAVELENGTHS_NM, logs.shape)
    columns = [
        np.ones(len(scans)),
        has_first,
        scans.time / DAY_MS,
        scans.latitude,
        scans.solar_zenith,
    ]
    fresh = np.rint(np.column_stack([*columns, logs, centres]) / _UNIT).astype(np.int64)

    fortnight = (
        scans.time - solstice_of(scans.time) + fortnights * _FORTNIGHT_MS // 2
    ) // _FORTNIGHT_MS
    band = np.where(scans.latitude < POLAR_FROM_DEG, 0, scans.latitude // 2)
    brightness = 3 * (logs[:, -1] - np.log(np.cos(np.radians(scans.solar_zenith)) + 0.03))
    key = (fortnight + 50) * 100 + band
    key = (key * 100 + scans.solar_zenith // 4) * 100 + np.clip(np.floor(brightness) + 50, 0, 99)
    keys, place = np.unique(np.concatenate([sums.key, key.astype(np.int64)]), return_inverse=True)
    total = np.zeros((len(keys), _COLUMNS), np.int64)
    total[place[: len(sums.key)]] = sums.total
    np.add.at(total, place[len(sums.key) :], fresh)
    return Sums(keys, total)


def means(sums: Sums) -> Means:
    mean = sums.total / sums.total[:, :1]
    _, has_first, days, latitude, zenith = mean[:, :5].T
    logs = mean[:, 5 : 5 + CHANNELS].copy()
    logs[has_first < 1, 0] = np.nan
    centres = sums.total[:, -CHANNELS:].sum(axis=0) / max(int(sums.total[:, 0].sum()), 1)
    return Means(
        group=sums.key // 10_000,
        scans=sums.total[:, 0].astype(float) * _UNIT,
        time=np.rint(days * DAY_MS).astype(np.int64),
        latitude=latitude,
        solar_zenith=zenith,
        log_albedo=logs,
        wavelengths_nm=tuple(centres.round(3).tolist()) if len(mean) else NOMINAL_WAVELENGTHS_NM,
    )
