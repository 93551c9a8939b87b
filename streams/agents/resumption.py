"""Lets a sequencer find its place from the journal, when Redis has lost it.

Each journal message carries the offsets that its sequencer had last committed. Without them a
rebuild would send every input through a second time.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition

_HEADER = "sbuv-resume"
_FIRST_LOOK_BACK = 16


def header(sequencer: int, offsets: Mapping[str, int]) -> tuple[str, bytes]:
    return _HEADER, json.dumps([sequencer, offsets], separators=(",", ":")).encode()


async def recover(
    consumer: AIOKafkaConsumer, journal: TopicPartition, inputs: Mapping[str, TopicPartition]
) -> dict[str, int]:
    """Offsets, by topic suffix, before which every input is in the journal. It moves `consumer`."""
    found = await _last_own(consumer, journal)
    if found is None or not any(found[0].values()):
        return {}
    offsets, timestamp = found
    places = list(inputs.values())
    firsts, ends = await consumer.beginning_offsets(places), await consumer.end_offsets(places)
    # An input that has lost records may have newer ones at those offsets. They must not be skipped.
    newer = await consumer.offsets_for_times(dict.fromkeys(places, timestamp + 1))
    return {
        name: max(
            min(offsets.get(name, 0), newer[place].offset if newer[place] else ends[place]),
            firsts[place],
        )
        for name, place in inputs.items()
    }


async def _last_own(
    consumer: AIOKafkaConsumer, journal: TopicPartition
) -> tuple[dict[str, int], int] | None:
    consumer.assign([journal])
    first = (await consumer.beginning_offsets([journal]))[journal]
    end, back = (await consumer.end_offsets([journal]))[journal], _FIRST_LOOK_BACK
    while end > first:
        start, found = max(end - back, first), None
        consumer.seek(journal, start)
        while await consumer.position(journal) < end:
            for message in (await consumer.getmany(journal, timeout_ms=1000)).get(journal, []):
                found = _own(message, journal.partition) or found
        if found:
            return found
        end, back = start, 4 * back
    return None


def _own(message: Any, sequencer: int) -> tuple[dict[str, int], int] | None:
    with suppress(ValueError, TypeError):
        writer, offsets = json.loads(dict(message.headers).get(_HEADER) or "")
        if writer == sequencer:
            return offsets, message.timestamp
    return None
