"""Pairs of SSBUV and SBUV/2 scans, and the ratio of their albedos (1990, section 2)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from sbuv.models.quantities import Acute, Positive
from sbuv.models.sphere import arc_km, separation_deg
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import CHANNELS, DAY_MS, MINUTE_MS
from sbuv.schemas.granules import Granule, join, split
from sbuv.schemas.inputs import SsbuvScans
from sbuv.schemas.products import Albedos, Coincidence

_PATH_EXPONENT = -0.58  # the scale height of upper stratospheric ozone over that of air


@dataclass(frozen=True)
class CoincidenceSettings:
    max_minutes: Positive = 60.0
    """Longest time between the two scans."""
    max_distance_km: Positive = 200.0
    """Longest distance between them."""
    max_latitude_deg: Acute = 30.0
    """Both lie this close to the equator."""
    max_solar_zenith_deg: Acute = 85.0
    """Both have the sun within this angle, beyond which the adjustment fails."""
    channels: Annotated[int, Ge(1), Le(CHANNELS)] = 5
    """Channels 1 to this are compared. Longer wavelengths see clouds."""
    silence_days: Positive = 3.0
    """A flight without an end record closes after this long with no scan."""

    @property
    def max_ms(self) -> int:
        return round(self.max_minutes * MINUTE_MS)


@dataclass(frozen=True)
class Sightings(Granule):
    """Scans of either instrument that could be part of a coincidence."""

    albedo: Floats


def sightings(scans: Albedos | SsbuvScans, settings: CoincidenceSettings) -> Sightings:
    every = Sightings(scans.time, scans.latitude, scans.longitude, scans.solar_zenith, scans.albedo)
    return every.take(
        (np.abs(scans.latitude) <= settings.max_latitude_deg)
        & (scans.solar_zenith <= settings.max_solar_zenith_deg)
        & (scans.albedo[:, : settings.channels] > 0).any(axis=1)
    )


def archived(archive: Mapping[int, Sightings], fresh: Sightings) -> dict[int, Sightings]:
    """An archive by UTC day, with more scans in it."""
    return {**archive} | {
        day: join([archive.get(day), scans]).in_time_order()
        for day, scans in split(fresh, fresh.time // DAY_MS)
    }


def zenith_dependence(solar_zenith: Floats) -> Floats:
    """Single-scattered albedo against the sun's angle: (1 + cos² theta) (1 + sec theta)^-0.58."""
    cosine = np.cos(np.radians(solar_zenith))
    return np.asarray((1 + cosine**2) * (1 + 1 / cosine) ** _PATH_EXPONENT)


def match(
    reference: Sightings, archive: Mapping[int, Sightings], settings: CoincidenceSettings
) -> Coincidence | None:
    """Pair one SSBUV scan with the nearest SBUV/2 scan within the limits, if there is one."""
    time = int(reference.time[0])
    days = range((time - settings.max_ms) // DAY_MS, (time + settings.max_ms) // DAY_MS + 1)
    near = [
        archive[day].take(np.abs(archive[day].time - time) <= settings.max_ms)
        for day in days
        if day in archive
    ]
    if not sum(map(len, near)):
        return None
    scans = join(near)
    distance = arc_km(
        separation_deg(reference.latitude, reference.longitude, scans.latitude, scans.longitude)
    )
    nearest = int(np.argmin(distance))
    if distance[nearest] > settings.max_distance_km:
        return None
    scan = scans.take(slice(nearest, nearest + 1))
    adjustment = zenith_dependence(reference.solar_zenith) / zenith_dependence(scan.solar_zenith)
    theirs = reference.albedo[0, : settings.channels]
    ours = scan.albedo[0, : settings.channels] * adjustment
    usable = (theirs > 0) & (ours > 0)
    ratio = np.divide(theirs, ours, out=np.full(settings.channels, np.nan), where=usable)
    return Coincidence(time, int(scan.time[0]), float(distance[nearest]), ratio)
