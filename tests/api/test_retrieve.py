"""`sbuv.retrieve`, and the file of `sbuv retrieve --out`."""

import io
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sbuv
from sbuv.models.ozone import climatology, forward
from sbuv.models.ozone.layers import LAYERS
from sbuv.models.ozone.optics import optics
from sbuv.schemas.channels import ChannelSet
from tests.support import commands
from tests.support.builders import WAVELENGTHS, ms
from tests.support.scenes import SASKTRAN2

pytestmark = pytest.mark.filterwarnings("ignore:No instrument file:sbuv.InputWarning")

ALBEDOS = [f"albedo_{channel}" for channel in range(1, 13)]
START = "1990-01-10T00:00"


def assert_same(*pair):
    """Two datasets are identical, but for the record of the call that made each."""
    first, second = (one.copy() for one in pair)
    for one in (first, second):
        for name in ("sbuv_command", "sbuv_inputs", "sbuv_inputs_sha256"):
            del one.attrs[name]
    xr.testing.assert_identical(first, second)


def frame_of(albedo, latitude=10, zenith=35.0, name="test", start=START):
    """A scan a second, over the Pacific."""
    time = pd.Timestamp(start) + pd.to_timedelta(np.arange(len(albedo)), "s")
    place = {"latitude": latitude, "longitude": -150, "solar_zenith": zenith}
    found = pd.DataFrame(np.array(albedo), columns=ALBEDOS)
    return found.assign(instrument=name, time=time, surface_pressure=1013.25, **place)


def modelled(changes, latitude=10, zenith=35, reflectivity=0.05):
    """The albedos of the climatology's ozone, times each row of `changes`."""
    same = np.ones(len(changes))
    mean = climatology.climate(ms(START) * same.astype(int), latitude * same)
    view = forward.scene(mean, zenith * same, 1013.25 * same, optics(ChannelSet.of(WAVELENGTHS)))
    ozone = view.expected_profile(mean.ozone_du.sum(axis=1)) * changes
    return forward.albedo(view, ozone, reflectivity * same)


@pytest.mark.parametrize(
    ("latitude", "zenith", "reflectivity"),
    [(0, 20, 0.05), (45, 68, 0.1), (-45, 30, 0.05), (-70, 55, 0.12), (58, 80, 0.05)],
)
def test_five_percent_in_one_layer_moves_the_profile_as_the_kernel_says(
    latitude, zenith, reflectivity
):
    changes = np.vstack([np.ones(LAYERS), 1 + 0.05 * np.eye(LAYERS)])
    albedo = modelled(changes, latitude, zenith, reflectivity)
    found = sbuv.retrieve(frame_of(albedo, latitude, zenith))
    moved = np.log(found.layer_ozone[1:] / found.layer_ozone[0]).values
    predicted = np.log(1.05) * found.averaging_kernel[0].transpose("true_layer", "layer").values
    print(f"worst miss {np.abs(moved - predicted).max() / 0.05:.4f} of the change")
    assert np.abs(moved - predicted).max() < 0.1 * 0.05
    # That limit would also pass a kernel that is nearly zero, or the wrong way round.
    assert predicted.max() > 0.25 * 0.05
    assert np.linalg.norm(moved - predicted) < 0.1 * np.linalg.norm(predicted)
    assert np.linalg.norm(moved - predicted.T) > 0.2 * np.linalg.norm(predicted)


def test_the_layers_fill_the_column_and_add_up_to_the_total():
    frame = frame_of(modelled(np.ones((2, LAYERS)))).assign(surface_pressure=[1013.25, 900])
    found = sbuv.retrieve(frame)
    bottom, top = found.layer_pressure_bounds.transpose("bounds", ...).values
    assert bottom[:, 0].tolist() == pytest.approx([1013.25, 900])
    assert (top[:, :-1] == bottom[:, 1:]).all()
    assert top[:, -1].tolist() == [0, 0]
    np.testing.assert_allclose(found.layer_ozone.sum("layer"), found.total_ozone, atol=0.005)


def test_the_residual_shows_a_planted_error_in_its_channel_and_is_empty_for_a_missing_one():
    albedo = modelled(np.ones((3, LAYERS)))
    albedo[1, 9] *= 1.02
    albedo[2, 3] = np.nan
    residual = sbuv.retrieve(frame_of(albedo)).residual_percent
    assert abs(residual[0]).max() < 0.05
    assert residual[1].idxmax("channel") == 10
    assert 1 < residual[1].sel(channel=10) < 2
    assert residual[2].isnull().values.tolist() == [channel == 4 for channel in range(1, 13)]


def test_the_values_and_their_order_are_those_that_the_command_prints(tmp_path):
    albedo = modelled(np.linspace(0.9, 1.1, 6)[:, None] * np.ones(LAYERS))
    frame = pd.concat([frame_of(albedo, name="b"), frame_of(albedo[::-1], name="a")])
    frame.iloc[2, frame.columns.get_loc("solar_zenith")] = 89.5
    frame.to_csv(path := tmp_path / "albedos.csv", index=False)
    printed = pd.read_csv(io.StringIO(commands.in_process("retrieve", path)))
    found = sbuv.retrieve(frame)
    assert_same(found, sbuv.retrieve(str(path)))
    assert found.instrument.values.tolist() == printed.instrument.tolist() == ["a", "b"] * 6
    assert (found.time.values == pd.to_datetime(printed.time).dt.tz_localize(None)).all()
    assert found["flags"].values.tolist() == printed["flags"].tolist()
    assert "bad_quality" in found["flags"].values[5]
    for name in ("total_ozone", "total_ozone_error", "reflectivity", "cloud_fraction"):
        np.testing.assert_array_equal(found[name], printed[name])
    for level in found.pressure.values:
        np.testing.assert_array_equal(found.mmr.sel(pressure=level), printed[f"mmr_{level:g}"])
        error = printed[f"mmr_{level:g}_error"]
        np.testing.assert_array_equal(found.mmr_error.sel(pressure=level), error)


