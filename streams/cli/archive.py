"""`sbuv archive`, which keeps an output folder up to date from a deployment."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.settings_flags import SERVICES, with_settings

if TYPE_CHECKING:
    from sbuv.streams.settings import Settings


@with_settings(SERVICES)
def archive(
    settings: "Settings",
    out: options.Out,
    once: options.Once = False,
    bufr: options.Bufr = False,
    accept_loss: options.AcceptLoss = False,
    host: options.Host = options.LOOPBACK,
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            help="The port of /health and /metrics.  [default: 9465, or else a free one]",
        ),
    ] = None,
) -> None:
    """Keep an output folder up to date, day by day.

    It follows the deployment's topics, and continues from where it last stopped.

    Example: sbuv archive --out archive --once
    """
    from sbuv.streams.archive import health
    from sbuv.streams.archive.archiver import Archiver
    from sbuv.streams.cli import terminal
    from sbuv.streams.monitor import web

    archiver = Archiver(settings, out, bufr)
    if port is not None or not once:
        listener = web.listen(host, port, health.USUAL_PORT)
        web.serve(health.app(archiver.progress, settings.stall_seconds), listener)
        terminal.note(f"Metrics at {listener.url}/metrics, health at {listener.url}/health")
    if once:
        archiver.run_once(accept_loss)
    else:
        with suppress(KeyboardInterrupt):
            archiver.run(accept_loss)
    print(f"Days written to {out}: {archiver.progress.days_written:,}")
