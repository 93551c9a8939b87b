"""Checks each topic's permissions, partitions, replicas and configuration. It creates nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from kafka import KafkaAdminClient, errors
from kafka.admin import ConfigResource, ConfigResourceType

from sbuv.schemas import topics
from sbuv.schemas.checks import MAX_MESSAGE_BYTES
from sbuv.schemas.conventions import DAY_MS, HOUR_MS
from sbuv.schemas.topics import Topic
from sbuv.streams.broker import admin
from sbuv.streams.checks.findings import Finding
from sbuv.streams.settings import Settings

_REBUILT_FROM = (
    topics.JOURNAL,
    topics.INSTRUMENTS,
    topics.AEROSOL,
    topics.SSBUV,
    topics.COMMANDS,
    topics.SKIPS,
)
_LOOKED_UP = (
    topics.CALIBRATION,
    topics.CORRECTIONS,
    topics.ZONAL_MEANS,
    topics.SELF_CALIBRATION,
    topics.DRIFT_EVIDENCE,
    topics.ALERTS,
    topics.ALERT_STATUS,
)
_CONSUMED = (
    topics.SCANS,
    topics.INPUT_ALBEDOS,
    topics.LAMP,
    topics.ALBEDOS,
    topics.OZONE,
    topics.DRIFT_EVIDENCE,
)
_OUTAGE_DAYS = 7  # the outage that retention should cover; under one day is critical
_ENVELOPE_BYTES = 1_000  # a key, the usual headers and Kafka's own framing
_ROOMY_BYTES = 2**20  # also for the headers of albedos, which grow with the scans


@dataclass(frozen=True)
class Described:
    """The findings about the topics, and the facts that later checks need."""

    findings: list[Finding]
    ids: dict[Topic, str]
    """The id of each topic that exists and may be read. It is empty if the broker gives none."""
    partitions: int
    configs_seen: bool


def describe(client: KafkaAdminClient, settings: Settings, brokers: int) -> Described:
    """Check every topic. A missing one is judged by a dry run of its creation."""
    by_name = {topic.name(settings.prefix): topic for topic in topics.EVERY_TOPIC}
    metadata = {one["name"]: one for one in client.describe_topics(list(by_name))}
    existing = {name: one for name, one in metadata.items() if not one["error_code"]}
    journal = existing.get(topics.JOURNAL.name(settings.prefix))
    partitions = len(journal["partitions"]) if journal else settings.partitions

    found: dict[str, list[Finding]] = {name: [] for name in by_name}
    configs = _configs(client, list(existing))
    for name, one in metadata.items():  # Kafka gives permissions for missing topics too
        found[name] += _permissions(one)
    for name, one in existing.items():
        found[name] += _layout(by_name[name], one, partitions, configs.get(name, {}))
        replicas = min(len(partition["replica_nodes"]) for partition in one["partitions"])
        found[name] += _replication(replicas, configs.get(name, {}), brokers, settings)
        found[name] += _configuration(by_name[name], configs.get(name, {}))

    seen = all(configs.values())
    if missing := [topic for name, topic in by_name.items() if name not in existing]:
        request = admin.new_topics(missing, partitions, settings)
        for one in client.create_topics(request, validate_only=True, raise_errors=False)["topics"]:
            name, would_have = one["name"], _values(one.get("configs") or {})
            if one["error_code"]:
                found[name] += _not_created(one, metadata[name]["error_code"])
            else:
                found[name] += _replication(
                    one.get("replication_factor", -1), would_have, brokers, settings
                )
                found[name] += _configuration(by_name[name], would_have)
            seen = seen and bool(would_have)
    ids = {
        by_name[name]: str(one.get("topic_id") or "")
        for name, one in existing.items()
        if "READ" in (one.get("authorized_operations") or ["READ"])
    }
    return Described(_grouped(found, settings.prefix), ids, partitions, seen)


def _configs(client: KafkaAdminClient, names: list[str]) -> dict[str, dict[str, str]]:
    """Return each topic's configuration, which is empty if this user may not see it."""
    if not names:
        return {}
    asked = [ConfigResource(ConfigResourceType.TOPIC, name) for name in names]
    given = client.describe_configs(asked, config_filter="all")["topic"]
    return {name: _values(configs) for name, configs in given.items()}


def _values(configs: Mapping[str, Any]) -> dict[str, str]:
    return {key: one["value"] for key, one in configs.items() if one["value"] is not None}


def _permissions(topic: Mapping[str, Any]) -> Iterator[Finding]:
    allowed = topic.get("authorized_operations")
    if lacking := [name for name in ("Read", "Write") if allowed and name.upper() not in allowed]:
        yield Finding("permissions", f"this user lacks {' and '.join(lacking)}; add the ACL")