def test_a_scene_of_full_radiative_transfer_gives_its_profile_smoothed_by_the_kernel():
    scene = SASKTRAN2[2]
    start = np.datetime64(int(scene.time), "ms")
    frame = frame_of([scene.albedo], scene.latitude, scene.solar_zenith, start=start)
    found = sbuv.retrieve(frame).isel(scan=0)
    true = xr.DataArray(np.log(scene.ozone_du / found.layer_prior.values), dims="true_layer")
    smoothed = found.layer_prior * np.exp(found.averaging_kernel @ true)
    plain_miss = np.log(found.layer_ozone / scene.ozone_du).std()
    assert np.log(found.layer_ozone / smoothed).std() < 0.3 * plain_miss


def test_every_variable_says_what_it_is():
    found = sbuv.retrieve(frame_of(modelled(np.ones((1, LAYERS)))))
    for name, one in found.variables.items():
        assert one.attrs.keys() & {"long_name", "standard_name"}, name
        assert "units" in one.attrs or one.dtype.kind != "f", name


def test_the_command_writes_the_same_as_cf_netcdf_and_keeps_an_earlier_file(tmp_path):
    frame = frame_of(modelled(np.ones((3, LAYERS)))).assign(latitude=[10, 95, 10])
    frame.assign(solar_zenith=[35, 35, 89.5]).to_csv(path := tmp_path / "in.csv", index=False)
    done = commands.sbuv("retrieve", path, "--out", out := tmp_path / "new/ozone.nc", afresh=True)
    assert done.stdout == f"Wrote 2 scans to {out}\n"
    assert "1 record rejected" in done.stderr
    with pytest.warns(sbuv.InputWarning) as caught:
        found = sbuv.retrieve(path)
    assert caught[0].message.rejected.line.tolist() == [3]
    assert found.attrs["rejected"].startswith("in.csv, line 3: latitude")
    assert_same(xr.load_dataset(out), found)
    assert xr.load_dataset(out).attrs["sbuv_inputs"] == found.attrs["sbuv_inputs"]
    subprocess.run([commands.BIN / "compliance-checker", "-t", "cf:1.11", out], check=True)

    before = out.read_bytes()
    for target, cause in ((out, "add --overwrite"), (path, "is an input"), (tmp_path, "a folder")):
        with pytest.raises(sbuv.InputError, match=cause):
            commands.in_process("retrieve", path, "--out", target)
    with pytest.raises(sbuv.InputError, match="--strict"):
        sbuv.retrieve(path, out=out, overwrite=True, strict=True)
    assert out.read_bytes() == before
    sbuv.retrieve(frame.iloc[:1], out=out, overwrite=True)
    assert xr.load_dataset(out).sizes["scan"] == 1
    assert list(out.parent.iterdir()) == [out]


def test_the_file_keeps_the_variables_of_its_format(tmp_path):
    sbuv.retrieve(frame_of(modelled(np.ones((1, LAYERS)))), out=tmp_path / "ozone.nc")
    file = xr.load_dataset(tmp_path / "ozone.nc")
    with_errors = {"total_ozone": "", "mmr": "pressure", "reflectivity": "", "pair_total": "pair"}
    plain = "time latitude longitude instrument solar_zenith flags calibration cloud_fraction"
    expected = {
        **dict.fromkeys([*plain.split(), "cloud_pressure", "surface_pressure"], ""),
        **with_errors,
        **{f"{name}_error": over for name, over in with_errors.items()},
        **dict.fromkeys(["wavelength", "residual_percent"], "channel"),
        **dict.fromkeys(["layer_pressure", "layer_ozone", "layer_prior"], "layer"),
        "layer_pressure_bounds": "layer bounds",
        "averaging_kernel": "layer true_layer",
    }
    assert file.attrs["sbuv_format"] == 1
    assert {name: file[name].dims for name in expected} == {
        name: ("scan", *over.split()) for name, over in expected.items()
    }


def test_settings_and_an_instrument_file_reach_the_retrieval(reference):
    frame = frame_of(modelled(np.ones((1, LAYERS))))
    without = sbuv.retrieve(frame, set={"retrieval.unused_channels": (1, 2)})
    assert without.residual_percent[0].isnull().values.tolist() == [True] * 2 + [False] * 10
    (file,) = (reference / "mission/input").glob("*.toml")
    defined = sbuv.read(file)
    named = frame.assign(instrument=defined.instrument[0])
    assert "wavelength_nominal" in sbuv.retrieve(named)["flags"].item()
    assert sbuv.retrieve(named, file)["flags"].item() == ""
    assert_same(sbuv.retrieve(named, defined), sbuv.retrieve(named, file))
    with pytest.raises(sbuv.InputError, match=r"^instrument: not the instrument file of any"):
        sbuv.retrieve(frame, defined)
