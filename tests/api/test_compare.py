"""`sbuv compare`, on real stations and on planted ones."""

import numpy as np
import pandas as pd
import pytest

import sbuv
from sbuv.models import ground_comparison
from sbuv.models.ground_comparison import Pairs, Station
from tests.support import commands
from tests.support.builders import DAY
from tests.support.weather import red

pytestmark = pytest.mark.filterwarnings("ignore::sbuv.InputWarning")

LAUDER = {"latitude": -45.0, "longitude": 169.7}
WOUDC = """#CONTENT
Class,Category,Level,Form
WOUDC,TotalOzone,1.0,1
#PLATFORM
Type,ID,Name
STN,256,Lauder
#LOCATION
Latitude,Longitude,Height
-45.0,169.7,370
#TIMESTAMP
UTCOffset,Date
+12:00:00,2018-10-01
"""
DOBSON = """Lauder    ,DOBSON_TOTAL_OZONE REGULAR_PROCESSING (Ver2)   ,256,-45.00,  169.70
Local_Date  Time   DOY    UTC_Date    Time   DOY  Total_Ozone    Mu    INS   LS  Wavelength
2018/10/01  09:00  274    2018/09/30  21:00  273     290.0     2.603   072   00    AD
2018/10/01  14:00  274    2018/10/01  02:00  274     310.0     1.580   072   00
"""


def scans(*rows):
    """Each row is a time, a total, degrees north of Lauder, and flags."""
    frame = pd.DataFrame(rows, columns=["time", "total_ozone", "latitude", "flags"])
    place = {"latitude": frame.latitude - 45, "longitude": 169.7, "solar_zenith": 50.0}
    return frame.assign(instrument="n9", **place)


SCANS = scans(
    ("2018-09-30T02:00Z", 400, 0, ""),
    ("2018-09-30T23:00Z", 306, 1, ""),
    ("2018-10-01T01:00Z", 400, 2, ""),
    ("2018-10-01T02:00Z", 400, 0, "bad_quality"),
    ("2018-10-01T23:00Z", 400, 0, ""),
)


@pytest.mark.slow
def test_real_stations_give_the_pairs_biases_and_scatters_of_the_reference(reference, tmp_path):
    folder, more = reference / "stations", ["--plot", tmp_path / "plot.png"]
    toms, ground = folder / "toms_1984_1985_scans.csv.gz", sorted(folder.glob("[abs]*"))
    more += ["--pairs", tmp_path / "pairs.csv", "--within-km", 300]
    found = commands.as_json("compare", toms, *ground, *more, afresh=True)
    figures = ("station", "pairs", "bias_percent", "scatter_percent")
    assert [[one[name] for name in figures] for one in found["comparisons"]] == [
        pytest.approx(["arosa", 79, 3.51, 3.90], abs=0.005),
        pytest.approx(["boulder", 90, 0.49, 3.17], abs=0.005),
    ]
    (network,) = found["network"]
    assert (network["bias_percent"], network["bias_two_sigma"]) == pytest.approx((2, 3.02), 0.005)
    assert "Amundsen-S" in found["notes"][0]
    pairs = pd.read_csv(tmp_path / "pairs.csv").query("station == 'arosa'")
    assert (100 * (pairs.total_ozone / pairs.ground_total_ozone - 1)).mean() == pytest.approx(
        3.51, abs=0.005
    )
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert "All 2    169" in commands.in_process("compare", toms, *ground)


@pytest.mark.parametrize(
    "text",
    [
        "station,time,latitude,longitude,total_ozone\nLauder,2018-10-01,-45,169.7,300\n",
        "Site;Date;Lat;Lon;O3 (DU)\nLauder;2018-10-01;-45,0;169,7;300,0\n",
        "time,lat,lon,value\n2018-09-30T21:00Z,-45,169.7,300\n2018-10-02T02:00Z,-45,169.7,-999\n",
        WOUDC + "#DAILY\nDate,WLCode,ObsCode,ColumnO3\n2018-10-01,0,0,300\n",
        WOUDC + "#OBSERVATIONS\nTime,ColumnO3\n07:00:00,290\n17:00:00,310\n",
        DOBSON,
    ],
    ids=["plain", "European", "timed", "WOUDC daily", "WOUDC observations", "NOAA"],
)
def test_the_nearest_good_scan_of_the_local_date_is_paired(tmp_path, text):
    (tmp_path / "Lauder.csv").write_text(text)
    (tmp_path / "readme.txt").write_text("These are our stations.\n")
    found = sbuv.compare(SCANS, tmp_path)
    assert found[["instrument", "station", "pairs"]].values.tolist() == [["n9", "Lauder", 1]]
    assert found.bias_percent[0] == pytest.approx(2)
    assert found[["scatter_percent", "two_sigma"]].isna().all(axis=None)


