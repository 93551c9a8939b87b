"""Fits the trend of one series, or of every zone and level."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from rich.progress import Progress

from sbuv.models.trend import fitting
from sbuv.models.trend.fitting import Cell, Method
from sbuv.models.trend.selection import Selection
from sbuv.models.trend.zonal import Zonal
from sbuv.streams import native
from sbuv.streams.errors import InputError
from sbuv.streams.output import provenance
from sbuv.streams.output.destination import Destination
from sbuv.streams.settings import Settings
from sbuv.streams.trends import descriptions, predictor_files, sources, trend_grid
from sbuv.streams.trends.options import TrendOptions
from sbuv.streams.trends.sources import Tables
from sbuv.streams.trends.table_zones import TableZones
from sbuv.streams.workflows.remarks import Remarks

_SHOWN_NOTES = 8


@dataclass(frozen=True)
class OneSeries:
    """The trend of one series."""

    title: str
    fields: dict[str, Any]
    """What `--json` prints."""
    rows: list[tuple[str, str]]
    """The same for people."""


@dataclass(frozen=True)
class EveryZone:
    """The trends of every zone and level."""

    rows: list[dict[str, Any]]
    """The rows of `trends.csv`."""
    summary: str


def fit(
    options: TrendOptions, settings: Settings, remarks: Remarks, bars: Progress
) -> OneSeries | EveryZone:
    """Read the inputs, fit their trend, and write any plot or folder that the options name."""
    selection, shape = options.selection(), options.shape()
    source = _source(options, selection, settings)
    known = (*source.table.columns, "file", "sheet", "group") if isinstance(source, Tables) else ()
    terms, selection = predictor_files.read(options.predictors, selection, known, settings)
    method = Method(shape, options.long_memory, settings.calibration.drift.flight_bias, terms)
    if not isinstance(source, Tables) and (options.column or options.uncertainty):
        raise InputError("--column and --uncertainty name columns of a series; see --quantity")
    remarks.notes += [*source.notes, *(terms.notes if terms else ())]
    if not options.all_zones:
        return _of_one_series(source, selection, method, options, remarks)
    centres = fitting.latitudes(selection)
    if isinstance(source, Tables):
        source = TableZones(source, selection)
        centres = source.latitudes
        remarks.reject(source.rejections)
    zones = bars.track(centres, description="Fitting every zone")
    return _of_every_zone(source, zones, selection, method, options, settings, remarks)


def _source(options: TrendOptions, selection: Selection, settings: Settings) -> Zonal | Tables:
    if options.inputs:
        return sources.from_paths(options.inputs, selection.where, settings, options.predictors)
    from sbuv.streams.trends import from_topics  # only this needs Kafka's client

    return from_topics.read(settings)


def _of_one_series(
    source: Zonal | Tables,
    selection: Selection,
    method: Method,
    options: TrendOptions,
    remarks: Remarks,
) -> OneSeries:
    found = source.gather(selection)
    try:
        remarks.reject([*found.rejections, *method.rejections])
        fitting.prepare(found, selection, method)
        result, cautious = fitting.with_long_memory(found, method)
    finally:
        remarks.notes += found.notes
    fields = descriptions.fields_of(result, cautious, found, method) | {"notes": [*remarks.notes]}
    if options.plot:
        from sbuv.streams.plots import figures, trend_plots

        with native.LOCK:
            figures.save(trend_plots.trend(result, found.title), options.plot)
    return OneSeries(found.title, fields, descriptions.rows_of(fields, method))


def _of_every_zone(
    source: Zonal,
    centres: Iterable[float],
    selection: Selection,
    method: Method,
    options: TrendOptions,
    settings: Settings,
    remarks: Remarks,
) -> EveryZone:
    output = Destination(options.out, trend_grid.FILES, options.overwrite) if options.out else None
    if output:
        output.check()
    remarks.reject(method.rejections)
    found = fitting.every_zone(source, selection, method, centres)
    common = Counter(note for cell in found for note in cell.notes).most_common(_SHOWN_NOTES)
    remarks.notes += [
        f"in {n} of {len(found)} series, {note}" for note, n in common if n >= len(found) / 10
    ]
    fitted = [cell.trend for cell in found if cell.trend]
    about = descriptions.method_of(fitted, method) + selection.season
    if options.plot or output:
        with native.LOCK:
            _write(found, method, about, options, settings, output)
    summary = f"Trends of {len(fitted)} of {len(found)} series, with the notes of each: {about}."
    return EveryZone(list(trend_grid.rows(found, method.shape)), summary)


def _write(
    found: list[Cell],
    method: Method,
    about: str,
    options: TrendOptions,
    settings: Settings,
    output: Destination | None,
) -> None:
    from sbuv.streams.plots import figures
    from sbuv.streams.trends import trend_grid_plot

    figure = trend_grid_plot.figure_of(grid := trend_grid.as_grid(found, method.shape))
    if options.plot:
        figures.save(figure, options.plot)
    if output:
        with output.staged() as stage:
            picture, netcdf, table = (stage / name for name in trend_grid.FILES)
            figures.save(figure, picture)
            read = [*options.inputs, *options.predictors]
            origin = provenance.of(sources.files_read(read, settings), settings)
            trend_grid.write_netcdf(grid, netcdf, about, origin.attributes())
            with table.open("w", encoding="utf-8", newline="") as file:
                trend_grid.write_table(trend_grid.rows(found, method.shape), file)
