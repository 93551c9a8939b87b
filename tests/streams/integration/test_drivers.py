"""The Faust agents and the runner write the same folder.

The tables, the report and the netCDF variables are compared byte for byte, apart from the record
of what made them.
"""

import re

import pytest

import sbuv
from sbuv.streams.workflows import demo
from tests.support import commands
from tests.support.commands import differing, in_process

pytestmark = [pytest.mark.lengthy, pytest.mark.filterwarnings("ignore::sbuv.InputWarning")]


def test_the_demo(tmp_path):
    done = commands.sbuv("demo", "--out", streamed := tmp_path / "streamed", afresh=True)
    assert re.findall(r"(?m)^ (\d{4}-\d\d-\d\d) .* (\w+) +\d{4}-", done.stdout) == [
        ("1989-03-20", "lamp_unstable"),
        ("1989-11-10", "zero_offset_shift"),
        ("1990-02-23", "flight_outlier"),
        ("1990-05-14", "lamp_unstable"),
        ("1990-09-18", "interrange_shift"),
        ("1990-12-23", "wavelength_shift"),
        ("1991-01-01", "channel_fault"),
    ]
    assert "missed" not in done.stdout
    assert "Nothing was planted" not in done.stdout
    inputs = (streamed / "simulation").rename(tmp_path / "simulation") / "input"
    gaps = {"alerts.gap_hours": 24.0 * demo.mission(0).every_days}
    result = sbuv.run(inputs, tmp_path / "here", set=gaps)
    assert differing(streamed, result.path) == []
    assert result.table("corrections").factor.dropna().between(0.9, 1.1).all()  # one channel dies
    assert (result.table("alerts").state == "firing").sum() == 7
    assert result.daily("sim-1").sizes["time"] > 14


def test_two_overlapping_instruments_with_files_of_albedos_and_ozone(reference, flags, tmp_path):
    """Their names put both in one partition, where one sequencer merges them."""
    for number, (name, start) in enumerate([("one", "1989-01-02"), ("five", "1989-02-01")]):
        mission = ["--days", 62, "--every", 30, "--stretch", 1, "--flights", 1 - number]
        named = ["--instrument", name, "--start", start, "--seed", number]
        faults = ["--fault", "channel:30.5:9", "--fault", "sulphur_dioxide:0"] * number
        in_process("simulate", "--out", tmp_path / name, *mission, *named, *faults)
    (aerosol := tmp_path / "aerosol.csv").write_text(
        "time,latitude,aerosol_optical_depth\n1989-04-01,0,0.02\n1989-04-01,20,0.03\n"
    )
    inputs = [tmp_path / "one/input", tmp_path / "five/input", reference / "scenes/albedos.csv"]
    inputs += [reference / "bufr/sbu8_206.bufr", aerosol]
    streamed, here = tmp_path / "streamed", tmp_path / "here"
    on_kafka = commands.sbuv("run", *inputs, "--out", streamed, *flags)
    in_one = commands.sbuv("run", *inputs, "--out", here, "--in-process", "--set", "partitions=2")
    assert differing(streamed, here) == []
    assert in_one.stdout == on_kafka.stdout.replace(str(streamed), str(here))
    residuals = sbuv.open(here).table("drift_residuals")
    assert set(residuals[residuals.source == "overlap"].instrument) == {"one", "five"}
    assert {"channel_fault", "sulphur_dioxide"} <= set(sbuv.open(here).table("alerts").kind)
    assert sbuv.open(here).table("ozone")["flags"].str.contains("volcanic_corrected").any()
