from dataclasses import replace

import numpy as np

from sbuv.schemas import Calibration
from sbuv.streams.plots.history import History
from sbuv.streams.plots.thinning import by_time
from tests.support.every_record import one_of_each


def test_thinning_keeps_every_spike_and_the_latest_point():
    times, values = np.arange(58_400), np.random.default_rng(0).normal(size=58_400)
    values[[777, 40_000]] = 50, -50
    kept = by_time(times, values, 500)
    assert len(kept) <= 500
    assert {777, 40_000, 58_399} <= set(kept)
    assert len(by_time(times, values, 3)) == 3


def test_repeats_and_late_records_leave_one_point_for_each_time():
    base, history = one_of_each()[Calibration], History()
    for time, x12 in [(2, 102), (1, 101), (2, 102), (3, 103), (3, 104)]:
        history.add(replace(base, time=time, cause="scans", x12=replace(base.x12, value=x12)))
    assert [part.tolist() for part in history.series("x12")] == [[1, 2, 3], [101, 102, 104]]
