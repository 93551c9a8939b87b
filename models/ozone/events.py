"""Which scans lie under volcanic aerosol or SO₂, judged with the instrument's earlier scans.

One scan shows aerosol only faintly, and an error of 0.5% in one channel mimics either event. So
each index of `screening` is compared with its own recent level in clean air. Aerosol, which goes
round the globe in weeks, is judged from the latest scans of the tropics together. Elsewhere the sun
is too low and the ozone too variable for that, so the tropical layer is taken to spread.

Scans are taken one by one, so nothing depends on how they were cut into granules.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from sbuv.models.ozone.screening import Amount
from sbuv.models.ozone.settings import RetrievalSettings
from sbuv.models.ozone.sulphur_offset import CleanSulphur
from sbuv.models.time_jumps import JUMP_MS
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.conventions import CHANNELS, DAY_MS, YEAR_DAYS

LEAST_DEPTH = 0.01
"""A recorded optical depth counts from this, which is twice that of the clean stratosphere."""
MOST_ERROR = 0.15
"""Of a scan's optical depth. Under a lower sun, an ozone hole mimics the layer."""

_TROPICS_DEG = 30.0
_SPREAD_DEG_A_DAY = 0.35  # this reaches the poles in half a year, as Pinatubo's layer did
_LEVEL_SCANS, _LEAST_SCANS_A_DAY = 300, 20
_CLEAN_DAYS = 90.0  # the memory of the level in clean air
_RISE_DAYS = 28  # about the time in which SO₂ turns to sulphate
_SLOWEST_DECAY_DAYS = 1.5 * YEAR_DAYS  # volcanic layers decay in about a year
_DRIFT_A_DAY = 0.03 / YEAR_DAYS  # what the joint fit's prior does to the index
_UNKNOWN_LEVEL = 0.09  # two sigma of the index, for errors of 0.5% in each channel
_ENDS_AT = 0.6  # of the limit
_LEAST_CHANGE = 0.0005


@dataclass(frozen=True)
class Samples:
    """Scans, or means of several, in their order of arrival."""

    time: Ints
    latitude: Floats
    scans: Floats
    """How many each stands for. With none, it is judged but not learnt from."""
    aerosol: Amount
    """The optical depth that the corrected albedos show. It is NaN where it cannot be used."""
    log_correction: Floats
    """The drift correction in those albedos, by channel. It jumps at each new fit."""
    used: Bools
    """The channels from which it came, in the same shape."""
    sulphur_dioxide: Amount


@dataclass
class TropicalLayer:
    """The aerosol index of the tropics."""

    day: int | None = None
    scans: float = 0.0
    """How many `level` averages. It starts again after a gap."""
    weight: float = 0.0
    """The sum of their inverse variances."""
    level: float = 0.0
    clean: float | None = None
    """The level in clean air, as of `clean_day`."""
    clean_day: int = 0
    waiting_day: int | None = None
    waiting_level: float = 0.0
    """A later day's level, which is not yet in `clean`."""
    excess: float = 0.0
    since: int | None = None
    """The time from which there has been a layer, or None if there is none."""
    saw_onset: bool = False
    most: float = 0.0
    """The greatest excess that a decaying layer could still have."""
    gain: Floats = field(default_factory=lambda: np.zeros(CHANNELS))
    """The mean gain of recent scans' indices."""
    log_correction: Floats = field(default_factory=lambda: np.zeros(CHANNELS))
    """The correction for which the levels hold."""
    channels: int | None = None
    """The channels for which they hold, as bits."""
    other_scans: float = 0.0
    """How many scans in a row have had other channels."""
    carried: float | None = None
    """After a change of channels, the excess from before it, until the new level is known."""

    def reach_deg(self, time: int) -> float:
        """Return how far from the equator the layer may lie at a time."""
        if self.since is None or time < self.since - DAY_MS:
            return 0.0
        spread = _SPREAD_DEG_A_DAY * (time - self.since) / DAY_MS if self.saw_onset else 90
        return min(_TROPICS_DEG + spread, 90.1)


@dataclass(frozen=True)
class History:
    """What an instrument's earlier scans have shown."""

    layer: TropicalLayer = field(default_factory=TropicalLayer)
    sulphur: CleanSulphur = field(default_factory=CleanSulphur)


@dataclass(frozen=True)
class Found:
    """What lies over each sample."""

    aerosol_depth: Floats
    """Zero in clean air."""
    sulphur_dioxide: Bools
    sulphur_dioxide_du: Floats
    """Above the level in clean air."""


