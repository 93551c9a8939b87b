"""Each kind of bad input gets the clean file's answer, or a message with its cause and remedy."""

import numpy as np
import pytest

from sbuv.streams.errors import InputError
from tests.support import weather
from tests.support.commands import in_process, rows, sbuv
from tests.support.monthly import COUNT, DATES, MONTHS, QBO, SOLAR, VALUES, YEARS, like, pair

SOME = np.isin(np.arange(COUNT), [50, 200, 211])
MANY = np.arange(COUNT) % 3 == 0


@pytest.fixture
def series(saved):
    return saved("clean.csv", time=DATES, value=VALUES)


@pytest.fixture
def with_predictors(trend, saved, series):
    def fit(*options, **columns):
        given = saved("predictors.csv", time=MONTHS, **{"solar": SOLAR, "qbo": QBO} | columns)
        return trend(series, "--predictors", given, *options)

    return fit


def test_the_clean_files_give_the_planted_trend(with_predictors):
    found = with_predictors()
    assert abs(found["trend_percent_per_decade"] + 8) < found["two_sigma"] < 1
    assert found["coefficients"] == pytest.approx({"solar": 6 * 3e-4, "qbo": 0.06}, rel=0.25)


@pytest.mark.parametrize("scale", [1, 50, 1e-6])
@pytest.mark.parametrize("where", [SOME, MANY], ids=["some", "many"])
@pytest.mark.parametrize("fill", [0, 99, 99.99, -9.99, -999, -1, 999.9, 8888, -32768, 9.96921e36])
def test_fill_values_in_a_series(trend, saved, fill, where, scale):
    found = trend(saved(time=DATES, value=np.where(where, fill, scale * VALUES)))
    assert pair(found) == like(trend(saved(time=DATES, value=np.where(where, np.nan, VALUES))))
    assert f"({where.sum()}×)" in found["notes"][0]
    assert "fill values" in found["notes"][0]


def test_a_real_99_is_kept_and_one_that_comes_too_often_is_not(trend, saved):
    values = (16 * VALUES).round(1)
    assert 99 in values
    assert trend(saved(time=DATES, value=values))["points"] == COUNT
    assert trend(saved(time=DATES, value=np.where(MANY, 99.99, values)))["points"] == (~MANY).sum()


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.where(YEARS > 15, VALUES * 1000, VALUES), "line 183: value is .* 59 values of about 9"),
        (np.where(YEARS < 4, VALUES * 4.462e-4, VALUES), "from 1985-01-15 to 1988-12-15"),
        (np.where(SOME, 12.5, VALUES), r"line 52: .*input.fill_values=\[12.5\]"),
        (np.where(YEARS >= 10, VALUES * 1.657, VALUES), r"steps by a factor of 1\.6.* 1995-01"),
    ],
    ids=["ppbv", "mol", "an unusual fill", "by mass"],
)
def test_values_in_another_unit_are_refused(trend, saved, values, cause):
    with pytest.raises(InputError, match=f"{cause}.*--keep-suspect"):
        trend(path := saved(time=DATES, value=values))
    assert trend(path, "--keep-suspect")["points"] == COUNT


def test_anomalies_are_refused(trend, saved):
    with pytest.raises(InputError, match=r"line \d+: value is -.*not anomalies"):
        trend(saved(time=DATES, value=VALUES - 6))


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        ("latitude", (42.5, 2.5)),
        ("Station", ("Arosa", "Mauna Loa")),
        ("pressure (hPa)", (2, 3)),
        ("anything", ("a", "b")),
        ("satellite", (9, 11)),
    ],
)
@pytest.mark.parametrize("day", ["15", "16"], ids=["same times", "other times"])
def test_two_series_in_one_table(trend, saved, series, column, labels, day):
    time = [*DATES, *(f"{month}-{day}" for month in MONTHS[100:])]
    both = {"value": [*VALUES, *0.9 * VALUES[100:]], column: np.repeat(labels, [COUNT, 140])}
    with pytest.raises(InputError, match=r"holds several series: .*--where .*--average"):
        trend(path := saved(time=time, **both))
    assert pair(trend(path, "--where", f"{column}={labels[0]}")) == like(trend(series))
    # A mean over an area leaves out the 100 months that lack one of its latitudes.
    assert trend(path, "--average")["points"] == COUNT - 100 * (column == "latitude")


