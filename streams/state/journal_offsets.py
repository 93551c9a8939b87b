"""Recovers a sequencer's input offsets from the journal, if Redis has lost them or is behind.

Each message that a sequencer writes to its own partition has a header with the offsets up to which
its inputs have been forwarded. If those offsets advance without such a message, the sequencer
writes a checkpoint, which has that header and no value.
"""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from kafka import KafkaConsumer, TopicPartition

from sbuv.schemas import topics
from sbuv.streams.broker import admin, reading
from sbuv.streams.wiring.stages import SEQUENCE, source_partition

_HEADER = "sbuv-resume"
_FIRST_LOOK_BACK = 4
_LONG_SEARCH = 100  # messages


@dataclass(frozen=True)
class Recovered:
    """The offsets from which one sequencer may continue, by topic suffix."""

    offsets: dict[str, int]
    """Every input message before these offsets is in the journal."""
    checkpointed: dict[str, int] | None
    """The offsets in the last header, or None if it is so far back that a new one is needed."""


def header(sequencer: int, offsets: Mapping[str, int]) -> tuple[str, bytes]:
    """Return the Kafka header that records a sequencer's input offsets."""
    return _HEADER, json.dumps([sequencer, offsets], separators=(",", ":")).encode()


def is_checkpoint(value: bytes | None, headers: Iterable[tuple[str, Any]] | None) -> bool:
    """Return whether a message only records offsets, and so has no record to process."""
    return value is None and _HEADER in dict(headers or ())


def recover(kafka: KafkaConsumer, prefix: str, sequencers: Iterable[int]) -> dict[int, Recovered]:
    """Return the offsets of each of these sequencers, by its partition number."""
    journal = topics.JOURNAL.name(prefix)
    ends = admin.end_offsets(kafka, journal, *(topic.name(prefix) for topic in SEQUENCE.reads))
    firsts = kafka.beginning_offsets([tp for tp in ends if tp.topic == journal])
    recovered = {}
    for number in sequencers:
        own = TopicPartition(journal, number)
        found, message = _last_own_message(kafka, own, firsts[own], ends[own])
        checkpointed = {topic.suffix: int(found.get(topic.suffix, 0)) for topic in SEQUENCE.reads}
        offsets = {**checkpointed}
        if any(checkpointed.values()):
            tps = {
                topic.suffix: TopicPartition(topic.name(prefix), source_partition(topic, number))
                for topic in SEQUENCE.reads
            }
            # An input that has lost records may have newer ones, still unread, at those offsets.
            newer = kafka.offsets_for_times(dict.fromkeys(tps.values(), message.timestamp + 1))
            for name, tp in tps.items():
                offsets[name] = min(checkpointed[name], newer[tp].offset if newer[tp] else ends[tp])
        searched = ends[own] - (message.offset if message else firsts[own])
        recovered[number] = Recovered(offsets, checkpointed if searched < _LONG_SEARCH else None)
    return recovered


def _last_own_message(
    kafka: KafkaConsumer, journal: TopicPartition, first: int, end: int
) -> tuple[dict[str, int], Any]:
    """Return the offsets and the last message that the partition's own sequencer wrote."""
    back = _FIRST_LOOK_BACK
    while end > first:
        start, last = max(end - back, first), None
        for message in reading.messages(kafka, {journal: start}, {journal: end}):
            with suppress(ValueError, TypeError):
                writer, offsets = json.loads(dict(message.headers).get(_HEADER) or "")
                if writer == journal.partition:
                    last = offsets, message
        if last:
            return last
        end, back = start, 4 * back
    return {}, None
