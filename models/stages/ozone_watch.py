"""Retrieve an instrument's scans in the light of its earlier ones, and raise the ozone's alerts."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sbuv.models import flags
from sbuv.models.alerts import lifecycle, ozone_watch
from sbuv.models.alerts.kinds import AlertKind
from sbuv.models.alerts.ozone_watch import Block
from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.batches import joined, subset
from sbuv.models.ozone import Retrieval, RetrievalSettings, events, retrieve
from sbuv.models.ozone.retrieval import with_events
from sbuv.models.ozone.screening import Amount
from sbuv.schemas.albedo_headers import aerosol_of, cloud_pressures
from sbuv.schemas.arrays import Bools, Ints
from sbuv.schemas.conventions import HOUR_MS
from sbuv.schemas.granules import join
from sbuv.schemas.operations import AlertStatus
from sbuv.schemas.products import Albedos, Alert

_GAP_MS = 6 * HOUR_MS

Changes = list[Alert | AlertStatus]


@dataclass(frozen=True)
class Watch:
    """What is kept of one instrument's retrievals."""

    history: events.History = field(default_factory=events.History)
    block: Block | None = None
    """The scans since the last block was judged."""
    faulty_channels: tuple[int, ...] = ()
    """Those that the last block found wrong. They are left out until a block finds them well."""
    plume_time: int | None = None
    firing: tuple[AlertStatus, ...] = ()


def take(
    watch: Watch,
    albedos: Albedos,
    is_new: Bools,
    settings: RetrievalSettings,
    limits: AlertSettings,
) -> tuple[Watch, Retrieval, Changes]:
    """Return the new state, the retrieval of the corrected albedos, and any changes of alerts.

    A repeated scan, or one whose time is suspect, is retrieved but changes no state.
    """
    parts, changes, ahead = [], Changes(), retrieved(albedos, watch.faulty_channels, settings)
    counts = is_new & ~flags.excluded(albedos.flags, flags.Use.WATCH)
    while len(albedos):
        judged = counts & (albedos.solar_zenith <= settings.low_sun_deg)
        room, ends = _room(watch.block, albedos.time, judged, limits)
        first, before = np.arange(len(albedos)) < room, watch.faulty_channels
        history, part, block = _with_events(
            watch.history,
            albedos.take(first),
            subset(ahead, first),
            counts[first],
            settings,
            limits,
        )
        parts.append(part)
        held = (
            join([watch.block, block.take(judged[first])]) if judged[first].any() else watch.block
        )
        watch = replace(watch, history=history, block=held)
        albedos, ahead, counts = albedos.take(~first), subset(ahead, ~first), counts[~first]
        if ends:
            watch, more = close(watch, albedos.instrument, settings, limits)
            changes += more
        if watch.faulty_channels != before and len(albedos):
            ahead = retrieved(albedos, watch.faulty_channels, settings)
    return watch, joined(parts), changes


def close(
    watch: Watch, instrument: str, settings: RetrievalSettings, limits: AlertSettings
) -> tuple[Watch, Changes]:
    """Judge the open block, unless it has too few scans."""
    if (block := watch.block) is None or len(block) < min(
        ozone_watch.LEAST_SCANS, limits.ozone_block_scans
    ):
        return watch, []
    time = int(block.time[-1])
    plume_time = max(block.time[ozone_watch.plume_in(block)].tolist(), default=watch.plume_time)
    hours = np.inf if plume_time is None else (time - plume_time) / HOUR_MS
    is_hazy = any(one.kind == AlertKind.AEROSOL.label for one in watch.firing)
    findings, wrong = ozone_watch.channels(block, settings.unused_channels, limits)
    findings += ozone_watch.good_ozone(block, limits)
    findings += ozone_watch.aerosol(block, watch.history.layer, is_hazy, limits)
    findings += ozone_watch.sulphur_dioxide(block, hours, limits)
    firing, changes = lifecycle.update(watch.firing, instrument, findings)
    return Watch(watch.history, None, tuple(wrong), plume_time, firing), changes


def _room(
    block: Block | None, time: Ints, judged: Bools, limits: AlertSettings
) -> tuple[int, bool]:
    """Return how many scans the open block takes, and whether it then ends: full, or at a gap."""
    places, held = np.flatnonzero(judged), len(block or ())
    before, times = held + np.arange(len(places)), time[places]
    gaps = np.abs(np.diff(times, prepend=block.time[-1:] if block else times[:1]))
    after_gap = (gaps > _GAP_MS) & (before >= ozone_watch.LEAST_SCANS)
    ends = [*places[after_gap], *places[before + 1 >= limits.ozone_block_scans] + 1]
    return int(min(ends, default=len(time))), bool(ends)


def retrieved(albedos: Albedos, faulty: Sequence[int], settings: RetrievalSettings) -> Retrieval:
    """Retrieve a granule with all that it brings, and without the channels known to be faulty."""
    channels, (depth, peak_hpa) = albedos.channel_set(), aerosol_of(albedos).T
    return retrieve(
        *(albedos.time, albedos.latitude, albedos.solar_zenith, albedos.corrected),
        wavelengths_nm=channels.wavelengths_nm,
        bandpass_nm=channels.bandpass_nm,
        surface_pressure_hpa=albedos.surface_pressure,
        settings=settings,
        longitude=albedos.longitude,
        cloud_pressure_hpa=cloud_pressures(albedos),
        aerosol_optical_depth=depth,
        aerosol_pressure_hpa=peak_hpa,
        faulty_channels=faulty,
        flag_events=False,
    )


def _with_events(
    history: events.History,
    albedos: Albedos,
    found: Retrieval,
    counts: Bools,
    settings: RetrievalSettings,
    limits: AlertSettings,
) -> tuple[events.History, Retrieval, Block]:
    """Flag the aerosol and SO₂ of some scans. Also return what a block keeps of each."""
    recorded = aerosol_of(albedos)[:, 0]
    is_corrected = recorded >= events.LEAST_DEPTH
    sound = ~flags.excluded(flags.merged(found.flags, albedos.flags), flags.Use.MAPS_AND_MEANS)
    with np.errstate(invalid="ignore", divide="ignore"):
        correction = np.nan_to_num(np.log(albedos.corrected / albedos.albedo), posinf=0, neginf=0)
    index = np.where(sound & ~is_corrected, found.aerosol_index, np.nan)
    samples = events.Samples(
        *(albedos.time, albedos.latitude, counts.astype(np.float64)),
        Amount(index, found.aerosol_index_error, found.aerosol_index_gain),
        correction,
        np.isfinite(found.residual),
        Amount(found.sulphur_dioxide, found.sulphur_dioxide_error, found.sulphur_dioxide_gain),
    )
    history, over = events.judge(history, samples, settings)
    uncorrected = np.where(is_corrected, 0, over.aerosol_depth)
    found = with_events(found, uncorrected, over.sulphur_dioxide)
    is_sure = over.sulphur_dioxide & (
        over.sulphur_dioxide_du > limits.sulphur_dioxide_sigmas * found.sulphur_dioxide_error
    )
    block = Block(
        *(albedos.time, albedos.latitude, albedos.longitude, albedos.solar_zenith),
        albedo=albedos.corrected,
        fault=np.where(found.faulty, found.departure, 0).round(3),
        sulphur_dioxide=np.where(is_sure, over.sulphur_dioxide_du, 0).round(1),
        aerosol_index=uncorrected,
        aerosol_optical_depth=recorded,
        flags=flags.merged(found.flags, albedos.flags),
    )
    return history, replace(found, sulphur_dioxide=over.sulphur_dioxide_du), block