def test_one_station_after_another_is_refused_but_one_satellite_is_not(trend, saved, series):
    labels = np.where(YEARS < 8, "a", "b")
    with pytest.raises(InputError, match="station_id is a, b"):
        trend(saved(time=DATES, value=VALUES, station_id=labels))
    assert pair(trend(saved(time=DATES, value=VALUES, satellite=labels))) == like(trend(series))


def test_a_band_picks_rows_by_latitude(trend, saved, series):
    path = saved(time=DATES * 2, value=[*VALUES, *VALUES[::-1]], lat=[42.5] * COUNT + [0] * COUNT)
    assert pair(trend(path, "--south", 35)) == like(trend(series))


def test_two_series_without_labels_are_refused_and_repeats_are_not(trend, saved, series):
    with pytest.raises(InputError, match=r"overlaps itself: .*line 2\) and .*line 242"):
        trend(saved(time=DATES * 2, value=[*VALUES, *VALUES[::-1]]))
    found = trend(saved(time=DATES * 2, value=[*VALUES] * 2))
    assert (pair(found), found["notes"][0]) == (
        like(trend(series)),
        "240 rows left out, because of exact repeats",
    )


def test_overpasses_days_and_months_give_one_answer(trend, saved):
    station, random = weather.station(0, 8), np.random.default_rng(0)

    def of(series, unit="s", **more):
        time = series.time.astype("datetime64[ms]").astype(f"datetime64[{unit}]")
        return trend(saved(time=time, value=series.value, **more))

    days = of(station.days)
    near = {name: random.normal(46, 0.4, len(station.overpasses.time)) for name in ("lat", "lon")}
    assert pair(of(station.overpasses, **near)) == like(days, 1e-4)
    assert pair(of(station.overpasses, "D")) == like(days, 1e-3)
    assert pair(of(station.months, "M")) == like(days, 0.05)
    assert (days["points"], days["values"]) == (96, len(station.days.time))


NO_PREDICTORS = {
    "Unnamed: 0": np.arange(COUNT),
    "n": 1 + np.arange(COUNT),
    "t": 1985 + YEARS,
    "year": 1985 + YEARS // 1,
    "stamp": [int(str(month).replace("-", "")) for month in MONTHS],
    "days": MONTHS.astype("datetime64[D]").astype(int),
    "ones": np.ones(COUNT),
    "since_1997": np.maximum(YEARS - 12, 0),
    "linear_pre": np.minimum(YEARS - 12, 0),
    "flux": 10 * SOLAR + 3,
    "mixture": SOLAR + 30 * QBO,
    "annual": np.sin(2 * np.pi * YEARS),
    "source": ["NOAA"] * COUNT,
    "unfilled": np.full(COUNT, np.nan),
}


@pytest.mark.parametrize("name", NO_PREDICTORS)
def test_an_unsuitable_predictor_is_left_out_with_a_note(with_predictors, name):
    found = with_predictors(**{name: NO_PREDICTORS[name]})
    assert pair(found) == like(with_predictors(), 1e-6)
    assert list(found["coefficients"]) == ["solar", "qbo"]
    assert f" {name.lower().replace(' ', '_')} is " in found["notes"][0]


@pytest.mark.parametrize(
    "values",
    [345 + 1.6 * YEARS + 0.02 * YEARS**2 + QBO, 2 - ((YEARS - 12) / 10) ** 2, QBO + 0.2 * YEARS],
    ids=["carbon dioxide", "chlorine", "another predictor and a line"],
)
def test_a_predictor_that_resembles_the_trend_is_refused_unless_named(with_predictors, values):
    with pytest.raises(InputError, match=r"the predictor x .*--ignore x, .*--use"):
        with_predictors(x=values)
    assert pair(with_predictors("--ignore", "x", x=values)) == like(with_predictors(), 1e-6)
    assert list(with_predictors("--use", "X,solar", x=values)["coefficients"]) == ["x", "solar"]


