"""Trends as the assessments print them: by season, in units, for layers and for polar caps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import sbuv
from sbuv.models.trend import partial_columns, regression
from sbuv.schemas.conventions import MMR_LEVELS_HPA, MMR_NAMES
from tests.support import monthly
from tests.support.builders import DAY
from tests.support.commands import in_process
from tests.support.monthly import DATES, SOLAR, VALUES, YEARS, like, pair
from tests.support.weather import red

pytestmark = pytest.mark.filterwarnings("ignore::sbuv.InputWarning")


@pytest.fixture
def noaa(reference):
    return reference / "zonal_means/noaa_v8"


@pytest.fixture
def nasa(reference):
    return reference / "zonal_means/sbuv.v87.mod_v12.70-20.za.txt"


def test_october_over_antarctica_is_the_trend_of_those_months_picked_out(trend, saved, noaa):
    octobers = {}
    for path in noaa.glob("*_du.dat"):
        for words in map(str.split, path.read_text().splitlines()):
            if len(words) == 2:
                year, month = words
            elif words[:1] == ["-77.5"] and month == "10" and float(words[4]) < 999:
                octobers[int(year)] = float(words[4])
    years, totals = np.array(sorted(octobers.items())).T
    found = trend(noaa, "--south", -80, "--north", -75, "--months", 10)
    assert pair(found) == like(trend(saved(time=[f"{y:.0f}-10" for y in years], value=totals)))
    assert (found["points"], found["unit"]) == (len(years), "DU")
    line = stats.linregress(years, totals)
    assert found["trend_per_decade"] == pytest.approx(10 * line.slope, abs=10 * line.stderr)
    assert found["trend_per_decade"] / found["trend_percent_per_decade"] == pytest.approx(
        totals.mean() / 100
    )


def test_a_polar_cap_is_cut_to_the_zones_that_have_data(trend, noaa):
    cap = trend(noaa, "--south", -90, "--north", -60, "--months", 10)
    assert pair(cap) == pair(trend(noaa, "--south", -80, "--north", -60, "--months", 10))
    assert "only latitudes -80 to -60 are averaged, which is 88.7%" in cap["notes"][1]
    assert trend(noaa, "--south", 60, "--north", 90)["points"] > 200


@pytest.mark.parametrize(
    ("option", "months"),
    [("--months=9,10", [9, 10]), ("--season=djf", [12, 1, 2]), ("--season=DJFM", [12, 1, 2, 3])],
)
def test_a_season_has_its_own_trend_and_its_months_differences_are_no_noise(
    trend, saved, option, months
):
    month = np.arange(len(DATES)) % 12 + 1
    slope = np.where(np.isin(month, months), -1.5, 0)
    value = 300 + 40 * np.cos(month**2) + slope * YEARS + np.random.default_rng(0).normal(0, 1, 240)
    found = trend(saved(time=DATES, total_ozone=value), option)
    assert found["points"] == 20 * len(months)
    assert abs(found["trend_per_decade"] + 15) < found["two_sigma_per_decade"] < 0.9


def test_one_month_takes_that_months_predictors(trend, saved):
    value = 300 + 0.2 * SOLAR + np.random.default_rng(0).normal(0, 0.01, 240)
    solar = saved("solar.csv", time=DATES, solar=SOLAR)
    found = trend(saved(time=DATES, value=value), "--months", 3, "--predictors", solar)
    assert found["coefficients"]["solar"] == pytest.approx(0.2, abs=2e-4)
    assert found["unit"] is None


def test_a_predictors_two_sigma_is_twice_the_spread_of_its_coefficient():
    random, time = np.random.default_rng(1), (5479 + 30.4375 * np.arange(240)).astype(int) * DAY
    fits = [
        regression.fit(regression.Series(time, 300 + red(random, 240, 2, 3), {"solar": SOLAR}))
        for _ in range(200)
    ]
    spread = np.std([one.coefficients["solar"] for one in fits])
    stated = np.mean([one.coefficient_two_sigmas["solar"] for one in fits])
    assert stated == pytest.approx(2 * spread, rel=0.12)


def test_a_partial_column_is_the_integral_of_the_mixing_ratio(trend, saved):
    """One ppmv over one hPa is 0.789 DU (Ziemke et al. 2001)."""
    weights = partial_columns.weights(MMR_NAMES, (25, 1.2))
    assert 1.657 * sum(weights.values()) == pytest.approx(0.789 * 23.8, rel=1e-3)
    profile = dict(zip(MMR_NAMES, np.log(MMR_LEVELS_HPA), strict=True))
    integral = 25 * (np.log(25) - 1) - 1.2 * (np.log(1.2) - 1)
    column = sum(weight * profile[name] for name, weight in weights.items())
    assert 1.657 * column == pytest.approx(0.789 * integral, rel=1e-3)
    table = saved(time=DATES, mmr_1=VALUES, mmr_10=VALUES)
    found, level = trend(table, "--layer", "10,1"), trend(table, "--column", "mmr_1")
    assert (found["unit"], level["unit"]) == ("DU", "µg/g")
    assert found["trend_per_decade"] == pytest.approx(9 * 0.4762 * level["trend_per_decade"], 1e-3)


def test_a_layer_agrees_with_noaas_own_dobson_layer(noaa):
    """NOAA's files of totals also have layers, of which the sixth is from 10.13 to 6.39 hPa."""
    lines = (noaa / "n11_v8_mn1990_du.dat").read_text().splitlines()
    first = next(at for at, line in enumerate(lines) if line.split()[0] == "42.5")
    levels = sbuv.read(noaa / "n11_v8_mn1990_vmr.dat").query("latitude == 42.5").iloc[0]
    weights = partial_columns.weights(levels.index, (10.13, 6.39))
    column = sum(weight * levels[name] for name, weight in weights.items())
    assert column == pytest.approx(float(lines[first + 1].split()[5]), rel=0.02)


