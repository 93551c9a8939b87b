"""Mean log albedos of similar scans, which are the input of both self-calibration methods.

Scans are binned by fortnight, 2° of latitude (the tropics are one band), 4° of solar zenith angle,
and brightness. Binning by solar zenith angle separates the ascending and descending parts of any
orbit without a label. Binning by brightness separates clear from cloudy scenes, because no single
reflectivity would reproduce their mean.
"""

from dataclasses import dataclass, field

import numpy as np

from sbuv.models import daily_cycle, flags
from sbuv.models.batches import sums_by_key
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.channels import NOMINAL, ChannelSet
from sbuv.schemas.conventions import CHANNELS, DAY_MS
from sbuv.schemas.products import Albedos

POLAR_FROM_DEG = 60.0
_TROPICS_DEG = 15.0
_MAX_TROPICAL_ZENITH_DEG = 60.0
_MAX_POLAR_ZENITH_DEG = 88.0
_FORTNIGHT_MS = 14 * DAY_MS
_SOLSTICE_MS = 171 * DAY_MS
_UNIT = 1e-6
_COLUMNS = 5 + 2 * CHANNELS + daily_cycle.KNOTS


@dataclass(frozen=True)
class Sums:
    """Running sums of the scans in each bin.

    They are integers, in millionths, so that they do not depend on how the scans were divided into
    granules.
    """

    key: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """Each bin's fortnight, latitude, solar zenith angle and brightness, in two digits each."""
    total: Ints = field(default_factory=lambda: np.zeros((0, _COLUMNS), np.int64))
    """One row for each bin.

    The columns sum: 1; 1 if the scan has channel 1; time in days; latitude; solar zenith angle;
    twelve log albedos; twelve wavelengths; and the weight on each knot of the daily cycle.
    """
    bandpass_nm: float = NOMINAL.bandpass_nm


@dataclass(frozen=True)
class Means:
    """The mean of the scans in each bin. Arrays have one row for each bin; angles are degrees."""

    group: Ints
    """A number shared by the bins of one fortnight and latitude band, which see one profile."""
    scans: Floats
    """The number of scans in each bin."""
    time: Ints
    latitude: Floats
    solar_zenith: Floats
    log_albedo: Floats
    """The mean of ln(albedo), shape (bins, channels). Channel 1 is NaN if any scan lacked it."""
    local_time: Floats
    """The weight on each knot of the daily cycle, shape (bins, knots)."""
    channels: ChannelSet

    SHARED = ("channels",)


def solstice_of(time: Ints) -> Ints:
    """Return 00:00 UTC on 21 June of each time's year, or on the 20th in a leap year."""
    year = time.astype("datetime64[ms]").astype("datetime64[Y]")
    return year.astype("datetime64[ms]").astype(np.int64) + _SOLSTICE_MS


def add(sums: Sums, albedos: Albedos, wanted: Bools, fortnights: int) -> Sums:
    """Add the `wanted` scans that are polar or tropical, and have channels 2 to 12, to the sums.

    A scan's flags may exclude it. The albedo without drift correction is used. Fortnights are
    counted so that a season of `fortnights` is centred on the solstice.
    """
    latitude, zenith = albedos.latitude, albedos.solar_zenith
    polar = (latitude >= POLAR_FROM_DEG) & (zenith <= _MAX_POLAR_ZENITH_DEG)
    tropical = (np.abs(latitude) <= _TROPICS_DEG) & (zenith <= _MAX_TROPICAL_ZENITH_DEG)
    channels = albedos.channel_set()
    wanted = (
        wanted & ~flags.excluded(albedos.flags, flags.Use.DRIFT_MEANS) & channels.is_plausible()
    )
    scans = albedos.take(wanted & (polar | tropical) & (albedos.albedo[:, 1:] > 0).all(axis=1))
    if not len(scans):
        return sums
    has_first = scans.albedo[:, 0] > 0
    logs = np.log(np.where(scans.albedo > 0, scans.albedo, 1))
    wavelengths = np.broadcast_to(channels.centres, logs.shape)
    columns = [
        np.ones(len(scans)),
        has_first,
        scans.time / DAY_MS,
        scans.latitude,
        scans.solar_zenith,
    ]
    hours = daily_cycle.weights(scans.time, scans.longitude)
    rows = np.rint(np.column_stack([*columns, logs, wavelengths, hours]) / _UNIT).astype(np.int64)

    fortnight = (
        scans.time - solstice_of(scans.time) + fortnights * _FORTNIGHT_MS // 2
    ) // _FORTNIGHT_MS
    band = np.where(scans.latitude < POLAR_FROM_DEG, 0, scans.latitude // 2)
    brightness = 3 * (logs[:, -1] - np.log(np.cos(np.radians(scans.solar_zenith)) + 0.03))
    key = (fortnight + 50) * 100 + band
    key = (key * 100 + scans.solar_zenith // 4) * 100 + np.clip(np.floor(brightness) + 50, 0, 99)
    return merged(sums, Sums(key.astype(np.int64), rows, channels.bandpass_nm))


def merged(sums: Sums, more: Sums) -> Sums:
    """Return the sums with those of more scans of the same season."""
    totals = np.vstack([daily_cycle.widened(one.total, _COLUMNS) for one in (sums, more)])
    return Sums(*sums_by_key(np.concatenate([sums.key, more.key]), totals), more.bandpass_nm)


def means(sums: Sums) -> Means:
    """Divide each bin's sums by its number of scans. The wavelengths are means over all bins."""
    total = daily_cycle.widened(sums.total, _COLUMNS)
    mean = total / total[:, :1]
    _, has_first, days, latitude, zenith = mean[:, :5].T
    logs = mean[:, 5 : 5 + CHANNELS].copy()
    logs[has_first < 1, 0] = np.nan
    wavelengths, hours = np.hsplit(total[:, 5 + CHANNELS :], [CHANNELS])
    centres = wavelengths.sum(axis=0) / max(int(total[:, 0].sum()), 1)
    return Means(
        group=sums.key // 10_000,
        scans=sums.total[:, 0].astype(float) * _UNIT,
        time=np.rint(days * DAY_MS).astype(np.int64),
        latitude=latitude,
        solar_zenith=zenith,
        log_albedo=logs,
        local_time=daily_cycle.mean_weights(hours.astype(float)),
        channels=ChannelSet.of(centres.round(3) if len(mean) else (), sums.bandpass_nm),
    )
