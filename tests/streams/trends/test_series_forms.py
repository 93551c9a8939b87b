"""A series gives the same trend in every file format and layout that is read."""

import random
from collections import Counter

import netCDF4
import numpy as np
import pandas as pd
import pytest

from sbuv.streams.errors import InputError
from tests.support.commands import in_process
from tests.support.monthly import COUNT, DATES, MONTHS, QBO, VALUES, YEARS, like, pair
from tests.support.mutation import mutated

STAMPS = pd.to_datetime(DATES)
FRAME = pd.DataFrame({"Date": STAMPS, "O3 (ppmv)": VALUES})


@pytest.fixture
def clean(trend, saved):
    return like(trend(saved("clean.csv", time=DATES, value=VALUES)), 1e-3)


@pytest.mark.parametrize(
    "times",
    [
        *(
            {"time": STAMPS.strftime(f)}
            for f in ("%Y%m", "%b-%y", "%B %Y", "%m/%Y", "%YM%m", "%y-%b")
        ),
        {"Month": STAMPS.strftime("%b-%y")},
        {"YYYYMM": STAMPS.strftime("%Y%m")},
        {"year": STAMPS.year, "month": STAMPS.month},
        {"Yr": STAMPS.strftime("%y"), "Mon": STAMPS.strftime("%b")},
        {"year": (1985 + YEARS).round(3)},
        {"decimal_year": (1985 + YEARS + 1 / 24).round(4)},
        {"date": STAMPS.strftime("%Y-%m-01")},
        {"date": (STAMPS + pd.offsets.MonthEnd()).strftime("%Y-%m-%d")},
    ],
    ids=lambda times: " ".join(f"{name}={cells[1]}" for name, cells in times.items()),
)
def test_every_way_of_writing_months_gives_the_same_trend(trend, saved, clean, times):
    assert pair(trend(saved(**times, ozone=VALUES))) == clean


def test_a_column_for_each_month_and_a_row_for_each_year(trend, saved, clean):
    table = VALUES.reshape(-1, 12)
    by_month = dict(zip(STAMPS.strftime("%b")[:12], table.T, strict=True))
    assert pair(trend(saved(Year=range(1985, 2005), **by_month, Annual=table.mean(1)))) == clean
    yearly = trend(saved(Year=range(1985, 2005), mean=table.mean(1)))
    assert abs(yearly["trend_percent_per_decade"] + 8) < yearly["two_sigma"] < 5


def test_the_values_column_is_found_or_asked_for(trend, saved, clean):
    beside = {"stddev": QBO**2, "n_obs": [30] * COUNT, "latitude": [46.8] * COUNT}
    found = trend(saved(time=DATES, total_ozone=VALUES, **beside))
    assert (pair(found), found["used"]) == (clean, "the column total_ozone")
    with pytest.raises(InputError, match="choose among ozone, wind with --column"):
        trend(path := saved(time=DATES, Ozone=VALUES, wind=QBO))
    assert pair(trend(path, "--column", "OZONE")) == clean
    with pytest.raises(InputError, match="--column: there is no column o3; there are ozone, wind"):
        trend(path, "--column", "o3")


def test_weights_discount_uncertain_values(trend, saved):
    is_poor = (YEARS > 17) & (np.arange(COUNT) % 2 == 0)
    sigma = np.where(is_poor, 50, 0.05)
    path = saved(time=DATES, value=VALUES + is_poor, error=sigma)
    assert "--uncertainty error" in str((plain := trend(path))["notes"])
    weighted = trend(path, "--uncertainty", "error")
    assert plain["trend_percent_per_decade"] > -6
    assert abs(weighted["trend_percent_per_decade"] + 8) < weighted["two_sigma"]


def test_a_workbook_gives_the_same_trend(trend, clean, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Made for a test"]}).to_excel(book, sheet_name="Notes")
        FRAME.to_excel(book, sheet_name="Arosa", startrow=3, startcol=1)
    assert pair(trend(path)) == clean
    with pd.ExcelWriter(path, mode="a") as book:
        FRAME.assign(Date=STAMPS[::-1]).to_excel(book, sheet_name="Davos", index=False)
    with pytest.raises(InputError, match="choose among Arosa, Davos with --where sheet=NAME"):
        trend(path)
    assert pair(trend(path, "--where", "sheet=arosa")) == clean


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index(STAMPS.tz_localize("UTC")).drop(columns="Date").astype("float32"),
        FRAME.assign(Date=STAMPS.to_period("M")),
        FRAME.assign(Date=STAMPS.date, station=pd.Categorical(["a"] * COUNT)),
    ],
    ids=["timestamps", "an index", "periods", "dates"],
)
def test_parquet_gives_the_same_trend(trend, clean, frame, tmp_path):
    frame.to_parquet(tmp_path / "series")
    assert pair(trend(tmp_path / "series")) == clean


def netcdf(path, times, form="NETCDF4", grid=False, **about):
    with netCDF4.Dataset(path, "w", format=form) as file:
        axes = {"lat": [-42.5, 42.5], "time": times, "plev": [0.7, 2]} if grid else {"time": times}
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8" if name == "time" else "f4", (name,))[:] = values
        file["time"].setncatts(about)
        ozone = file.createVariable("o3", "i2", tuple(axes), fill_value=-7)
        ozone.setncatts({"scale_factor": 1e-4, "add_offset": 6.0})
        if grid:
            ozone[1, :, 0], ozone[0, :, 0] = VALUES, VALUES[::-1]
        else:
            ozone[:] = VALUES
    return path


DAYS = np.array(DATES, "datetime64[D]").astype(int)