def test_a_folder_gives_the_same_as_its_scans_and_names_stay_text(tmp_path):
    ground = pd.DataFrame([{"station": "=1+1", "time": "2018-10-01", "ozone": 300} | LAUDER])
    folder = sbuv.run(SCANS, tmp_path / "out")
    found = sbuv.compare(folder, ground, pairs=tmp_path / "pairs.csv", plot=tmp_path / "plot.svg")
    pd.testing.assert_frame_equal(found, sbuv.compare(SCANS, ground))
    assert found.station[0] == "=1+1"
    (row,) = commands.rows(tmp_path / "pairs.csv")
    assert (row["station"], row["date"], row["distance_km"][:5]) == ("'=1+1", "2018-10-01", "111.1")


def test_bad_input_is_refused_with_its_cause(tmp_path):
    good = pd.DataFrame([{"station": "L", "time": "2018-10-01", "total_ozone": 300} | LAUDER])
    (monthly := tmp_path / "m.csv").write_text(WOUDC + "#MONTHLY\nDate,ColumnO3\n2018-10-01,300\n")
    for ozone, ground, message in (
        (SCANS, good.drop(columns="longitude"), "needs the columns latitude and longitude"),
        (SCANS, good.assign(latitude=95), "line 2: the latitude or longitude is missing or imp"),
        (SCANS, good.assign(total_ozone=0.134), "is about 0.134; give total ozone in Dobson units"),
        (SCANS, [good, good.assign(latitude=45)], "L is both at 45, 169.7 and at -45, 169.7"),
        (SCANS, monthly, "m.csv: it has only monthly means"),
        (SCANS, good.assign(latitude=-50), "no good scan within 300 km on any of their days: L"),
        (good[["time", "total_ozone"]], good, "ozone: "),
        (tmp_path, good, "it has no format.txt"),
    ):
        with pytest.raises(sbuv.InputError, match=message):
            sbuv.compare(ozone, ground)
    with pytest.raises(sbuv.InputError, match="--within-km must be above zero"):
        sbuv.compare(SCANS, good, within_km=np.nan)


def planted(random, drift, shared=0.0):
    """Ten years of overpasses, with a Dobson's seasons, its slow wandering, and daily noise."""
    day = np.flatnonzero(random.random(3652) < 0.15)
    slow = (shared + red(random, 3652, 120, 0.5))[day]
    percent = 1 + drift * day / 3652.5 + np.sin(day / 58.13) + slow + random.normal(0, 3, len(day))
    date, ground = (7305 + day) * DAY, random.uniform(250, 400, len(day))
    station = Station("s", 0, 0, date, ground)
    return Pairs("n9", station, date, date, day, day, ground * (1 + percent / 100), ground)


def test_a_planted_drift_is_found_from_scans_and_a_station():
    pairs = planted(np.random.default_rng(0), 2)
    time = pd.to_datetime(pairs.date, unit="ms")
    ground = pd.DataFrame({"time": time, "total_ozone": pairs.ground} | LAUDER)
    overpasses = scans(*((t, x, 1, "") for t, x in zip(time, pairs.satellite, strict=True)))
    found = sbuv.compare(overpasses, ground).iloc[0]
    assert abs(found.drift_percent_per_decade - 2) < found.two_sigma < 1.6


@pytest.mark.slow
@pytest.mark.parametrize("trials", [100, pytest.param(1000, marks=pytest.mark.long)])
def test_the_drifts_two_sigma_covers_in_nine_trials_of_ten(trials):
    random = np.random.default_rng(1)
    found = [ground_comparison.of_station(planted(random, 2)) for _ in range(trials)]
    miss = np.array([one.drift_percent_per_decade - 2 for one in found])
    covered = np.mean(np.abs(miss) <= [one.two_sigma for one in found])
    print(f"Mean miss {miss.mean():+.2f}, spread {miss.std():.2f}, {covered:.1%} covered")
    assert abs(miss.mean()) < 3 * miss.std() / trials**0.5
    assert covered >= 0.9


def test_the_networks_bar_has_the_scatter_between_stations_and_what_they_share():
    random = np.random.default_rng(2)
    alike, apart, shared = (
        ground_comparison.of_network([planted(random, drift, common) for drift in drifts])
        for drifts, common in (
            ([2] * 6, 0),
            ([-2, 6] * 3, 0),
            ([2] * 6, red(random, 3652, 200, 1.5)),
        )
    )
    assert abs(alike.drift_percent_per_decade - 2) < alike.two_sigma < 1.16, "that of one station"
    assert apart.two_sigma == pytest.approx(2 * np.std([-2, 6] * 3, ddof=1) / 6**0.5, rel=0.15)
    assert shared.two_sigma > 1.16
