"""Coincidences: SSBUV and SBUV/2 scans of nearly the same place and time (1990, section 2)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from annotated_types import Ge, Le

from sbuv.models import flags
from sbuv.models.intercomparison import zenith
from sbuv.models.quantities import Acute, Positive
from sbuv.models.sphere import arc_km, separation_deg
from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import NOMINAL, ChannelSet
from sbuv.schemas.conventions import CHANNELS, DAY_MS, MINUTE_MS
from sbuv.schemas.granules import Granule, join, split
from sbuv.schemas.inputs import SsbuvScans
from sbuv.schemas.products import Albedos, Coincidence

_MOST_RATIO = 3.0


@dataclass(frozen=True)
class CoincidenceSettings:
    """Which pairs of scans are coincidences, and how their albedos are compared."""

    max_minutes: Positive = 60.0
    """The two scans of a coincidence are at most this far apart in time."""
    max_distance_km: Positive = 200.0
    """The two scans are at most this far apart on the ground."""
    max_latitude_deg: Acute = 30.0
    """Both scans lie this close to the equator."""
    max_solar_zenith_deg: Acute = 85.0
    """Both scans have a solar zenith angle within this. Beyond it the adjustment fails."""
    channels: Annotated[int, Ge(1), Le(CHANNELS)] = 5
    """Channels 1 to this are compared. Longer wavelengths see clouds."""
    adjustment: Literal["model", "formula"] = "model"
    """How to adjust an albedo to SSBUV's solar zenith angle. If the model fails, by formula."""
    silence_days: Positive = 3.0
    """A flight without an end record closes after this long with no scan."""

    @property
    def max_ms(self) -> int:
        """Return `max_minutes` in milliseconds, the unit of the scans' times."""
        return round(self.max_minutes * MINUTE_MS)


@dataclass(frozen=True)
class CandidateScans(Granule):
    """Scans of either instrument that could be part of a coincidence."""

    albedo: Floats
    """The albedo without any drift correction, in 1/sr, shape (scans, channels)."""
    shift_nm: Floats
    """Zero, except in a scan of an earlier release: there, its shift from the preflight values."""
    wavelength: Floats | None = None
    """In nm, shape (scans, channels). It is missing in a scan that an earlier release stored."""
    bandpass: Floats | None = None
    """In nm, by scan."""

    def with_channels(self, preflight: ChannelSet) -> Self:
        """Return the scans with wavelengths for those that an earlier release stored."""
        lacking = np.isnan(bandpass := self.column("bandpass"))
        if not lacking.any():
            return self
        shifted = preflight.centres + self.shift_nm[:, None]
        return replace(
            self,
            wavelength=np.where(lacking[:, None], shifted, self.column("wavelength")),
            bandpass=np.where(lacking, preflight.bandpass_nm, bandpass),
        )

    def channel_set(self) -> ChannelSet:
        """Return the mean wavelengths and bandpass of the scans."""
        known = self.with_channels(NOMINAL)
        centres, width = (known.column(name).mean(axis=0) for name in ("wavelength", "bandpass"))
        return ChannelSet.of(centres.round(4).tolist(), width.round(4))


def candidate_scans(scans: Albedos | SsbuvScans, settings: CoincidenceSettings) -> CandidateScans:
    """Select the usable scans that meet the limits on latitude and solar zenith angle."""
    channels = scans.channel_set()
    usable = (
        ~flags.excluded(scans.flags, flags.Use.COINCIDENCES) if isinstance(scans, Albedos) else True
    )
    every = CandidateScans(
        scans.time,
        scans.latitude,
        scans.longitude,
        scans.solar_zenith,
        scans.albedo,
        np.zeros(len(scans)),
        np.tile(channels.centres, (len(scans), 1)),
        np.full(len(scans), channels.bandpass_nm),
    )
    return every.take(
        usable
        & (np.abs(scans.latitude) <= settings.max_latitude_deg)
        & (scans.solar_zenith <= settings.max_solar_zenith_deg)
        & (scans.albedo[:, : settings.channels] > 0).any(axis=1)
    )


def added(
    by_day: Mapping[int, CandidateScans], new_scans: CandidateScans
) -> dict[int, CandidateScans]:
    """Return a copy of the scans by day, with more in it. Its keys are UTC days since 1970."""
    return {**by_day} | {
        day: join([by_day.get(day), scans]).in_time_order()
        for day, scans in split(new_scans, new_scans.time // DAY_MS)
    }


def match(
    reference: CandidateScans, by_day: Mapping[int, CandidateScans], settings: CoincidenceSettings
) -> Coincidence | None:
    """Pair one SSBUV scan with the nearest SBUV/2 scan within the limits; None if there is none.

        ratio = A_ssbuv / (f A_sbuv2)                          (one term of the sum in 1990, Eq. 1)

    f adjusts the SBUV/2 albedo to SSBUV's sun and wavelengths; see `zenith`. `reference` holds the
    one SSBUV scan, and nearest means nearest on the ground. The ratio has shape
    (settings.channels,), and is NaN where either albedo is missing or not positive, or over three
    times the other. No drift is that large, but the noise of a dead channel is.
    """
    time = int(reference.time[0])
    days = range((time - settings.max_ms) // DAY_MS, (time + settings.max_ms) // DAY_MS + 1)
    near = [
        by_day[day].take(np.abs(by_day[day].time - time) <= settings.max_ms)
        for day in days
        if day in by_day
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
    ours = scans.take(slice(nearest, nearest + 1))
    own, wanted = (
        zenith.View(float(one.solar_zenith[0]), one.channel_set()) for one in (ours, reference)
    )
    place, modelled = (int(ours.time[0]), float(ours.latitude[0])), None
    if settings.adjustment == "model":
        modelled = zenith.by_model(*place, ours.albedo[0], own, wanted)
    factor = zenith.without_retrieval(*place, own, wanted) if modelled is None else modelled
    ssbuv, sbuv2 = (one[0, : settings.channels] for one in (reference.albedo, ours.albedo * factor))
    usable = (ssbuv < _MOST_RATIO * sbuv2) & (sbuv2 < _MOST_RATIO * ssbuv) & (ssbuv > 0)
    ratio = np.divide(ssbuv, sbuv2, out=np.full(settings.channels, np.nan), where=usable)
    adjustment = "formula" if modelled is None else "model"
    return Coincidence(time, place[0], float(distance[nearest]), ratio, adjustment)
