"""A month's mean albedos over the tropics and over the ice sheets, by solar zenith angle.

The sums are whole numbers, so they do not depend on how the scans were cut into granules.
"""

from dataclasses import dataclass, field

import numpy as np

from sbuv.models import months
from sbuv.models.ozone import terrain
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.conventions import CHANNELS, DAY_MS, NOMINAL_WAVELENGTHS_NM
from sbuv.schemas.products import Albedos

TROPICAL_ZONES = 6
"""Regions 0 to 5 are zones of 10°, from 30°S to 30°N."""
ANTARCTICA, GREENLAND = 6, 7
ICE_SUN_DEG = 76.0
ZENITH_STEP_DEG = 2.0

_TROPICAL_SUN_DEG = 80.0
_PLATEAU_M = 2_000.0  # higher ice does not melt, and has few clouds
_SUMMERS = {ANTARCTICA: (10, 11, 0, 1), GREENLAND: (4, 5, 6, 7)}  # months, with January as 0
_BINS_A_REGION = 100
_UNITS = np.array([1, 1e-5, 1e-5, 1e-5, 1e-3, 1e-9, 1e-9, *[1e-12] * 24, *[1e-5] * CHANNELS])


@dataclass(frozen=True)
class MonthSums:
    """The sums of one month, for each region and each 2° of solar zenith angle that has scans."""

    key: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    total: Ints = field(default_factory=lambda: np.zeros((0, len(_UNITS)), np.int64))
    changed: bool = False
    """Whether they have scans that no published evidence has."""


@dataclass(frozen=True)
class Means:
    """The mean scan of each bin. Albedos have shape (bins, 12)."""

    SHARED = ("wavelengths_nm",)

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
    wavelengths_nm: tuple[float, ...]


def add(sums: MonthSums, month: int, albedos: Albedos, wanted: Bools) -> MonthSums:
    """Add those of the wanted scans that lie in a region and have every channel.

    `month` counts from January 1970, and all the scans must lie in it.
    """
    region = _region(albedos, month)
    keep = wanted & (region >= 0) & ((albedos.albedo > 0) & (albedos.corrected > 0)).all(axis=1)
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
        scans.albedo,
        scans.corrected,
        np.broadcast_to(scans.wavelengths_nm or NOMINAL_WAVELENGTHS_NM, scans.albedo.shape),
    ]
    key = _BINS_A_REGION * region[keep] + (scans.solar_zenith // ZENITH_STEP_DEG).astype(np.int64)
    keys, place = np.unique(np.concatenate([sums.key, key]), return_inverse=True)
    total = np.zeros((len(keys), len(_UNITS)), np.int64)
    total[place[: len(sums.key)]] = sums.total
    rounded = np.rint(np.column_stack(columns) / _UNITS).astype(np.int64)
    np.add.at(total, place[len(sums.key) :], rounded)
    return MonthSums(keys, total, changed=True)


def means(sums: MonthSums, month: int) -> Means:
    """Return the mean scan of each bin of a month that has at least one scan."""
    scans = sums.total[:, 0].astype(float)
    mean = sums.total * _UNITS / scans[:, None]
    _, days, latitude, zenith, surface, brightness, square = mean[:, :7].T
    onboard, corrected, centres = np.hsplit(mean[:, 7:], 3)
    return Means(
        region=sums.key // _BINS_A_REGION,
        scans=scans,
        time=months.start_of(np.array([month])) + np.rint(days * DAY_MS).astype(np.int64),
        latitude=latitude,
        solar_zenith=zenith,
        surface_hpa=surface,
        scatter=np.sqrt(np.maximum(square - brightness**2, 0)) / np.maximum(brightness, 1e-9),
        onboard=onboard,
        corrected=corrected,
        wavelengths_nm=tuple(np.average(centres, axis=0, weights=scans).round(3).tolist()),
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
