"""Telemetry through Kafka, the agents and Redis: NOAA's real recordings, and simulated ones."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from sbuv.streams.ingest.watch import Watcher
from sbuv.streams.output.input_forms import instrument_toml
from sbuv.streams.services.child import free_port
from tests.support import broadcast, builders
from tests.support.commands import as_json, get, rows, running, sbuv, tail, wait_for

NOAA19 = replace(
    builders.instrument("noaa-19"), zero_offsets=np.array([111.0, 64, 64, 64]), x12=101.0, x23=97.8
)
"""The offsets and ratios are real. Its radiance constants, of 1e-9, only scale the counts."""


def fired(out):
    return [row["kind"] for row in rows(out / "alerts.csv") if row["state"] == "firing"]


def test_noaa_19s_real_pass(reference, flags, tmp_path):
    (tmp_path / "noaa19.toml").write_text(instrument_toml(NOAA19))
    given = [reference / "telemetry" / name for name in ("noaa19_2019-05-19.txt", "noaa19.tle")]
    out = tmp_path / "out"
    done = sbuv("run", *given, tmp_path / "noaa19.toml", "--year", 2019, "--out", out, *flags)
    (scan,) = [row for row in rows(out / "albedos.csv") if "T15:52:56" in row["time"]]
    assert float(scan["solar_zenith"]) == pytest.approx(58, abs=2)
    # Channels 2 to 4 on range 1, 5 to 9 on range 2, and 10 on range 3.
    counts = [13805 - 111, 28943 - 111, 35547 - 111]
    counts += [101 * (count - 64) for count in (797, 1158, 1738, 6175, 50870, 64 + 97.8 * 1233)]
    found = [1e9 * float(scan[f"radiance_{channel}"]) for channel in range(2, 11)]
    assert found == pytest.approx(counts, rel=0.005)
    assert (scan["radiance_11"], scan["radiance_12"]) == ("", "")
    assert {"grating_error", "orbit_stale"} <= set(scan["flags"].split())
    assert fired(out) == ["grating_error"]
    assert "111 days" in done.stderr
    report = (out / "report.html").read_text()
    assert all(title in report for title in ("Housekeeping", "Electronic calibration"))


def test_noaa_18s_real_pass_with_nothing_else(reference, tmp_path):
    done = sbuv(
        "run",
        reference / "telemetry/noaa18_day102.txt",
        "--year",
        2016,
        "--out",
        tmp_path,
        "--in-process",
    )
    assert fired(tmp_path) == ["chopper_fault"]
    assert all(words in done.stderr for words in ("No instrument file", "No usable orbital"))
    assert rows(tmp_path / "zero_offsets.csv") == rows(tmp_path / "albedos.csv") == []
    currents = [row["chopper_current_ma"] for row in rows(tmp_path / "housekeeping.csv")]
    assert len(currents) > 15
    assert set(currents) <= {"0", "2", ""}


def test_simulated_passes_with_bit_errors_and_every_fault(tmp_path):
    faults = [
        part for one in ("grating:1.15", "ecal:1.2", "chopper:1.28") for part in ("--fault", one)
    ]
    mission = ["--days", 2, "--every", 1, "--flights", 0, "--nonlinearity", 0, "--drift-percent", 0]
    sbuv("simulate", "--out", tmp_path, *mission, "--passes", 4, "--bit-errors", 1e-4, *faults)
    sbuv("run", tmp_path / "input", "--out", out := tmp_path / "out", "--in-process")
    assert fired(out) == ["data_gap", "grating_error", "ecal_shift", "chopper_fault"]
    found = {row["time"]: row for row in rows(out / "albedos.csv")}
    assert not any("orbit_stale" in row["flags"] for row in found.values())
    errors = [
        float(value) / float(true[f"true_albedo_{channel}"]) - 1
        for true in rows(tmp_path / "truth/albedos.csv")
        for channel in range(2, 13)
        if (value := found[true["time"]][f"albedo_{channel}"])
    ]
    assert len(errors) > 150
    assert np.abs(errors).max() < 0.03


def test_a_watched_folder_with_elements_that_come_later(deployment, flags, status, tmp_path):
    words = broadcast.words(4)
    words[:, 21:23, 6, 0] -= 1  # channel 11 never locks
    broadcast.frames(words).tofile(tmp_path / "station-a_2019-05-19.tip")
    (tmp_path / "noaa19.toml").write_text(instrument_toml(NOAA19))
    sent, clock = [], iter(range(0, 1000, 3))

    def watch():
        watcher = Watcher([tmp_path], deployment, False, lambda _, files: sent.extend(files))
        return lambda: [watcher.look(next(clock)) for _ in range(4)]

    (look := watch())()
    (tmp_path / "orbits.tle").write_text(broadcast.elements())
    look()
    assert [file.source[:9] for file in sent] == [
        "noaa19.to",
        "station-a",
        "orbits.tl",
        "station-a",
    ]
    # After a restart, the deployment still has the elements.
    (tmp_path / "orbits.tle").unlink()
    (tmp_path / "station-b_2019-05-19.txt").write_bytes(
        broadcast.as_text(broadcast.frames(broadcast.words(6))[700:])
    )
    watch()()
    assert [file.source[:9] for file in sent[4:]] == ["station-b"]

    port = free_port()
    with running("worker", "--port", port, *flags):
        sbuv("ingest", tmp_path / "station-a_2019-05-19.tip", "--close", *flags)
        wait_for(lambda: status()[2], "the stream")
        (instrument,) = as_json("status", *flags, status=3)["instruments"]

        def metrics():
            text = get(f"http://127.0.0.1:{port}/metrics").data.decode()
            families = text_string_to_metric_families(text)
            found = {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}
            return found if ("sbuv_ecal_counts", "2", "noaa-19", "b") in found else None

        found = wait_for(metrics, "the metrics")
    assert (instrument["components"][-1]["name"], instrument["state"]) == ("hardware", "warning")
    assert found["sbuv_housekeeping_value", "noaa-19", "high_voltage_v"] == 828
    times = [time for one in tail("albedos", flags) for time in one["time"]]
    assert len(times) == len(set(times)) == len(tail("housekeeping", flags)) == 6
    assert tail("rejected", flags) == []

    span = ["--from", "2019-05-19", "--to", "2019-05-20", "--reason", "a test"]
    sbuv("reprocess", "noaa-19", *span, "--out", tmp_path / ".again", *flags)
    again = rows(tmp_path / ".again/albedos.csv")
    # Both stations have scans 2 and 3. The first has all of them, with channel 11 unlocked.
    assert [bool(row["radiance_11"]) for row in again] == [False] * 4 + [True] * 2

    with running("dashboard", "--port", 0, *flags, stdout=subprocess.PIPE, text=True) as server:
        url = server.stdout.readline().split()[-1]
        history = f"{url}/api/history?instrument=noaa-19"
        assert len(wait_for(lambda: get(history).json().get("housekeeping"), "the history")) == 6
        assert 'data-plot="ecal"' in get(url).data.decode()
        plot = get(f"{url}/plots/housekeeping.json?instrument=noaa-19")
        assert (plot.status, b"828" in plot.data) == (200, True)
