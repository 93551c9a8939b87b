"""Zero offsets C0 of the three gain ranges and the cloud cover radiometer (1986, section 4)."""

from dataclasses import dataclass, field, replace

import numpy as np

from sbuv.models.astronomy import days_from_full_moon
from sbuv.models.calibration import moments
from sbuv.models.calibration.moments import Moments
from sbuv.models.quantities import Count, Latitude, Longitude, NonNegative, Positive
from sbuv.schemas.arrays import Bools, Floats
from sbuv.schemas.inputs import Scans
from sbuv.schemas.products import Estimate


@dataclass(frozen=True)
class OffsetSettings:
    night_solar_zenith_deg: Positive = 120.0
    """An Earth scan counts as dark with the sun beyond this angle."""
    full_moon_days: NonNegative = 3.0
    """Range 1 leaves out Earth scans this close to a full moon."""
    memory_days: Positive = 1.0
    """A sample's weight falls by a factor of e in this time."""
    min_points: Count = 10
    """With fewer samples than this, the last value is held."""
    max_std_error_counts: Positive = 1.0
    """A mean less certain than this replaces the held value only if it contradicts it."""
    outlier_sigmas: Positive = 6.0
    """A sample this far from its period's median is left out."""
    stale_days: Positive = 8.0
    """An older offset is flagged. Longer than the pause at full moon."""
    anomaly_latitude_deg: tuple[Latitude, Latitude] = (-45.0, -10.0)
    """South and north edges of the South Atlantic anomaly."""
    anomaly_longitude_deg: tuple[Longitude, Longitude] = (-75.0, 0.0)
    """Its west and east edges."""


@dataclass(frozen=True)
class Offset:
    """The state of one counter's offset."""

    samples: Moments = field(default_factory=lambda: moments.empty(2))
    """Two cells: outside the anomaly, and inside it."""
    estimate: Estimate | None = None
    """The mean of both; None until there have been enough samples."""


def update(
    offsets: tuple[Offset, ...], scans: Scans, settings: OffsetSettings
) -> tuple[Offset, ...]:
    """Fold one period's scans into the offsets of ranges 1, 2, 3 and the cloud cover radiometer."""
    time = int(scans.time[-1])
    return tuple(
        _add(offset, time, *samples, settings) if samples else offset
        for offset, samples in zip(offsets, _samples(scans, settings), strict=True)
    )


def measure(scans: Scans, settings: OffsetSettings) -> tuple[Estimate | None, ...]:
    """The offsets from these scans alone; None where they are too few."""
    return tuple(offset.estimate for offset in update((Offset(),) * 4, scans, settings))


def in_anomaly(latitude: Floats, longitude: Floats, settings: OffsetSettings) -> Bools:
    south, north = settings.anomaly_latitude_deg
    west, east = settings.anomaly_longitude_deg
    return (latitude >= south) & (latitude <= north) & ((longitude - west) % 360 <= east - west)


def by_region(offset: Offset) -> tuple[Estimate, Estimate]:
    """Table 1's statistics, outside and inside the anomaly."""
    samples = offset.samples
    cells = zip(samples.mean.tolist(), samples.std_error.tolist(), samples.weight, strict=True)
    outside, inside = (
        Estimate(mean, error, round(weight), samples.time if weight else None)
        for mean, error, weight in cells
    )
    return outside, inside


def _samples(scans: Scans, settings: OffsetSettings) -> list[tuple[Floats, Bools] | None]:
    """Each counter's dark counts, and which of those scans are in the anomaly."""
    closed = scans.mode == "dark"
    night = (scans.mode == "earth") & (scans.solar_zenith > settings.night_solar_zenith_deg)
    dark = closed | night
    if not dark.any():
        return [None] * 4
    moonlit = night & (np.abs(days_from_full_moon(scans.time)) <= settings.full_moon_days)
    inside = in_anomaly(scans.latitude, scans.longitude, settings)
    counters = (scans.range1, scans.range2, scans.range3, scans.ccr[:, None])
    return [
        (counts[use].astype(float), inside[use]) if use.any() else None
        for counts, use in zip(counters, (dark & ~moonlit, dark, dark, dark), strict=True)
    ]


def _add(
    offset: Offset, time: int, counts: Floats, inside: Bools, settings: OffsetSettings
) -> Offset:
    departure = np.abs(counts - np.median(counts))
    # Counts are whole numbers, so the median departure of a quiet counter can be zero.
    sigma = max(1.4826 * float(np.median(departure)), 1.0)
    keep = departure <= settings.outlier_sigmas * sigma
    cell = np.broadcast_to(inside[:, None], counts.shape)[keep].astype(np.int64)
    samples = moments.add(offset.samples, time, cell, counts[keep], settings.memory_days)
    both = samples.pooled()
    mean, error, held = float(both.mean), float(both.std_error), offset.estimate
    # At full moon a few closed-door scans would otherwise wear down a good range 1 value.
    no_news = held and error > settings.max_std_error_counts and abs(mean - held.value) < 4 * error
    if no_news or both.weight < settings.min_points:
        return replace(offset, samples=samples)
    return Offset(samples, Estimate(mean, error, round(float(both.weight)), time))
