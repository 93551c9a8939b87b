"""Daily means of albedos or ozone in 5° zones of latitude.

A day is published six hours after its end, and again with a higher revision if late data change it.
The sums are whole numbers, so they do not depend on how the scans were cut into granules.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from sbuv.models import duplicates, flags, time_jumps
from sbuv.models.zones import CENTRES_DEG, zone_of
from sbuv.schemas.albedo_headers import AlbedosWithHeaders
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.conventions import DAY_MS, HOUR_MS, column_names
from sbuv.schemas.granules import split
from sbuv.schemas.products import Albedos, Ozone, ZonalMeans

RESIDUALS = ("residual", "prior_residual", "aerosol_index", "sulphur_dioxide")
PLUME = "sulphur_dioxide_percent"
FIELDS = {
    "albedos": ("solar_zenith", "albedo", "corrected", "wavelength", "bandpass", *RESIDUALS, PLUME),
    "ozone": ("solar_zenith", "total_ozone", "reflectivity", "mmr"),
}
"""The fields that are averaged, for each kind of granule."""

_MAX_SOLAR_ZENITH_DEG = 80.0
_LEAST_TOTAL_DU = 40.0  # about half of the lowest ever measured
_GRACE_MS = 6 * HOUR_MS
_LEAST_KEPT_DAYS = 90
_MAX_CALIBRATIONS = 1_000


@dataclass(frozen=True, kw_only=True)
class AlbedosWithResiduals(AlbedosWithHeaders):
    """Albedos with the fields of their `Residuals`."""

    residual: Floats
    prior_residual: Floats
    aerosol_index: Floats
    sulphur_dioxide: Floats
    sulphur_dioxide_percent: Floats
    """100 for a scan that is flagged, and otherwise 0."""


@dataclass(frozen=True)
class DaySums:
    """The running sums of one UTC day, from which its zonal means are made."""

    seen: duplicates.SeenRecords
    counts: Ints
    """The number of values, with shape (zones, quantities)."""
    sums: Ints
    """The sum of the values, with the same shape, in multiples of each quantity's resolution."""
    calibrations: tuple[str, ...] = ()
    revision: int = 0
    """The revision of the means that were published last, or 0 before the first."""
    changed: bool = False
    """Whether the sums have scans that the published means lack."""


@dataclass(frozen=True)
class ZonalState:
    """The recent daily sums of one instrument's albedos, or of its ozone."""

    days: dict[int, DaySums] = field(default_factory=dict)
    """The sums, by days since 1970."""
    now: int | None = None
    """The time of the latest new scan in the last granule that had new scans."""
    unconfirmed_time: int | None = None
    """A time far ahead of `now` that no second scan has confirmed yet. See `time_jumps`."""


def quantities(source: str) -> tuple[str, ...]:
    """Return the names of the averaged columns for a source, `albedos` or `ozone`."""
    return tuple(name for part in FIELDS[source] for name in column_names(part))


