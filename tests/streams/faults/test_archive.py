"""`sbuv archive` ends with the rows and maps of `sbuv run`, whatever happens to it on the way."""

import random
import subprocess
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from prometheus_client.parser import text_string_to_metric_families

import sbuv
from sbuv.streams.output import table_files
from sbuv.streams.output.tables import TABLES
from sbuv.streams.services.child import free_port
from tests.support import builders, commands
from tests.support.builders import DAY, NEW_MOON
from tests.support.cluster import flags_of
from tests.support.commands import contents, get, in_process, running, wait_for
from tests.support.trials import Trial

pytestmark = pytest.mark.filterwarnings("ignore::sbuv.InputWarning")


def tables(folder):
    """The lines of each table without its heading, whether it is in one file or in one a day."""
    return {
        table.name: [
            line
            for path in table_files.paths(folder, table.name)
            for line in path.read_bytes().splitlines()[1:]
        ]
        for table in TABLES
    }


def maps(folder):
    every = contents(folder).items()
    return {name: one for name, one in every if name.startswith(("daily/", "analyses/", "bufr/"))}


@pytest.mark.parametrize(("days", "kills"), [(1, 2), pytest.param(6, 20, marks=pytest.mark.long)])
def test_a_killed_archive_ends_with_the_rows_and_maps_of_a_run(cluster, tmp_path, days, kills):
    flags, run, out = flags_of(cluster.deployment()), tmp_path / "run", tmp_path / "archive"
    flags += ["--set", "partitions=2", "--bufr"]
    in_process("simulate", "--out", tmp_path, "--days", days, "--every", 1, "--flights", 1)
    (tmp_path / "input/wrong.csv").write_text(
        "instrument,time,latitude,longitude,solar_zenith,total_ozone\n"
        "sim-1,1989-01-02,0,0,9,300\nsim-1,never,0,0,9,300\n"
    )
    commands.sbuv("run", tmp_path / "input", "--out", run, *flags)
    wanted, chance = maps(run), random.Random(days)
    for _ in range(kills):
        with running("archive", "--out", out, "--once", *flags) as archive:
            wait_for((out / ".archive/messages.sqlite").exists, "the archive to start")
            time.sleep(chance.uniform(0, 0.3 * days))
            archive.kill()
            assert archive.wait(60) == -9, "the kill must fall in the middle of the work"
        # Whatever is in place is whole.
        assert all(wanted[name] == one for name, one in maps(out).items())
    commands.sbuv("archive", "--out", out, "--once", *flags, afresh=True)
    assert tables(out) == tables(run)
    assert maps(out) == wanted != {}
    archived, whole = sbuv.open(out), sbuv.open(run)
    pd.testing.assert_frame_equal(archived.table("ozone"), whole.table("ozone"))
    assert archived.daily("sim-1").equals(whole.daily("sim-1"))
    np.testing.assert_allclose(*(one.zonal("sim-1").total_ozone for one in (archived, whole)), 1e-6)
    assert (
        "another" not in (again := commands.sbuv("archive", "--out", out, "--once", *flags)).stderr
    )
    assert again.stdout.endswith(": 0\n")
    refused = commands.sbuv("run", tmp_path / "input", "--out", out, "--in-process", status=2)
    assert "is the folder of `sbuv archive`" in refused.stderr
    refused = commands.sbuv("archive", "--out", run, "--once", *flags, status=2)
    assert "--overwrite" not in refused.stderr


def test_it_follows_new_and_late_data_and_trend_and_merge_read_it(cluster, tmp_path):
    def month(number):
        total = 300 - number / 10 + random.Random(number).gauss(0, 1)
        scans = builders.ozone(NEW_MOON + round(30.44 * number) * DAY, 10, total=total)
        return replace(scans, latitude=np.full(10, 42.0))

    out, url = tmp_path / "archive", f"http://127.0.0.1:{(port := free_port())}"
    records = [month(number) for number in range(72)]

    def archived(count):
        wait_for((out / "format.txt").exists, "the first files")
        wait_for(lambda: len(tables(out)["ozone.csv"]) == count, f"{count} rows")

    with Trial(cluster, [*records[:30], *records[31:]]) as trial:
        trial.start_worker()
        trial.enter_context(running("archive", "--out", out, "--port", port, *trial.flags))
        archived(710)
        trial.send([records[30], records[5]])
        trial.finish()
        archived(720)
        second = commands.sbuv("archive", "--out", out, "--once", *trial.flags, status=2)
        assert "another `sbuv archive` is writing" in second.stderr

        def metrics():
            families = text_string_to_metric_families(get(f"{url}/metrics").data.decode())
            return {one.name: one.value for family in families for one in family.samples}

        wait_for(lambda: not metrics()["sbuv_archive_lag_messages"], "it to catch up")
        assert metrics()["sbuv_archive_days_written_total"] >= 72
        assert get(f"{url}/health").json() == {"healthy": True, "problems": []}
    commands.sbuv("archive", "--out", out, "--once", *trial.flags)
    written = sbuv.open(out).table("ozone")
    assert written.time.is_monotonic_increasing
    assert written.total_ozone.tolist() == pytest.approx(
        [t for r in records for t in r.total_ozone]
    )
    printed = commands.as_json("trend", "--stream", "--south", 40, "--north", 45, *trial.flags)
    found = sbuv.trend(out, south=40, north=45).to_dict()
    assert [found[one] for one in ("trend_per_decade", "two_sigma", "points")] == pytest.approx(
        [printed[one] for one in ("trend_per_decade", "two_sigma", "points")]
    )
    assert sbuv.merge([out]).sizes["time"] >= 70


@pytest.mark.long
def test_its_memory_is_the_same_for_30_days_and_300(cluster, tmp_path):
    peaks = []
    for days in (30, 300):
        records = [builders.ozone(NEW_MOON + day * DAY, 1000) for day in range(days)]
        with Trial(cluster, records) as trial:
            trial.start_worker()
            trial.finish()
        command = [commands.BIN / "sbuv", "archive", "--out", tmp_path / str(days), "--once"]
        script = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); "
        script += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
        python = [commands.BIN / "python", "-c", script]
        done = subprocess.run([*python, *command, *trial.flags], capture_output=True, check=True)
        peaks.append(int(done.stdout.split()[-1]) / 1024)
        assert len(tables(tmp_path / str(days))["ozone.csv"]) == 1000 * days
    print(f"{peaks[0]:.0f} MB for 30 days, and {peaks[1]:.0f} MB for 300")
    assert peaks[1] < 1.1 * peaks[0]