def judge(before: History, new: Samples, settings: RetrievalSettings) -> tuple[History, Found]:
    """Take samples in turn. Return the new history, and what lies over each."""
    layer, clean, found = replace(before.layer), replace(before.sulphur), []
    numbers = [new.latitude, new.scans, new.aerosol.value, new.aerosol.error]
    numbers += [new.sulphur_dioxide.value, new.sulphur_dioxide.error]
    # The rounding hides differences in the last bits, which depend on the size of the batch.
    rows, corrections = np.column_stack(numbers).round(4).tolist(), new.log_correction.round(6)
    gains, sulphur_gains = new.aerosol.gain.round(3), new.sulphur_dioxide.gain.round(1)
    channels = (new.used @ (1 << np.arange(CHANNELS))).tolist()
    for index, (time, row) in enumerate(zip(new.time.tolist(), rows, strict=True)):
        latitude, scans, depth, error, du, du_error = row
        excess = depth if layer.clean is None else depth - layer.clean
        column, haze = du - clean.offset_du(sulphur_gains[index]), excess / max(error, 1e-3)
        gas = column / max(du_error, 1e-3)
        is_plume = gas > clean.limit(time, settings.sulphur_dioxide_sigmas) and not haze > gas
        if scans:
            clean.learn(time, scans, sulphur_gains[index], (du, column, du_error), is_plume)
        can_tell = error < MOST_ERROR and math.isfinite(depth) and not is_plume
        is_tropical = scans and can_tell and abs(latitude) < _TROPICS_DEG
        if (
            is_tropical
            and _move_on(layer, time // DAY_MS)
            and _has_its_channels(layer, channels[index], scans)
        ):
            _follow_correction(layer, gains[index], corrections[index])
            _add_aerosol(layer, time, scans, (depth, max(error, 1e-3)), settings.aerosol_rise)
        alone = excess if haze > settings.aerosol_sigmas and can_tell else 0.0
        spread = layer.excess if abs(latitude) < layer.reach_deg(time) else 0.0
        found.append((max(spread, alone), is_plume, column))
    depths, plumes, columns = np.reshape(found, (-1, 3)).T
    return History(layer, clean), Found(depths, plumes == 1, columns)


def _has_its_channels(layer: TropicalLayer, channels: int, scans: float) -> bool:
    """Return whether a sample can join the level. Other channels give the index another offset."""
    layer.other_scans = 0 if layer.channels in (None, channels) else layer.other_scans + scans
    if 0 < layer.other_scans < _LEAST_SCANS_A_DAY:
        return False
    if layer.other_scans:
        layer.scans = layer.weight = layer.other_scans = 0.0
        layer.waiting_day, layer.carried = None, None if layer.clean is None else layer.excess
    layer.channels = channels
    return True


def _follow_correction(layer: TropicalLayer, gain: Floats, log_correction: Floats) -> None:
    """Move the levels as a change of the drift correction moves the index."""
    change = log_correction - layer.log_correction
    if np.abs(change).max() > _LEAST_CHANGE:
        shift, layer.log_correction = round(float(layer.gain @ change), 5), log_correction
        layer.level += shift
        layer.clean = None if layer.clean is None else layer.clean + shift
        layer.waiting_level += shift
    layer.gain = layer.gain + (gain - layer.gain) / _LEAST_SCANS_A_DAY


def _add_aerosol(
    layer: TropicalLayer, time: int, scans: float, index: tuple[float, float], limit: float
) -> None:
    """Add an index with its error. Then start or end the layer."""
    (depth, error), day = index, time // DAY_MS
    kept = min(max(_LEVEL_SCANS - scans, 0) / max(layer.scans, 1), 1)
    layer.scans, layer.weight = kept * layer.scans + scans, kept * layer.weight + scans / error**2
    layer.level += (depth - layer.level) * scans / error**2 / layer.weight
    if layer.carried is not None:
        layer.clean, layer.clean_day = layer.level - layer.carried, day
        layer.carried = layer.carried if layer.scans < _LEVEL_SCANS / 2 else None
    if layer.clean is None:
        excess, doubt = layer.level, _UNKNOWN_LEVEL
    else:
        excess, doubt = layer.level - layer.clean, _DRIFT_A_DAY * (day - layer.clean_day)
    # The first passes of a day sample the band unevenly.
    noise = 3 / layer.weight**0.5 + limit * max(1 - layer.scans / _LEVEL_SCANS, 0)
    if layer.since is None and excess > math.hypot(limit, doubt, noise) and layer.scans > 2:
        layer.since, layer.saw_onset, layer.most = time, layer.clean is not None, excess
        if layer.clean is None:
            layer.clean, layer.clean_day = 0.0, day
    elif layer.since is not None and excess + noise / 2 < _ENDS_AT * limit:
        layer.since, layer.clean, layer.clean_day, layer.waiting_day = None, layer.level, day, None
    layer.excess = 0.0 if layer.since is None else max(excess, _ENDS_AT * limit)


def _move_on(layer: TropicalLayer, day: int) -> bool:
    """Close the last day if this is another. Return False for a late one, which is not used."""
    last = day if layer.day is None else layer.day
    if 0 < last - day <= JUMP_MS // DAY_MS:
        return False
    if day != last and layer.scans >= _LEAST_SCANS_A_DAY:
        if layer.clean is None:
            layer.clean, layer.clean_day = layer.level, last
        if layer.waiting_day is None:
            layer.waiting_day, layer.waiting_level = last, layer.level
    if layer.waiting_day is not None and abs(day - layer.waiting_day) >= _RISE_DAYS:
        _update_clean_level(layer, layer.waiting_day, layer.waiting_level)
    if abs(day - last) > 2:
        layer.scans = layer.weight = 0.0
    layer.day = day
    return True


def _update_clean_level(layer: TropicalLayer, day: int, level: float) -> None:
    """Correct the clean level by that of a day which is too old to be part of a layer's rise."""
    days, excess = abs(day - layer.clean_day), level - (layer.clean or 0.0)
    if layer.since is None:
        layer.clean = level - excess * math.exp(-days / _CLEAN_DAYS)
    elif day >= layer.since // DAY_MS:
        # An excess that neither decays nor jumps again is the calibration's.
        most = layer.most * math.exp(-days / _SLOWEST_DECAY_DAYS)
        is_rising = day * DAY_MS - layer.since < JUMP_MS or excess > most + _UNKNOWN_LEVEL
        layer.most = max(excess, most) if is_rising else most
        layer.clean = level - min(excess, layer.most)
    layer.clean_day, layer.waiting_day = day, None
