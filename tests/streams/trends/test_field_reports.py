"""Files as they are published, with the trends of the same numbers in a plain table."""

import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest
import typer

import sbuv
from sbuv.streams.cli import app
from sbuv.streams.errors import InputError
from tests.support.commands import in_process

pytestmark = pytest.mark.filterwarnings("ignore::sbuv.InputWarning")

MONTHS = pd.date_range("1980-01-01", periods=120, freq="MS") + pd.Timedelta(days=14)
INDEX = np.random.default_rng(0).normal(0, 1, 120).round(2)
OZONE = (300 - np.arange(120) / 12 + 2 * INDEX + np.random.default_rng(1).normal(0, 1, 120)).round(
    2
)
NAMES = [f"{month:%b}" for month in MONTHS[:12]]


def pair(found):
    return round(found["trend_percent_per_decade"], 2), round(found["two_sigma"], 2)


@pytest.fixture
def reports(reference):
    return reference / "field_reports"


@pytest.fixture
def series(saved):
    return saved(time=MONTHS.date, value=OZONE)


@pytest.mark.parametrize(
    ("names", "right"),
    [
        (["mei_bimonthly.txt"], (-9.36, 1.51)),
        (["psl_year_rows.txt"], (-9.36, 1.51)),
        (["cpc_no_heading.txt"], (-9.36, 1.51)),
        (["enso.csv", "solar.csv"], (-8.38, 1.49)),
    ],
)
def test_published_predictors(trend, reference, reports, names, right):
    options = [word for name in names for word in ("--predictors", reports / name)]
    found = trend(reference / "series/2hpa-35n-50n.csv", *options)
    assert pair(found) == pytest.approx(right, abs=0.011)
    assert len(found["coefficients"]) == len(names)


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("woudc_web_export.csv", (-3.04, 0.39)),
        ("../stations/south_pole_gml.txt", (-4.93, 1.16)),
        ("series_in_group.nc", (-3.21, 0.92)),
    ],
)
def test_published_series(trend, reports, name, right):
    assert pair(trend(reports / name)) == pytest.approx(right, abs=0.011)


def test_berlins_winds_are_read_by_level(reports):
    winds = sbuv.read(reports / "qbo_berlin.dat", predictors=True).set_index("time")
    assert list(winds) == [f"u_{hpa}" for hpa in (70, 50, 40, 30, 20, 15, 10)]
    assert winds.loc["1978-01-15"].tolist() == [-4.8, 3.8, 12, 18.5, 17.8, 20.4, 15.9]
    assert winds.loc["1998-07-15"].tolist() == [0.8, -21.4, -27.8, -30.8, -32.4, -19.5, 4.7]


@pytest.mark.parametrize("command", ["read", "trend", "run"])
@pytest.mark.parametrize(
    ("name", "words"), [("sonde_profile.dat", "ozonesonde"), ("woudc_umkehr.csv", "Umkehr")]
)
def test_profiles_are_refused_by_name(reports, command, name, words, tmp_path):
    more = ["--out", tmp_path, "--in-process"] * (command == "run")
    with pytest.raises(InputError, match=f"{name}: it is .*{words}"):
        in_process(command, reports / name, *more)


def test_a_mistyped_year_is_named_and_the_bar_covers_the_right_trend(trend, reports):
    found = trend(reports / "series_mistyped_year.csv")
    assert any(note.startswith("1894-") and "it is -9.4" in note for note in found["notes"])
    assert abs(found["trend_percent_per_decade"] + 9.40) < found["two_sigma"]


def test_a_mistyped_zonal_cell_is_named(trend, reports, tmp_path):
    lines = shutil.copy(reports / "zonal_noaa.dat", path := tmp_path / "z").read_text().split("\n")
    band = path, "--south", 35, "--north", 50
    assert not any("alone moves" in note for note in trend(*band)["notes"])
    last = max(n for n, line in enumerate(lines) if line.split()[:2] == ["40", "45"])
    cell = lines[last].split()[-1]
    lines[last] = lines[last][: lines[last].rindex(cell)] + f"{float(cell) / 10:.1f}"
    path.write_text("\n".join(lines))
    assert any("-12 alone moves the trend" in note for note in trend(*band)["notes"])


def by_year(heading, end=""):
    rows = (f"{1980 + n}" + "".join(f"{v:7.2f}" for v in INDEX[12 * n :][:12]) for n in range(10))
    return "\n".join([heading, *rows, end])


