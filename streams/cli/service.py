"""The standing service, its feed, and local servers for it."""

import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sbuv.streams.cli import options
from sbuv.streams.errors import InputError

if TYPE_CHECKING:
    from sbuv.streams.readers.files import InputFile
    from sbuv.streams.settings import Settings


def worker(
    alertmanager: Annotated[
        str | None, typer.Option(metavar="URL", help="Deliver alerts there, as http://HOST:9093.")
    ] = None,
    host: options.Host = options.LOOPBACK,
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            help="Of /metrics and /health.  [default: 9464, or any if that is taken]",
        ),
    ] = None,
    kafka: options.Kafka = None,
    redis: options.Redis = None,
    prefix: options.Prefix = None,
    config: options.Config = None,
    assignments: options.Assignments = None,
) -> None:
    """Run the agents until stopped. Several workers share the work.

    Example: sbuv worker --kafka 127.0.0.1:9092 --redis redis://127.0.0.1:6379/0
    """
    from sbuv.streams import settings, web
    from sbuv.streams.agents.supervisor import Supervisor
    from sbuv.streams.broker import admin
    from sbuv.streams.cli import terminal
    from sbuv.streams.monitor import sentry
    from sbuv.streams.state import progress

    flags = {"kafka": kafka, "redis": redis, "prefix": prefix, "alertmanager": alertmanager}
    chosen = settings.load(config, assignments or (), **flags)
    with progress.connect(chosen):
        partitions = admin.ensure_topics(chosen)
    listener = web.listen(host, port, sentry.USUAL_PORT)
    with (
        suppress(KeyboardInterrupt),
        Supervisor(chosen, partitions, verbose=True) as supervisor,
        sentry.Sentry(chosen, supervisor).on_duty(listener),
    ):
        terminal.note(f"Metrics at {listener.url}/metrics, health at {listener.url}/health")
        while True:
            time.sleep(0.2)
            supervisor.tend()


def ingest(
    inputs: options.Inputs,
    watch: Annotated[
        bool, typer.Option("--watch", help="Keep going, and send each new or changed file.")
    ] = False,
    close: Annotated[
        bool, typer.Option("--close", help="Then close these data's open flights and windows.")
    ] = False,
    strict: options.Strict = False,
    kafka: options.Kafka = None,
    redis: options.UnusedRedis = None,
    prefix: options.Prefix = None,
    config: options.Config = None,
    assignments: options.Assignments = None,
) -> None:
    """Publish files for the workers. Sending a record twice does no harm.

    Example: sbuv ingest incoming/ --watch
    """
    from sbuv.streams import settings
    from sbuv.streams.broker.watch import settled_files
    from sbuv.streams.cli import terminal
    from sbuv.streams.readers import files

    chosen = settings.load(config, assignments or (), kafka=kafka, redis=redis, prefix=prefix)
    if not watch:
        _send(files.find(inputs), chosen, close, strict)
        return
    if close:
        raise InputError("--close says that the data have ended, so it cannot go with --watch")
    refused: dict[InputFile, str] = {}
    with suppress(KeyboardInterrupt):
        for fresh in settled_files(inputs):
            # A file refused earlier is tried again: its instrument file may have come since.
            batch = [*fresh, *(f for f in refused if f not in fresh and f.path.exists())]
            try:
                _send(batch, chosen, close, strict)
                refused = {}
            except InputError:
                if strict:
                    raise
                before, refused = refused, _send_each(batch, chosen)
                for file, reason in refused.items():
                    if before.get(file) != reason:
                        terminal.note(f"Not sent: {reason}")


def services(
    data: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the servers keep their data.")
    ] = Path(".services"),
    kafka_port: Annotated[int, typer.Option(min=1, max=65535, help="Kafka's port.")] = 9092,
    redis_port: Annotated[int, typer.Option(min=1, max=65535, help="Redis's port.")] = 6379,
) -> None:
    """Run a durable Apache Kafka and Redis on loopback until stopped.

    Needs Java 17 or newer, and Maven the first time.

    Example: sbuv services --data .services
    """
    from sbuv.streams.services.apache import apache_kafka
    from sbuv.streams.services.child import require_free
    from sbuv.streams.services.embedded import redis_server

    require_free(kafka_port, "--kafka-port")
    require_free(redis_port, "--redis-port")
    with (
        suppress(KeyboardInterrupt),
        apache_kafka(data / "kafka", kafka_port) as kafka,
        redis_server(redis_port, data / "redis") as redis,
    ):
        print(f"Ready: --kafka {kafka.address} --redis {redis.address}", flush=True)
        while True:
            time.sleep(0.5)
            for server in (kafka, redis):
                server.process.require_running(server.title)


def _send(found: "list[InputFile]", settings: "Settings", close: bool, strict: bool) -> None:
    from sbuv.streams.broker import ingest
    from sbuv.streams.broker.spool import Spool
    from sbuv.streams.cli import terminal

    with Spool() as spool:
        ingest.prepare(spool, found, lambda: ingest.registered_instruments(settings))
        ingest.require_usable(spool, strict)
        rejected = ingest.publish(spool, settings, close)
        terminal.note_rejections(spool.rejections(), rejected, "")
        names = found[0].source if len(found) == 1 else f"{len(found)} files"
        print(
            f"Records published from {names}: {spool.rows + len(spool.instruments):,}", flush=True
        )


def _send_each(found: "list[InputFile]", settings: "Settings") -> "dict[InputFile, str]":
    """Send the files that are usable. Returns the others, with the reasons."""
    refused = {}
    for file in found:
        try:
            _send([file], settings, close=False, strict=False)
        except InputError as error:
            refused[file] = str(error)
    if refused and len(refused) < len(found):
        return _send_each(list(refused), settings)
    return refused
