"""The ozone hole, against geometry and against NASA's own grids."""

import numpy as np
import pandas as pd
import pytest

from sbuv.models.analysis import daily, ozone_hole
from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.schemas import DailyField, DailyMap, OzoneHole, decode, encode
from tests.support import omi_days
from tests.support.builders import ms
from tests.support.maps import of_kind

LATITUDE = daily.LATITUDES[:, None] + 0 * daily.LONGITUDES
FIGURES = ("area_million_km2", "minimum", "mass_deficit_mt", "cap_mean")


def cap_area(from_deg):
    return 510.1 / 2 * (1 - np.sin(np.radians(from_deg)))


def holes(values, date="2006-10-01", valid=LATITUDE < 99, error=0.0, name="total_ozone"):
    field = DailyField(name, 1000, values, error + 0 * values, valid)
    day = DailyMap("n9", ms(f"{date}T00:00"), 3, (), daily.LATITUDES, daily.LONGITUDES, (field,))
    return {one.hemisphere: one for one in ozone_hole.of_map(day, AnalysisSettings())}


def test_a_round_hole_has_the_figures_of_its_geometry():
    found = holes(np.where(LATITUDE < -70, 150.0, np.where(abs(LATITUDE) < 40, 100, 300)))
    south, north = found["south"], found["north"]
    area = cap_area(70)
    assert [getattr(south, name) for name in FIGURES] == pytest.approx(
        [area, 150, 0.021415 * 70 * area, 300 - 150 * area / cap_area(63)], rel=1e-3
    )
    assert south.cap_mean_error == pytest.approx(0.01 * south.cap_mean, rel=0.2)
    assert [getattr(north, name) for name in FIGURES] == [0, 300, 0, 300]
    assert (south.revision, south.polar_night_percent, south.unobserved_percent) == (3, 0, 0)
    assert decode(encode(south)) == south


def test_the_polar_night_is_counted_and_widens_the_errors():
    values = np.where(LATITUDE < -60, 200.0, 300)
    lit, dark = (holes(values, "2006-06-21", edge < LATITUDE)["south"] for edge in (-90, -65))
    assert dark.area_million_km2 == lit.area_million_km2
    assert dark.polar_night_percent == pytest.approx(100 * cap_area(66.56) / cap_area(60), abs=0.2)
    assert dark.unobserved_percent == pytest.approx(100 * cap_area(65) / cap_area(60), abs=0.1)
    assert dark.cap_mean_error > 5 * lit.cap_mean_error


def test_neighbouring_cells_err_together_and_unobserved_ones_invent_no_hole():
    north = holes(0 * LATITUDE + 280, valid=LATITUDE < 70, error=30.0 * (LATITUDE > 70))["north"]
    assert (north.area_million_km2, north.minimum) == (0, 280)
    assert north.area_million_km2_error > 0
    south = holes(0 * LATITUDE + 300, error=60.0)["south"]
    assert south.cap_mean_error > 5 * 60 / np.sqrt((LATITUDE < -63).sum())


def test_a_hemisphere_that_is_hardly_observed_has_no_figures():
    found = holes(0 * LATITUDE + 300, valid=LATITUDE > -45)
    assert (found["south"].area_million_km2, found["north"].area_million_km2) == (None, 0)
    assert found["south"].observed_percent == pytest.approx(18, abs=0.1)
    assert decode(encode(found["south"])) == found["south"]
    assert holes(0 * LATITUDE + 5, name="mmr_10")["north"].cap_mean is None


@pytest.mark.slow
@pytest.mark.xdist_group("analysis-test_moving_ozone")
def test_the_hole_of_2006_is_that_of_nasas_grids(reference):
    every = of_kind(OzoneHole, omi_days.mapped(reference, "october"))
    assert len(every) == 28
    south = [one for one in every if one.hemisphere == "south"][1:-1]
    caps = pd.read_csv(reference / "daily/october_polar_cap.csv").cap_mean_du[1:13]
    polar = omi_days.LATITUDES < -40
    area = 0.1112**2 * np.cos(np.radians(omi_days.LATITUDES[polar]))
    true = []
    for one, cap in zip(south, caps, strict=True):
        grid = omi_days.nasa_grid(reference, one.time)[polar]
        deficit = 0.021415 * area @ np.fmax(220 - grid, 0).sum(axis=1)
        true.append([area @ (grid < 220).sum(axis=1), np.nanmin(grid), deficit, cap])
    found, errors = (
        np.array([[getattr(one, name + end) for name in FIGURES] for one in south])
        for end in ("", "_error")
    )
    percent = 100 * np.sqrt(np.mean((found / true - 1) ** 2, axis=0))
    sigmas = np.sqrt(np.mean(((found - true) / errors) ** 2, axis=0))
    print(f"RMS of area, minimum, deficit and cap: {percent.round(1)}%, {sigmas.round(2)} sigma")
    assert (percent < [5, 10, 10, 3]).all()
    assert (sigmas < 1.2).all()
    assert max(one.area_million_km2 for one in every if one.hemisphere == "north") < 0.2
