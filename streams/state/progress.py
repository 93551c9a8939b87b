"""How far the workers have got, seen from outside them."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from kafka import KafkaConsumer
from redis import Redis, RedisError

from sbuv.streams.agents.stages import STAGES, source_partition
from sbuv.streams.broker.admin import end_offsets
from sbuv.streams.errors import ServiceError
from sbuv.streams.settings import Settings
from sbuv.streams.state.ledger import ledger_key


@contextmanager
def connect(settings: Settings) -> Iterator[Redis]:
    """A Redis client that has answered. A failure names the server, but not its password."""
    try:
        with Redis.from_url(settings.redis_url, socket_timeout=30) as client:
            client.ping()
            yield client
    except RedisError as error:
        url = urlsplit(settings.redis_url)
        raise ServiceError(
            f"Redis at {url.netloc.rpartition('@')[2] or url.path} failed: {error} "
            "Start one with `sbuv services`, or name another with --redis."
        ) from None


def messages_done(
    kafka: KafkaConsumer, redis: Redis, prefix: str, partitions: int
) -> tuple[int, int, bool]:
    """Messages committed by all stages, messages that await them, and whether they are level.

    Stages are read in the order of the flow, and a stage commits only once its outputs are in the
    next topic. So level stages mean that nothing is in flight.
    """
    done = waiting = 0
    level = True
    for stage in STAGES:
        ends = {topic: end_offsets(kafka, topic.name(prefix)) for topic in stage.reads}
        for partition in range(partitions):
            stored = redis.hget(ledger_key(prefix, stage.name, partition), "offsets")
            offsets = json.loads(stored or "{}")
            for topic in stage.reads:
                end = ends[topic][topic.name(prefix), source_partition(topic, partition)]
                offset = offsets.get(topic.suffix, 0)
                done, waiting = done + offset, waiting + max(end - offset, 0)
                level &= offset == end
    return done, waiting, level
