"""`sbuv.trend`."""

import dataclasses
import datetime
import json

import numpy as np
import pandas as pd
import pytest

import sbuv
from tests.support import commands

pytestmark = pytest.mark.filterwarnings("ignore::sbuv.InputWarning")

MONTHS = pd.date_range("1985-01-01", periods=240, freq="MS") + pd.Timedelta(days=14)
DECADES = (MONTHS - MONTHS.mean()).days.to_numpy() / 3652.5
SUN = np.sin(2 * np.pi * DECADES / 1.1)
NOISE = np.random.default_rng(1).normal(0, 0.003, len(MONTHS))
OZONE = pd.Series(300 * (1 - 0.04 * DECADES + 0.02 * SUN + NOISE), MONTHS)
PREDICTORS = pd.DataFrame({"solar": SUN}, MONTHS)


def test_noaas_zonal_means_give_the_commands_json(reference):
    folder, predictors = reference / "zonal_means/noaa_v8", reference / "series/predictors.csv"
    flags = ["--quantity", "mmr_2", "--south", 35, "--north", 50, "--from", 1979, "--to", "1998-01"]
    printed = commands.as_json("trend", folder, "--predictors", predictors, *flags, afresh=True)
    band = {"quantity": "mmr_2", "south": 35, "north": 50, "from_": 1979, "to": "1998-01"}
    found = sbuv.trend(str(folder), predictors=predictors, **band)
    assert {key: getattr(found, key) for key in printed} == found.to_dict() == printed
    own = {one.name for one in dataclasses.fields(found) if not one.name.startswith("_")}
    assert own == {*printed, "rejected"}


@pytest.mark.parametrize(
    "source",
    [
        OZONE,
        OZONE.rename("error").rename_axis("date"),
        OZONE.tz_localize("UTC").tz_convert("America/Lima"),
        OZONE.to_period("M"),
        OZONE.set_axis(MONTHS.date),
        OZONE.to_frame("ozone"),
        pd.DataFrame({"year": MONTHS.year, "month": MONTHS.month, "value": OZONE.to_numpy()}),
        [OZONE[:100], OZONE[100:]],
    ],
)
def test_a_series_or_a_frame_gives_the_planted_trend(source):
    found = sbuv.trend(source, predictors=PREDICTORS, strict=True)
    assert found.trend_percent_per_decade == pytest.approx(-4, abs=0.1)
    assert (found.points, found.two_sigma_calibration) == (240, None)
    assert 0.03 < found.two_sigma < 0.1
    assert list(found.coefficients) == ["solar"]


def test_options_are_the_commands_in_pythons_own_forms(tmp_path):
    table = pd.concat(
        pd.DataFrame({"time": MONTHS, "station": name, "O3 (DU)": OZONE.to_numpy() * scale})
        for name, scale in (("Arosa", 1), ("Lauder", 1 + 0.1 * DECADES))
    )
    table.to_csv(tmp_path / "table.csv", index=False)
    terms = PREDICTORS.assign(other=np.cos(40 * DECADES)).rename_axis("time")
    terms.to_csv(tmp_path / "terms.csv")
    flags = ["--where", "station=arosa", "--column", "O3", "--use", "solar", "--long-memory"]
    flags += ["--model", "ilt", "--turning-point", "1994-01", "--second-start", "1996-01"]
    flags += ["--from", "1986-02-01", "--to", "2004", "--predictors", tmp_path / "terms.csv"]
    printed = json.loads(commands.in_process("trend", tmp_path / "table.csv", *flags, "--json"))
    found = sbuv.trend(
        table,
        where={"station": "arosa"},
        column="O3",
        predictors=terms,
        use=["solar"],
        long_memory=True,
        model="ilt",
        turning_point=pd.Period("1994-01"),
        second_start=np.datetime64("1996-01"),
        from_=datetime.date(1986, 2, 1),
        to=pd.Timestamp("2004-01-01", tz="UTC"),
        plot=tmp_path / "fit.svg",
    )
    assert found.to_dict() == printed
    assert [one["period"] for one in found.trends] == ["before", "after"]
    assert b"<svg" in (tmp_path / "fit.svg").read_bytes()
    with pytest.raises(sbuv.InputError, match=r"^DataFrame holds several series: station is Arosa"):
        sbuv.trend(table)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "cubic"}, "--model takes linear, pwlt, ilt, not 'cubic'"),
        ({"south": -100}, "must be from -90 to 90"),
        ({"north": np.nan}, "must be from -90 to 90"),
        ({"from_": "soon"}, "--from: "),
        ({"all_zones": True}, "--all-zones needs zonal mean files, output folders"),
    ],
)
def test_a_wrong_option_is_refused(options, cause):
    with pytest.raises(sbuv.InputError, match=cause):
        sbuv.trend(OZONE, **options)


def test_the_result_shows_itself_with_its_notes_and_keeps_the_rejected_rows():
    frame = pd.DataFrame({"time": MONTHS, "value": OZONE.to_numpy(object), "<i>": 1})
    frame.loc[4, "value"] = "cloudy"
    with pytest.warns(sbuv.InputWarning) as caught:
        found = sbuv.trend(frame, predictors=PREDICTORS)
    assert [str(one.message) for one in caught[1:]] == found.notes
    assert found.notes == ["columns that are not fitted: <i>"]
    assert found.rejected.line.tolist() == caught[0].message.rejected.line.tolist() == [6]
    size = f"{found.trend_percent_per_decade:+.2f} ± {found.two_sigma:.2f}% a decade (2σ)"
    assert size in repr(found)
    assert size in found._repr_html_()
    assert "fitted: &lt;i&gt;" in found._repr_html_()


@pytest.mark.slow
def test_a_folder_gives_its_trend_and_a_table_taken_from_it_gets_a_warning(tmp_path):
    latitude = np.arange(-7.5, 10, 5)
    frame = pd.DataFrame({"time": MONTHS[:60].repeat(4), "latitude": np.tile(latitude, 60)}).assign(
        instrument="a", longitude=0, solar_zenith=30
    )
    frame["total_ozone"] = 300 * (1 - 0.04 * DECADES + NOISE / 10)[:60].repeat(4)
    result, band = sbuv.run(frame, tmp_path / "out"), {"south": -10, "north": 10}
    found = sbuv.trend(result, **band)
    assert found.trend_percent_per_decade == pytest.approx(-4 / 1.03, abs=found.two_sigma)
    assert sbuv.trend([result], **band).to_dict() == sbuv.trend(result.path, **band).to_dict()

    zones = sbuv.trend(result, all_zones=True, out=tmp_path / "zones", **band)
    assert zones.latitude.tolist() == latitude.tolist()
    assert zones.significant.all()
    assert list(zones.attrs["meanings"]) == list(commands.rows(tmp_path / "zones/trends.csv")[0])

    table = result.table("zonal_ozone")
    means = result.zonal("a").total_ozone
    for taken in (
        table[table.latitude == 2.5].set_index("time").total_ozone,
        means.sel(latitude=2.5),
    ):
        with pytest.warns(sbuv.InputWarning, match="leaves out the instrument's drift"):
            part = sbuv.trend(taken)
        assert part.trend_percent_per_decade == pytest.approx(found.trend_percent_per_decade, 1e-3)
    with pytest.raises(
        sbuv.InputError, match="it must depend on time alone, and has time, latitude"
    ):
        sbuv.trend(means)