def test_a_step_and_a_volcano_are_predictors(with_predictors):
    volcano = np.where(YEARS > 6.5, np.exp(-(YEARS - 6.5)), 0).round(3)
    found = with_predictors(step=1.0 * (YEARS > 9), aerosol=volcano)
    assert (list(found["coefficients"])[2:], found["points"]) == (["step", "aerosol"], COUNT)


@pytest.mark.parametrize(
    ("name", "fill"), [("qbo", 99), ("qbo", -9.99), ("qbo", 99.99), ("qbo", -999), ("solar", 0)]
)
def test_fill_values_in_a_predictor(with_predictors, name, fill):
    values = {"qbo": QBO, "solar": SOLAR}[name]
    found = with_predictors(**{name: np.where(SOME, fill, values)})
    assert pair(found) == like(with_predictors(**{name: np.where(SOME, np.nan, values)}), 1e-6)
    assert "fill values" in found["notes"][0]
    assert f"3 months left out (1989-03 to 2002-08), for want of {name}" in found["notes"]


def test_a_predictor_that_starts_empty_or_is_daily(trend, saved, series, with_predictors):
    early, before = np.datetime64("1940-01") + np.arange(540), np.full(540, np.nan)
    path = saved(
        time=[*early, *MONTHS], solar=[*SOLAR.repeat(3)[:540], *SOLAR], qbo=[*before, *QBO]
    )
    assert pair(trend(series, "--predictors", path)) == like(with_predictors(), 1e-6)
    days = [f"{month}-{day}" for month in MONTHS for day in ("01", "15", "28")]
    solar = SOLAR.repeat(3) + np.tile([10, -20, 10], COUNT)
    path = saved(time=days, solar=solar, qbo=QBO.repeat(3))
    assert pair(trend(series, "--predictors", path)) == like(with_predictors(), 1e-6)


def test_predictors_that_repeat_a_time_are_refused(trend, saved, series):
    path = saved(time=[*MONTHS] * 2, wind=[*QBO, *-QBO], level=[30] * COUNT + [50] * COUNT)
    with pytest.raises(InputError, match="comes again, with wind"):
        trend(series, "--predictors", path)


def ozone_file(saved, total, **more):
    """Three scans at 41° N on the 15th of each month."""
    time = [f"{date}T12:0{n}:00Z" for date in DATES[: len(total) // 3] for n in range(3)]
    place = {"latitude": 41, "longitude": 10, "solar_zenith": 45, "instrument": "toms"} | more
    columns = {name: [value] * len(time) for name, value in place.items()}
    return saved("ozone.csv", time=time, total_ozone=total, **columns)


def test_fill_values_in_ozone_stay_out_of_its_trend(trend, saved, tmp_path):
    total = (50 * VALUES[:72]).repeat(3)
    total[72::3], total[73::6] = 0, 99.99
    no_maps = ["--set", "analysis.min_observations=9999"]
    done = sbuv(
        "run", ozone_file(saved, total), "--out", tmp_path / "out", "--in-process", *no_maps
    )
    assert "ozone of 0 is taken as a fill value" in done.stderr
    assert len(rows(tmp_path / "out/rejected.csv")) == 48
    found = trend(tmp_path / "out", "--south", 40, "--north", 45)
    assert pair(found) == like(trend(saved(time=DATES[:72], value=VALUES[:72])))

    (cell,) = [row for row in trend(tmp_path / "out", "--all-zones") if row["two_sigma"]]
    assert (cell["latitude"], pair(cell)) == (42.5, like(found, 1e-9))
    twice = trend(tmp_path / "out", tmp_path / "out", "--south", 40, "--north", 45)
    assert "72 days of toms came from more than one folder" in twice["notes"][0]


def test_ozone_in_other_units_is_named(saved, caplog):
    with pytest.raises(InputError, match=r"0.1255 is too small for Dobson units; .*4.462e-4 mol"):
        in_process("read", ozone_file(saved, [0.1255] * 3))
    with pytest.raises(InputError, match="mmr_2 1e-05 is too small for µg/g"):
        in_process("read", ozone_file(saved, [300] * 3, mmr_2=1e-5))
    in_process("read", ozone_file(saved, [300] * 3, mmr_10_ppmv=7, vmr_5=7, mmr_2=9, mmr_2_error=1))
    assert [text.split("'")[1] for text in caplog.messages] == ["mmr_10_ppmv", "vmr_5"]
