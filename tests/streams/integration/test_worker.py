"""The standing service: `sbuv worker`, `sbuv ingest` and `sbuv tail`."""

import shutil
import subprocess
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from kafka import KafkaProducer
from redis import Redis

from sbuv.schemas import encode
from sbuv.streams.broker import admin
from tests.support import builders
from tests.support.builders import HOUR, NEW_MOON
from tests.support.commands import running, sbuv, tail, wait_for


@pytest.fixture
def deployment(deployment):
    """These tests name partitions."""
    return deployment.model_copy(update={"partitions": 8})


def test_live_feed_with_ssbuv_first_and_bad_messages(deployment, flags, status, tmp_path):
    sbuv("simulate", "--out", tmp_path, "--days", 2, "--flights", 1, "--fault", "lamp:0")
    given, incoming = tmp_path / "input", tmp_path / "incoming"
    incoming.mkdir()
    with running("worker", *flags) as worker:
        sbuv("ingest", given / "ssbuv.csv", *flags)
        good = builders.scans(NEW_MOON, 2, name="sim-1")
        bad = [b"junk", None, encode(good)[:-3], encode(builders.ozone(NEW_MOON, 1))]
        bad.append(encode(replace(good, latitude=np.full(2, np.nan))))
        with closing(KafkaProducer(**admin.client_options(deployment))) as producer:
            for message in bad:
                producer.send(f"{deployment.prefix}.scans", message, b"sim-1", partition=0).get()
            producer.send(f"{deployment.prefix}.ozone", b"junk", partition=1).get()

        # The scans come before the instrument file that they need.
        shutil.copy(given / "scans.csv.gz", incoming)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with running("ingest", incoming, "--watch", *flags, **pipes) as watcher:
            assert watcher.stdout.readline().startswith("Watching")
            assert "Not sent: scans.csv.gz: no instrument file" in watcher.stdout.readline()
            shutil.copy(given / "instrument.toml", incoming)
            assert watcher.stdout.readline() == "Records published from instrument.toml: 1\n"
            assert watcher.stdout.readline() == "Records published from scans.csv.gz: 5,400\n"
        sbuv("ingest", given / "lamp.jsonl", *flags)
        wait_for(lambda: status()[2], "the stream")
        assert not any(one["final"] for one in tail("corrections", flags))
        sbuv("ingest", given, "--close", *flags)
        wait_for(lambda: status()[2], "the stream")
    assert worker.returncode == 0

    *running_factors, final, drift = tail(f"{deployment.prefix}.corrections", flags)
    assert [one["factor"]["coincidences"][0] for one in running_factors] == list(range(1, 31))
    assert (final["final"], drift["record"]) == (True, "Drift")
    assert [(one["kind"], one["time"]) for one in tail("alerts", flags)] == [
        ("lamp_unstable", "1989-01-02T12:00:01Z")
    ]
    assert sorted(
        (r["source"].split(".")[1], r["line"], r["reason"][:13]) for r in tail("rejected", flags)
    ) == [
        ("ozone/1", 0, "not Avro sing"),
        ("scans/0", 0, "not Avro sing"),
        ("scans/0", 1, "not Avro sing"),
        ("scans/0", 2, "damaged Scans"),
        ("scans/0", 3, "Ozone records"),
        ("scans/0", 4, "scan 1: latit"),
        ("scans/0", 4, "scan 2: latit"),
    ]


def test_state_ahead_of_the_log_is_refused(deployment, flags):
    with Redis.from_url(deployment.redis) as redis:
        redis.hset(f"{deployment.prefix}:calibrate:3", "offsets", '{"journal": 70}')
    message = sbuv("worker", *flags, status=1).stderr
    assert "continues journal at offset 70, but the partition holds 0 to 0" in message


def test_a_producer_may_choose_any_partition(deployment, flags, status):
    records = {
        "instruments": [builders.instrument()],
        "scans": [
            builders.scans(NEW_MOON, 4, 2e6, "solar"),
            builders.scans(NEW_MOON + 2 * HOUR, 1, 5e4),
        ],
    }
    with (
        running("worker", *flags),
        closing(KafkaProducer(**admin.client_options(deployment))) as producer,
    ):
        for partition, (topic, messages) in enumerate(records.items()):
            for record in messages:
                producer.send(
                    f"{deployment.prefix}.{topic}", encode(record), partition=partition
                ).get()
            wait_for(lambda: status()[2], "the stream")
    (albedos,) = tail("albedos", flags)
    assert albedos["time"] == ["1990-01-26T02:00:00Z"]
