"""One simulated day of raw scans, with the albedos and ozone behind them."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from sbuv.models.astronomy import days_from_full_moon, sun_distance_au
from sbuv.models.simulation import atmosphere, hardware, orbit, surface, volcano
from sbuv.models.simulation.mission import FaultKind, Mission
from sbuv.schemas.arrays import Floats, Texts
from sbuv.schemas.conventions import COUNTER_MAX, DAY_MS, SCAN_MS
from sbuv.schemas.inputs import Instrument, Scans

_SOLAR_SCANS = 8
_DARK_SCANS = 4
_SCAN_NOISE = 0.004 / 3  # the 1987 report's epsilon
_MOON_COUNTS = 15.0  # on range 1 at full moon; the 1986 paper saw 13 three nights from it
_OVERLAP_FROM_COUNTS = 400  # on range 3, with its offset


@dataclass(frozen=True)
class Day:
    """A day's raw scans, with the true values behind each."""

    scans: Scans
    true_albedo: Floats
    true_ozone: Floats
    """The total, and then the mixing ratio at each level."""
    net: Floats
    """Counts without offsets or the counters' noise, shape (4 counters, scans, channels)."""


def simulate_day(mission: Mission, instrument: Instrument, day: int, random: Generator) -> Day:
    """Simulate every scan of one day, counted from the mission's start, with its faults."""
    time = mission.start + day * DAY_MS + np.arange(0, DAY_MS, SCAN_MS)
    days = mission.elapsed_days(time)
    latitude, longitude = orbit.ground_track(time, mission.orbit_delay_hours(days))
    zenith = orbit.solar_zenith(time, latitude, longitude)
    mode = _modes(latitude, zenith)
    mode[(mode == "solar") & mission.during(FaultKind.SOLAR, days)] = "dark"
    earth, solar = mode == "earth", mode == "solar"

    shift = mission.steps(FaultKind.WAVELENGTH, days)
    sky = atmosphere.sky(
        time,
        latitude,
        longitude,
        zenith,
        surface.draw(latitude, longitude, random),
        shift,
        mission.ozone_trend,
        volcano.over(mission, days, latitude, longitude),
    )
    sunlight = atmosphere.SOLAR_IRRADIANCE / sun_distance_au(time)[:, None] ** 2
    angles = random.uniform([58, 30], [72, 50], (len(time), 2)).round(3)
    # The drift is a loss of reflectivity at the sun's slant angles, which the lamp cannot see.
    plate = hardware.diffuser(mission, days, instrument.wavelengths_nm) / (
        hardware.gamma(*angles.T)[:, None]
        * (1 + mission.albedo_drift(days, instrument.wavelengths_nm))
    )
    signal = earth[:, None] * sky.albedo * sunlight / instrument.radiance_per_count
    for fault in (one for one in mission.faults if one.kind is FaultKind.CHANNEL):
        signal[days >= fault.day, round(fault.size) - 1] = 0
    signal += solar[:, None] * plate * sunlight / instrument.irradiance_per_count
    signal *= 1 + random.normal(0, _SCAN_NOISE, signal.shape)

    offsets = hardware.offsets(mission, days)
    moon = _MOON_COUNTS * np.exp(-((days_from_full_moon(time) / 2.8) ** 8)) * earth
    anomaly = np.hypot((latitude + 28) / 20, (longitude + 40) / 40) < 1
    offsets[:, 0] += moon + hardware.ANOMALY_COUNTS * anomaly
    net = hardware.saturated(hardware.on_ranges(mission, days, signal, solar * 1.0))
    counts = net + offsets.T[:3, :, None]
    counts += random.normal(0, hardware.NOISE_COUNTS[:3, None, None], counts.shape)
    ccr = signal[:, -1] / 6000 + random.normal(offsets[:, 3], hardware.NOISE_COUNTS[3])

    angles[~solar] = np.nan
    place = time, latitude.round(3), longitude.round(3), zenith.round(3)
    range1, range2, range3 = hardware.counter(counts)
    starved = earth & mission.during(FaultKind.OVERLAP, days)
    range2[starved[:, None] & (range3 > _OVERLAP_FROM_COUNTS)] = COUNTER_MAX
    counters = range1, range2, range3, hardware.counter(ccr)
    scans = Scans(*place, mission.instrument, mode, angles[:, 0], angles[:, 1], *counters)
    sent = ~mission.during(FaultKind.GAP, days)
    ozone = np.column_stack([sky.total_ozone, sky.mmr])
    net = np.array([*net, np.broadcast_to(signal[:, -1:] / 6000, signal.shape)])
    return Day(scans.take(sent), sky.albedo[sent], ozone[sent], net[:, sent])


def _modes(latitude: Floats, zenith: Floats) -> Texts:
    """The sun is viewed once a day, just past the northern terminator; then the door closes."""
    mode = np.full(len(zenith), "earth", dtype=object)
    first = int(np.argmax((zenith[1:] > 96) & (zenith[:-1] <= 96) & (latitude[1:] > 0))) + 1
    mode[first : first + _SOLAR_SCANS] = "solar"
    mode[first + _SOLAR_SCANS : first + _SOLAR_SCANS + _DARK_SCANS] = "dark"
    return mode
