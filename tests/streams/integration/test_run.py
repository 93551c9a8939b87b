"""`sbuv run` and `sbuv demo`, end to end."""

import gzip
import os
import random
import signal
import subprocess

import netCDF4
import psutil
import pytest

from tests.support.commands import BIN, OTHER_HOST, differing, rows, running, sbuv, wait_for


@pytest.mark.long
def test_shuffled_overlapping_files_in_another_zone_and_locale_give_the_same(flags, tmp_path):
    mission = ["--days", 5, "--every", 4, "--lamp-every", 1, "--flights", 2]
    sbuv("simulate", "--out", tmp_path, "--instrument", "météo-9", *mission)
    sbuv("run", tmp_path / "input", "--out", tmp_path / "tidy", "--in-process")
    (messy := tmp_path / "messy").mkdir()
    for path in (tmp_path / "input").iterdir():
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        lines = content.splitlines(keepends=True)
        heading = {".toml": len(lines), ".jsonl": 0}.get(path.suffix, 1)
        body = random.Random(0).sample(lines[heading:], len(lines) - heading)
        for name, part in (("z", body[: len(body) * 2 // 3]), ("a", body[len(body) // 3 :])):
            (messy / f"{name}-{path.stem}").write_bytes(b"".join(lines[:heading] + part))
    small = ["--set", "granule_scans=37"]
    sbuv("run", messy, "--out", tmp_path / "out", *small, *flags, env=os.environ | OTHER_HOST)
    assert len(list((tmp_path / "out/analyses").iterdir())) == 4
    assert differing(tmp_path / "out", tmp_path / "tidy") == []

    # Once more on the same topics and state: everything is a repeat.
    sbuv("run", tmp_path / "input", "--out", tmp_path / "again", *flags)
    assert differing(tmp_path / "again", tmp_path / "tidy") == []


def test_real_bufr_becomes_two_cf_maps(reference, tmp_path):
    of_sbuv2 = [reference / f"bufr/{name}_206.bufr" for name in ("sbu8", "sb19")]
    done = sbuv("run", *of_sbuv2, "--out", tmp_path, "--in-process")
    maps = sorted((tmp_path / "analyses").iterdir())
    assert [path.name for path in maps] == [
        "noaa-16_20121030_north.nc",
        "noaa-16_20121030_south.nc",
    ]
    subprocess.run([BIN / "compliance-checker", "-t", "cf:1.11", *maps], check=True)
    with netCDF4.Dataset(maps[1]) as south:
        # The orbit crossed the ozone hole: 184 DU at 79.1° S, 23.8° E.
        hole = (abs(south["latitude"][:] + 78) < 2) & (abs(south["longitude"][:] - 24) < 10)
        assert south["total_ozone"][:][hole].mean() == pytest.approx(184, rel=0.05)
        assert south["valid"][:][hole].all()
        assert south["valid"][:].mean() < 0.2
    assert "1 record rejected" in done.stderr
    assert "south, total_ozone: 10 usable observations; a map needs 15" in done.stderr


def test_albedo_files_give_the_same_ozone_and_clouds_in_the_stream_and_out_of_it(
    reference, tmp_path
):
    heading, *lines = (reference / "scenes/albedos.csv").read_text().splitlines()
    clouds = ["" if number % 3 else f"{300 + number % 100}.5" for number in range(len(lines))]
    table = zip([heading, *lines], ["cloud_pressure", *clouds], strict=True)
    (path := tmp_path / "given.csv").write_text("".join(f"{a},{b}\n" for a, b in table))
    sbuv("run", path, "--out", out := tmp_path / "out")
    given, written = rows(path), rows(out / "albedos.csv")
    assert [float(row["corrected_3"]) for row in written] == [
        float(row["albedo_3"]) for row in given
    ]
    assert {row["calibration"] for row in written} == {"external"}
    assert sbuv("retrieve", path).stdout == (out / "ozone.csv").read_text()
    used = [row["cloud_pressure"] for row in rows(out / "ozone.csv")]
    assert used[::3] == clouds[::3]
    assert all(used), "a scan without a cloud pressure gets the climatology's"


@pytest.mark.parametrize(
    ("victim", "number", "status"),
    [
        ("sbuv", signal.SIGINT, 130),
        ("sbuv", signal.SIGTERM, 130),
        ("sbuv", signal.SIGKILL, -9),
        ("noida-db", signal.SIGKILL, 1),
    ],
)
def test_nothing_is_left_running(tmp_path, victim, number, status):
    sbuv("simulate", "--out", tmp_path, "--days", 1)
    (scratch := tmp_path / "scratch").mkdir()
    options = {"env": {**os.environ, "TMPDIR": str(scratch)}}
    with running("run", tmp_path / "input", "--out", tmp_path / "out", **options) as process:
        root = psutil.Process(process.pid)
        # The broker, Redis and the worker, each with its guard.
        children = wait_for(
            lambda: (
                len(found := root.children()) == 6
                and not any(c.name() == "true" for c in found)
                and found
            ),
            "the worker",
        )
        (server,) = [child for child in children if child.name() == "noida-db"]
        listeners = [
            c for child in children for c in child.net_connections() if c.status == "LISTEN"
        ]
        assert {connection.laddr.ip for connection in listeners} == {"127.0.0.1"}
        (root if victim == "sbuv" else server).send_signal(number)
        assert process.wait(90) == status

    def gone(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(gone, children)), "the children to end", 20)
    assert status == -9 or not list(scratch.iterdir())