@pytest.mark.parametrize(
    "content",
    [
        by_year(" 1980 1989", "1990" + "-99.90" * 12 + "\n  -99.9\n  An index\n  made in 2024\n"),
        by_year("     " + "    ".join(NAMES), "1990   0.50\n"),
        by_year("Year DJF JFM FMA MAM AMJ MJJ JJA JAS ASO SON OND NDJ"),
        by_year("year " + " ".join(map(str, range(1, 13)))),
        "".join(f"{t.year} {t.month} {t.day} {v}\n" for t, v in zip(MONTHS, INDEX, strict=True)),
        pd.DataFrame({"JD": MONTHS.to_julian_date(), "x": INDEX}).to_csv(index=False),
        pd.DataFrame({"time (Julian Date)": MONTHS.to_julian_date(), "x": INDEX}).to_csv(
            index=False
        ),
        pd.DataFrame({"MJD": MONTHS.to_julian_date() - 2400000.5, "x": INDEX}).to_csv(index=False),
    ],
    ids=["PSL", "CPC", "seasons", "numbers", "days", "JD", "LASP", "MJD"],
)
def test_an_index_in_another_form(trend, saved, series, content, tmp_path):
    (path := tmp_path / "index").write_text(content)
    plain = saved("plain.csv", time=MONTHS.date, x=INDEX)
    assert pair(trend(series, "--predictors", path)) == pair(trend(series, "--predictors", plain))


def test_eleven_months_are_not_taken_for_yearly_predictors(trend, saved, series):
    columns = dict(zip(NAMES[:11], INDEX.reshape(10, 12).T, strict=False))
    with pytest.raises(InputError, match="columns for 11 months, and not for twelve"):
        trend(series, "--predictors", saved("index.csv", year=range(1980, 1990), **columns))


def test_two_files_whose_columns_have_one_name(trend, saved, series):
    files = [
        saved(f"{n}.csv", time=MONTHS.date, value=v) for n, v in (("a", INDEX), ("b", INDEX[::-1]))
    ]
    found = sbuv.trend(series, predictors=files).coefficients
    assert found == pytest.approx({"a": 2, "b": 0}, abs=0.3)
    options = "--predictors", files[0], "--predictors", files[1]
    for choice in (["--use", "a"], ["--ignore", "b"]):
        assert list(trend(series, *options, *choice)["coefficients"]) == ["a"]
    assert list(trend(series, *options, "--use", "a", "--use", "b")["coefficients"]) == ["a", "b"]


def test_a_level_of_a_predictor_and_a_group_of_a_series(trend, series, tmp_path):
    with netCDF4.Dataset(path := tmp_path / "winds.nc", "w") as file:
        for name, values in (("time", np.arange(120)), ("level", [10, 30])):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
        file["time"].units = "months since 1980-01-01"
        winds = file.createGroup("winds").createVariable("u", "f8", ("time", "level"))
        winds[:] = np.column_stack([INDEX[::-1], INDEX])
    with pytest.raises(InputError, match="choose a level with --where"):
        trend(series, "--predictors", path)
    for key in ("level", "predictors.level"):
        found = trend(series, "--predictors", path, "--where", f"{key}=30")
        assert found["coefficients"] == pytest.approx({"u": 2}, abs=0.3)
    with netCDF4.Dataset(path, "a") as file:
        file.createGroup("ozone").createVariable("total", "f8", "time")[:] = OZONE
    with pytest.raises(InputError, match=r"groups winds, ozone each have a series.*group=NAME"):
        trend(path)
    assert pair(trend(path, "--where", "group=ozone")) == pair(trend(series))


def test_nasas_overpasses_with_a_legend(trend, series, tmp_path):
    legend = "Overpasses\nDatetime : Date and time\nYear : Year\nOzone : Total ozone (DU)\n\n"
    heading = "           Datetime    Year  DOY  sec. (UT)   Lat.   Dist.   Ozone  Surf. P.  AI\n"
    rows = (
        f"{t:%Y%m%d}T191000500Z  {t.year}  {t.day_of_year}  69000  40.0  "
        f"{n % 7}.5  {v}  83{n % 3}  0.1\n"
        for n, (t, v) in enumerate(zip(MONTHS, OZONE, strict=True))
    )
    (path := tmp_path / "overpasses.txt").write_text(legend + heading + "".join(rows))
    assert pair(trend(path)) == pytest.approx(pair(trend(series)), abs=0.011)
    assert sbuv.read(path).time[0] == pd.Timestamp("1980-01-15T19:10:00.5Z")


def every_option():
    top = typer.main.get_command(app).commands
    commands = {("study", name): one for name, one in top.pop("study").commands.items()}
    for path, command in ({(name,): one for name, one in top.items()} | commands).items():
        for option in command.params:
            if option.opts[0].startswith("--") and not (option.is_flag or option.multiple):
                yield (*path, option.opts[0])


def test_every_option_that_does_not_add_is_refused_twice():
    options = list(every_option())
    for *path, option in options:
        with pytest.raises(Exception, match=f"{option} is given twice"):
            in_process(*path, option, 1, f"{option}=2")
    assert len(options) > 150
