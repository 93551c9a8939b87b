"""Every alert shows in the status of a component, and is explained in the manual."""

import re
from pathlib import Path

import pytest

from sbuv.models.alerts.component_status import InstrumentSummary, components, worst
from sbuv.models.alerts.kinds import AlertKind
from sbuv.models.alerts.log import AlertEntry
from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.schemas import AlertStatus, Housekeeping
from tests.support import every_record
from tests.support.calibrating import Calibrating

MANUAL = Path(__file__).parents[3] / "docs/alerts.md"
COMPONENTS = {
    "feed": ["data_gap"],
    "offsets": ["zero_offset_shift"],
    "ratios": ["interrange_shift", "interrange_starved"],
    "solar": ["solar_stale"],
    "lamp": ["lamp_unstable"],
    "diffuser": ["diffuser_change"],
    "wavelength": ["wavelength_shift"],
    "drift": [
        "flight_outlier",
        "drift_excess",
        "drift_disagreement",
        "selfcal_disagreement",
        "albedo_step",
    ],
    "ozone": ["channel_fault", "ozone_yield"],
    "atmosphere": ["aerosol", "sulphur_dioxide"],
    "maps": ["analysis_misfit"],
    "hardware": ["grating_error", "chopper_fault", "ecal_shift"],
}
ALL_OK = {name: "ok" for name in COMPONENTS if name != "atmosphere"}

each_kind = pytest.mark.parametrize("kind", AlertKind, ids=lambda kind: kind.label)


@pytest.fixture(scope="module")
def healthy():
    """An instrument that has in-flight data for every component."""
    state = Calibrating(*every_record.first_half()).state.instruments["test"]
    (housekeeping, _) = Calibrating(every_record.telemetry()).of(Housekeeping)
    return InstrumentSummary(state.calibration, state.now, mapped=0, housekeeping=housekeeping)


def states(summary, label, severity, state="firing"):
    entry = AlertEntry(AlertStatus("test", 0, label, "", 0, severity, state, ""), (), None)
    return {one.name: one.state for one in components(summary, [entry], CalibrationSettings())}


def shown(kind):
    return "event" if kind.label in COMPONENTS["atmosphere"] else kind.severity


@each_kind
def test_a_firing_alert_takes_its_own_component_off_ok_until_it_resolves(healthy, kind):
    (component,) = [name for name, labels in COMPONENTS.items() if kind.label in labels]
    firing = states(healthy, kind.label, kind.severity)
    assert firing == ALL_OK | {component: shown(kind)}
    assert worst(firing.values()) == ("ok" if component == "atmosphere" else kind.severity)
    assert states(healthy, kind.label, kind.severity, "resolved") == ALL_OK


@each_kind
def test_a_firing_alert_shows_even_if_its_component_has_no_data(kind):
    assert states(InstrumentSummary(), kind.label, kind.severity)[kind.component] == shown(kind)


@pytest.mark.parametrize("severity", ["warning", "critical"])
def test_a_kind_from_a_later_release_shows_under_other(healthy, severity):
    firing = states(healthy, "not_yet_invented", severity)
    assert firing == ALL_OK | {"other": severity}
    assert worst(firing.values()) == severity


@each_kind
def test_the_manual_names_the_kind(kind):
    assert f"`{kind.label}`" in MANUAL.read_text("utf-8")


@each_kind
def test_the_manual_gives_the_advice_of_the_pages_and_notifications(kind):
    lines = MANUAL.read_text("utf-8").partition("## The plot of an alert")[0].splitlines()
    cells = [line.split(" | ")[-1] for line in lines if line.startswith(f"| `{kind.label}`")]
    plain = {re.sub(r"\[(.*?)\]\(.*?\)", r"\1", cell).replace("`", "") for cell in cells}
    assert plain == {kind.advice.removesuffix(".") + " |"}
