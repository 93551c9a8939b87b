"""Two years of raw counts from the reference data's independent simulator, through every stage."""

import netCDF4
import numpy as np
import pytest

import sbuv
from sbuv.models.stages import retrieve
from tests.support import commands
from tests.support.cluster import flags_of
from tests.support.commands import differing, rows
from tests.support.mission_limits import LIMITS, worst_errors

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:No map:sbuv.InputWarning")]


@pytest.fixture(scope="module")
def mission(reference, tmp_path_factory):
    """Only its calibration, because the retrieval and the maps take three times as long."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(retrieve, "step", lambda state, *_, **__: (state, []))
        return sbuv.run(reference / "mission/input", tmp_path_factory.mktemp("mission")).path


@pytest.fixture(scope="module")
def whole(reference, tmp_path_factory):
    return sbuv.run(reference / "mission/input", tmp_path_factory.mktemp("whole")).path


def beyond_limits(out, reference):
    errors = worst_errors(out, reference / "mission/expected")
    return {name: error for name, error in errors.items() if not error <= LIMITS[name]}


def test_the_albedos_and_the_drift_are_within_their_limits(mission, reference):
    assert beyond_limits(mission, reference) == {}
    versions = {row["calibration"] for row in rows(mission / "calibrations.csv")}
    assert {row["calibration"] for row in rows(mission / "albedos.csv")} <= versions
    assert len(rows(mission / "corrections.csv")) == 4 * 31 * 5
    assert rows(mission / "rejected.csv") == []


def test_the_joint_fit_gives_all_twelve_channels_in_every_month_of_the_mission(mission):
    months = sorted({row["time"][:7] for row in rows(mission / "albedos.csv")})
    wanted = np.arange(np.datetime64(months[0]), np.datetime64(months[-1]) + 2)
    fitted = rows(mission / "joint_drift.csv")
    assert [(row["time"], int(row["channel"])) for row in fitted] == [
        (f"{month}-01T00:00:00Z", channel) for month in wanted for channel in range(1, 13)
    ]
    assert all(0.8 < float(row["correction"]) < 1.2 for row in fitted)
    assert all(0 < float(row["std_error"]) < 0.1 for row in fitted)


@pytest.mark.long
def test_raw_counts_over_uniform_ozone_become_maps_of_it(whole):
    paths = sorted((whole / "analyses").iterdir())
    assert len(paths) == 28
    errors = []
    for path in paths:
        with netCDF4.Dataset(path) as file:
            valid = file["valid"][:] == 1
            assert valid.mean() > 0.5
            for name in ("total_ozone", "total_ozone_oi"):
                errors.append(100 * np.sqrt(np.mean((file[name][:][valid] / 311 - 1) ** 2)))
    print(f"RMS errors from {min(errors):.2f} to {max(errors):.2f}%")
    assert max(errors) < 2


@pytest.mark.long
@pytest.mark.servers
@pytest.mark.parametrize("broker", ["embedded", "apache"])
def test_each_broker_gives_the_same(broker, whole, reference, request, tmp_path):
    flags = flags_of(request.getfixturevalue("cluster").deployment()) if broker == "apache" else []
    commands.sbuv("run", reference / "mission/input", "--out", tmp_path, *flags)
    assert beyond_limits(tmp_path, reference) == {}
    assert differing(tmp_path, whole) == []