def test_a_table_with_latitudes_gives_the_trends_of_its_zonal_files(trend, nasa, tmp_path):
    (table := tmp_path / "table.csv").write_text(in_process("read", nasa))
    band = "--south", -60, "--north", 60
    assert pair(trend(table, "--average", *band)) == like(trend(nasa, *band))
    band = "--all-zones", "--south", 30, "--north", 50
    found, expected = trend(table, *band), trend(nasa, *band)
    assert [row["latitude"] for row in found] == [32.5, 37.5, 42.5, 47.5]
    assert [pair(row) for row in found] == [like(row) for row in expected]


def test_a_tables_own_bands_are_kept_and_its_scans_are_put_in_zones(tmp_path):
    bands = pd.concat(
        pd.DataFrame({"time": DATES, "lat": latitude, "O3 (DU)": VALUES * (1 + slope * YEARS)})
        for latitude, slope in ((-15, 0), (15, 0), (45, 0.008))
    )
    found = sbuv.trend(bands, all_zones=True, out=tmp_path / "zones")
    assert found.latitude.tolist() == [-15, 15, 45]
    assert found.trend_percent_per_decade.values == pytest.approx([-8, -8, -0.6], abs=1.5)
    written = xr.load_dataset(tmp_path / "zones/trends.nc")
    assert written.latitude_bounds.values[-1].tolist() == [30, 60]
    assert "all_zones=True" in written.sbuv_command
    scattered = bands.assign(lat=bands.lat + np.random.default_rng(0).uniform(0, 5, len(bands)))
    zones = sbuv.trend(scattered, all_zones=True)
    assert zones.latitude.tolist() == [-12.5, 17.5, 47.5]
    assert zones.two_sigma.tolist() == pytest.approx(found.two_sigma.tolist())


def test_read_joins_files_of_one_kind(saved, tmp_path):
    years = [tmp_path / f"{year}.txt" for year in (1990, 1991)]
    for path in years:
        path.write_text(monthly.zonal_totals([int(path.stem)], lambda *_: 300))
    assert sbuv.read(years).time.dt.year.value_counts().tolist() == [432, 432]
    one, two = saved("1.csv", time=DATES[:1], a=[1]), saved("2.csv", time=DATES[1:2], b=[2])
    assert in_process("read", one, two).split() == [
        *("time,a,b", "1985-01-15T00:00:00Z,1,", "1985-02-15T00:00:00Z,,2")
    ]
    with pytest.raises(sbuv.InputError, match=r"1\.csv holds a series, but .* holds zonal means"):
        sbuv.read([*years, one])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--months 13", "numbers from 1 to 12"),
        ("--season DJM", "initials of successive months"),
        ("--season J", "initials of successive months"),
        ("--season DJF --months 1", "not both"),
        ("--layer 10", "two pressures in hPa"),
        ("--layer 100,1", "from 10 to 1 hPa"),
        ("--layer 10,1 --quantity mmr_1", "is itself the quantity"),
        ("--all-zones", "a table with latitudes"),
    ],
)
def test_a_wrong_choice_is_refused(trend, saved, options, message):
    with pytest.raises(sbuv.InputError, match=message):
        trend(saved(time=DATES, mmr_1=VALUES, mmr_10=VALUES), *options.split())
