"""Compares the demo's results with what was planted: the values, the faults and the drift."""

from collections.abc import Iterator, Sequence

import numpy as np

from sbuv.models.alerts.kinds import AlertKind
from sbuv.models.simulation import hardware
from sbuv.models.simulation.mission import Fault, FaultKind, Mission
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import DAY_MS, MMR_LEVELS_HPA, OFFSET_NAMES, iso
from sbuv.schemas.granules import join
from sbuv.schemas.products import Albedos, Calibration, LampCheck, Ozone
from sbuv.streams.output.results import Results
from sbuv.streams.output.simulated_mission import Truth

Line = tuple[str, ...]

_FAULTS = {
    FaultKind.LAMP: ("The lamp flickers by {:g}%", AlertKind.LAMP_UNSTABLE),
    FaultKind.OFFSET: ("Range 2's offset steps by {:+g} counts", AlertKind.ZERO_OFFSET_SHIFT),
    FaultKind.FLIGHT: ("An SSBUV flight is off by {:+g}%", AlertKind.FLIGHT_OUTLIER),
    FaultKind.X23: ("The gain steps by {:+g}%", AlertKind.INTERRANGE_SHIFT),
    FaultKind.WAVELENGTH: ("The wavelengths shift by {:+g} nm", AlertKind.WAVELENGTH_SHIFT),
    FaultKind.CHANNEL: ("Channel {:g} dies", AlertKind.CHANNEL_FAULT),
}
"""For each kind of fault in the demo, its description and the alert that should catch it."""

_SHOWN_CHANNELS = 1, 4, 8, 12
_DRIFT_HEADING = "channel", "true error", "removed (2σ)", "error left"


def tables(results: Results, truth: Truth) -> list[tuple[str, Iterator[Line], Line]]:
    """Return the title, lines and heading of the three comparisons, ending with the drift."""
    return [
        ("At the mission's end", _values(results, truth), ("", "found", "planted")),
        ("Planted faults", faults(results, truth.mission), ("planted", "fault", "alert", "fired")),
        ("Drift removed from the last day's albedos", _drift(results, truth), _DRIFT_HEADING),
    ]


def _values(results: Results, truth: Truth) -> Iterator[Line]:
    """Yield a title, the value found and the true value for each quantity at the mission's end."""
    yield from _electronics(results, truth)
    yield from _lamp(results, truth)
    yield from _ozone(results, truth)


def faults(results: Results, mission: Mission) -> Iterator[Line]:
    """Yield each planted fault with the first alert of the right kind that fired after it.

    A fault that was missed, and an alert that no fault explains, are each shown alone.
    """
    fired = [alert for alert in results.alerts() if alert.state == "firing"]
    for fault in mission.faults:
        description, kind = _FAULTS[fault.kind]
        start = _start(fault, mission)
        planted = iso(start)[:10], description.format(fault.size)
        # The alert belongs to this fault only until the next one of its kind.
        starts = [_start(other, mission) for other in mission.faults if other.kind is fault.kind]
        end = min((time for time in starts if time > start), default=np.inf)
        caught = [one for one in fired if one.kind == kind.label and start <= one.time < end]
        if caught:
            fired.remove(caught[0])
            yield *planted, kind.label, iso(caught[0].time)[:10]
        else:
            yield *planted, "missed", ""
    for alert in fired:
        yield "", "Nothing was planted", alert.kind, iso(alert.time)[:10]


def _drift(results: Results, truth: Truth) -> Iterator[Line]:
    """Yield the last day's true albedo error, the fit's estimate of it, and the error left.

    The true error is the planted drift together with the error of the onboard calibration.
    """
    times, true = truth.albedos[-1]
    wavelengths_nm = truth.instrument.wavelengths_nm
    before, after = (
        np.nanmean(_at(times, results.records[Albedos], name) / true, axis=0) - 1
        for name in ("albedo", "corrected")
    )
    (fit,) = results.latest_joint_drift()
    for n in (channel - 1 for channel in _SHOWN_CHANNELS):
        correction, error = (
            np.interp(times.mean(), fit.times, one[:, n]) for one in (fit.correction, fit.std_error)
        )
        # The correction is 1 / (1 + drift).
        removed = f"{1 / correction - 1:+.1%} ± {2 * error / correction**2:.1%}"
        title = f"{n + 1} ({wavelengths_nm[n]:.0f} nm)"
        yield title, f"{before[n]:+.1%}", removed, f"{after[n]:+.1%}"


def _start(fault: Fault, mission: Mission) -> int:
    """Return when a fault begins. A fault of the lamp or of a flight waits for the next one."""
    schedules = {FaultKind.LAMP: mission.lamp_days(), FaultKind.FLIGHT: mission.flight_days()}
    day = next((day for day in schedules.get(fault.kind, ()) if day >= fault.day), fault.day)
    return mission.start + round(day * DAY_MS)


def _electronics(results: Results, truth: Truth) -> Iterator[Line]:
    last = results.of(Calibration)[-1]
    days = truth.mission.elapsed_days(np.array([last.time]))
    offsets = hardware.offsets(truth.mission, days)[0]
    for name, found, planted in zip(OFFSET_NAMES, last.offsets, offsets, strict=True):
        title = "cloud cover radiometer" if name == "ccr" else f"range {name}"
        yield f"Zero offset, {title}", f"{found.value:.2f}", f"{planted:.2f}"
    yield "X12", f"{last.x12.value:.2f}", f"{hardware.X12:.2f}"
    x23 = hardware.x23(truth.mission, days, truth.instrument.wavelengths_nm)[0]
    for channel in (5, 12):
        found = last.x23[channel - 1]
        yield f"X23, channel {channel}", f"{found.value:.2f}", f"{x23[channel - 1]:.2f}"


def _lamp(results: Results, truth: Truth) -> Iterator[Line]:
    line, last, planted = 1, results.of(LampCheck)[-1], truth.lamp[-1]
    yield (
        f"Diffuser reflectivity, {last.wavelength_nm[line]:g} nm",
        f"{last.reflectivity[line]:.4f}",
        f"{planted.reflectivity[line]:.4f}",
    )
    yield "Wavelength shift, nm", f"{last.shift_nm[line]:.3f}", f"{planted.shift_nm:.3f}"


def _ozone(results: Results, truth: Truth) -> Iterator[Line]:
    times, true = truth.ozone[-1]
    level = MMR_LEVELS_HPA.index(5)
    for title, found, planted in (
        ("total ozone, DU", _at(times, results.records[Ozone], "total_ozone"), true[:, 0]),
        (
            "ozone at 5 hPa, µg/g",
            _at(times, results.records[Ozone], "mmr")[:, level],
            true[:, 1 + level],
        ),
    ):
        error = np.sqrt(np.nanmean((found / planted - 1) ** 2))
        mean = f"{np.nanmean(found):.1f} ({error:.1%})"
        yield f"Last day's mean {title} (RMS error)", mean, f"{planted.mean():.1f}"


def _at(times: Ints, granules: Sequence[Albedos | Ozone], name: str) -> Floats:
    """Return the field `name` of the scans at these times."""
    near = [one for one in granules if one.time[-1] >= times[0] and one.time[0] <= times[-1]]
    scans = join(near).in_time_order()
    return np.asarray(getattr(scans, name)[np.searchsorted(scans.time, times)])
