"""`sbuv check`, on topics and a Redis that someone else has set up."""

import re
import shlex
import subprocess
from contextlib import ExitStack

import pytest
from redis import Redis

from sbuv.streams.broker import admin
from sbuv.streams.checks import deployment
from sbuv.streams.services.child import free_port, listening
from sbuv.streams.services.embedded import embedded_broker, redis_server
from tests.support.cluster import flags_of
from tests.support.commands import as_json, sbuv, wait_for
from tests.support.librdkafka import Other
from tests.support.watched import Watched


def found(settings):
    """Whether each finding is critical, by its check and the suffixes of its topics."""
    return {
        (one.check, *(name.partition(".")[2] for name in one.topics)): one.critical
        for one in deployment.run_checks(settings).findings
    }


def test_a_good_deployment_passes_with_or_without_its_topics_and_is_not_changed(cluster):
    settings = cluster.deployment()
    other, verdict = Other(settings), as_json("check", *flags_of(settings))
    assert {one["state"] for one in verdict["checks"]} == {verdict["state"]} == {"ok"}
    assert not [name for name in other.admin.list_topics().topics if settings.prefix in name]
    with Redis.from_url(cluster.redis) as redis:
        assert redis.keys(f"{settings.prefix}*") == []
    assert deployment.prepare(settings) == 8
    assert found(settings) == {}


def test_each_fault_of_a_topic_is_found(cluster):
    other = Other(settings := cluster.deployment())
    other.create("journal", retention_ms=604_800_000)
    other.create("commands", retention_bytes=1_000_000_000)
    other.create("scans", retention_ms=60_000)
    other.create("lamp", retention_ms=2 * 86_400_000)
    other.create("alerts", retention_ms=604_800_000)
    other.create("drift-evidence", retention_ms=604_800_000)
    other.create("albedos", cleanup_policy="compact,delete")
    other.create("ozone", 3)
    other.create("analyses", max_message_bytes=100_000, retention_ms=60_000)
    other.create("corrections", min_insync_replicas=2)
    assert found(settings) == {
        ("retention", "journal"): True,
        ("retention", "commands"): True,
        ("retention", "scans"): True,
        ("retention", "lamp"): False,
        ("retention", "drift-evidence", "alerts"): False,
        ("compaction", "albedos"): True,
        ("partitions", "ozone"): True,
        ("message_size", "analyses"): True,
        ("replication", "corrections"): False,
    }
    assert "retention.ms is 60000" in str(as_json("check", *flags_of(settings), status=4))


def test_evidence_of_drift_that_an_outage_would_lose_is_critical(cluster):
    Other(settings := cluster.deployment()).create("drift-evidence", retention_ms=60_000)
    assert found(settings) == {("retention", "drift-evidence"): True}


@pytest.mark.parametrize("fault", [{"retention_ms": 60_000}, {"cleanup_policy": "compact"}])
def test_a_worker_starts_on_a_journal_that_will_lose_records_only_if_told_to(
    cluster, fault, tmp_path
):
    Other(settings := cluster.deployment()).create("journal", 1, **fault)
    flags, name = flags_of(settings), next(iter(fault)).replace("_", ".")
    message = sbuv("worker", "--port", 0, *flags, status=1).stderr
    assert f"{settings.prefix}.journal: {name} is" in message
    with ExitStack() as stack:
        waiver = shlex.split(re.search(r"with (--set .*)\)", message)[1])
        (worker := Watched(stack, flags, tmp_path, waiver)).until_healthy()
        assert f"Warning: {settings.prefix}.journal: {name} is" in worker.log


def test_more_replicas_than_brokers_is_reported(cluster):
    assert found(cluster.deployment(replication_factor=3)) == {("replication", "*"): True}


def test_each_fault_of_redis_is_found(cluster):
    with redis_server() as server, Redis.from_url(server.address) as redis:
        settings = cluster.deployment().model_copy(update={"redis": server.address})
        assert "set appendonly yes" in str(as_json("check", *flags_of(settings), status=3))
        redis.config_set("appendonly", "yes")
        for policy, most, expected in [
            ("volatile-lru", 10**9, {}),
            ("allkeys-lru", 0, {("redis_eviction",): False}),
            ("allkeys-lfu", 10**9, {("redis_eviction",): True}),
            ("noeviction", 1, {("redis",): True}),
        ]:
            redis.config_set("maxmemory-policy", policy, "maxmemory", most)
            assert found(settings) == expected, policy
        redis.config_set("maxmemory", 0)
        redis.execute_command("ACL", "SETUSER", "default", "-eval")
        (finding,) = deployment.run_checks(settings).findings
        assert "no permissions to run the 'eval' command" in finding.message
    assert found(settings) == {("redis",): True}


def test_a_worker_starts_on_a_broker_with_a_limited_admin_api(cluster):
    with embedded_broker() as broker:
        settings = cluster.deployment().model_copy(update={"kafka": broker.address})
        for _ in ("before its topics exist", "and after"):
            assert deployment.prepare(settings) == 8
        assert "offsets" in deployment.run_checks(settings).completed


def test_a_sentinel_and_a_topic_that_is_just_too_small_are_named(cluster, program, tmp_path):
    (config := tmp_path / "sentinel.conf").write_text(
        f"bind 127.0.0.1\nport {(port := free_port())}\n"
    )
    settings = cluster.deployment()
    Other(settings).create("analyses", max_message_bytes=1_000_000)
    flags = ["--kafka", settings.kafka, "--prefix", settings.prefix]
    flags += ["--redis", f"redis://127.0.0.1:{port}/0"]
    with subprocess.Popen(
        [program("redis-server"), config, "--sentinel"], cwd=tmp_path
    ) as sentinel:
        try:
            wait_for(lambda: listening(port), "the Sentinel")
            found = " ".join(sbuv("check", *flags, status=4).stdout.split())
            assert "is a Redis Sentinel" in found
            assert "max.message.bytes is 1000000" in found
            admin.ensure_topics(settings)
            assert "is a Redis Sentinel" in sbuv("status", *flags, status=1).stderr
        finally:
            sentinel.kill()