def step(
    state: ZonalState, granule: Albedos | Ozone, kept_windows: int
) -> tuple[ZonalState, list[ZonalMeans]]:
    """Add a granule's new scans to their days. Return the new state, and the means that are due.

        mean(zone, quantity) = sum of the values / number of values

    Each mean is in the unit of its quantity. It leaves out missing values, scans flagged
    `bad_quality`, and scans with a solar zenith angle over 80°. Albedos stay at the wavelengths at
    which they were measured, and those wavelengths are averaged too.

    Enough days are kept that any scan which `kept_windows` lets into the maps is in the means.
    """
    source = "albedos" if isinstance(granule, Albedos) else "ozone"
    granule, days, new_times = granule.in_time_order(), {**state.days}, []
    kept_days = max(_LEAST_KEPT_DAYS, 2 * kept_windows)
    for number, scans in split(granule, granule.time // DAY_MS):
        if duplicates.too_old(days, number, kept_days):
            continue  # it is too old for the maps too, so the analyse stage rejects it
        zeros = np.zeros((len(CENTRES_DEG), len(quantities(source))), np.int64)
        day = days.get(number, DaySums(duplicates.SeenRecords(), zeros, zeros))
        seen, new, _ = duplicates.find_new(
            day.seen, duplicates.time_and_place(scans), duplicates.checksums(scans)
        )
        if new.any():
            days[number] = _add(replace(day, seen=seen), scans.take(new), source)
            new_times += scans.time[new].tolist()

    latest, unconfirmed_time = time_jumps.advance(state.now, state.unconfirmed_time, new_times)
    now = max((time for time in (state.now, latest) if time is not None), default=-math.inf)
    kept, outputs = duplicates.keep_latest(days, kept_days), []
    for number, day in sorted(days.items()):
        due = granule.end_of_data or number not in kept or now >= (number + 1) * DAY_MS + _GRACE_MS
        if day.changed and due:
            days[number] = replace(day, revision=day.revision + 1, changed=False)
            outputs.append(_means(granule.instrument, number, days[number], source))
    return ZonalState({number: days[number] for number in kept}, latest, unconfirmed_time), outputs


def unseen(state: ZonalState, scans: Albedos) -> Bools:
    """Return a mask of the scans that no earlier granule had, as far as the kept days tell."""
    days = (state.days.get(day) for day in np.unique(scans.time // DAY_MS).tolist())
    seen = np.concatenate([np.zeros(0, np.int64), *(one.seen.key for one in days if one)])
    return np.isin(duplicates.time_and_place(scans), seen, invert=True)


def _resolutions(source: str) -> Floats:
    """Return the step to which each quantity is rounded before it is summed."""
    albedo = [name.startswith(("albedo", "corrected")) for name in quantities(source)]
    return np.where(albedo, 1e-12, 1e-7)


def _lower_limits() -> Floats:
    """Return, for each quantity of ozone, the limit at or below which a value counts as missing."""
    floors = {"total_ozone": _LEAST_TOTAL_DU} | dict.fromkeys(column_names("mmr"), 0.0)
    return np.array([floors.get(name, -math.inf) for name in quantities("ozone")])


def _channel_columns(scans: Albedos) -> dict[str, Floats]:
    """Return the wavelengths and bandpass by scan. Absurd wavelengths count as missing."""
    channels = scans.channel_set()
    centres = np.where(channels.is_plausible(), channels.centres, np.nan)
    return {
        "wavelength": np.broadcast_to(centres, scans.albedo.shape),
        "bandpass": np.full(len(scans), channels.bandpass_nm),
    }


def _widened(table: Ints, source: str) -> Ints:
    """Return a copy with a column for every quantity. An earlier release stored fewer."""
    return np.pad(table, ((0, 0), (0, len(quantities(source)) - table.shape[1])))


def _add(day: DaySums, scans: Albedos | Ozone, source: str) -> DaySums:
    scans = scans.take(
        ~flags.excluded(scans.flags, flags.Use.MAPS_AND_MEANS)
        & (scans.solar_zenith <= _MAX_SOLAR_ZENITH_DEG)
    )
    if not len(scans):
        return day
    columns = scans.columns()
    if isinstance(scans, Albedos):
        absent = {
            name: np.full((len(scans), len(column_names(name))), np.nan)
            for name in (*RESIDUALS, PLUME)
        }
        columns = absent | columns | _channel_columns(scans)
    else:
        columns["mmr"] = flags.trusted_mmr(scans)
    values = np.column_stack([columns[name] for name in FIELDS[source]])
    if isinstance(scans, Ozone):  # another producer may send zero for a missing value
        values = np.where(values <= _lower_limits(), np.nan, values)
    zone = zone_of(scans.latitude)
    counts, sums = (_widened(table, source) for table in (day.counts, day.sums))
    np.add.at(counts, zone, ~np.isnan(values))
    np.add.at(sums, zone, np.rint(np.nan_to_num(values) / _resolutions(source)).astype(np.int64))
    calibrations = tuple(sorted({*day.calibrations, scans.calibration}))[:_MAX_CALIBRATIONS]
    return DaySums(day.seen, counts, sums, calibrations, day.revision, changed=True)


def _means(instrument: str, number: int, day: DaySums, source: str) -> ZonalMeans:
    zones = np.flatnonzero(day.counts[:, 0])
    counts, sums = (_widened(table, source)[zones] for table in (day.counts, day.sums))
    return ZonalMeans(
        instrument=instrument,
        time=number * DAY_MS,
        source=source,
        revision=day.revision,
        calibrations=day.calibrations,
        quantities=quantities(source),
        latitude=CENTRES_DEG[zones],
        scans=counts,
        mean=sums * _resolutions(source) / np.where(counts > 0, counts, np.nan),
    )
