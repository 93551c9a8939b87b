"""`sbuv trend`, `sbuv selfcal` and `sbuv study`, on real and independently computed data."""

import json

import numpy as np
import pytest

from sbuv.streams.errors import InputError
from sbuv.streams.readers import files, series, zonal_files
from tests.support.builders import WAVELENGTHS
from tests.support.commands import in_process, rows, sbuv

LOTUS = -8.16, 1.36


def as_json(*arguments):
    return json.loads(in_process(*arguments, "--json"))


def agrees_with_lotus(found):
    pair = found["trend_percent_per_decade"], found["two_sigma"]
    return pair == pytest.approx(LOTUS, abs=LOTUS[1] / 5)


def test_a_real_series_agrees_with_lotus_and_is_drawn(reference, tmp_path):
    given = (
        reference / "series/2hpa-35n-50n.csv",
        "--predictors",
        reference / "series/predictors.csv",
    )
    assert agrees_with_lotus(as_json("trend", *given, "--plot", tmp_path / "fit.png"))
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_noaas_zonal_files_also_agree_with_lotus(reference):
    band = ["--quantity", "mmr_2", "--south", 35, "--north", 50]
    span = ["--from", "1979-01-01", "--to", "1998-01-01"]
    predictors = ["--predictors", reference / "series/predictors.csv"]
    found = as_json("trend", reference / "zonal_means/noaa_v8", *band, *span, *predictors)
    assert agrees_with_lotus(found)
    assert found["points"] == 226


def test_nasas_and_noaas_total_ozone_are_read_as_printed_and_agree(reference):
    def month(path, number):
        return zonal_files.read(files.one(reference / "zonal_means" / path))[number]

    nasa = "sbuv.v87.mod_v12.70-20.za.txt"
    october = month(nasa, 9).values["total_ozone"]
    np.testing.assert_array_equal(october[:4], [np.nan, np.nan, 297.8, 304.9])
    theirs, ours = month(nasa, 12 * 27), month("noaa_v8/911_v8_mn1997_du.dat", 0)
    assert (theirs.time, ours.values["total_ozone"][1]) == (ours.time, 280.9)
    np.testing.assert_allclose(
        theirs.values["total_ozone"][4:28], ours.values["total_ozone"][4:28], rtol=0.04
    )


@pytest.mark.parametrize(
    ("tail", "cause"),
    [("", "line 2: the file ends"), (" 1 2 x\n", "line 3: expected 8 numbers")],
)
def test_a_damaged_zonal_file_names_its_line(tmp_path, tail, cause):
    (tmp_path / "f").write_text("1990 1\n -87.5 0\n" + tail)
    with pytest.raises(InputError, match=cause):
        zonal_files.read(files.one(tmp_path / "f"))


def test_an_untidy_series_is_read(tmp_path):
    text = "The value against time\nSZA;Time;Value;note\n"
    text += "30;1990-01;1,5;a\n\n-999;1990-02-01;2D0;\n1;x;3;\n"
    (tmp_path / "s").write_text(text, "utf-16")
    assert "time: 'x' is not a time" in str(series.read(files.one(tmp_path / "s")).rejections[0])
    assert in_process("read", tmp_path / "s").splitlines() == [
        "time,value,solar_zenith",
        "1990-01-15T00:00:00Z,1.5,30",
        "1990-02-01T00:00:00Z,2,",
    ]
    assert "it has 1 usable values" in sbuv("trend", tmp_path / "s", status=2).stderr


def test_ascent_descent_finds_the_drift_in_independent_albedos(reference):
    given = (reference / "selfcal" / name for name in ("reference.csv", "later.csv"))
    found = as_json("selfcal", "ascent-descent", *given)["relative_drift_percent"]
    planted = dict(zip("2345678", np.array([-7, -5.5, -5, -4, -3.5, -2.5, -2]) + 2, strict=True))
    assert found == pytest.approx(planted, abs=0.5)


def test_pair_justification_finds_a_slope_planted_in_independent_albedos(reference, tmp_path):
    scenes = rows(reference / "scenes/albedos.csv")
    lines = [",".join(scenes[0])]
    for row in scenes:
        for channel, nm in enumerate(WAVELENGTHS, 1):
            row[f"albedo_{channel}"] = float(row[f"albedo_{channel}"]) * np.exp(5e-4 * (nm - 339.8))
        lines.append(",".join(map(str, row.values())))
    (tmp_path / "later.csv").write_text("\n".join(lines))
    given = reference / "scenes/albedos.csv", tmp_path / "later.csv"
    found = as_json("selfcal", "pairs", *given)
    assert found["slope_percent_per_nm"] == pytest.approx(0.05, rel=0.1)
    assert (found["anchor"], found["drift_percent"]["12"]) == ("channel 12", 0)
    assert "needs three 2° bands" in sbuv("selfcal", "joined", *given, status=2, afresh=True).stderr


@pytest.mark.parametrize(
    ("study", "keys"),
    [
        (
            "trend --instruments 2 --trend 0 --bias 2 --schedule yearly --trials 9 --seed 1",
            "mean two_sigma min max",
        ),
        ("drift", "figures"),
        ("aerosol", "background_percent volcanic_percent false_trend_percent_per_decade"),
    ],
)
def test_each_study_prints_and_draws(study, keys, tmp_path):
    found = as_json("study", *study.split(), "--plot", tmp_path / "plot.svg")
    assert found.keys() >= set(keys.split())
    assert "<svg" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(("months", "warned"), [(8, True), (24, False)])
def test_many_values_in_few_months_get_a_caution(tmp_path, months, warned):
    days = [(month, day) for month in range(months) for day in (1, 2, 3)]
    noise = np.random.default_rng(0).normal(300, 3, len(days))
    lines = [
        f"{1990 + month // 12}-{month % 12 + 1}-{day},{value}\n"
        for (month, day), value in zip(days, noise, strict=True)
    ]
    (tmp_path / "s").write_text("time,value\n" + "".join(lines))
    assert ("only 8 months" in str(as_json("trend", tmp_path / "s")["notes"])) == warned


def test_a_study_runs_as_a_program():
    printed = sbuv("study", "aerosol", "--json", afresh=True).stdout
    assert json.loads(printed) == as_json("study", "aerosol")
