"""`sbuv.read`, and frames as input."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import sbuv
from tests.support import commands

pytestmark = pytest.mark.filterwarnings("ignore::sbuv.InputWarning")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("bufr/sbu8_206.bufr", {}),
        ("mission/input/ssbuv.csv", {}),
        ("mission/input/instrument.toml", {}),
        ("scenes/albedos.csv", {}),
        ("telemetry/noaa19.tle", {}),
        ("telemetry/noaa19_2019-05-19.txt", {"year": 2019}),
        ("zonal_means/noaa_v8/911_v8_mn1997_du.dat", {}),
        ("series/2hpa-35n-50n.csv", {}),
    ],
)
def test_a_real_file_has_the_rows_and_columns_that_the_command_prints(reference, name, options):
    flags = [part for key, value in options.items() for part in (f"--{key}", value)]
    text = commands.in_process("read", reference / name, *flags)
    printed, found = pd.read_csv(io.StringIO(text)), sbuv.read(reference / name, **options)
    assert (list(found), len(found)) == (list(printed), len(printed))
    for column in found:
        if column in ("time", "epoch"):
            assert (found[column] == pd.to_datetime(printed[column], format="ISO8601")).all()
        elif found[column].dtype.kind in "if":
            np.testing.assert_allclose(found[column], printed[column], rtol=1e-12)
        else:
            assert found[column].tolist() == printed[column].astype(object).fillna("").tolist()
    assert list(found.attrs["meanings"]) == (["time"] if "series" in name else list(found))


def test_lamp_sequences_are_a_row_each(reference):
    path = reference / "mission/input/lamp.jsonl"
    found, first = sbuv.read(path), json.loads(path.read_text().splitlines()[0])
    assert list(found) == ["instrument", "time", "sweeps"]
    assert (found.time[0], found.sweeps[0]) == (pd.Timestamp(first["time"]), first["sweeps"])


def test_telemetry_is_located_by_elements_from_a_file_or_a_frame(reference):
    path, orbit = (
        reference / "telemetry" / name for name in ("noaa19_2019-05-19.txt", "noaa19.tle")
    )
    with pytest.warns(sbuv.InputWarning, match="No usable orbital elements for noaa-19"):
        assert sbuv.read(path).latitude.isna().all()
    located = sbuv.read(path, tle=orbit)
    assert located.latitude.notna().all()
    pd.testing.assert_frame_equal(sbuv.read(path, tle=sbuv.read(orbit)), located)


@pytest.mark.slow
def test_a_missions_files_give_the_same_folder_as_frames(tmp_path):
    commands.in_process("simulate", "--out", tmp_path, "--days", 1, "--flights", 1)
    frames = [sbuv.read(path) for path in (tmp_path / "input").iterdir()]
    assert len(frames) == 4
    no_maps = {"set": "analysis.min_observations=9999"}
    from_frames = sbuv.run(frames, tmp_path / "a", **no_maps)
    from_files = sbuv.run(tmp_path / "input", tmp_path / "b", **no_maps)
    assert commands.differing(from_frames.path, from_files.path) == []
    assert len(from_files.table("corrections")) > 0


@pytest.mark.parametrize(
    "change",
    [
        lambda f: f.set_index("time"),
        lambda f: f.set_index("time", drop=False),
        lambda f: f.set_index(["instrument", "time"]),
        lambda f: f.set_index("time").rename_axis(None),
        lambda f: f.set_axis(f.index[::-1] % 7),
        lambda f: f.assign(time=f.time.dt.tz_convert("Asia/Tokyo")),
        lambda f: f.assign(time=f.time.dt.tz_localize(None)),
        lambda f: f.assign(time=f.time.astype(object)),
        lambda f: f.assign(time=f.time.dt.strftime("%Y-%m-%d %H:%M:%S")),
        lambda f: f.assign(instrument=f.instrument.astype("category"), remark="two\nlines, quoted"),
        lambda f: f.astype({"total_ozone": "Int64", "latitude": "float32"}),
        lambda f: f.convert_dtypes(dtype_backend="pyarrow"),
        lambda f: f[f.columns[::-1]].rename(columns=str.upper),
    ],
)
@pytest.mark.parametrize("options", [{}, {"decimal": "comma", "encoding": "cp1251"}])
def test_the_form_of_a_frame_changes_nothing(ozone_frame, change, options):
    frame = ozone_frame("météo-9", days=1, each=20)
    found = sbuv.read(change(frame), strict=True, **options)
    pd.testing.assert_frame_equal(found[frame.columns], frame, check_dtype=False)


def test_a_missing_time_is_rejected_and_a_name_is_not_a_comment(ozone_frame):
    frame = ozone_frame("#1", days=1, each=20)
    frame.loc[2, "time"] = pd.NaT
    found = sbuv.read(frame)
    assert found.instrument.tolist() == ["#1"] * 19
    assert [row["line"] for row in found.attrs["rejected"]] == [4]


def test_the_columns_of_a_series_are_numbers_whatever_their_names(tmp_path):
    (path := tmp_path / "p.csv").write_text("time,state,final\n1990-01-15,1.5,2\n1990-02-15,,3\n")
    found = sbuv.read(path, predictors=True)
    np.testing.assert_array_equal(found[["state", "final"]], [[1.5, 2], [np.nan, 3]])
