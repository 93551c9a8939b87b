from dataclasses import replace
from itertools import chain

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sbuv.models.stages import zonal_means
from sbuv.schemas import Ozone, encode
from sbuv.schemas.products import end_of_data
from tests.support.builders import DAY, HOUR, NEW_MOON, ozone
from tests.support.journals import cut

END = end_of_data(Ozone, "test", "external")


def caused(*granules):
    state, each = zonal_means.ZonalState(), []
    for granule in granules:
        state, outputs = zonal_means.step(state, granule, 45)
        each.append(outputs)
    return each


def test_a_zone_has_the_mean_of_its_good_scans():
    latitude, total = (
        np.array([-90, 0, 4.9, 4, 3, 2, 90]),
        np.array([1, 200, 300, 9, 9, np.nan, 400]),
    )
    scans = ozone(NEW_MOON, 7, total, latitude, zenith=np.array([40, 40, 50, 81, 40, 60, 40]))
    scans = replace(scans, flags=np.array(["", "", "late", "", "bad_quality", "", ""], object))
    (means,) = caused(scans, END)[1]
    assert means.latitude.tolist() == [-87.5, 2.5, 87.5]
    assert means.quantities[:2] == ("solar_zenith", "total_ozone")
    np.testing.assert_allclose(means.mean[1, :2], [50, 250])
    assert means.scans[1, :3].tolist() == [3, 2, 0]


def test_a_day_closes_after_six_hours_and_late_data_reissue_it_but_repeats_do_not():
    first, late = ozone(NEW_MOON), ozone(NEW_MOON + 9 * HOUR)
    passing = [ozone(NEW_MOON + 30 * HOUR + ms, 1) for ms in (-1, 0)]
    each = caused(first, ozone(NEW_MOON + 3000 * DAY, 1), *passing, first, late, late)
    assert [[one.revision for one in made] for made in each] == [[], [], [], [1], [], [2], []]
    assert each[5][0].scans[:, 0].sum() == 400


@given(st.integers(3, 900))
def test_any_granule_size_gives_the_same_bytes(size):
    scans = ozone(NEW_MOON + 20 * HOUR, 900, np.random.default_rng(0).normal(300, 30, 900))
    whole, pieces = ([*chain(*caused(*cut([scans], n), END))] for n in (900, size))
    assert len(whole) == 2
    assert list(map(encode, pieces)) == list(map(encode, whole))
