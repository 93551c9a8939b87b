"""The demo's table of planted faults. `integration/test_drivers.py` checks the real demo's."""

from dataclasses import replace

from sbuv.models.simulation.mission import Fault, FaultKind
from sbuv.schemas import Alert
from sbuv.streams.output.results import Results
from sbuv.streams.workflows import demo, demo_results
from tests.support.builders import ms

MISSION = demo.mission(0)


def test_a_missed_fault_and_an_unexplained_alert_are_shown():
    results = Results()
    for day, kind in (
        ("1989-03-20", "lamp_unstable"),
        ("1990-12-24", "wavelength_shift"),
        ("1991-01-01", "channel_fault"),
    ):
        time = ms(f"{day}T12:00")
        results.add(Alert(MISSION.instrument, time, kind, "", time, "warning", "firing", ""))
    claimed = replace(MISSION, faults=(Fault(FaultKind.LAMP, 7, 10), MISSION.faults[0]))
    assert list(demo_results.faults(results, claimed)) == [
        ("1989-01-09", "The lamp flickers by 10%", "missed", ""),
        ("1989-03-20", "The lamp flickers by 10%", "lamp_unstable", "1989-03-20"),
        ("", "Nothing was planted", "wavelength_shift", "1990-12-24"),
        ("", "Nothing was planted", "channel_fault", "1991-01-01"),
    ]
