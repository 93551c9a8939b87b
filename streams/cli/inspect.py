"""Commands that show what is in a topic or a file."""

import sys
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sbuv.streams.cli import options
from sbuv.streams.errors import InputError

if TYPE_CHECKING:
    from sbuv.streams.readers.files import InputFile


def tail(
    topic: Annotated[str, typer.Argument(help="Such as alerts, or sbuv.alerts.")],
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Wait for more, until stopped.")
    ] = False,
    new: Annotated[bool, typer.Option("--new", help="Follow, and skip what is there now.")] = False,
    limit: Annotated[int | None, typer.Option(min=1, help="Stop after this many.")] = None,
    kafka: options.Kafka = None,
    redis: options.UnusedRedis = None,
    prefix: options.Prefix = None,
    config: options.Config = None,
) -> None:
    """Print a topic's messages as JSON Lines, from its start.

    Example: sbuv tail alerts --follow
    """
    from sbuv.schemas.topics import TOPICS
    from sbuv.streams import settings
    from sbuv.streams.broker import admin, reading
    from sbuv.streams.output.json_lines import as_json

    chosen = settings.load(config, kafka=kafka, redis=redis, prefix=prefix)
    names = [
        one.name(chosen.prefix) for one in TOPICS if topic in (one.suffix, one.name(chosen.prefix))
    ]
    if not names:
        raise InputError(f"no topic {topic}; there are {', '.join(one.suffix for one in TOPICS)}")
    with suppress(KeyboardInterrupt), admin.consumer(chosen) as client:
        starts = admin.end_offsets(client, names[0]) if new else None
        for identity, record in islice(
            reading.records(client, names[0], starts, follow or new), limit
        ):
            print(as_json(identity, record), flush=True)


def read(
    file: Annotated[Path, typer.Argument(help="An input file of any kind.")],
    strict: options.Strict = False,
) -> None:
    """Print a file's records as they were understood.

    Tables come out as CSV, lamp sequences as JSON Lines.

    Example: sbuv read orbit.bufr
    """
    from sbuv.schemas.inputs import Instrument, LampSequence
    from sbuv.schemas.products import Rejection
    from sbuv.streams.cli import terminal
    from sbuv.streams.output import input_forms
    from sbuv.streams.readers import files
    from sbuv.streams.readers.items import UnknownKindError

    if file.is_dir():
        raise InputError(f"{file}: a folder; name one file")
    source = files.find([file])[0]
    try:
        items = files.read(source)
        items = chain(list(islice(items, 1)), items)
    except UnknownKindError:
        if _read_series(source, strict):
            return
        raise
    table = input_forms.TableWriter(sys.stdout)
    first: list[Rejection] = []
    rejected = usable = 0
    for item in items:
        if isinstance(item, Rejection):
            if strict:
                raise InputError(f"{item} (--strict makes a rejected record fatal)")
            first, rejected = [*first, item][:10], rejected + 1
            continue
        usable += 1
        if isinstance(item.record, Instrument):
            input_forms.write_instrument_table(item.record, sys.stdout)
        elif isinstance(item.record, LampSequence):
            sys.stdout.write(input_forms.lamp_line(item.record))
        else:
            table.write(item.record)
    terminal.note_rejections(first, rejected, "")
    if not usable:
        raise InputError(f"{file}: no usable records")


def _read_series(file: "InputFile", strict: bool) -> bool:
    """Returns False if it is not a series either."""
    from sbuv.schemas.conventions import iso
    from sbuv.streams.cli import terminal
    from sbuv.streams.output import cells
    from sbuv.streams.readers import series
    from sbuv.streams.readers.items import UnknownKindError

    try:
        found = series.read(file)
    except UnknownKindError:
        return False
    if strict and found.rejections:
        raise InputError(f"{found.rejections[0]} (--strict makes a rejected record fatal)")
    names = [name for name in series.SERIES_COLUMNS if name in found.numbers]
    table = cells.writer(sys.stdout)
    table.writerow(["time", *names])
    for time, *row in zip(found.time, *(found.numbers[name] for name in names), strict=True):
        table.writerow([iso(time), *map(cells.cell, row)])
    terminal.note_rejections(found.rejections, len(found.rejections), "")
    if not len(found.time):
        raise InputError(f"{file.path}: no usable records")
    return True
