"""The results do not depend on how the data were cut into messages."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbuv.models.stages import sequence
from sbuv.schemas import Close, LampSequence, Scans
from tests.support import builders
from tests.support.builders import DAY, NEW_MOON
from tests.support.calibrating import Calibrating
from tests.support.journals import cut, sequenced
from tests.support.missions import simulated


@cache
def mission_tables(size):
    records = simulated(days=6, every_days=4, lamp_every_days=1, flights=2)[1]
    return Calibrating(*sequenced(list(cut(records, size)))).tables()


@pytest.mark.parametrize("size", [pytest.param(5, marks=pytest.mark.long), 169, 1000])
def test_any_granule_size_gives_the_same_tables(size):
    """Tiny, just over an update period (168.75 scans), and the largest allowed."""
    assert mission_tables(200)["drift.csv"].count("linear") == 5
    assert mission_tables(size) == mission_tables(200)


@given(st.integers(1, 40), st.lists(st.integers(0, 40), min_size=1, max_size=5, unique=True))
def test_each_instruments_scans_stay_on_their_side_of_every_lamp_sequence(size, lamp_scans):
    both = [g for name in "ab" for g in cut([builders.scans(0, 40, name=name)], size)]
    lamps = [LampSequence("a", 32_000 * scan, ()) for scan in sorted(lamp_scans)]
    journal = list(sequenced([*sorted(both, key=lambda g: g.time[0]), *lamps]))
    assert [record for record in journal if isinstance(record, LampSequence)] == lamps
    for place, lamp in enumerate(journal):
        if isinstance(lamp, LampSequence):
            before = np.concatenate([r.time for r in journal[:place] if isinstance(r, Scans)])
            assert len(before) == 2 * min(lamp.time // 32_000 + 1, 40)
            assert before.max() <= lamp.time
    assert sum(len(record) for record in journal if isinstance(record, Scans)) == 80


def test_the_instrument_goes_first_and_a_close_last():
    records = [
        Close("test", NEW_MOON, "r"),
        builders.scans(NEW_MOON),
        builders.instrument(start=2 * NEW_MOON),
    ]
    assert [type(record) for record in sequenced(records)] == [type(r) for r in records[::-1]]


def test_the_sequencer_waits_for_an_input_with_a_backlog_but_not_for_an_idle_one():
    scans, lamp = sequence.InputQueue(), sequence.InputQueue()
    lamp.add(LampSequence("test", NEW_MOON, ()), 0)
    assert sequence.queue_to_fill([scans, lamp]) is None
    scans.backlog = True
    assert sequence.queue_to_fill([scans, lamp]) is scans


def test_an_input_that_goes_back_in_time_keeps_its_order():
    times = [NEW_MOON + days * DAY for days in (5, 6, 1, 2)]
    assert [record.time[0] for record in sequenced([builders.scans(t) for t in times])] == times
