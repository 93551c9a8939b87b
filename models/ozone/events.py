"""Which scans lie under volcanic aerosol or SO₂, judged with the instrument's earlier scans.

One scan shows aerosol only faintly, and an error of 0.5% in one channel mimics either event. So each
index of `screening` is compared with its own recent level in clean air. Aerosol, which goes round
the globe in weeks, is judged from the latest scans of the tropics together. Elsewhere the sun is too
low and the ozone too variable for that, so the tropical layer is taken to spread.

Scans are taken one by one, so nothing depends on how they were cut into granules.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from sbuv.models.ozone.screening import Amount
from sbuv.models.ozone.settings import RetrievalSettings
from sbuv.models.time_jumps import JUMP_MS
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.conventions import DAY_MS, YEAR_DAYS

LEAST_DEPTH = 0.01
"""A recorded optical depth counts from this, which is twice that of the clean stratosphere."""

_TROPICS_DEG = 30.0
_SPREAD_DEG_A_DAY = 0.35  # this reaches the poles in half a year, as Pinatubo's layer did
_MOST_ERROR = 0.15  # of a scan's optical depth; under a lower sun the layer hardly shows
_LEVEL_SCANS, _LEAST_SCANS_A_DAY = 200, 20
_CLEAN_DAYS = 120.0  # the memory of the level in clean air
_SLOWEST_DECAY_DAYS = 1.5 * YEAR_DAYS  # volcanic layers decay in about a year
_DRIFT_A_DAY = 0.03 / YEAR_DAYS  # what the joint fit's prior does to the index
_UNKNOWN_LEVEL = 0.09  # two sigma of the index, for errors of 0.5% in each channel
_ENDS_AT = 0.6  # of the limit
_CLEAN_SULPHUR_SCANS, _FIRST_SULPHUR_SCANS, _PLUME_SCANS = 500, 10, 5
_TYPICAL_SULPHUR_ERROR_DU = 3.0


@dataclass(frozen=True)
class Samples:
    """Scans, or means of several, in their order of arrival."""

    time: Ints
    latitude: Floats
    scans: Floats
    aerosol: Amount
    """The optical depth that the corrected albedos show. It is NaN where it cannot be used."""
    from_correction: Floats
    """How much of that the drift correction has added, which jumps at each new fit."""
    sulphur_dioxide: Amount


@dataclass
class TropicalLayer:
    """The aerosol index of the tropics, without the drift correction."""

    day: int | None = None
    scans: float = 0.0
    """How many `level` averages. It starts again after a gap."""
    level: float = 0.0
    clean: float | None = None
    """The level in clean air, as of `clean_day`."""
    clean_day: int = 0
    first_day: int = 0
    """The first day in that level."""
    excess: float = 0.0
    since: int | None = None
    """The time from which there has been a layer, or None if there is none."""
    saw_onset: bool = False
    most: float = 0.0
    """The greatest excess that a decaying layer could still have."""

    def reach_deg(self, time: int) -> float:
        """Return how far from the equator the layer may lie at a time."""
        if self.since is None or time < self.since - DAY_MS:
            return 0.0
        spread = _SPREAD_DEG_A_DAY * (time - self.since) / DAY_MS if self.saw_onset else 90
        return min(_TROPICS_DEG + spread, 90.1)


@dataclass
class CleanSulphur:
    """The mean index of SO₂ in scans without a plume."""

    du: float = 0.0
    scans: float = _FIRST_SULPHUR_SCANS
    """Its weight, in typical scans."""
    scans_since_plume: float = _PLUME_SCANS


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
    layer, sulphur, found = replace(before.layer), replace(before.sulphur), []
    numbers = [new.latitude, new.scans, new.aerosol.value, new.aerosol.error, new.from_correction]
    numbers += [new.sulphur_dioxide.value, new.sulphur_dioxide.error]
    # The rounding hides differences in the last bits, which depend on the size of the batch.
    for time, row in zip(
        new.time.tolist(), np.column_stack(numbers).round(4).tolist(), strict=True
    ):
        latitude, scans, depth, error, added, du, du_error = row
        excess = depth if layer.clean is None else depth - added - layer.clean
        column, haze = du - sulphur.du, excess / max(error, 1e-3)
        gas = column / max(du_error, 1e-3)
        is_plume = gas > settings.sulphur_dioxide_sigmas and not haze > gas
        _add_sulphur(sulphur, scans, column, du_error, is_plume)
        is_tropical = abs(latitude) < _TROPICS_DEG and error < _MOST_ERROR
        if (
            is_tropical
            and math.isfinite(depth)
            and not is_plume
            and _move_on(layer, time // DAY_MS)
        ):
            layer.scans = min(layer.scans + scans, max(_LEVEL_SCANS, scans))
            layer.level += (depth - added - layer.level) * scans / layer.scans
            _decide(layer, time, added, 2 * error / layer.scans**0.5, settings.aerosol_rise)
        alone = excess if haze > settings.aerosol_sigmas and not is_plume else 0.0
        spread = layer.excess if abs(latitude) < layer.reach_deg(time) else 0.0
        found.append((max(spread, alone), is_plume, column))
    depths, plumes, columns = np.reshape(found, (-1, 3)).T
    return History(layer, sulphur), Found(depths, plumes == 1, columns)


def _add_sulphur(
    clean: CleanSulphur, scans: float, column_du: float, error_du: float, is_plume: bool
) -> None:
    clean.scans_since_plume = 0 if is_plume else min(clean.scans_since_plume + scans, _PLUME_SCANS)
    if clean.scans_since_plume == _PLUME_SCANS and math.isfinite(column_du):
        weight = scans * (_TYPICAL_SULPHUR_ERROR_DU / max(error_du, 1.0)) ** 2
        clean.scans = min(clean.scans, _CLEAN_SULPHUR_SCANS) + weight
        clean.du += column_du * weight / clean.scans


def _decide(
    layer: TropicalLayer, time: int, from_correction: float, noise: float, limit: float
) -> None:
    """Start or end the layer. The limit is wider while the clean level is young, or out of date."""
    day = time // DAY_MS
    if layer.clean is None:
        excess, doubt = layer.level + from_correction, _UNKNOWN_LEVEL
    else:
        unseen_seasons = max(1 - abs(layer.clean_day - layer.first_day) / (YEAR_DAYS / 2), 0)
        excess = layer.level - layer.clean
        doubt = math.hypot(_DRIFT_A_DAY * (day - layer.clean_day), limit * unseen_seasons)
    if layer.since is None and excess > math.hypot(limit, doubt) + noise:
        layer.since, layer.saw_onset, layer.most = time, layer.clean is not None, excess
        if layer.clean is None:
            layer.clean, layer.clean_day, layer.first_day = -from_correction, day, day
    elif excess + noise < _ENDS_AT * limit:
        layer.since = None
    layer.excess = 0.0 if layer.since is None else max(excess, _ENDS_AT * limit)


def _move_on(layer: TropicalLayer, day: int) -> bool:
    """Close the last day if this is another. Return False for a late one, which is not used."""
    last = day if layer.day is None else layer.day
    if 0 < last - day <= JUMP_MS // DAY_MS:
        return False
    if day != last and layer.scans >= _LEAST_SCANS_A_DAY:
        _update_clean_level(layer, last)
    layer.day, layer.scans = day, layer.scans * (abs(day - last) <= 2)
    return True


def _update_clean_level(layer: TropicalLayer, day: int) -> None:
    days = abs(day - layer.clean_day)
    if layer.clean is None:
        layer.clean, layer.first_day = layer.level, day
    elif layer.since is None:
        share = max(-math.expm1(-days / _CLEAN_DAYS), days / max(2 * abs(day - layer.first_day), 1))
        layer.clean += (layer.level - layer.clean) * min(share, 1)
    else:
        # An excess that neither decays nor jumps again is the calibration's.
        excess, most = layer.level - layer.clean, layer.most * math.exp(-days / _SLOWEST_DECAY_DAYS)
        is_rising = day * DAY_MS - layer.since < JUMP_MS or excess > most + _UNKNOWN_LEVEL
        layer.most = max(excess, most) if is_rising else most
        layer.clean = max(layer.clean, layer.level - layer.most)
    layer.clean_day = day
