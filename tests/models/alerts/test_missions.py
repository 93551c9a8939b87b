"""Planted faults fire their own alert in time, and nothing else fires."""

from dataclasses import replace

import numpy as np
import pytest

from sbuv.models.simulation.mission import Fault, FaultKind
from sbuv.schemas import Alert, AlertStatus, Calibration, Scans
from sbuv.streams.ingest.spool import Spool
from sbuv.streams.readers import files
from tests.support.builders import DAY, HOUR, ms
from tests.support.calibrating import Calibrating
from tests.support.faults import PLANTED, alerts_of, detection, mission
from tests.support.journals import cut, sequenced
from tests.support.missions import streamed

LONGEST_HOURS = {"offset": 6, "x23": 6, "overlap": 14, "solar": 50, "gap": 3}


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.long) for n in (1, 2))])
@pytest.mark.parametrize("title", PLANTED)
def test_a_fault_fires_its_own_alert_once_and_in_time(title, seed):
    fault, _, wanted = PLANTED[title]
    ((kind, hours),) = detection(title, seed)
    assert kind == wanted
    assert 0 <= hours <= LONGEST_HOURS.get(fault, 0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.long)])
def test_a_healthy_fortnight_across_a_full_moon_fires_nothing(seed):
    healthy = mission(seed, 14, start=ms("1990-02-02T00:00"), flights=2)  # full on 9 February
    assert alerts_of(streamed(healthy)) == []


@pytest.mark.slow
@pytest.mark.long
def test_a_thinned_healthy_year_has_gaps_but_no_steps():
    """`python -m benchmarks.alerts` runs whole years."""
    healthy = mission(3, 365, every_days=45, stretch_days=1, lamp_every_days=7, flights=4)
    assert [alert.kind for alert in alerts_of(streamed(healthy))] == ["data_gap"] * 16


def test_fast_drift_fires_once_enough_flights_show_it():
    fast = mission(0, 300, every_days=70, stretch_days=1, lamp_every_days=30, flights=4, drift=0.12)
    replay = Calibrating(*streamed(fast))
    excess = [one for one in replay.of(AlertStatus) if one.kind == "drift_excess"]
    assert {one.state for one in excess} == {"firing"}
    assert excess[0].since > fast.start + 140 * DAY, "one flight says nothing of a rate"
    assert excess[-1].current == pytest.approx(-12, abs=3)


def test_a_step_has_its_values_and_the_calibration_follows_it_at_once():
    steps = (Fault(FaultKind.OFFSET, 1, 8), Fault(FaultKind.OFFSET, 1.5, 4))
    stepping = mission(0, 3, faults=(*steps, Fault(FaultKind.OFFSET, 2, -12)))
    replay = Calibrating(*streamed(stepping))
    fired, resolved = replay.of(Alert)
    assert (fired.state, resolved.state, fired.since) == ("firing", "resolved", resolved.since)
    assert "back at its former level" in resolved.message
    *_, last = statuses = replay.of(AlertStatus)
    assert [one.update for one in statuses] == list(range(len(statuses)))
    assert len({one.alert for one in statuses}) == 1
    assert (last.trigger, last.worst, last.current) == pytest.approx((8, 12, 0), abs=0.2)
    then = next(one for one in replay.of(Calibration) if one.time == fired.time)
    assert then.offsets[1].value == pytest.approx(65.4 + 8, abs=0.2)


def test_alerts_do_not_depend_on_granules_and_a_replay_repeats_none():
    kinds = (FaultKind.X23, 0.7, 3), (FaultKind.GAP, 1.2, 0.2), (FaultKind.LAMP, 1, 10)
    records = list(streamed(mission(1, 2, faults=tuple(Fault(*one) for one in kinds))))
    whole, pieces = Calibrating(*records), Calibrating(*cut(records, 7))
    assert len(whole.of(Alert)) == 4
    assert (whole.of(Alert), whole.of(AlertStatus)) == (pieces.of(Alert), pieces.of(AlertStatus))
    assert whole.feed(*records) == []


def test_solar_samples_alone_do_not_move_a_starved_x23():
    starved = mission(0, 9, faults=(Fault(FaultKind.OVERLAP, 1, 7),))
    replay = Calibrating(*streamed(starved))
    during = [one for one in replay.of(Calibration) if 1 < (one.time - starved.start) / DAY < 8]
    assert len({one.x23 for one in during}) == 1
    fired, resolved = replay.of(Alert)
    assert (resolved.time - starved.start) / DAY == pytest.approx(8.1, abs=0.1)
    albedos = replay.albedos()
    held = albedos.time[["x23_held" in flags for flags in albedos.flags]]
    assert fired.time < min(held) < fired.time + 2 * HOUR
    assert resolved.time - 4 * HOUR < max(held) < resolved.time


@pytest.fixture(scope="module")
def reference_records(reference):
    with Spool() as spool:
        for file in files.find([reference / "mission/input"]):
            spool.add(file)
        return list(sequenced([*spool.instruments.values(), *spool.records(1000)]))


@pytest.mark.slow
@pytest.mark.long
def test_the_reference_mission_has_only_its_gaps_and_unstable_lamps(reference_records):
    fired = [alert.kind for alert in alerts_of(reference_records) if alert.state == "firing"]
    assert sorted(fired) == ["data_gap"] * 6 + ["lamp_unstable"] * 2


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["zero_offset_shift", "interrange_shift"])
def test_steps_planted_in_counts_from_another_simulator(reference_records, kind):
    start = ms("1989-01-01T17:00")

    def stepped(scans):
        after = (scans.time >= start)[:, None]
        if kind == "zero_offset_shift":
            return replace(scans, range2=scans.range2 + 8 * (after & (scans.range2 < 65_500)))
        lower = np.rint(59.5 + (scans.range3 - 59.5) / 1.025).astype(np.int64)
        return replace(scans, range3=np.where(after, lower, scans.range3))

    scans = [r for r in reference_records if isinstance(r, Scans) and r.time[0] < start + 2 * DAY]
    (alert,) = alerts_of([reference_records[0], *map(stepped, scans)])
    assert alert.kind == kind
    assert 0 < alert.time - start < 6 * HOUR