@pytest.mark.parametrize(
    ("times", "about"),
    [
        (DAYS, {"units": "days since 1970-01-01"}),
        (DAYS * 24 + 12, {"units": "hours since 1970-1-1 00:00:00", "form": "NETCDF3_CLASSIC"}),
        (np.arange(COUNT) + 0.5, {"units": "months since 1985-01-01"}),
        (30 * np.arange(COUNT) + 29, {"units": "days since 1985-01-01", "calendar": "360_day"}),
        (STAMPS.strftime("%Y%m").astype(int), {}),
    ],
)
def test_netcdf_gives_the_same_trend(trend, clean, times, about, tmp_path):
    assert pair(trend(netcdf(tmp_path / "series", times, **about))) == clean


def test_a_zone_and_level_of_a_netcdf_grid(trend, clean, tmp_path):
    path = netcdf(tmp_path / "grid", DAYS, grid=True, units="days since 1970-01-01")
    with pytest.raises(InputError, match=r"latitude is -42\.5, 42\.5"):
        trend(path)
    assert pair(trend(path, "--where", "lat=42.5", "--where", "plev=0.7")) == clean
    with pytest.raises(InputError, match=r"has no plev 5; it has 0\.7, 2\.0"):
        trend(path, "--where", "plev=5")


def woudc(months, station="Tamanrasset", category="TotalOzone", table="DAILY"):
    """Return text like a file of the archive, with short rows, a comment and a monthly summary."""
    days = "".join(f"{DATES[n]},9,DS,{50 * VALUES[n]:.3f},2.4\n" for n in months)
    return (
        f"* An extended CSV file\n#CONTENT\nClass,Category,Level,Form\nWOUDC,{category},1.0,1\n\n"
        f"#PLATFORM\nType,ID,Name,Country,GAW_ID\nSTN,002,{station},DZA\n\n"
        "#INSTRUMENT,,\nName,Model,Number\nBrewer,MKIII,201\n\n"
        f"#TIMESTAMP\nUTCOffset,Date,Time\n+00:00:00,{DATES[months[0]]}\n\n"
        f"#{table}\nDate,WLCode,ObsCode,ColumnO3,StdDevO3,UTC_Begin,nObs\n{days}"
        + f"\n#MONTHLY\nDate,ColumnO3,StdDevO3,Npts\n{MONTHS[months[0]]}-01,500,9,1\n"
        * (table == "DAILY")
    )


def test_a_folder_of_woudc_files(trend, clean, tmp_path):
    (folder := tmp_path / "archive").mkdir()
    for year in range(20):
        (folder / f"{year}.csv").write_text(woudc(range(12 * year, 12 * year + 12)))
    (folder / "7.csv").write_text(woudc(range(84, 96)).replace(",", ";").replace(".", ","))
    (folder / "readme.txt").write_text("Downloaded in March.\n")
    found = trend(folder)
    assert pair(found) == clean
    assert found["notes"][0] == "1 file skipped, with no table against time: readme.txt"

    (folder / "other.csv").write_text(woudc(range(5), "Assekrem").replace("-15,", "-16,"))
    with pytest.raises(InputError, match="station is Assekrem, Tamanrasset"):
        trend(folder)
    assert pair(trend(folder, "--where", "station=Tamanrasset")) == clean


def test_errors_in_a_woudc_file_give_its_own_line_numbers(tmp_path):
    (path := tmp_path / "file").write_text(woudc(range(3)).replace(DATES[1], "1985-02-30"))
    with pytest.raises(InputError, match=r"file, line 21: time: '1985-02-30' is not a time"):
        in_process("read", path, "--strict")
    path.write_text(woudc(range(3), category="OzoneSonde", table="PROFILE"))
    with pytest.raises(InputError, match="it is an ozonesonde's profile"):
        in_process("read", path)


def test_files_that_overlap_with_other_values(trend, saved, clean, tmp_path):
    saved("parts/a.csv", time=DATES[:130], value=VALUES[:130])
    saved("parts/b.csv", time=DATES[120:], value=VALUES[120:])
    assert pair(trend(tmp_path / "parts")) == clean
    saved("parts/b.csv", time=DATES[120:], value=1.02 * VALUES[120:])
    with pytest.raises(InputError, match=r"file is a\.csv, b\.csv, for the same times"):
        trend(tmp_path / "parts")


@pytest.mark.parametrize("cases", [120, pytest.param(3_000, marks=pytest.mark.long)])
def test_randomly_damaged_files_cause_no_crash(trend, saved, cases, tmp_path):
    FRAME.to_excel(tmp_path / "a.xlsx", index=False)
    FRAME.to_parquet(tmp_path / "a.parquet")
    paths = [
        tmp_path / "a.xlsx",
        tmp_path / "a.parquet",
        saved(time=DATES, o3=VALUES, n=[1] * COUNT),
    ]
    for form in ("NETCDF4", "NETCDF3_CLASSIC"):
        paths.append(netcdf(tmp_path / form, DAYS, form, units="days since 1970-01-01"))
    wholes, outcomes = (
        [*(path.read_bytes() for path in paths), woudc(range(80)).encode()],
        Counter(),
    )
    for seed in range(cases):
        (path := tmp_path / "damaged").write_bytes(mutated(wholes[seed % 6], random.Random(seed)))
        try:
            outcomes["fitted"] += np.isfinite(trend(path)["two_sigma"])
        except InputError:
            outcomes["refused"] += 1
    assert outcomes["fitted"] + outcomes["refused"] == cases
    assert min(outcomes.values()) > cases / 10
