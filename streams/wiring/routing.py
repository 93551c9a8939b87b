"""Chooses the partition of a record."""

from functools import lru_cache

from sbuv.schemas.codec import Record
from sbuv.schemas.topics import key_of, topic_of
from sbuv.streams.wiring.stages import STAGES

_UNKEYED = {topic for stage in STAGES if not stage.by_instrument for topic in stage.reads}
_SEED, _MULTIPLIER, _WORD = 0x9747B28C, 0x5BD1E995, 2**32


@lru_cache(maxsize=1024)
def partition_for(key: str, partitions: int) -> int:
    """Return the partition that Kafka's default Java partitioner chooses for this key."""
    return (_murmur2(key.encode()) & 0x7FFFFFFF) % partitions


def partition_of(record: Record, partitions: int) -> int:
    """Return a record's partition on the topic of its type."""
    topic = topic_of(record)
    is_keyed = topic.partitioned and topic not in _UNKEYED
    return partition_for(key_of(record), partitions) if is_keyed else 0


def _murmur2(key: bytes) -> int:
    """Return Appleby's 32-bit MurmurHash2, with Kafka's seed.

    Kafka's clients have it too, but the runner must not import them.
    """
    digest = _SEED ^ len(key)
    for at in range(0, len(key), 4):
        word = int.from_bytes(key[at : at + 4], "little")
        if at + 4 <= len(key):
            word = word * _MULTIPLIER % _WORD
            digest = (digest * _MULTIPLIER ^ (word ^ word >> 24) * _MULTIPLIER) % _WORD
        else:
            digest = (digest ^ word) * _MULTIPLIER % _WORD
    digest = (digest ^ digest >> 13) * _MULTIPLIER % _WORD
    return digest ^ digest >> 15
