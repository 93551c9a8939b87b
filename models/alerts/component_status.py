"""The status of each component of an instrument: one word, and a line of detail."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sbuv.models.alerts.kinds import (
    ATMOSPHERE,
    COMPONENTS,
    CRITICAL,
    OTHER_COMPONENT,
    WARNING,
    component_of,
)
from sbuv.models.alerts.log import AlertEntry
from sbuv.models.calibration import coefficients, overrides
from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.schemas.conventions import DAY_MS, EXTERNAL, YEAR_DAYS, iso
from sbuv.schemas.operations import Override
from sbuv.schemas.products import Calibration, Housekeeping

OK, NO_DATA, OVERRIDDEN, SHELVED = "ok", "no data", "overridden", "shelved"
EVENT = "event"

_ONLY_WITH_DATA = (ATMOSPHERE, "hardware", OTHER_COMPONENT)

_PINNED_BY = {"offsets": "offset", "ratios": "x", "diffuser": "diffuser", "wavelength": "shift_nm"}


@dataclass(frozen=True)
class InstrumentSummary:
    """The stored fields that the status needs, from `InstrumentState` and `InstrumentWindows`.

    Each field has the same name and meaning as in those classes.
    """

    calibration: Calibration | None = None
    now: int | None = None
    live: bool = False
    scans: int = 0
    overrides: tuple[Override, ...] = ()
    mapped: int | None = None
    housekeeping: Housekeeping | None = None

    def pinned(self) -> list[str]:
        """Return the names of the coefficients that an override pins at the latest time."""
        if self.calibration is None:
            return []
        latest = max(self.calibration.time, self.calibration.time if self.now is None else self.now)
        return list(overrides.pinning_overrides(self.overrides, latest))


@dataclass(frozen=True)
class Component:
    """One line of an instrument's status, such as that of its lamp or its zero offsets."""

    name: str
    state: str
    detail: str


def worst(states: Iterable[str]) -> str:
    """Return `critical` or `warning` if any of the states is that, and `ok` otherwise."""
    present = set(states)
    return next((state for state in (CRITICAL, WARNING) if state in present), OK)


def components(
    summary: InstrumentSummary, entries: Sequence[AlertEntry], settings: CalibrationSettings
) -> list[Component]:
    """Return the status of each component, given the instrument's summary and its alerts.

    A firing alert takes precedence over a shelved one, and that over an override. The components
    `atmosphere`, `hardware` and `other` are left out while they have neither data nor an alert.
    """
    details = _details(summary)
    pinned = summary.pinned()
    found = []
    for name in (*COMPONENTS, OTHER_COMPONENT):
        firing = [one for one in entries if one.firing and component_of(one.status.kind) == name]
        state, detail = (OK, details[name]) if name in details else (NO_DATA, "")
        if name == "lamp" and _lamp_is_old(summary, settings):
            state, detail = WARNING, f"{detail}, over {settings.diffuser.stale_days:g} days ago"
        if name in _PINNED_BY and any(pin.startswith(_PINNED_BY[name]) for pin in pinned):
            state, detail = OVERRIDDEN, _coefficients(summary.calibration, name)
        if unshelved := [one.status.severity for one in firing if not one.shelf]:
            state = EVENT if name == ATMOSPHERE else worst(unshelved)
        elif firing:
            state = SHELVED
        detail = "" if firing and name == "ozone" else detail
        detail = detail or ", ".join(sorted({one.status.kind for one in firing}))
        if name not in _ONLY_WITH_DATA or state != NO_DATA:
            found.append(Component(name, state, detail))
    return found


def _lamp_is_old(summary: InstrumentSummary, settings: CalibrationSettings) -> bool:
    time = summary.calibration.lamp_time if summary.calibration else None
    if time is None or summary.now is None:
        return False
    return summary.now - time > settings.diffuser.stale_days * DAY_MS


def _details(summary: InstrumentSummary) -> dict[str, str]:
    """Return a line of detail for each component that has in-flight data."""
    details = {}
    if summary.mapped is not None:
        details["ozone"] = "no fault in the latest scans"
        details["maps"] = f"48 hours from {iso(summary.mapped)[:10]}"
    if summary.now is not None:
        details["feed"] = f"last scan {iso(summary.now)}{'' if summary.live else '; closed'}"
    if summary.housekeeping:
        details["hardware"] = f"housekeeping of {iso(summary.housekeeping.time)}"
    if (calibration := summary.calibration) is None:
        return details
    if any(offset.measured for offset in calibration.offsets):
        details["offsets"] = _coefficients(calibration, "offsets")
    if calibration.x12.measured or calibration.x23[0].measured:
        details["ratios"] = _coefficients(calibration, "ratios")
    if calibration.solar_time is not None:
        details["solar"] = f"{calibration.solar_scans} scans, to {iso(calibration.solar_time)}"
    if calibration.lamp_time is not None:
        details["lamp"] = f"stable sequence of {iso(calibration.lamp_time)}"
        details |= {name: _coefficients(calibration, name) for name in ("diffuser", "wavelength")}
    if calibration.drift_time is not None:
        days = (calibration.time - calibration.drift_origin) / DAY_MS
        c0, c1, c2 = calibration.drift[0]
        rate = 100 * YEAR_DAYS * (c1 + 2 * c2 * days)
        details["drift"] = f"channel 1 × {c0 + days * (c1 + days * c2):.4f}, {rate:+.2f}% a year"
        details["drift"] += "; not applied" * (calibration.version == EXTERNAL)
    return details


def _coefficients(calibration: Calibration | None, component: str) -> str:
    if calibration is None:
        return ""
    value = coefficients.values(calibration)
    return {
        "offsets": ", ".join(f"{offset.value:.2f}" for offset in calibration.offsets) + " counts",
        "ratios": f"X12 {value['x12']:.2f}; X23 {value['x23_8']:.2f} in channel 8",
        "diffuser": f"{calibration.diffuser.mean():.1%} of preflight",
        "wavelength": f"{calibration.wavelength_shift_nm.mean():+.3f} nm from preflight",
    }[component]
