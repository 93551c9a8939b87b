"""`sbuv trend`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.settings_flags import INPUT, KAFKA, with_settings
from sbuv.streams.errors import InputError

if TYPE_CHECKING:
    from sbuv.models.trend.record import Trend
    from sbuv.streams.settings import Settings


@with_settings(INPUT, KAFKA)
def trend(
    settings: "Settings",
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="SERIES",
            help="A series; or NASA's or NOAA's zonal mean files; or output folders.",
            show_default=False,
        ),
    ] = None,
    predictors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of time, and a column for each.")
    ] = None,
    quantity: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Of zonal means: total_ozone, mmr_P or albedo_N.  "
            "[default: albedo_5 if there are albedos, else total_ozone]",
        ),
    ] = None,
    south: Annotated[float, typer.Option(min=-90, max=90, help="Edge of their band.")] = -50,
    north: Annotated[float, typer.Option(min=-90, max=90, help="Its other edge.")] = 50,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="Start.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="End.")] = None,
    stream: Annotated[
        bool, typer.Option("--stream", help="Take the zonal means from the topics instead.")
    ] = False,
    plot: options.Plot = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Fit a trend, in percent a decade, with its error bar.

    Example: sbuv trend years/results --quantity mmr_2 --south 35 --north 50
    """
    from sbuv.models.trend import record, regression, zones
    from sbuv.streams.cli import requests, terminal
    from sbuv.streams.readers import files
    from sbuv.streams.trends import sources

    if stream == bool(inputs):
        raise InputError("name a series, or give --stream, but not both")
    if not len(zones.within(south, north)):
        raise InputError("no 5° zone has its centre between --south and --north")
    first = requests.time_of(start, "--from") if start else -float("inf")
    last = requests.time_of(end, "--to") if end else float("inf")
    choice = sources.Choice(quantity, south, north)
    found = (
        sources.from_paths(inputs, choice, settings)
        if inputs
        else sources.from_topics(choice, settings)
    )
    sources.between(found, first, last)
    if predictors:
        sources.add_predictors(found, files.one(predictors, settings.input))
    if strict and found.rejections:
        raise InputError.strictly(found.rejections[0])
    terminal.note_rejections(found.rejections, len(found.rejections), "")
    for note in found.notes:
        terminal.note(f"Note: {note}.")
    if not found.parts:
        raise InputError("there are no usable values")
    try:
        result = record.trend(found.parts, settings.calibration.drift.flight_bias)
    except regression.NoTrendError as error:
        raise InputError(f"{found.title} gives no trend: {error}") from None
    if caution := regression.caution(result.series):
        found.notes.append(caution)
        terminal.note(f"Note: {caution}.")
    _show(result, found.title, found.notes, as_json)
    if plot:
        from sbuv.streams.output import plots, trend_plots

        plots.save(trend_plots.trend(result, found.title), plot)


def _show(result: "Trend", title: str, notes: list[str], as_json: bool) -> None:
    from sbuv.schemas.conventions import iso
    from sbuv.streams.cli import terminal

    fit, time, calibration = result.fit, result.series.time, result.calibration_two_sigma
    fields = {
        "trend_percent_per_decade": fit.percent_per_decade,
        "two_sigma": result.two_sigma,
        "two_sigma_regression": fit.two_sigma,
        "two_sigma_calibration": calibration,
        "autocorrelation": fit.autocorrelation,
        "points": len(time),
        "start": iso(time[0]),
        "end": iso(time[-1]),
        "harmonics": fit.harmonics,
        "coefficients": fit.coefficients,
        "notes": notes,
    }
    if as_json:
        print(json.dumps(fields))
        return
    terms = ", ".join([f"{fit.harmonics} harmonics", *fit.coefficients])
    rows = [
        ("Trend", f"{fit.percent_per_decade:+.2f} ± {result.two_sigma:.2f}% a decade (2σ)"),
        ("  regression", f"± {fit.two_sigma:.2f}, with autocorrelation {fit.autocorrelation:.2f}"),
        ("  calibration", "not known" if calibration is None else f"± {calibration:.2f}"),
        ("Values", f"{len(time):,}, from {iso(time[0])[:10]} to {iso(time[-1])[:10]}"),
        ("Other terms", terms),
    ]
    terminal.show_table(title, rows)
