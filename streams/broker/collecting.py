"""Reads the results of a run from the topics."""

from collections.abc import Collection

from kafka import KafkaConsumer

from sbuv.schemas import topics
from sbuv.streams.broker import reading
from sbuv.streams.output import collector
from sbuv.streams.output.results import Results


def collect(
    kafka: KafkaConsumer,
    prefix: str,
    instruments: Collection[str],
    rejections_from: reading.Offsets,
) -> Results:
    """Read the products and overrides of these instruments, without repeats.

    Rejections are read for every instrument, starting at the offsets in `rejections_from`.
    """
    found = collector.Collector(instruments)
    for topic in collector.TOPICS:
        starts = rejections_from if topic is topics.REJECTED else None
        for identity, record in reading.records(kafka, topic.name(prefix), starts):
            found.add(topic, identity, record)
    return found.results