def _not_created(answer: Mapping[str, Any], metadata_error: int) -> Iterator[Finding]:
    error, said = errors.for_code(answer["error_code"]), answer.get("error_message")
    if metadata_error == errors.TopicAuthorizationFailedError.errno:
        yield Finding("permissions", "this user lacks Read and Write; add the ACLs")
    elif issubclass(error, errors.AuthorizationError):
        yield Finding(
            "permissions", "missing, and this user lacks Create; add the ACL, or the topic"
        )
    elif error is errors.InvalidReplicationFactorError:
        yield Finding("replication", f"cannot be created with this replication_factor: {said}")
    elif error is not errors.TopicAlreadyExistsError:  # another process is creating it
        yield Finding("partitions", f"missing, and cannot be created: {said or error.message}")


def _layout(
    topic: Topic, metadata: Mapping[str, Any], partitions: int, configs: Mapping[str, str]
) -> Iterator[Finding]:
    given, wanted = metadata["partitions"], partitions if topic.partitioned else 1
    if len(given) != wanted:
        yield Finding(
            "partitions",
            f"{len(given)} partitions, but there must be {wanted}. The number cannot change once "
            "there are data; start a new deployment with another --prefix",
        )
    min_isr = int(configs.get("min.insync.replicas", 1))
    if any(one["leader_id"] < 0 for one in given):
        message = "a partition has no leader; start the brokers that hold it"
        yield Finding("replication", message, critical=False, blocks_work=True)
    elif any(len(one["isr_nodes"]) < min(min_isr, len(one["replica_nodes"])) for one in given):
        message = f"under {min_isr} replicas are in sync, so writes fail; start the missing brokers"
        yield Finding("replication", message, critical=False, blocks_work=True)


def _replication(
    replicas: int, configs: Mapping[str, str], brokers: int, settings: Settings
) -> Iterator[Finding]:
    def warning(message: str) -> Finding:
        return Finding("replication", message, critical=False)

    if 0 < replicas < (settings.replication_factor or min(brokers, 2)):
        yield warning(
            f"replication factor {replicas}, on {brokers} brokers. The replication_factor setting "
            "applies to new topics; add replicas to others with kafka-reassign-partitions"
        )
    if not configs:
        return
    min_isr = int(configs.get("min.insync.replicas", 1))
    if min_isr > replicas:
        yield warning(f"min.insync.replicas is {min_isr}, but the replication factor is {replicas}")
    elif min_isr < (wanted := settings.min_insync_replicas or (2 if replicas > 2 else 1)):
        yield warning(
            f"min.insync.replicas is {min_isr}, so a broker's failure can lose acknowledged "
            f"records; make it {wanted}, which the min_insync_replicas setting does for new topics"
        )
    if replicas > 1 and configs.get("unclean.leader.election.enable") == "true":
        yield warning("unclean.leader.election.enable can lose acknowledged records; make it false")


def _configuration(topic: Topic, configs: Mapping[str, str]) -> Iterator[Finding]:
    if not configs:
        message = (
            "retention, compaction and size are unchecked: this user lacks DescribeConfigs, or the "
            "broker does not give them"
        )
        yield Finding("permissions", message, critical=False)
        return
    if "compact" in (policy := configs.get("cleanup.policy", "delete")):
        yield Finding(
            "compaction",
            f"cleanup.policy is {policy}, and compaction keeps only the last record of each "
            "instrument; make it delete",
        )
    if (size := int(configs.get("max.message.bytes", _ROOMY_BYTES))) < _ROOMY_BYTES:
        yield Finding(
            "message_size",
            f"max.message.bytes is {size}, but a message may have {MAX_MESSAGE_BYTES}, besides "
            "its key and headers; raise it to Kafka's default, 1048588",
            critical=size < MAX_MESSAGE_BYTES + _ENVELOPE_BYTES,
        )
    if "delete" in policy:
        yield from _retention(topic, configs)


def _retention(topic: Topic, configs: Mapping[str, str]) -> Iterator[Finding]:
    ms, size = (int(configs.get(f"retention.{unit}", -1)) for unit in ("ms", "bytes"))
    limits = [f"retention.ms is {ms} ({ms / HOUR_MS:.3g} hours)"] * (ms >= 0)
    limits += [f"retention.bytes is {size}"] * (size >= 0)
    if not (said := " and ".join(limits)):
        return
    is_critical = topic in _CONSUMED and 0 <= ms < DAY_MS
    if topic in _REBUILT_FROM:
        yield Finding("retention", f"{said}, but the state is rebuilt from all of it; set -1")
    elif topic in _LOOKED_UP:
        message = f"{said}, but status, repair and trends read all of it; set -1"
        yield Finding("retention", message, critical=is_critical)
    elif topic in _CONSUMED and (size >= 0 or ms < _OUTAGE_DAYS * DAY_MS):
        message = f"{said}, so an outage of the workers can lose records; keep {_OUTAGE_DAYS} days"
        yield Finding("retention", f"{message} or more", critical=is_critical)


def _grouped(found: Mapping[str, list[Finding]], prefix: str) -> list[Finding]:
    """Return each finding once, with all the topics that have it."""
    names: dict[Finding, list[str]] = {}
    for name, findings in found.items():
        for finding in findings:
            names.setdefault(finding, []).append(name)
    return [
        replace(finding, topics=(f"{prefix}.*",) if len(of) == len(found) else tuple(of))
        for finding, of in names.items()
    ]
