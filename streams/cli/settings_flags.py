"""Gives a command the flags that make up its settings, so that each flag is declared once."""

import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from sbuv.streams.cli import options
from sbuv.streams.readers.settings import DecimalMark, Spacecraft, TimeFormat

Command = Callable[..., None]
Flags = Mapping[str, Any]

SERVICES: Flags = {"kafka": options.Kafka, "redis": options.Redis, "prefix": options.Prefix}
# These commands accept and ignore --redis, so that the same flags work for every command.
KAFKA: Flags = {**SERVICES, "redis": Annotated[str | None, typer.Option(hidden=True)]}
DELIVERY: Flags = {
    "alertmanager": Annotated[
        str | None, typer.Option(metavar="URL", help="Deliver alerts there, as http://HOST:9093.")
    ]
}
INPUT: Flags = {
    "time_format": Annotated[
        TimeFormat | None,
        typer.Option(
            metavar="FORM",
            help="For times such as 03/04/1990: day-first or month-first. For plain numbers: "
            "unix-seconds, unix-ms, spreadsheet or decimal-year.",
        ),
    ],
    "decimal": Annotated[
        DecimalMark | None, typer.Option(help="The decimal mark, for numbers such as 1,234.")
    ],
    "encoding": Annotated[
        str | None, typer.Option(metavar="NAME", help="The code page of text that is not Unicode.")
    ],
    "lower_names": Annotated[
        bool | None,
        typer.Option("--lower-names", help="Put instrument and flight names in lower case."),
    ],
}
TELEMETRY: Flags = {
    "year": Annotated[
        int | None,
        typer.Option(metavar="Y", help="The year in which a telemetry recording starts."),
    ],
    "spacecraft": Annotated[
        Spacecraft | None,
        typer.Option(metavar="NAME", help="The satellite of telemetry with an unknown id."),
    ],
}
_ANY: Flags = {
    "config": Annotated[Path | None, typer.Option(metavar="FILE", help="A TOML file of settings.")],
    "assignments": Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Any setting. May be repeated."),
    ],
}


def with_settings(*groups: Flags) -> Callable[[Command], Command]:
    """Return a decorator that gives a command these groups of flags, and --config and --set.

    Typer sees the flags instead of the command's first parameter, which receives the `Settings`.
    """
    flags = {name: kind for group in (*groups, _ANY) for name, kind in group.items()}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            from sbuv.streams import settings

            given = {name: arguments.pop(name) for name in flags}
            config, assignments = given.pop("config"), given.pop("assignments") or []
            reading = {name: given.pop(name) for name in (*INPUT, *TELEMETRY) if name in given}
            assignments += [f"input.{n}={v}" for n, v in reading.items() if v is not None]
            command(settings.load(config, assignments, **given), **arguments)

        _, *own = inspect.signature(command).parameters.values()
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in flags.items()
        ]
        run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        run.__annotations__ = {one.name: one.annotation for one in (*own, *added)}
        return run

    return decorate
