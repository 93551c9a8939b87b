"""One record dated years ahead changes nothing for the others."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from sbuv.schemas import Albedos, Drift, LampCheck, LampSequence, Scans, SsbuvScans, encode
from sbuv.schemas.granules import join
from tests.support import builders
from tests.support.builders import DAY, HOUR, NEW_MOON
from tests.support.calibrating import Calibrating
from tests.support.faults import mission
from tests.support.journals import sequenced
from tests.support.missions import streamed


@cache
def records():
    return list(streamed(mission(0, 3, flights=2)))


@cache
def usual_messages():
    return Calibrating(*records()).messages()


@pytest.mark.parametrize("kind", [Scans, LampSequence, SsbuvScans])
def test_the_other_outputs_stay_the_same(kind):
    usual = records()
    place = next(n for n, one in enumerate(usual) if isinstance(one, SsbuvScans)) + 1
    model = next(one for one in usual if isinstance(one, kind))
    model = model if kind is LampSequence else model.take(slice(1))
    stray = replace(model, time=model.time + 3000 * DAY)
    outputs = Calibrating(*usual[:place], stray, *usual[place:]).outputs
    others = [one for one in outputs if np.max(one.time, initial=0) < np.min(stray.time)]
    assert {Albedos, Drift, LampCheck} <= set(map(type, others))
    assert list(map(encode, others)) == usual_messages()
    assert {type(one) for one in outputs if not any(one is o for o in others)} <= {
        Albedos,
        LampCheck,
    }


def test_data_that_resume_years_later_are_accepted_from_their_second_scan():
    sun = builders.scans(NEW_MOON, 8, 2e6, "solar")
    later = builders.scans(NEW_MOON + 900 * DAY, 3, 5e4)
    replay = Calibrating(
        builders.instrument(), sun, builders.scans(NEW_MOON + 2 * HOUR, 1, 5e4), later
    )
    flags = join(replay.of(Albedos)).flags
    assert ["time_suspect" in words for words in flags] == [False, True, False, False]
    assert replay.state.instruments["test"].now == later.time[-1]


@pytest.mark.parametrize("inside_a_granule", [False, True])
def test_a_scan_dated_years_ahead_does_not_put_lamp_sequences_before_earlier_scans(
    inside_a_granule,
):
    scans = [builders.scans(NEW_MOON + day * DAY) for day in range(6)]
    stray = builders.scans(NEW_MOON + 3000 * DAY)
    scans[1:2] = [join([scans[1], stray])] if inside_a_granule else [scans[1], stray]
    lamps = [LampSequence("test", NEW_MOON + day * DAY + HOUR, ()) for day in range(6)]
    times = [np.min(record.time) for record in sequenced([*scans, *lamps])]
    assert times.index(stray.time[0]) < 5
    times.remove(stray.time[0])
    assert times == sorted(times)
    assert len(times) == 12
