from dataclasses import replace

import numpy as np

from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.models.stages import analyse
from sbuv.schemas import Analysis, DailyMap, Ozone, Rejection
from sbuv.schemas.products import OzoneHole, end_of_data
from tests.support.builders import DAY, HOUR, ms, ozone

START = ms("1971-01-03T00:00")
END = end_of_data(Ozone, "test", "external")


def outputs(*granules, **settings):
    """What each granule caused, apart from daily maps and their ozone holes."""
    state, caused = analyse.AnalyseState(), []
    for granule in granules:
        state, made = analyse.update_windows(
            state, granule, AnalysisSettings(**settings), AlertSettings()
        )
        caused.append([one for one in made if not isinstance(one, DailyMap | OzoneHole)])
    return caused


def test_a_window_closes_six_hours_after_its_end():
    caused = outputs(
        ozone(START + DAY), ozone(START + 54 * HOUR - 1, 1), ozone(START + 54 * HOUR, 1)
    )
    assert caused[:2] == [[], []]
    assert [(one.time, one.end, one.hemisphere, one.revision) for one in caused[2]] == [
        (START, START + 2 * DAY, "north", 1),
        (START, START + 2 * DAY, "south", 1),
    ]


def test_a_granule_that_crosses_midnight_feeds_two_windows():
    closed = outputs(ozone(START - HOUR), END)[1]
    counts = [
        sum(a.fields[0].observations for a in closed if a.time == t)
        for t in (START - 2 * DAY, START)
    ]
    assert counts == [60, 140]


def test_late_data_reissue_a_window_and_repeats_do_not():
    first, late = ozone(START), ozone(START + DAY, total=330)
    caused = outputs(first, ozone(START + 3 * DAY, 1), first, late, late)
    assert [[one.revision for one in made] for made in caused] == [[], [1, 1], [], [2, 2], []]
    assert 305 < caused[3][0].fields[0].values.mean() < 325


def test_a_long_backfill_reissues_a_window_twice_not_once_a_granule():
    late = [ozone(START + n * HOUR, 20) for n in range(10, 15)]
    caused = outputs(ozone(START), ozone(START + 3 * DAY, 1), *late, ozone(START + 3 * DAY + 1, 1))
    assert [len(made) for made in caused] == [0, 2, 2, 0, 0, 0, 0, 2]
    assert sum(one.fields[0].observations for one in caused[-1]) == 300


def test_one_time_years_ahead_closes_no_window():
    usual = [ozone(START + n * HOUR, 20) for n in range(5)]
    caused = outputs(usual[0], ozone(START + 3000 * DAY, 1), *usual[1:])
    assert [len(made) for made in caused] == [0] * 6


def test_data_that_resume_years_later_close_it_at_their_second_observation():
    caused = outputs(ozone(START), *(ozone(START + 3000 * DAY + n, 1) for n in range(3)))
    assert [len(made) for made in caused] == [0, 0, 2, 0]


def test_a_24_hour_step_gives_overlapping_windows():
    caused = outputs(ozone(START + HOUR, 100), ozone(START + DAY + HOUR, 60), END, step_hours=24)
    counts = {}
    for one in (analysis for made in caused for analysis in made):
        assert (one.end - one.time, one.revision) == (2 * DAY, 1)
        counts[one.time] = counts.get(one.time, 0) + one.fields[0].observations
    assert counts == {START - DAY: 100, START: 160, START + DAY: 60}


def test_observations_may_share_a_time_but_not_a_time_and_a_place():
    granule = replace(ozone(START), time=np.full(200, START))
    contradiction = replace(granule.take(slice(1)), total_ozone=np.array([400.0]))
    _, (rejection,), closed = outputs(granule, contradiction, END)
    assert isinstance(rejection, Rejection)
    assert sum(one.fields[0].observations for one in closed) == 200


def test_levels_are_analysed_where_they_have_observations():
    mmr = np.full((200, 15), np.nan)
    mmr[:, 0], mmr[:, 10], mmr[:5, 13] = 3.0, 12.0, 5.0
    _, analyses = outputs(replace(ozone(START, latitude=np.tile([50, -50], 100)), mmr=mmr), END)
    assert [analysis.hemisphere for analysis in analyses] == ["north", "south"]
    for analysis in analyses:
        fields = {field.name: field for field in analysis.fields}
        assert list(fields) == ["total_ozone", "mmr_30", "mmr_10", "mmr_0.4"]
        assert "a map needs 15" in fields["mmr_30"].reason
        found = [fields["mmr_10"].values, 4 * fields["mmr_0.4"].values]
        np.testing.assert_allclose(found, np.full((2, 51, 47), 12))


def test_instruments_do_not_close_each_others_windows():
    assert outputs(ozone(START), ozone(START + 9 * DAY, name="other")) == [[], []]


def test_old_windows_are_analysed_before_they_are_dropped():
    granules = [ozone(START + 2 * DAY * n, 1) for n in (0, 1, 2, 0)]
    caused = outputs(*granules, kept_windows=2, grace_hours=1000)
    assert [[type(one) for one in made] for made in caused] == [[], [], [Analysis] * 2, [Rejection]]


def test_ozone_of_bad_quality_is_left_out_of_the_map():
    scans = ozone(START, 30, np.repeat([300, 500], [20, 10]), latitude=50)
    scans.flags[20:] = "bad_quality"
    (field,) = outputs(scans, END)[1][0].fields
    assert (field.observations, field.tossed) == (20, 10)
    np.testing.assert_allclose(field.values, np.full((51, 47), 300))
