from dataclasses import replace

import numpy as np
import pytest

from sbuv.models.calibration import coefficients
from sbuv.models.simulation.mission import Fault, FaultKind
from sbuv.models.stages import sequence
from sbuv.schemas import Albedos, Alert, Calibration, Drift, Rejection, checks
from tests.support.builders import (
    DAY,
    HOUR,
    NEW_MOON,
    instrument,
    lamp_sequence,
    override,
    scans,
)
from tests.support.calibrating import Calibrating
from tests.support.faults import PAPERS_LINE, mission
from tests.support.journals import cut
from tests.support.missions import cloudless_sea, streamed

SUN = scans(NEW_MOON, 8, 2e6, "solar")  # read on range 2
EARTH = scans(NEW_MOON + 2 * HOUR, 10, 2e4)  # on range 1, too low to be taken for saturated


def relative(replay):
    """Each scan's albedo in channel 5, over what it is without overrides."""
    plain = Calibrating(instrument(), SUN, EARTH).albedos().albedo[0, 4]
    return (replay.albedos().albedo[:, 4] / plain).round(3).tolist()


@pytest.mark.parametrize("size", [1, 3, 10])
def test_a_pin_holds_for_exactly_its_span_and_is_flagged(size):
    pin = override("pin", "x12", EARTH.time[2], EARTH.time[7], [125])
    release = override("release", "x12", EARTH.time[4], EARTH.time[5])
    replay = Calibrating(instrument(), pin, release, pin, SUN, *cut([EARTH], size))
    expected = [1, 1, 0.8, 0.8, 1, 0.8, 0.8, 1, 1, 1]
    assert relative(replay) == expected
    flags = [set(text.split()) for text in replay.albedos().flags]
    assert ["x12_override" in one for one in flags] == [value != 1 for value in expected]
    assert not any("late" in one or {"x12_override", "x12_preflight"} <= one for one in flags)
    versions = {one.version: one for one in replay.of(Calibration)}
    for albedos in replay.of(Albedos):
        pinned = "x12_override" in albedos.flags[0]
        assert versions[albedos.calibration].x12.value == (125 if pinned else 100)


@pytest.mark.parametrize(
    ("target", "value"),
    [("offset_ccr", 70), ("x23_5", 90), ("diffuser_12", 0.9), ("shift_nm_1", -0.1)],
)
def test_a_pin_changes_its_coefficient_alone(target, value):
    replay = Calibrating(instrument(), SUN, EARTH)
    before = coefficients.values(replay.of(Calibration)[-1])
    (after,) = replay.feed(override("pin", target, NEW_MOON, values=[value]))
    assert coefficients.values(after) == before | {target: value}


def test_a_pinned_coefficient_is_still_measured_and_applies_on_release():
    night = scans(NEW_MOON + HOUR // 2, 20, zenith=130, offsets=np.array([83, 70, 60, 64]))
    pin = override("pin", "offset_2", NEW_MOON, values=[66])
    replay = Calibrating(instrument(), pin, SUN, night, EARTH)
    assert replay.of(Calibration)[-1].offsets[1].value == 66
    (released,) = replay.feed(override("release", "offset_2", EARTH.time[-1]))
    assert released.offsets[1].value == 70


@pytest.mark.parametrize("beforehand", [True, False])
def test_a_lamp_sequence_can_be_left_out_and_taken_back(beforehand):
    lamp = lamp_sequence(NEW_MOON + HOUR, reflectivity=0.09)
    leave = override("leave_out", "lamp", NEW_MOON, NEW_MOON + DAY)
    replay = Calibrating(instrument(), SUN, *([leave, lamp] if beforehand else [lamp, leave]))
    replay.feed(EARTH.take(slice(1)), override("release", "lamp", 0), EARTH.take(slice(1, 2)))
    assert relative(replay) == [1, 0.9]
    assert ["lamp_override" in flags for flags in replay.albedos().flags] == [True, False]


@pytest.mark.slow
def test_leaving_out_a_flight_refits_the_drift_and_resolves_its_alert():
    options = {"every_days": 60, "stretch_days": 1, "lamp_every_days": 300, "flights": 4}
    faulty = mission(0, 250, faults=(Fault(FaultKind.FLIGHT, 100, 8),), **options)
    with cloudless_sea():
        replay = Calibrating(*streamed(faulty), settings=PAPERS_LINE)
    before = replay.of(Drift)[-1]
    assert before.left_out == ("flight-2",)

    def after(action, flight):
        outputs = replay.feed(override(action, "flight", 0, flight=flight, name="sim-0"))
        alerts = [(one.subject, one.state) for one in outputs if isinstance(one, Alert)]
        return replay.of(Drift)[-1].flights, alerts

    assert after("leave_out", "flight-2") == (before.flights, [("flight-2", "resolved")])
    assert after("leave_out", "flight-4") == (("flight-1", "flight-3"), [])
    assert after("leave_out", "") == ((), [])
    assert replay.of(Calibration)[-1].drift_time is None
    assert after("release", "") == (before.flights, [("flight-2", "firing")])
    np.testing.assert_array_equal(
        replay.of(Calibration)[-1].drift[0], before.channels[0].coefficients
    )
    fired = [one for one in replay.of(Alert) if one.subject == "flight-2" and one.state == "firing"]
    assert len({one.since for one in fired}) == 2


def test_an_override_of_an_unknown_instrument_is_rejected():
    (rejection,) = Calibrating().feed(override("release", "x12", NEW_MOON))
    assert isinstance(rejection, Rejection)


def test_an_override_does_not_wait_for_a_backlog():
    data, commands = sequence.InputQueue(backlog=True), sequence.InputQueue()
    commands.add(pin := override("pin", "x12", NEW_MOON + 900 * DAY, values=[100]), 0)
    assert sequence.queue_to_fill([data, commands]) is None
    assert sequence.pop([data, commands]).record is pin


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"target": "x24"}, "'x24' is not a coefficient"),
        ({"target": "x23"}, "x23 has 12 values, not 1"),
        ({"values": (float("nan"),)}, "outside 10 to 1000"),
        ({"target": "lamp"}, "left out, but not pinned"),
        ({"action": "leave_out"}, "pinned, but not left out"),
        ({"end": NEW_MOON}, "ends before it begins"),
        ({"reason": " "}, "reason: it must be one line"),
        ({"operator": "a\x1b[2J"}, "operator: the name"),
    ],
)
def test_an_unusable_override_says_why(change, cause):
    good = override("pin", "x12", NEW_MOON, values=[100])
    assert checks.problem(good) is None
    assert cause in checks.problem(replace(good, **change))
