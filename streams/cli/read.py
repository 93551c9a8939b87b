"""`sbuv read`."""

import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.settings_flags import INPUT, with_settings
from sbuv.streams.errors import InputError
from sbuv.streams.readers.source import InputFile, UnknownKindError

if TYPE_CHECKING:
    from sbuv.schemas.products import Rejection
    from sbuv.streams.readers.series import Columns
    from sbuv.streams.settings import Settings

_KEPT_REJECTIONS = 10


@with_settings(INPUT)
def read(
    settings: "Settings",
    file: Annotated[Path, typer.Argument(help="An input file of any kind.")],
    predictors: Annotated[
        bool, typer.Option("--predictors", help="Read it as `sbuv trend --predictors` does.")
    ] = False,
    strict: options.Strict = False,
) -> None:
    """Print a file's records as they were understood.

    Tables come out as CSV, lamp sequences as JSON Lines.

    Example: sbuv read sim/input/ssbuv.csv
    """
    from sbuv.streams.output import input_forms
    from sbuv.streams.readers import files, kinds, series, zonal_files

    given = files.one(file, settings.input)
    if predictors:
        _print_series(given, series.read(given, series.PREDICTORS), strict)
        return
    try:
        _print_records(given, strict)
    except kinds.SeriesError:
        _print_series(given, series.read(given), strict)
    except UnknownKindError:
        if not (months := zonal_files.read(given)):
            raise
        input_forms.write_zonal_means(months, sys.stdout)


def _print_records(file: InputFile, strict: bool) -> None:
    """The file is read twice, so that nothing is printed of one that proves unusable."""
    from sbuv.schemas.products import Rejection
    from sbuv.schemas.topics import key_of
    from sbuv.streams.output import input_forms
    from sbuv.streams.readers import kinds, names
    from sbuv.streams.readers.items import Found

    uses: Counter[str] = Counter()
    first: list[Rejection] = []
    rejected = 0
    for item in kinds.read(file):
        if isinstance(item, Found):
            uses[key_of(item.record)] += len(item.lines)
        else:
            first = sorted([*first, item], key=lambda one: one.line or 0)[:_KEPT_REJECTIONS]
            rejected += 1
    _judge(file, first, rejected, bool(uses), strict)
    spelt = names.spellings(uses)
    for name, right in spelt.items():
        file.note(f"the name {name} is taken for {right}")
    found = (item for item in kinds.read(file) if isinstance(item, Found))
    input_forms.write_found(found, spelt, sys.stdout)


def _print_series(file: InputFile, found: "Columns", strict: bool) -> None:
    from sbuv.streams.output import input_forms

    _judge(file, found.rejections, len(found.rejections), len(found.time) > 0, strict)
    input_forms.write_series(found.time, found.numbers, sys.stdout)


def _judge(
    file: InputFile, first: "Sequence[Rejection]", rejected: int, usable: bool, strict: bool
) -> None:
    from sbuv.streams.cli import terminal

    if strict and first:
        raise InputError.strictly(first[0])
    terminal.note_rejections(first, rejected, "")
    if not usable:
        cause = f"; the first fault is {first[0]}" if first else ": it has a heading, but no rows"
        raise InputError(f"{file.source} has no usable records{cause}")
