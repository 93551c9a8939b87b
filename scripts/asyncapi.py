"""Prints docs/asyncapi.yaml from the topic table."""

from collections.abc import Iterable
from importlib.metadata import version
from typing import Any

import yaml

from sbuv.schemas import topics
from sbuv.schemas.codec import SCHEMAS
from sbuv.schemas.origins import HEADER
from sbuv.schemas.products import schema_name
from sbuv.streams.export import formats
from sbuv.streams.export.catalogue import EXPORTS, Export

PUBLIC = [topic for topic in topics.TOPICS if topic is not topics.JOURNAL]
TAKEN_IN = (*topics.SEQUENCED, topics.ALBEDOS, topics.OZONE)


def versions(records: Iterable[type]) -> dict[str, tuple[str, int]]:
    """The record's name and its schema's version, by the name of each message."""
    return {
        schema_name(kind) + f"V{number}" * (number > 1): (schema_name(kind), number)
        for record in records
        for kind, number in SCHEMAS
        if kind is record
    }


def message(name: str, number: int) -> dict[str, Any]:
    key = "flight" if name in ("SsbuvScans", "FlightEnd") else "instrument"
    return {
        "name": name,
        "payload": {
            "schemaFormat": "application/vnd.apache.avro;version=1.9.0",
            "schema": {"$ref": f"../schemas/v{number}/{name}.avsc"},
        },
        "bindings": {"kafka": {"key": {"type": "string", "description": f"The {key}, in UTF-8."}}},
    }


def channel(topic: topics.Topic) -> dict[str, Any]:
    names = versions(topic.records)
    kafka: dict[str, Any] = {"topicConfiguration": {"retention.ms": -1}}
    return {
        "address": topic.name("{prefix}"),
        "description": topic.about,
        "parameters": {"prefix": {"$ref": "#/components/parameters/prefix"}},
        "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in names},
        "bindings": {"kafka": kafka if topic.partitioned else kafka | {"partitions": 1}},
    }


def rows_channel(export: Export) -> dict[str, Any]:
    key = f"A JSON array in UTF-8, of {', '.join(export.key)}."
    kafka = {"key": {"type": "string", "description": key}, "schemaIdLocation": "payload"}
    row = {
        "payload": {
            "schemaFormat": "application/vnd.apache.avro;version=1.9.0",
            "schema": {"$ref": f"../schemas/rows/v{formats.VERSION}/{export.name}.avsc"},
        },
        "bindings": {"kafka": kafka | {"schemaIdPayloadEncoding": "confluent"}},
    }
    return {
        "address": export.rows_topic("{prefix}"),
        "description": f"The rows of {export.table.name}, from `sbuv export`. See export.md.",
        "parameters": {"prefix": {"$ref": "#/components/parameters/prefix"}},
        "messages": {formats.schema(export)["name"]: row},
    }


def document() -> dict[str, Any]:
    records = versions(record for topic in PUBLIC for record in topic.records)
    rows = {f"rows-{export.name}": rows_channel(export) for export in EXPORTS}
    sent = [topic.suffix for topic in (*topics.OUTPUTS, topics.REPROCESSED)]
    roles = {"receive": [topic.suffix for topic in TAKEN_IN], "send": [*sent, *rows]}
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "sbuv",
            "version": version("sbuv-stream"),
            "description": (
                "Messages are in Avro's single-object encoding, and need no schema registry. "
                f"Delivery is at least once: drop repeats by the id, or by the header {HEADER}. "
                "See topics.md. The topics of exported rows differ, and export.md describes them."
            ),
        },
        "defaultContentType": "application/avro",
        "servers": {
            "local": {
                "host": "127.0.0.1:9092",
                "protocol": "kafka",
                "bindings": {"kafka": {"schemaRegistryUrl": "http://127.0.0.1:8081"}},
            }
        },
        "channels": {topic.suffix: channel(topic) for topic in PUBLIC} | rows,
        "operations": {
            f"{action}-{name}": {"action": action, "channel": {"$ref": f"#/channels/{name}"}}
            for action, those in roles.items()
            for name in those
        },
        "components": {
            "parameters": {"prefix": {"default": topics.DEFAULT_PREFIX}},
            "messages": {name: message(*records[name]) for name in sorted(records)},
        },
    }


if __name__ == "__main__":
    print("# The output of scripts/asyncapi.py. A test keeps the two equal.")
    print(yaml.safe_dump(document(), sort_keys=False, width=100), end="")
