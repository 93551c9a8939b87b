"""The demo's table of planted faults."""

from dataclasses import replace

import pytest

from sbuv.models.simulation.mission import Fault, FaultKind
from sbuv.schemas import Alert, AlertStatus
from sbuv.streams.output.results import Results
from sbuv.streams.settings import Settings
from sbuv.streams.workflows import demo, demo_results
from tests.support.builders import retrieved
from tests.support.calibrating import Calibrating
from tests.support.missions import streamed

pytestmark = pytest.mark.slow
MISSION = demo.mission(0)


@pytest.fixture(scope="module")
def results():
    limits = demo.allowing_gaps(Settings(), MISSION).alerts
    found = Results()
    replay = Calibrating(*streamed(MISSION), limits=limits)
    last_day = replay.albedos().take(slice(-1000, None))
    alerts = [one for one in retrieved(last_day) if isinstance(one, Alert | AlertStatus)]
    for record in [*replay.outputs, *alerts]:
        found.add(record)
    return found


def test_each_planted_fault_stands_beside_its_alert_and_nothing_else_fires(results):
    assert [(day, alert) for day, _, alert, _ in demo_results.faults(results, MISSION)] == [
        ("1989-03-20", "lamp_unstable"),
        ("1989-11-10", "zero_offset_shift"),
        ("1990-02-23", "flight_outlier"),
        ("1990-05-14", "lamp_unstable"),
        ("1990-09-18", "interrange_shift"),
        ("1990-12-23", "wavelength_shift"),
        ("1991-01-01", "channel_fault"),
    ]


def test_a_missed_fault_and_an_unexplained_alert_are_shown(results):
    claimed = replace(MISSION, faults=(Fault(FaultKind.LAMP, 7, 10), *MISSION.faults[:-2]))
    first, *_, last, dead = demo_results.faults(results, claimed)
    assert dead == ("", "Nothing was planted", "channel_fault", "1991-01-01")
    assert first == ("1989-01-09", "The lamp flickers by 10%", "missed", "")
    assert last == ("", "Nothing was planted", "wavelength_shift", "1990-12-24")
