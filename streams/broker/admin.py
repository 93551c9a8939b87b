"""Creates the topics, and says how far they reach."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition
from kafka.errors import KafkaError, TopicAlreadyExistsError

from sbuv.schemas import topics
from sbuv.schemas.topics import Topic
from sbuv.streams.broker import complaints, security
from sbuv.streams.errors import ServiceError
from sbuv.streams.settings import Settings

_TIMEOUT_S = 10
_TOPICS = (*topics.TOPICS, topics.INGESTED)


def client_options(settings: Settings) -> dict[str, object]:
    """What every kafka-python client is made with."""
    return {
        "bootstrap_servers": settings.brokers,
        "client_id": "sbuv",
        "bootstrap_timeout_ms": _TIMEOUT_S * 1000,
        **security.client_options(settings.kafka_security),
    }


@contextmanager
def explained(settings: Settings) -> Iterator[None]:
    """Turn a Kafka failure into a message that names the brokers."""
    try:
        yield
    except KafkaError as error:
        cause = str(complaints.take() or error).rstrip(".")
        advice = "Start one with `sbuv services`, or name another with --kafka."
        if "SSL" in cause or "Authentication" in cause or "disconnected" in cause:
            advice = "It may have refused the login or the protocol: check kafka_security."
        brokers = ",".join(settings.brokers)
        raise ServiceError(f"Kafka at {brokers} failed: {cause}. {advice}") from None


@contextmanager
def consumer(settings: Settings) -> Iterator[KafkaConsumer]:
    """A consumer outside any group, so that reading disturbs nothing."""
    with explained(settings):
        options = client_options(settings)
        with closing(
            KafkaConsumer(
                **options,
                enable_auto_commit=False,
                allow_auto_create_topics=False,
                auto_offset_reset="earliest",
                fetch_max_wait_ms=100,
                # The embedded broker ignores fetch sizes, and sends all of a partition at once.
                receive_message_max_bytes=2**31 - 1,
            )
        ) as client:
            yield client


def ensure_topics(settings: Settings) -> int:
    """Create the topics that are missing. Returns the number of partitions of the deployment.

    They get the cluster's default replication factor.
    """
    with explained(settings), closing(KafkaAdminClient(**client_options(settings))) as admin:
        sizes = _sizes(admin, settings)
        partitions = sizes.get(topics.JOURNAL, settings.partitions)
        wanted = {topic: partitions if topic.partitioned else 1 for topic in _TOPICS}
        deadline = time.monotonic() + 3 * _TIMEOUT_S
        while missing := [topic for topic in wanted if topic not in sizes]:
            if time.monotonic() > deadline:
                raise ServiceError(f"Kafka did not create {missing[0].name(settings.prefix)}")
            # Kept for good: the state in Redis is rebuilt by reading the topics from their start.
            options = {"configs": {"retention.ms": "-1"}}
            with suppress(TopicAlreadyExistsError):  # another process got there first
                admin.create_topics(
                    {
                        t.name(settings.prefix): {"num_partitions": wanted[t], **options}
                        for t in missing
                    }
                )
            time.sleep(0.05)
            sizes = _sizes(admin, settings)
    for topic, size in sizes.items():
        if size != wanted[topic]:
            raise ServiceError(
                f"topic {topic.name(settings.prefix)} has {size} partitions, but it must have "
                f"{wanted[topic]}; start a new deployment with another --prefix"
            )
    return partitions


def end_offsets(client: KafkaConsumer, *names: str) -> dict[TopicPartition, int]:
    """The offset after the last message of each partition of these topics."""
    places = []
    for name in names:
        if not (numbers := client.partitions_for_topic(name)):
            raise ServiceError(
                f"topic {name} does not exist; `sbuv worker` or `sbuv ingest` creates it"
            )
        places += [TopicPartition(name, number) for number in sorted(numbers)]
    return dict(client.end_offsets(places))


def _sizes(admin: KafkaAdminClient, settings: Settings) -> dict[Topic, int]:
    described = {topic["name"]: topic["partitions"] for topic in admin.describe_topics()}
    return {
        topic: len(partitions)
        for topic in _TOPICS
        if (partitions := described.get(topic.name(settings.prefix)))
        and all(partition["leader_id"] >= 0 for partition in partitions)
    }
