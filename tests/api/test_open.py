"""`sbuv.open`, on this release's folders and on those of the earlier ones."""

import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sbuv
from sbuv.streams.output import columns
from sbuv.streams.output.tables import TABLES
from tests.support import commands, releases


def test_every_column_of_every_table_has_a_meaning_and_every_measurement_a_unit(mapped):
    assert mapped.tables == sorted(table.name.removesuffix(".csv") for table in TABLES)
    for name in mapped.tables:
        frame = mapped.table(name)
        assert list(frame.attrs["meanings"]) == list(frame.columns), name
        assert str(frame.time.dtype) == "datetime64[ms, UTC]"
    units = mapped.table("ozone").attrs["units"]
    assert [units[name] for name in ("total_ozone_a_error", "mmr_0.4_error", "cloud_pressure")] == [
        "DU",
        "ug g-1",
        "hPa",
    ]
    assert mapped.table("drift").attrs["units"]["c2_std_error"] == "day-2"
    assert columns.declared("ozone", "no_such_error") is None


def test_a_table_has_what_was_given(mapped, ozone_frame):
    given, found = ozone_frame(), mapped.table("ozone.csv")
    pd.testing.assert_frame_equal(found[given.columns], given, check_dtype=False)
    assert set(found["flags"]) == {""}
    assert found["mmr_10"].dtype == float
    assert mapped.table("lamp_checks").stable.dtype == bool


def test_the_daily_maps_are_joined_as_xarray_joins_their_files(mapped):
    days = mapped.daily("test")
    with xr.open_mfdataset(
        sorted(mapped.path.glob("daily/*.nc")), data_vars="minimal", compat="equals"
    ) as files:
        expected = files.load()
    for chosen in (
        {"time": 1},
        {"time": [2, 0], "latitude": [5, 1, 9], "longitude": slice(3, 40, 2)},
        {"time": slice(1, 1), "pressure": 0},
        {"time": xr.DataArray([0, 2], dims="at"), "latitude": xr.DataArray([7, 3], dims="at")},
        {},
    ):
        xr.testing.assert_equal(mapped.daily("test").isel(chosen), expected.isel(chosen))
    assert days.total_ozone.attrs.items() >= expected.total_ozone.attrs.items()
    assert days.attrs["time_coverage_end"][:10] == str(days.time_bounds.values[-1, 1])[:10]
    second = days.sel(time="1990-03-21")
    assert second.total_ozone.where(second.valid == 1).mean().item() == pytest.approx(310, abs=5)


