"""What made an output folder is recorded in it, without any secret."""

import hashlib
import json

import netCDF4
import pytest

import sbuv
from sbuv.streams.output import provenance
from tests.support import commands

pytestmark = pytest.mark.filterwarnings("ignore::sbuv.InputWarning")

HEADING = "instrument,time,latitude,longitude,solar_zenith,total_ozone\n"


@pytest.fixture
def inputs(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for day in range(1, 23):
        (folder / f"{day:02}.csv").write_text(f"{HEADING}n9,1990-01-{day:02}T12:00Z,0,0,30,300\n")
    return folder


@pytest.mark.slow
def test_the_command_its_settings_and_its_inputs_are_in_the_folder_and_its_netcdf(inputs, tmp_path):
    out, secrets = tmp_path / "out", ["--redis", "redis://me:hunter2@127.0.0.1:1/0"]
    options = ["--out", out, "--in-process", "--set", "analysis.grace_hours=7"]
    commands.sbuv("run", inputs, *options, *secrets)
    made = json.loads((out / "provenance.json").read_text())
    assert (made["format"], made["version"]) == (1, sbuv.__version__)
    assert made["command"].startswith(f"sbuv run {inputs} {' '.join(map(str, options))} --redis")
    assert made["settings"]["analysis"]["grace_hours"] == 7
    files = {path.name: path.read_bytes() for path in sorted(inputs.iterdir())}
    assert made["inputs"] == [
        {"name": name, "bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}
        for name, content in files.items()
    ]
    with netCDF4.Dataset(out / "zonal/n9_means.nc") as file:
        assert (file.sbuv_command, json.loads(file.sbuv_settings)) == (
            made["command"],
            made["settings"],
        )
        first, *_, last = file.sbuv_inputs.splitlines()
    assert first == f"{made['inputs'][0]['sha256']}  01.csv"
    assert last == "and 2 more, which provenance.json lists"
    assert not any(b"hunter2" in path.read_bytes() for path in out.rglob("*.*"))


def test_the_library_records_its_call(inputs, tmp_path):
    frame = sbuv.read(inputs / "01.csv")
    sbuv.run([frame], out := tmp_path / "out", set={"redis": "redis://:hunter2@127.0.0.1:1"})
    made = json.loads((out / "provenance.json").read_text())
    assert made["command"] == (
        f"sbuv.run(inputs=[DataFrame], out='{out}', set=['redis=redis://...@127.0.0.1:1'])"
    )
    assert [one["name"] for one in made["inputs"]] == ["DataFrame 1"]


@pytest.mark.parametrize(
    "argument",
    ["--redis=rediss://:hun@ter2@host/0", "unix:///a?db=0&password=hunter2", "x.PASSWORD=hunter2"],
)
def test_no_form_of_password_is_recorded(argument):
    assert "ter2" not in provenance.without_secrets(argument)
