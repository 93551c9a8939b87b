"""Alerts on the retrieved ozone: `channel_fault`, `ozone_yield`, `aerosol` and `sulphur_dioxide`.

Scans are counted in blocks of a fixed number, about an orbit's, which a gap cuts short.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from sbuv.models import flags
from sbuv.models.alerts.kinds import AlertKind
from sbuv.models.alerts.lifecycle import Finding, exceeds
from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.ozone import events
from sbuv.schemas.arrays import Bools, Floats, Texts
from sbuv.schemas.conventions import BAD_QUALITY, CHANNELS
from sbuv.schemas.granules import Granule

LEAST_SCANS = 20
"""A last block with fewer is not judged."""

_STUCK_RANGE, _CHANGING_SUN_DEG = 0.01, 20.0  # such a change of the sun moves any albedo by 10%
_THICK_SHARE = 0.1  # of a block's scans, each flagged alone
_PLUME_SCANS = 3  # 600 km of the track
_WELL_SHARE = 0.2  # of the limit
_HARDWARE = {"grating_error", "grating_unknown", "chopper_fault", "chopper_unknown"}
_CAUSES = ("too_few_channels", "not_converged", "poor_fit", "implausible")


@dataclass(frozen=True)
class Block(Granule):
    """The daylight scans that are judged together."""

    albedo: Floats
    fault: Floats
    """ln(albedo / what the others imply) where that is a fault, and otherwise zero."""
    sulphur_dioxide: Floats
    """In DU where it is beyond the limit in sigmas, and otherwise zero."""
    aerosol_index: Floats
    """The optical depth where the scan is flagged, and otherwise zero."""
    aerosol_optical_depth: Floats
    """That of the aerosol record, or NaN."""
    flags: Texts


def channels(
    block: Block, unused: Collection[int], limits: AlertSettings
) -> tuple[list[Finding], list[int]]:
    """Return a finding for each watched channel, and the channels that give wrong values."""
    # A channel that another alert or an operator has emptied is accounted for.
    told = flags.has(block.flags, *_HARDWARE, "channel_override")
    told |= flags.has(block.flags, "no_solar") & np.isnan(block.albedo).all(axis=1)
    findings, wrong, limit = [], [], limits.channel_fault_percent
    for channel in (one for one in range(1, CHANNELS + 1) if one not in unused):
        albedo, fault = block.albedo[:, channel - 1], block.fault[:, channel - 1]
        empty, far = ~(albedo > 0) & ~told, fault != 0
        if (~(albedo > 0) & told).mean() > 0.5:
            continue
        stuck = np.ptp(block.solar_zenith) > _CHANGING_SUN_DEG and _is_constant(albedo)
        share = 100.0 if stuck else round(100 * float((empty | far).mean()), 1)
        if stuck:
            state = "is stuck at one value"
        elif far.sum() > empty.sum():
            state = f"is {100 * np.expm1(np.median(fault[far])):+.0f}% from what the others imply"
        else:
            state = "is empty or impossible"
        faulty = exceeds(share, limit, _WELL_SHARE)
        message = f"Channel {channel} {state} in {share:.0f}% of the latest {len(block)} scans."
        message = f"Channel {channel} is well again." if faulty is False else message
        verdict = faulty, message, _coarse(share), limit, "% of scans", f"channel {channel}"
        findings.append(Finding(AlertKind.CHANNEL_FAULT, int(block.time[-1]), *verdict))
        wrong += [channel] * bool(stuck or 100 * far.mean() > limit)
    return findings, wrong


def good_ozone(block: Block, limits: AlertSettings) -> list[Finding]:
    """Return the `ozone_yield` finding. Scans under SO₂ are no fault, and are not counted."""
    counted = block.flags[~flags.has(block.flags, *_HARDWARE, "sulphur_dioxide")]
    if len(counted) < LEAST_SCANS:
        return []
    bad = [text.split() for text in counted if BAD_QUALITY in text.split()]
    lost, limit = 100 * len(bad) / len(counted), limits.lost_ozone_percent
    message = f"{100 - lost:.0f}% of the latest {len(counted)} daylight scans gave good ozone."
    causes = Counter(next((one for one in _CAUSES if one in words), BAD_QUALITY) for words in bad)
    for cause, _ in sorted(causes.items(), key=lambda item: (-item[1], item[0]))[:1]:
        why = flags.FLAGS[cause].meaning if cause in _CAUSES else "the input marks them as bad"
        message += f" The commonest cause is {cause}: {why}."
    verdict = exceeds(lost, limit, 0.5), message, _coarse(lost), limit, "% of scans lost"
    return [Finding(AlertKind.OZONE_YIELD, int(block.time[-1]), *verdict)]


def aerosol(
    block: Block, layer: events.TropicalLayer, is_firing: bool, limits: AlertSettings
) -> list[Finding]:
    """Return the `aerosol` finding, from the albedos or else from any record."""
    recorded, limit = np.nan_to_num(block.aerosol_optical_depth), limits.aerosol_depth
    time, thick = int(block.time[-1]), block.latitude[block.aerosol_index > 3 * limit]
    depth, faulty = recorded.max(), exceeds(recorded.max(), limit, limits.clear_fraction)
    if layer.since is not None and block.aerosol_index.any():
        # An instrument's first level may be its calibration's, unless it is much higher.
        depth, faulty = layer.excess, layer.saw_onset or layer.excess > 3 * limit or None
        message = (
            f"The tropics show volcanic aerosol of optical depth {depth:.2f}. Scans within "
            f"{layer.reach_deg(time):.0f}° of the equator are flagged, and not corrected."
        )
    elif len(thick) > _THICK_SHARE * len(block):
        depth = block.aerosol_index.max()
        faulty, message = (
            True,
            f"Scans {_span(thick)} show thick aerosol, which is not corrected.",
        )
    elif faulty is not False:
        where = _span(block.latitude[recorded > limit * limits.clear_fraction])
        message = f"The aerosol record has an optical depth of up to {depth:.2f}, {where}."
    else:
        message = "The volcanic aerosol has cleared."
    # A block that is short of a whole orbit may have missed the layer.
    if not (faulty or (is_firing and np.ptp(block.latitude) > 90)):
        return []
    values = round(float(depth), 2), limit, "optical depth"
    return [Finding(AlertKind.AEROSOL, time, faulty, message, *values)]


def sulphur_dioxide(block: Block, hours_since_plume: float, limits: AlertSettings) -> list[Finding]:
    """Return the `sulphur_dioxide` finding, if the block has a plume or the last one is old."""
    time, limit = int(block.time[-1]), 0.0
    if not (plume := block.take(plume_in(block))).time.size:
        message = f"No plume of SO₂ has been seen for {limits.sulphur_dioxide_hours:g} hours."
        over = Finding(AlertKind.SULPHUR_DIOXIDE, time, False, message, 0.0, limit, "DU")
        return [over] * (hours_since_plume > limits.sulphur_dioxide_hours)
    top = int(plume.sulphur_dioxide.argmax())
    most = round(float(plume.sulphur_dioxide[top]))
    message = (
        f"{len(plume)} scans {_span(plume.latitude)} show SO₂, and their ozone is not used. "
        f"The most is about {most} DU, at latitude {plume.latitude[top]:.0f}° and longitude "
        f"{plume.longitude[top]:.0f}°."
    )
    return [Finding(AlertKind.SULPHUR_DIOXIDE, time, True, message, most, limit, "DU")]


def plume_in(block: Block) -> Bools:
    """Return a mask of the scans that have much SO₂, in runs of three or more."""
    much = block.sulphur_dioxide > 0
    much = np.pad(much, (0, _PLUME_SCANS))
    starts = np.convolve(much, np.ones(_PLUME_SCANS, int), "valid") == _PLUME_SCANS
    return np.convolve(starts, np.ones(_PLUME_SCANS, int))[: len(block)] > 0


def _is_constant(albedo: Floats) -> bool:
    return bool((albedo > 0).all() and np.ptp(albedo) < _STUCK_RANGE * albedo.mean())


def _coarse(percent: float) -> float:
    """Round to 5%, so that a firing alert is not published again for each block."""
    return 5.0 * round(percent / 5)


def _span(latitude: Sequence[float] | Floats) -> str:
    south, north = (f"{abs(x):.0f}° {'SN'[int(x >= 0)]}" for x in (min(latitude), max(latitude)))
    return f"from {south} to {north}"
