"""Whatever a legal producer does, its records flow or are rejected one by one."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from sbuv.schemas import (
    Albedos,
    Close,
    JointDrift,
    Ozone,
    OzoneScenes,
    Rejection,
    Scans,
    ZonalMeans,
    topics,
)
from sbuv.streams.consumer import consume
from sbuv.streams.wiring.routing import partition_for
from tests.support import builders, every_record
from tests.support.builders import DAY, HOUR, NEW_MOON
from tests.support.calibrating import Calibrating
from tests.support.commands import sbuv, tail, wait_for
from tests.support.journals import cut
from tests.support.librdkafka import Other
from tests.support.trials import Trial
from tests.support.watched import Watched

# No atmosphere gives these counts, and the status is to show only the stream's own state.
ANY_OZONE = ["--set", "alerts.lost_ozone_percent=100", "--set", "alerts.channel_fault_percent=100"]
CODECS = ("gzip", "snappy", "lz4", "zstd")


@cache
def records_of(name):
    """Records for the sequenced topics, and albedos and ozone of two more instruments."""
    raw = [
        builders.instrument(name),
        builders.scans(NEW_MOON, 4, 5e6, "solar", name=name),
        *cut([builders.scans(NEW_MOON + 2 * HOUR, 30, every_record.SIGNAL, name=name)], 10),
    ]
    albedos = replace(Calibrating(*raw).albedos(), instrument=f"{name} albedos")
    ozone = builders.ozone(NEW_MOON, 90, name=f"{name} ozone")
    later = builders.ozone(NEW_MOON + 5 * DAY, 1, name=f"{name} ozone")
    return [*raw, *cut([albedos], 10), *cut([ozone], 30), later]


def read(trial, kind, name):
    settings = trial.settings
    found = consume(kind, kafka=settings.kafka, prefix=settings.prefix, follow=False)
    return [one for one in found if one.instrument == name]


def require_all_products(trial, name):
    for kind, of in ((Albedos, name), (Ozone, name), (Ozone, f"{name} albedos")):
        times = np.concatenate([one.time for one in read(trial, kind, of)])
        assert sorted(times) == [NEW_MOON + 2 * HOUR + 32_000 * n for n in range(30)], of
    assert sum(map(len, read(trial, Ozone, f"{name} ozone"))) == 91
    days = [one for one in read(trial, ZonalMeans, f"{name} ozone") if one.time == NEW_MOON]
    assert max(days, key=lambda one: one.revision).scans[:, 0].sum() == 90


def test_every_compression_with_librdkafkas_own_partitioner(cluster):
    with Trial(cluster, [], partitions=8) as trial:
        other = Other(trial.settings)
        for codec in CODECS:
            producer = other.producer(compression_type=codec, linger_ms=200)
            other.send(producer, [*records_of(codec), Close(codec, NEW_MOON + DAY, "end")])
        chosen = [number for number, end in other.ends("scans").items() if end]
        assert sorted(chosen) != sorted({partition_for(codec, 8) for codec in CODECS})
        trial.start_worker(*ANY_OZONE)
        assert trial.finish().outputs["rejected"] == {}
        for codec in CODECS:
            require_all_products(trial, codec)
        assert len(tail("scans", trial.flags)) == 4 * len(CODECS)
        sbuv("status", *trial.flags)


def test_null_keys_and_values_any_partition_and_any_timestamp(cluster):
    instrument, *rest, later = records_of("test")
    with Trial(cluster, [instrument], partitions=8) as trial:
        other = Other(trial.settings)
        producer = other.producer()
        for number, record in enumerate(rest):
            time = [1, 4 * 10**11, 0][number % 3]  # the last is the clock's
            other.send(producer, [record], False, partition=number % 8, timestamp=time)
        inputs = (*topics.SEQUENCED, topics.ALBEDOS, topics.OZONE, topics.DRIFT_EVIDENCE)
        for topic in inputs:
            producer.produce(topic.name(other.prefix), None, None, 0, headers={"sbuv-origin": None})
        producer.flush()
        worker = trial.start_worker()
        trial.finish()
        trial.send([Close("test", NEW_MOON + DAY, "end"), later])
        first = trial.finish()
        require_all_products(trial, "test")
        sources = sorted(one["source"] for one in tail("rejected", trial.flags))
        assert sources == sorted(f"{topic.name(other.prefix)}/0" for topic in inputs)

        # Their sequencers wrote these records to another partition, and still recover their
        # offsets.
        journal = other.ends("journal")
        trial.wipe_redis()
        assert trial.finish() == first
        assert (other.ends("journal"), worker.poll()) == (journal, None)


def test_cloud_pressures_and_evidence_are_used_from_any_partition_unless_malformed(cluster):
    albedos = next(one for one in records_of("test") if isinstance(one, Albedos)).take(slice(3))
    good = every_record.flight_evidence(10)
    (seen,) = good.observations
    singular = replace(
        good, label="bad", observations=(replace(seen, covariance=np.ones((12, 12))),)
    )
    with Trial(cluster, [], partitions=2) as trial:
        other = Other(trial.settings)
        producer, astray = other.producer(), 1 - partition_for(albedos.instrument, 2)
        for text in ("450 500", "450 high 500", "450.5 50 700"):
            other.send(producer, [albedos], partition=astray, headers={"sbuv-cloud-pressure": text})
        other.send(producer, [singular, good], partition=1)
        trial.start_worker()
        trial.finish()
        (scenes,) = read(trial, OzoneScenes, albedos.instrument)
        assert scenes.cloud_pressure.tolist() == [450.5, 700]
        assert sorted(one.reason for one in read(trial, Rejection, albedos.instrument)) == [
            "scan 2: cloud_pressure 50.0 is outside 100 to 1200",
            *["the header sbuv-cloud-pressure needs one number for each scan"] * 2,
        ]
        (rejection,), (fit,) = (read(trial, kind, "test") for kind in (Rejection, JointDrift))
        assert "covariance must be symmetric and positive definite" in rejection.reason
        assert fit.correction[1] == pytest.approx(np.exp(-seen.value), abs=0.002)


def test_only_committed_transactions_are_read(cluster, tmp_path):
    with Trial(cluster, [], partitions=8) as trial:
        other = Other(trial.settings)
        producer = other.producer(transactional_id=other.prefix, partitioner="murmur2_random")

        def transaction(records, end):
            producer.begin_transaction()
            other.send(producer, records)
            end(60)

        aborted = [
            replace(one, time=one.time + 1000)
            for one in records_of("test")
            if isinstance(one, Scans | Albedos | Ozone)
        ]
        transaction(aborted, producer.abort_transaction)
        transaction(records_of("test")[:3], producer.commit_transaction)
        worker = Watched(trial, [*trial.flags, *ANY_OZONE], tmp_path)
        trial.finish()
        for record in records_of("test")[3:]:
            transaction([record], producer.commit_transaction)
            transaction(aborted[-2:], producer.abort_transaction)
        trial.finish()

        transaction([Close("test", NEW_MOON + DAY, "end")], lambda _: None)
        assert worker.until_it_says("transaction is still open") == "open_transaction"
        producer.commit_transaction(60)
        worker.until_healthy()
        assert trial.finish().outputs["rejected"] == {}
        require_all_products(trial, "test")
        wait_for(lambda: worker.status() == (0, "1 worker; 0 messages waiting; 0 rejected"), "ok")
        assert "restarting" not in worker.log
