"""`sbuv export`, which copies tables to topics that standard Kafka tools can read."""

from contextlib import suppress
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.settings_flags import SERVICES, Flags, with_settings

if TYPE_CHECKING:
    from sbuv.streams.settings import Settings

_REGISTRY: Flags = {
    "registry": Annotated[
        str | None,
        typer.Option(metavar="URL", help="The schema registry, as http://HOST:8081."),
    ]
}


class RowFormat(StrEnum):
    AVRO = "avro"
    JSON = "json"


@with_settings(_REGISTRY, SERVICES)
def export(
    settings: "Settings",
    tables: Annotated[
        list[str],
        typer.Argument(
            metavar="TABLE",
            help="One or more of ozone, albedos, corrections, drift, joint_drift and alerts.",
            show_default=False,
        ),
    ],
    row_format: Annotated[
        RowFormat,
        typer.Option("--format", help="Avro in Confluent's framing, or JSON with no registry."),
    ] = RowFormat.AVRO,
    once: options.Once = False,
    accept_loss: options.AcceptLoss = False,
) -> None:
    """Copy tables to topics of flat rows, for other tools.

    Each row of TABLE.csv becomes one message on the topic PREFIX.rows.TABLE. The export continues
    from where it last stopped.

    Example: sbuv export ozone --registry http://127.0.0.1:8081 --once
    """
    from sbuv.streams.export import catalogue
    from sbuv.streams.export.bridge import Bridge
    from sbuv.streams.export.registry import Registry

    exports = catalogue.named(tables)
    bridge = Bridge(settings, exports, Registry(settings) if row_format is RowFormat.AVRO else None)
    if once:
        bridge.run_once(accept_loss)
    else:
        with suppress(KeyboardInterrupt):
            bridge.run(accept_loss)
    for topic in (one.rows_topic(settings.prefix) for one in exports):
        print(f"Rows written to {topic}: {bridge.counts[topic]:,}")
