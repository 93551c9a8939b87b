"""An Apache Kafka and a persistent Redis that can be killed and started again."""

import uuid
from contextlib import ExitStack, contextmanager

from sbuv.streams.broker import admin
from sbuv.streams.services.apache import apache_kafka
from sbuv.streams.services.child import free_port
from sbuv.streams.services.embedded import redis_server
from sbuv.streams.settings import Settings
from sbuv.streams.state import progress


class Cluster(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        kafka, redis = free_port(), free_port()
        self._starts = {
            "kafka": lambda: apache_kafka(folder / "kafka", kafka),
            "redis": lambda: redis_server(redis, folder / "redis"),
        }
        self._servers = {}

    def __enter__(self):
        self.kafka, self.redis = (self.start(name) for name in self._starts)
        return self

    def start(self, name):
        self._servers[name] = self.enter_context(self._starts[name]())
        return self._servers[name].address

    def kill(self, name):
        self._servers[name].process.stop(0)

    def deployment(self, **settings):
        prefix = f"t{uuid.uuid4().hex[:8]}"
        return Settings(kafka=self.kafka, redis=self.redis, prefix=prefix, **settings)


def flags_of(settings):
    return ["--kafka", settings.kafka, "--redis", settings.redis, "--prefix", settings.prefix]


@contextmanager
def watching(settings):
    """Gives a function: the messages done, those waiting, and whether the workers are level."""
    partitions = admin.ensure_topics(settings)
    with admin.consumer(settings) as kafka, progress.connect(settings) as redis:
        yield lambda: progress.messages_done(kafka, redis, settings.prefix, partitions)


@contextmanager
def caught_up(settings):
    with watching(settings) as status:
        yield lambda: status()[2]
