"""`sbuv trend`, which fits a trend to a series or to zonal means."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, cast

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.settings_flags import INPUT, KAFKA, with_settings

if TYPE_CHECKING:
    from sbuv.streams.settings import Settings

Model = Literal["linear", "pwlt", "ilt"]


def _text(metavar: str, about: str, *names: str) -> typer.models.OptionInfo:
    return cast("typer.models.OptionInfo", typer.Option(*names, metavar=metavar, help=about))


def _listed(options: list[str] | None) -> list[str]:
    return [one for given in options or () if given for one in given.split(",")]


@with_settings(INPUT, KAFKA)
def trend(
    settings: "Settings",
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="SERIES",
            help="A series, in any number of files; zonal mean files; output folders; or a record.",
            show_default=False,
        ),
    ] = None,
    column: Annotated[
        str | None, _text("NAME", "The values' column, if there are several.")
    ] = None,
    where: Annotated[
        list[str] | None, _text("NAME=VALUE", "Take only those rows. May be repeated.")
    ] = None,
    average: Annotated[
        bool, typer.Option("--average", help="Average several stations, bands or files.")
    ] = False,
    keep_suspect: Annotated[
        bool,
        typer.Option("--keep-suspect", help="Keep what looks like a fill value or another unit."),
    ] = False,
    uncertainty: Annotated[str | None, _text("NAME", "Weight the values by this column.")] = None,
    predictors: Annotated[
        list[Path] | None,
        _text("FILE", "A table with the time and a column for each predictor. May be repeated."),
    ] = None,
    use: Annotated[list[str] | None, _text("A,B", "Fit exactly these predictors.")] = None,
    ignore: Annotated[list[str] | None, _text("A,B", "Leave these predictors out.")] = None,
    model: Annotated[
        Model,
        typer.Option(help="One line, LOTUS's piecewise linear trend, or its independent lines."),
    ] = "linear",
    turning_point: Annotated[
        str | None, _text("MONTH", "The turning point of pwlt and ilt.  [default: 1997-01]")
    ] = None,
    second_start: Annotated[
        str | None, _text("MONTH", "The start of ilt's second line.  [default: three years later]")
    ] = None,
    long_memory: Annotated[
        bool, typer.Option("--long-memory", help="Allow for a longer memory than LOTUS's AR(1).")
    ] = False,
    quantity: Annotated[
        str | None,
        _text(
            "NAME",
            "The zonal mean to fit: total_ozone, mmr_P or albedo_N.  "
            "[default: albedo_5 if there are albedos, else total_ozone]",
        ),
    ] = None,
    south: Annotated[
        float | None,
        typer.Option(min=-90, max=90, help="Southern edge of the band.  [default: -50]"),
    ] = None,
    north: Annotated[
        float | None,
        typer.Option(min=-90, max=90, help="Northern edge of the band.  [default: 50]"),
    ] = None,
    start: Annotated[str | None, _text("TIME", "Start of the span to fit.", "--from")] = None,
    end: Annotated[str | None, _text("TIME", "End of the span to fit.", "--to")] = None,
    months: Annotated[list[str] | None, _text("9,10", "Fit only these months of the year.")] = None,
    season: Annotated[str | None, _text("DJF", "Fit only the months with these initials.")] = None,
    layer: Annotated[
        str | None, _text("HPA,HPA", "Fit the ozone between two pressures, in DU.")
    ] = None,
    stream: Annotated[
        bool, typer.Option("--stream", help="Take the zonal means from the topics instead.")
    ] = False,
    all_zones: Annotated[
        bool, typer.Option("--all-zones", help="Fit every zone and level, and print a table.")
    ] = False,
    out: Annotated[
        Path | None, _text("DIR", "With --all-zones: write the table, netCDF and a plot there.")
    ] = None,
    overwrite: options.Overwrite = False,
    plot: options.Plot = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Fit a trend, in percent a decade, with its error bar.

    Example: sbuv trend years/results --quantity mmr_2 --south 35 --north 50
    """
    from sbuv.streams import progress
    from sbuv.streams.cli import terminal
    from sbuv.streams.trends import trend_grid
    from sbuv.streams.trends.options import TrendOptions
    from sbuv.streams.workflows import trends

    chosen = TrendOptions(
        inputs=inputs or (),
        stream=stream,
        column=column,
        where=where or (),
        average=average,
        keep_suspect=keep_suspect,
        uncertainty=uncertainty,
        predictors=predictors or (),
        use=_listed(use),
        ignore=_listed(ignore),
        model=model,
        turning_point=turning_point,
        second_start=second_start,
        long_memory=long_memory,
        quantity=quantity,
        south=south,
        north=north,
        start=start,
        end=end,
        months=_listed(months),
        season=season,
        layer=() if layer is None else layer.split(","),
        all_zones=all_zones,
        out=out,
        overwrite=overwrite,
        plot=plot,
    )
    with terminal.remarks(strict) as remarks, progress.quiet_bars(all_zones) as bars:
        found = trends.fit(chosen, settings, remarks, bars)
    if isinstance(found, trends.OneSeries):
        if as_json:
            print(json.dumps(found.fields))
        else:
            terminal.show_table(found.title, found.rows)
        return
    terminal.note(found.summary)
    if as_json:
        print(json.dumps(found.rows))
    elif not out:
        trend_grid.write_table(found.rows, sys.stdout)
    if out:
        terminal.note(f"Wrote {', '.join(trend_grid.FILES)} in {out}")
