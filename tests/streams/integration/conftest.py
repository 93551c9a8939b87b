"""Real servers: containers if Docker answers, else Apache Kafka's jars, else the embedded broker.

SBUV_TEST_BROKER=docker, apache or embedded insists on one of them.
"""

import os
import uuid
from contextlib import ExitStack
from dataclasses import dataclass

import pytest

from sbuv.streams.broker import writing
from sbuv.streams.errors import ServiceError
from sbuv.streams.services import apache
from sbuv.streams.services.embedded import embedded_broker, redis_server
from sbuv.streams.settings import Settings
from tests.support.cluster import flags_of, watching


@dataclass(frozen=True)
class Servers:
    kind: str
    kafka: str
    redis: str


def _best_available():
    import docker

    try:
        docker.from_env(timeout=5).ping()
    except (docker.errors.DockerException, OSError):
        pass
    else:
        return "docker"
    try:
        apache.jars()
    except ServiceError:
        return "embedded"
    return "apache"


@pytest.fixture(scope="session")
def servers(request):
    kind = os.environ.get("SBUV_TEST_BROKER") or _best_available()
    with ExitStack() as stack:
        if kind == "docker":
            from testcontainers.community.kafka import KafkaContainer
            from testcontainers.community.redis import RedisContainer

            kafka = stack.enter_context(KafkaContainer().with_kraft()).get_bootstrap_server()
            box = stack.enter_context(RedisContainer())
            redis = f"redis://{box.get_container_host_ip()}:{box.get_exposed_port(6379)}/0"
        elif kind == "apache":
            cluster = request.getfixturevalue("cluster")
            kafka, redis = cluster.kafka, cluster.redis
        else:
            kafka, redis = (
                stack.enter_context(one()).address for one in (embedded_broker, redis_server)
            )
        yield Servers(kind, kafka, redis)


@pytest.fixture
def real_kafka(servers):
    if servers.kind == "embedded":
        pytest.skip(
            "needs Apache Kafka (Docker, or Java and Maven): the embedded broker cannot do this"
        )


@pytest.fixture
def deployment(servers):
    """Settings with a prefix that no other test has."""
    prefix = f"t{uuid.uuid4().hex[:8]}"
    return Settings(kafka=servers.kafka, redis=servers.redis, prefix=prefix, partitions=2)


@pytest.fixture
def flags(deployment):
    return [*flags_of(deployment), "--set", f"partitions={deployment.partitions}"]


@pytest.fixture
def status(deployment):
    """Returns the messages done, those waiting, and whether the workers have caught up."""
    with watching(deployment) as look:
        yield look


@pytest.fixture
def send(deployment):
    """Publishes records as another producer would."""
    with writing.writer(deployment) as writer:
        yield lambda *records: writer.send(records)
