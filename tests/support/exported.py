"""Reads exported rows as another program does: with Confluent's client and deserializer."""

import csv
import io
import json
from dataclasses import dataclass
from datetime import datetime

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, TopicPartition
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import MessageField, SerializationContext

from sbuv.streams.broker import admin, collecting
from sbuv.streams.export import catalogue
from sbuv.streams.output import cells
from tests.support.librdkafka import Other


@dataclass(frozen=True)
class Message:
    key: str
    row: dict | None


def messages(settings, table, registry=None):
    """Every message of a table's topic. Without a registry, they are read as JSON."""
    topic, found = f"{settings.prefix}.rows.{table}", []
    deserialize = registry and AvroDeserializer(SchemaRegistryClient({"url": registry}))
    options = {"group.id": "reader", "enable.auto.commit": False, "enable.partition.eof": True}
    consumer = Consumer({"bootstrap.servers": settings.kafka, "fetch.wait.max.ms": 10, **options})
    unread = set(consumer.list_topics(topic, 30).topics[topic].partitions)
    assert unread, f"there is no topic {topic}"
    consumer.assign([TopicPartition(topic, number, OFFSET_BEGINNING) for number in unread])
    while unread:
        message = consumer.poll(60)
        if message.error():
            assert message.error().code() == KafkaError._PARTITION_EOF, message.error()
            unread.discard(message.partition())
        elif deserialize:
            row = deserialize(message.value(), SerializationContext(topic, MessageField.VALUE))
            found.append(Message(message.key().decode(), row))
        else:
            found.append(Message(message.key().decode(), json.loads(message.value() or "null")))
    consumer.close()
    return found


def count(settings, table):
    """The number of messages in a table's topic, which is 0 before it exists."""
    other = Other(settings)
    exists = f"{settings.prefix}.rows.{table}" in other.admin.list_topics(timeout=30).topics
    return sum(other.ends(f"rows.{table}").values()) if exists else 0


def csv_tables(settings, names, instruments):
    """The rows of the CSV tables that `sbuv run` would write from these topics, by name."""
    with admin.consumer(settings) as kafka:
        collected = collecting.collect(kafka, settings.prefix, instruments, {})
    tables = {}
    for one in catalogue.named(names):
        cells.print_table(text := io.StringIO(), one.table.columns, one.table.rows(collected))
        tables[one.name] = list(csv.DictReader(io.StringIO(text.getvalue())))
    return tables


def as_cells(row):
    """A row with its values written as in a CSV table, but for the spreadsheet's apostrophe."""

    def cell(value):
        if isinstance(value, datetime):
            assert value.utcoffset().total_seconds() == 0
            return value.isoformat(timespec="milliseconds")[:-6].removesuffix(".000") + "Z"
        if isinstance(value, float):
            assert float(f"{value:.10g}") == value
            return f"{value:.10g}"
        return "" if value is None else json.dumps(value) if isinstance(value, int) else value

    return tuple((name, cell(value)) for name, value in row.items())


def require_same(found, csv_rows):
    """The messages have exactly the rows of the CSV table, with its columns in its order."""
    expected = [
        tuple((name.replace(".", "_"), "0" if text == "-0" else text) for name, text in row.items())
        for row in csv_rows
    ]
    assert expected
    assert sorted(as_cells(one.row) for one in found) == sorted(expected)