def test_a_day_whose_file_was_replaced_is_refused_and_not_mixed_with_the_others(mapped, tmp_path):
    copy = sbuv.open(shutil.copytree(mapped, tmp_path / "copy"))
    days, loaded = copy.daily("test"), copy.daily("test").load()
    first, second, *_ = sorted(copy.path.glob("daily/*.nc"))
    shutil.copy(first, second)
    assert days.total_ozone[0].equals(loaded.total_ozone[0])
    with pytest.raises(sbuv.InputError, match=f"{second.name} has changed since it was opened"):
        days.load()
    loaded.to_netcdf(tmp_path / "joined.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "joined.nc"), loaded)


def test_analyses_and_zonal_means_are_by_time(mapped):
    zonal = mapped.zonal("test")
    assert zonal.total_ozone.mean("latitude").values.tolist() == [300, 310, 320]
    assert zonal.total_ozone_scans.sum().item() == 480
    for side, sign in (("north", 1), ("south", -1)):
        windows = mapped.analyses("test", side)
        assert windows.sizes["time"] == 2
        assert (sign * windows.latitude).max() == 90
        assert 300 <= windows.total_ozone.where(windows.valid == 1).mean() <= 320


def test_what_is_not_there_is_named(mapped, tmp_path):
    (tmp_path / "later").mkdir()
    (tmp_path / "later/format.txt").write_text("sbuv output format 2\n")
    for call, cause in (
        (lambda: sbuv.open(tmp_path / "gone"), "gone: no such folder"),
        (lambda: sbuv.open(tmp_path), "it has no format.txt"),
        (lambda: sbuv.open(tmp_path / "later"), "reads only 'sbuv output format 1'"),
        (lambda: mapped.table("../ozone"), "no table '../ozone'; it has albedos, alerts"),
        (lambda: mapped.daily("tes*"), r"no instrument 'tes\*'; it has test"),
        (lambda: mapped.zonal(""), "no instrument ''"),
        (lambda: mapped.analyses("test", "North"), "must be north or south"),
    ):
        with pytest.raises(sbuv.InputError, match=cause):
            call()


def test_damaged_and_later_files_are_refused_by_name(mapped, tmp_path):
    copy = sbuv.open(shutil.copytree(mapped, tmp_path / "copy"))
    (copy.path / "zonal/test_means.nc").write_bytes(b"CDF")
    (copy.path / "alerts.csv").write_text("")
    table = copy.path / "ozone.csv"
    table.write_text(table.read_text().replace(",300,", ",3OO,", 1))
    with netCDF4.Dataset(copy.path / "series/test_north.nc", "a") as file:
        file.sbuv_format = np.int32(2)
    for call, cause in (
        (lambda: copy.zonal("test"), "test_means.nc: it is not as `sbuv run` writes it"),
        (lambda: copy.table("alerts"), "alerts.csv: it is not as"),
        (lambda: copy.table("ozone"), "ozone.csv: it is not as .*3OO"),
        (lambda: copy.analyses("test", "north"), "its format is 2, which needs a later release"),
    ):
        with pytest.raises(sbuv.InputError, match=cause):
            call()


@pytest.mark.filterwarnings("ignore:No map:sbuv.InputWarning")
def test_names_stay_text_in_frames_files_and_the_notebooks_view(ozone_frame, tmp_path):
    names = ["007", "NA", "=1+1", "<b>$x$</b>", "a", "a_b[1]*", "../é"]
    mapped = ["a", "a_b[1]*"]  # the pattern of the first one's files must not match the other's
    frames = [ozone_frame(name, days=1, each=40 if name in mapped else 4) for name in names]
    result = sbuv.run(frames, tmp_path / "out")
    assert result.instruments == sorted(names) == sorted(set(result.table("ozone").instrument))
    for name in names:
        assert result.zonal(name).attrs["instrument"] == name
    for name in mapped:
        days = result.daily(name)
        assert (days.attrs["instrument"], days.indexes["time"].is_unique) == (name, True)
    assert "<b>$x$" not in result._repr_html_()
    assert "&lt;b&gt;$x$" in result._repr_html_()
    assert "=1+1 (daily maps: " in repr(result)


@pytest.mark.servers
@pytest.mark.filterwarnings("ignore::sbuv.InputWarning")
@pytest.mark.parametrize("release", releases.RELEASES)
def test_the_folder_of_a_release_opens_whole(release, ozone_frame, program, tmp_path):
    # The first window has no profiles, the second no totals, and the third both.
    frame = ozone_frame(days=6, each=60)
    window = (frame.time - frame.time[0]).dt.days // 2
    frame["mmr_10"], frame["mmr_2"] = (
        np.where(window > 0, 12, np.nan),
        np.where(window > 1, 9, np.nan),
    )
    frame.loc[window == 1, "total_ozone"] = np.nan
    frame.to_csv(tmp_path / "ozone.csv", index=False)
    (code := tmp_path / "code").mkdir()
    environment = releases.environment_of(release, code, program("git"))
    commands.sbuv("run", tmp_path / "ozone.csv", "--out", tmp_path / "old", env=environment)
    old, new = sbuv.open(tmp_path / "old"), sbuv.run(frame, tmp_path / "new")

    assert old.instruments == ["test"]
    assert old.tables == sorted(path.stem for path in old.path.glob("*.csv"))
    for name in old.tables:
        table, written = old.table(name), commands.rows(old.path / f"{name}.csv")
        assert len(table) == len(written)
        assert list(table.attrs["meanings"]) == list(table.columns)
    ozone = old.table("ozone")
    pd.testing.assert_frame_equal(ozone, new.table("ozone")[ozone.columns])
    zonal = old.zonal("test")
    assert zonal.data_vars.keys() >= {"total_ozone", "mmr", "reflectivity", "albedo", "corrected"}
    xr.testing.assert_equal(zonal, new.zonal("test")[list(zonal.data_vars)])
    assert zonal.mmr.attrs["units"] == "ug g-1"
    for side in ("north", "south"):
        windows = old.analyses("test", side)
        now = new.analyses("test", side).sel(pressure=windows.pressure)
        assert windows.sizes["time"] == len(list(old.path.glob(f"analyses/*_{side}.nc"))) == 3
        for name in ("total_ozone", "valid", "mmr", "mmr_valid"):  # only `_oi` has changed since
            xr.testing.assert_equal(windows[name], now[name])
            assert windows[name].attrs["long_name"] == now[name].attrs["long_name"]
    assert "48-hour maps: 3 north, 3 south" in repr(old)
    if release == "5c83d72":
        assert not (old.path / "series").exists()
        with pytest.raises(sbuv.InputError, match="has no daily maps"):
            old.daily("test")
    else:
        xr.testing.assert_equal(old.daily("test"), new.daily("test"))
