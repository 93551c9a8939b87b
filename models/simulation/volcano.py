"""A tropical eruption's aerosol and SO₂. Their shapes in space and time are invented."""

from dataclasses import dataclass

import numpy as np

from sbuv.models.simulation.mission import FaultKind, Mission
from sbuv.schemas.arrays import Floats

_RISE_DAYS, _DECAY_DAYS = 20.0, 365.0
_FIRST_WIDTH_DEG, _SPREAD_DEG_A_DAY = 20.0, 0.15
_PLUME_DAYS = 3.0
_PLUME_CENTRE, _PLUME_HALF_WIDTHS = (15.0, 100.0), (12.0, 40.0)  # latitude and longitude


@dataclass(frozen=True)
class Eruption:
    """What lies over each scan."""

    aerosol_depth: Floats
    sulphur_dioxide_du: Floats


def over(mission: Mission, days: Floats, latitude: Floats, longitude: Floats) -> Eruption:
    """Return the mission's aerosol and SO₂ at these days since its start, and places."""
    depth, gas = np.zeros((2, len(days)))
    for fault in mission.faults:
        age = np.maximum(days - fault.day, 0)
        if fault.kind is FaultKind.AEROSOL:
            in_time = -np.expm1(-age / _RISE_DAYS) * np.exp((3 * _RISE_DAYS - age) / _DECAY_DAYS)
            width = _FIRST_WIDTH_DEG + _SPREAD_DEG_A_DAY * age
            depth += fault.size * in_time * np.exp(-((latitude / width) ** 2) / 2)
        elif fault.kind is FaultKind.SULPHUR_DIOXIDE:
            apart = (np.column_stack([latitude, longitude]) - _PLUME_CENTRE) / _PLUME_HALF_WIDTHS
            gas += fault.size * ((apart**2).sum(axis=1) < 1) * (age > 0) * (age < _PLUME_DAYS)
    return Eruption(np.maximum(depth, 0), np.maximum(gas, 0))
