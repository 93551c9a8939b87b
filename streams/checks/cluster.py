"""Checks that each broker can be reached, and that a worker could join its consumer group."""

import socket
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from kafka import KafkaAdminClient, errors

from sbuv.streams.checks.findings import Finding
from sbuv.streams.wiring.stages import WORKER_CLIENT_ID

_CONNECT_S = 3


def listed_brokers(client: KafkaAdminClient) -> list[dict[str, Any]]:
    """Return the live brokers, or none for an older cluster that kafka-python cannot describe."""
    try:
        return [one for one in client.describe_cluster()["brokers"] if not one.get("is_fenced")]
    except KeyError:
        return []


def brokers(listed: Sequence[Mapping[str, Any]]) -> list[Finding]:
    """Check each broker's advertised address, which may be valid only in another network."""
    failures = []
    for broker in listed:
        try:
            socket.create_connection((broker["host"], broker["port"]), _CONNECT_S).close()
        except OSError as error:
            failures.append(
                f"broker {broker['broker_id']} gives its address as {broker['host']}:"
                f"{broker['port']}, which cannot be reached from here: {error}. If it is running, "
                "correct its advertised.listeners"
            )
    critical = len(failures) == len(listed)
    return [Finding("kafka", message, critical, blocks_work=True) for message in failures]


def group(client: KafkaAdminClient, name: str) -> Iterator[Finding]:
    """Check that this user may read the consumer group, and that no other program is using it."""
    lacking = Finding(
        "permissions", f"this user lacks Read on the consumer group {name}; add the ACL"
    )
    try:
        found = client.describe_groups([name])[name]
    except errors.GroupAuthorizationFailedError:
        yield lacking
        return
    except ValueError:  # its members are not consumers, as in Kafka Connect
        yield _group_in_use(name, [])
        return
    except errors.BrokerResponseError as error:
        if not isinstance(error, errors.CoordinatorNotAvailableError):  # as on a new cluster
            yield Finding(
                "group", f"the consumer group {name} is unchecked: {error}", critical=False
            )
        return
    allowed, error_text = found.get("authorized_operations"), found["error"] or ""
    if "GroupAuthorizationFailed" in error_text or (allowed and "READ" not in allowed):
        yield lacking
    others = sorted({one["client_id"] for one in found["members"]} - {WORKER_CLIENT_ID})
    # A group that uses Kafka 4's new protocol cannot be described in this way. It does not block a
    # worker once it is empty.
    is_newer = "not a classic group" in error_text and any(
        one["group_id"] == name and one["group_state"] != "Empty" for one in client.list_groups()
    )
    if others or is_newer:
        yield _group_in_use(name, others)


def _group_in_use(name: str, clients: list[str]) -> Finding:
    who = f" (client {', '.join(clients)})" if clients else ""
    return Finding(
        "group",
        f"another program{who} is using the consumer group {name}, so a worker cannot join it; "
        "give that program another group.id, or this deployment another --prefix",
    )
