"""A standing export, while its servers fail and its topics change."""

import random
import signal
import subprocess
import time
from functools import partial

import pytest

from sbuv.streams.broker import writing
from sbuv.streams.export import catalogue
from tests.support import builders, exported
from tests.support.builders import DAY, NEW_MOON
from tests.support.cluster import Cluster, flags_of
from tests.support.commands import running, sbuv, wait_for
from tests.support.librdkafka import Other
from tests.support.trials import Trial, eight_instruments

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("stream")]


def test_it_waits_for_each_server_refills_its_topic_and_ends_at_a_loss(cluster, tmp_path):
    with Cluster(tmp_path) as own, (tmp_path / "log").open("w") as log:
        settings, days = own.deployment(partitions=1), iter(range(100))

        def send_and_expect(scans):
            with writing.writer(settings) as writer:
                writer.send([builders.ozone(NEW_MOON + next(days) * DAY, 10)])
            wait_for(lambda: exported.count(settings, "ozone") >= scans, f"{scans} rows")

        def until_it_says(words):
            wait_for(lambda: words in (tmp_path / "log").read_text(), words)

        with writing.writer(settings):
            command = ["export", "ozone", "--format", "json", *flags_of(settings)]
        with running(*command, stderr=log) as process:
            send_and_expect(10)
            for scans, name in ((20, "redis"), (30, "kafka")):
                own.kill(name)
                until_it_says(f"trying again: {name.title()} at")
                own.start(name)
                wait_for(lambda: Other(settings).admin.list_topics(timeout=60), "the broker")
                send_and_expect(scans)
            Other(settings).delete("rows.ozone")
            until_it_says("every row is exported again")
            send_and_expect(40)
            assert len({one.key for one in exported.messages(settings, "ozone")}) == 40
            Other(settings).delete("ozone")
            Other(settings).create("ozone", 1)
            assert process.wait(120) == 1
        until_it_says("give --accept-loss")
        assert "Traceback" not in (tmp_path / "log").read_text()


def test_every_table_is_whole_after_kills_of_the_export_and_the_worker(cluster, registry):
    tables, chance = [one.name for one in catalogue.EXPORTS], random.Random(0)
    instruments = {"sim-0", "sim-1", "unknown"}
    records = [r for r in eight_instruments() if getattr(r, "instrument", "sim-0") in instruments]
    with Trial(cluster, records, partitions=2) as trial:
        command = ["export", *tables, "--registry", registry, *trial.flags]
        for _ in range(3):
            worker = trial.start_worker()
            with running(*command, stderr=subprocess.PIPE, text=True) as process:
                assert process.stderr.readline().startswith("Exporting to")
                trial.mid_stream()
                worker.kill()
                time.sleep(chance.uniform(0, 1))
                process.kill()
        trial.start_worker()
        # A shell makes its background jobs ignore Ctrl-C, and their children inherit that.
        heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        with running(*command, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as process:
            assert process.stderr.readline().startswith("Exporting to")
            trial.finish()
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
    sbuv(*command, "--once")
    for table, csv_rows in exported.csv_tables(trial.settings, tables, instruments).items():
        latest = {one.key: one for one in exported.messages(trial.settings, table, registry)}
        exported.require_same([one for one in latest.values() if one.row], csv_rows)
        print(table, len(csv_rows), "rows in", exported.count(trial.settings, table), "messages")
