"""Zonal mean files, LOTUS's models, and the trend of every zone and level."""

import csv
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from sbuv.streams.errors import InputError
from tests.support.commands import BIN, in_process, rows
from tests.support.monthly import like, pair, zonal_totals

YEARS = range(1985, 2011)


def ozone(year, latitude):
    """Return ozone that falls until 1997 by 0.1% a decade per degree north, then rises by 2%."""
    if latitude < -80:
        return 0
    decades = (year - 1997 - 1 / 24) / 10
    noise = np.random.default_rng([round(year * 24), round(latitude + 90)]).normal(0, 1)
    return 300 + 3 * decades * (2 if decades > 0 else -0.1 * latitude) + noise


@pytest.fixture
def totals(tmp_path):
    (path := tmp_path / "totals.dat").write_text(zonal_totals(YEARS, ozone))
    return path


@pytest.mark.parametrize(
    "layout",
    [{"title": "{} GTO-ECV_CCI", "heading": ""}, {"title": " {} SBUV Zonal Means", "heading": ""}],
    ids=["ESA", "NASA"],
)
def test_each_agencys_totals_are_read_like_noaas(trend, totals, layout, tmp_path):
    (path := tmp_path / "other").write_text(zonal_totals(YEARS, ozone, **layout))
    assert trend(path) == trend(totals)
    assert trend(path)["points"] == 12 * len(YEARS)


@pytest.mark.parametrize("fill", [99, 99.99, 999.9, -999])
def test_a_fill_value_in_one_zone_makes_a_gap(trend, totals, fill):
    def filled(year, latitude):
        return fill if (int(year), latitude) == (2009, 2.5) else ozone(year, latitude)

    totals.write_text(zonal_totals(YEARS, filled).replace("100.0", "99.99"))
    assert trend(totals)["points"] == 12 * len(YEARS) - 12


def test_a_damaged_first_year_is_not_taken_for_a_title(trend, totals):
    totals.write_text(totals.read_text().replace("1985", "l985", 1))
    with pytest.raises(InputError, match="line 3: these zones have no year above them"):
        trend(totals)


def test_files_that_are_skipped_missing_or_overlap(trend, totals, tmp_path):
    (folder := tmp_path / "years").mkdir()
    for year in YEARS:
        (folder / f"{year}.dat").write_text(zonal_totals([year], ozone))
    (folder / "copy.dat").write_text(zonal_totals([1990], ozone))
    assert pair(found := trend(folder)) == like(trend(totals), 1e-9)
    assert "12 months (1990-01 to 1990-12) are repeated" in found["notes"][0]

    (folder / "copy.dat").write_text(zonal_totals([1990], lambda *place: 1.02 * ozone(*place)))
    with pytest.raises(InputError, match=r"overlap, .* 1990\.dat, copy\.dat\. .*--average"):
        trend(folder)
    for year in (2000, 2001):
        (folder / f"{year}.dat").write_text("<html>404</html>")
    notes = trend(folder, "--average")["notes"]
    assert "2 files skipped, with no zonal means: 2000.dat, 2001.dat" in notes
    assert "the longest gap has 24 months: 2000-01 to 2001-12" in notes


@pytest.mark.parametrize("model", ["pwlt", "ilt"])
def test_every_zones_planted_trends_in_the_table_netcdf_and_plot(trend, totals, model, tmp_path):
    in_process("trend", totals, "--all-zones", "--model", model, "--out", out := tmp_path / "out")
    table = rows(out / "trends.csv")
    assert [row["notes"] for row in table[:4]] == [table[0]["notes"]] * 4
    assert table[0]["notes"].endswith("there are no usable values")
    misses = []
    for row in table[4:]:
        latitude = float(row["latitude"])
        mean = np.mean([ozone(year + 0.5, latitude) for year in YEARS])
        planted = (2 if row["period"] == "after" else -0.1 * latitude) * 300 / mean
        misses.append((float(row["trend_percent_per_decade"]) - planted) / float(row["two_sigma"]))
    assert len(misses) == 68
    assert 2 * np.sqrt(np.mean(np.square(misses))) == pytest.approx(1, abs=0.35)

    one = trend(totals, "--model", model, "--south", 40, "--north", 45)
    with netCDF4.Dataset(out / "trends.nc") as file:
        zone = list(file["latitude"][:]).index(42.5)
        for period in one["trends"]:
            name = f"total_ozone_trend_{period['period']}"
            assert (file[name][zone], file[f"{name}_two_sigma"][zone]) == like(period, 1e-9)
            assert file[name][0] is np.ma.masked
    assert one["trends"][1]["start"] == {"pwlt": "1997-01", "ilt": "2000-01"}[model]
    assert (out / "trends.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="--overwrite"):
        in_process("trend", totals, "--all-zones", "--out", out)


def test_a_chosen_turning_point(trend, totals, tmp_path):
    band = ["--south", 60, "--north", 90, "--model", "pwlt"]
    right, wrong = (trend(totals, *band, "--turning-point", when) for when in ("Jan-97", 2002))
    assert right == trend(totals, *band, "--plot", tmp_path / "fit.svg")
    assert wrong["trends"][0]["end"] == "2002-01"
    assert wrong["two_sigma"] > 5 * right["two_sigma"]
    with pytest.raises(InputError, match=r"0 values after the turning point.*--turning-point"):
        trend(totals, *band, "--turning-point", 2020)


@pytest.mark.parametrize("model", ["pwlt", pytest.param("ilt", marks=pytest.mark.long)])
def test_noaas_record_agrees_with_lotus_regression(reference, model, tmp_path):
    """`scripts/lotus_table.py` made the table."""
    options = ["--model", model, "--predictors", reference / "series/predictors.csv"]
    in_process(
        "trend", reference / "zonal_means/noaa_v8", "--all-zones", *options, "--out", tmp_path
    )
    ours = {(r["quantity"], r["latitude"], r["period"]): r for r in rows(tmp_path / "trends.csv")}
    assert not any("suspect" in row["notes"] for row in ours.values())
    lines = Path(__file__).with_name("lotus.csv").read_text().splitlines()[1:]
    theirs = [row for row in csv.DictReader(lines) if row["model"] == model]
    assert len(theirs) == 84
    for row in theirs:
        found, bar = ours[row["quantity"], row["latitude"], row["period"]], float(row["two_sigma"])
        assert abs(float(found["trend_percent_per_decade"]) - float(row["trend"])) < bar / 5, row
        # LOTUS treats the months on either side of the polar night as consecutive, which lowers
        # its autocorrelation, and so its error bar.
        widest = 1.5 if row["latitude"] == "-67.5" else 1.2
        assert 0.8 < float(found["two_sigma"]) / bar < widest, row
    checker = [BIN / "compliance-checker", "-t", "cf:1.11", tmp_path / "trends.nc"]
    subprocess.run(checker, check=True)


FIELD_REPORTS = {
    "predictors_with_row_numbers.csv": (-8.16, 1.37),
    "predictors_starting_empty.csv": (-9.13, 1.48),
    "series_with_99.csv": (-9.45, 1.54),
    **dict.fromkeys(["series_named_column.csv", "series_yyyymm.csv", "series.xlsx"], (-9.40, 1.52)),
}


@pytest.mark.parametrize("name", FIELD_REPORTS)
def test_the_reference_datas_own_bad_files(trend, reference, name):
    given = [reference / "field_reports" / name]
    if name.startswith("predictors"):
        given[:0] = reference / "series/2hpa-35n-50n.csv", "--predictors"
    assert pair(trend(*given)) == pytest.approx(FIELD_REPORTS[name], abs=0.015)
