"""Programs that only consume and decode scans, a flat Avro message each.

Each prints its CPU seconds from the first message to the last, so that start-up does not count.
"""

import io
import os
import sys
import time
import uuid
from collections.abc import AsyncIterable

import fastavro

from sbuv.schemas.conventions import column_names

NUMBERS = ("latitude", "longitude", "solar_zenith", "diffuser_zenith", "diffuser_azimuth")
COUNTERS = ("range1", "range2", "range3", "ccr")
FIELDS = {
    "instrument": "string",
    "time": "long",
    "mode": "string",
    **dict.fromkeys(NUMBERS, "double"),
    **{name: "int" for counter in COUNTERS for name in column_names(counter)},
}
SCHEMA = fastavro.parse_schema(
    {
        "type": "record",
        "name": "Scan",
        "fields": [{"name": n, "type": t} for n, t in FIELDS.items()],
    }
)


class Counter:
    def __init__(self, total: int) -> None:
        self.left, self.started = total, 0.0

    def __call__(self, message: bytes) -> None:
        self.started = self.started or time.process_time()
        fastavro.schemaless_reader(io.BytesIO(message), SCHEMA)
        self.left -= 1
        if not self.left:
            print(time.process_time() - self.started, flush=True)
            os._exit(0)


def with_faust(broker: str, topic: str, take: Counter) -> None:
    import faust
    import uvloop

    async def main() -> None:
        options = {"web_enabled": False, "topic_disable_leader": True, "topic_allow_declare": False}
        app = faust.App(uuid.uuid4().hex, broker=f"kafka://{broker}", **options)

        @app.agent(app.topic(topic, key_serializer="raw", value_serializer="raw"))
        async def consume(stream: AsyncIterable[bytes]) -> None:
            async for message in stream:
                take(message)

        await app.start()
        await app.wait_until_stopped()

    uvloop.run(main())


def with_quix(broker: str, topic: str, take: Counter) -> None:
    from quixstreams import Application

    app = Application(
        broker, consumer_group=uuid.uuid4().hex, auto_offset_reset="earliest", loglevel="ERROR"
    )
    app.dataframe(app.topic(topic, value_deserializer="bytes")).update(take)
    app.run()


def with_confluent(broker: str, topic: str, take: Counter) -> None:
    from confluent_kafka import Consumer

    options = {"group.id": uuid.uuid4().hex, "auto.offset.reset": "earliest"}
    consumer = Consumer({"bootstrap.servers": broker, **options})
    consumer.subscribe([topic])
    while True:
        for message in consumer.consume(500, 0.1):
            take(message.value())


RIVALS = {"Faust": with_faust, "Quix Streams": with_quix, "confluent-kafka": with_confluent}

if __name__ == "__main__":
    name, broker, topic, total = sys.argv[1:]
    RIVALS[name](broker, topic, Counter(int(total)))
