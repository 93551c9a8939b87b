"""Measures the workers' progress from outside, by comparing the offsets in Redis and Kafka."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from urllib.parse import urlsplit

from kafka import KafkaConsumer, TopicPartition
from redis import AuthenticationError, Redis, RedisError, ResponseError

from sbuv.schemas import topics
from sbuv.streams.broker.admin import end_offsets
from sbuv.streams.errors import ServiceError
from sbuv.streams.settings import Settings
from sbuv.streams.state.store import offsets_of, state_key
from sbuv.streams.wiring.stages import STAGES, Stage, source_partition

SENTINEL = "This is a Redis Sentinel, which is not supported; name the primary itself."
_TIMEOUT_S = 15
_ADDED_LATER = (topics.DRIFT_EVIDENCE, topics.INPUT_ALBEDOS, topics.AEROSOL)


@contextmanager
def connect(settings: Settings) -> Iterator[Redis]:
    """Yield a Redis client. A failure raises `ServiceError`, which does not show the password."""
    try:
        with Redis.from_url(settings.redis_url, socket_timeout=_TIMEOUT_S) as client:
            client.ping()
            yield client
    except RedisError as error:
        url = urlsplit(settings.redis_url)
        advice = "Start one with `sbuv services`, or name another with --redis."
        if isinstance(error, AuthenticationError):
            advice = "Check the password in its URL."
        elif isinstance(error, ResponseError) and _is_sentinel(settings):
            advice = SENTINEL
        elif isinstance(error, ResponseError):
            advice = "`sbuv check` may say why."
        server = url.netloc.rpartition("@")[2] or url.path
        raise ServiceError(f"Redis at {server} failed: {error} {advice}") from None


def _is_sentinel(settings: Settings) -> bool:
    with suppress(RedisError), Redis.from_url(settings.redis_url, socket_timeout=_TIMEOUT_S) as one:
        return is_sentinel(one.info())
    return False


def is_sentinel(info: Mapping[str, object]) -> bool:
    """Return whether the answer to INFO is that of a Sentinel, of Redis or of Valkey."""
    return "sentinel" in (info.get("redis_mode"), info.get("server_mode"))


@dataclass(frozen=True)
class Position:
    """A stage's committed offset (`done`) and the end offset, in one partition of one topic."""

    stage: str
    topic: str
    partition: int
    done: int
    end: int

    @property
    def waiting(self) -> int:
        return max(self.end - self.done, 0)


def deployed_stages(kafka: KafkaConsumer, redis: Redis, prefix: str) -> list[Stage]:
    """Return the stages, less what they lack if only an earlier release has run here."""

    def is_deployed(stage: Stage, topic: topics.Topic) -> bool:
        if topic not in _ADDED_LATER or kafka.partitions_for_topic(topic.name(prefix)):
            return True
        key = state_key(prefix, stage.name, 0)
        return topic.suffix in offsets_of(key, redis.hget(key, "offsets"))

    found = (
        replace(stage, reads=tuple(one for one in stage.reads if is_deployed(stage, one)))
        for stage in STAGES
    )
    return [stage for stage in found if stage.reads]


def positions(
    redis: Redis, prefix: str, partitions: int, stage: Stage, ends: Mapping[TopicPartition, int]
) -> list[Position]:
    """Return a stage's position in each partition of each topic that it reads."""
    return _positions(_stored(redis, prefix, partitions, stage), prefix, stage, ends)


def _stored(redis: Redis, prefix: str, partitions: int, stage: Stage) -> list[dict[str, int]]:
    keys = [state_key(prefix, stage.name, partition) for partition in range(partitions)]
    with redis.pipeline(transaction=False) as pipeline:
        for key in keys:
            pipeline.hget(key, "offsets")
        return list(map(offsets_of, keys, pipeline.execute()))


def _positions(
    stored: list[dict[str, int]], prefix: str, stage: Stage, ends: Mapping[TopicPartition, int]
) -> list[Position]:
    return [
        Position(
            stage.name,
            topic.suffix,
            partition,
            offsets.get(topic.suffix, 0),
            ends[TopicPartition(topic.name(prefix), source_partition(topic, partition))],
        )
        for partition, offsets in enumerate(stored)
        for topic in stage.reads
    ]


def messages_done(
    kafka: KafkaConsumer, redis: Redis, prefix: str, partitions: int
) -> tuple[int, int, bool]:
    """Return the numbers of committed and waiting messages, and whether all stages have caught up.

    The stages are read in the order of the flow, and a stage commits only after its outputs are in
    the next topic. So if all have caught up, no record is between stages. `kafka` must read
    uncommitted records, so that those behind an open transaction count as waiting.
    """
    found = []
    for stage in deployed_stages(kafka, redis, prefix):
        # Its offsets are read first, because a stage may also write to the topic that it reads.
        stored = _stored(redis, prefix, partitions, stage)
        ends = end_offsets(kafka, *(topic.name(prefix) for topic in stage.reads))
        found += _positions(stored, prefix, stage, ends)
    caught_up = all(one.done == one.end for one in found)
    return sum(one.done for one in found), sum(one.waiting for one in found), caught_up
