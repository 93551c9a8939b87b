"""`sbuv.trend`, and its result."""

import io
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from sbuv import _display, _tables
from sbuv._calls import Options, assignments, calling
from sbuv._folder import TAKEN_FROM, OutputFolder
from sbuv._frames import PathLike, Source
from sbuv.streams.output.netcdf.record import MODES
from sbuv.streams.progress import quiet_bars
from sbuv.streams.trends import sources, trend_grid
from sbuv.streams.trends.options import Model, TrendOptions
from sbuv.streams.workflows import trends as workflow

Time: TypeAlias = str | int | date | np.datetime64 | pd.Period

_WITHOUT_MODES = (
    "this error bar leaves out the calibration's error, which can be much larger; to include it, "
    "give the whole record, with `south`, `north` and `quantity`"
)


@dataclass(frozen=True, repr=False, eq=False)
class Trend:
    """A fitted trend. Its attributes are the keys of `sbuv trend --json`, and `rejected`.

    Trends and their errors are in percent a decade. For a model of two lines, the first seven
    attributes are those of the later line, and `trends` has both.
    """

    trend_percent_per_decade: float
    two_sigma: float
    """The error bar, from the regression and the calibration together."""
    two_sigma_regression: float
    two_sigma_calibration: float | None
    """None if the input says nothing of the instrument's drift. `two_sigma` then leaves it out."""
    two_sigma_long_memory: float
    """What `two_sigma` is with `long_memory=True`."""
    trend_per_decade: float
    two_sigma_per_decade: float
    """The trend and its error bar, in `unit` a decade."""
    unit: str | None
    """That of the values, or None if the input does not tell it."""
    autocorrelation: float
    """That of the residuals, at a lag of one point."""
    points: int
    """The number of means that were fitted."""
    start: str
    end: str
    """The first and last times of the values, in ISO 8601."""
    harmonics: int
    """The number of annual harmonics in the fit."""
    coefficients: dict[str, float]
    """Those of the predictors and other terms, by name."""
    coefficients_two_sigma: dict[str, float]
    values: int
    """The number of values that the means were made from."""
    used: str
    """Where the values came from."""
    means: str
    """`monthly`, or `daily` for a record that is too short for that."""
    model: str
    trends: list[dict[str, Any]]
    """The period, span, trend and errors of each line."""
    notes: list[str]
    rejected: pd.DataFrame
    """The rows that could not be read, with the columns of `rejected.csv`."""
    _found: workflow.OneSeries = field(kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """Return what `sbuv trend --json` prints."""
        return deepcopy(self._found.fields)

    def __repr__(self) -> str:
        return _display.text(self._found.title, self._rows())

    def _repr_html_(self) -> str:
        return _display.html(self._found.title, self._rows())

    def _rows(self) -> _display.Rows:
        return [*self._found.rows, *(("Note", note) for note in self.notes)]


def trend(
    source: Source | xr.Dataset | OutputFolder | Sequence[Source | OutputFolder] = (),
    *,
    quantity: str | None = None,
    south: float | None = None,
    north: float | None = None,
    from_: Time | None = None,
    to: Time | None = None,
    months: int | str | Iterable[int] | None = None,
    season: str | None = None,
    layer: str | Iterable[float] | None = None,
    column: str | None = None,
    uncertainty: str | None = None,
    where: Mapping[str, Any] | Sequence[str] | None = None,
    average: bool = False,
    keep_suspect: bool = False,
    predictors: Source | Sequence[Source] | None = None,
    use: Sequence[str] | None = None,
    ignore: Sequence[str] | None = None,
    model: Model = "linear",
    turning_point: Time | None = None,
    second_start: Time | None = None,
    long_memory: bool = False,
    all_zones: bool = False,
    out: PathLike | None = None,
    overwrite: bool = False,
    plot: PathLike | None = None,
    stream: bool = False,
    kafka: str | None = None,
    prefix: str | None = None,
    strict: bool = False,
    progress: bool = True,
    **options: Unpack[Options],
) -> Trend | pd.DataFrame:
    """Fit a trend in percent a decade, with its error bar, as `sbuv trend` does.

    Parameters
    ----------
    source
        A Series or DataArray against time, a frame, a file of a series or of zonal means, an output
        folder, or a list of these; or the Dataset or file of `merge`. Only a whole folder or record
        brings the error of its calibration.
    quantity, south, north
        For zonal means: `total_ozone`, `mmr_P` or `albedo_N`, and the band's edges in degrees.
    from_, to
        The span to fit, which excludes `to`. A year or a month means its start.
    months, season
        Fit only these months of the year, as in `months=[9, 10]` or `season="DJF"`.
    layer
        Fit the ozone between two pressures in hPa, as in `layer=(10, 1)`.
    column, uncertainty
        For a table: the column of the values, and one of errors by which to weight them.
    where
        The rows to take, as in `{"station": "Arosa"}`.
    average, keep_suspect
        Average several series, or keep what looks like a fill value, instead of refusing them.
    predictors, use, ignore
        Tables with the time and a column for each predictor, and those to fit or to leave out.
    model, turning_point, second_start
        `linear`, or LOTUS's `pwlt` or `ilt` with the months at which their lines change.
    long_memory
        Allow for noise with a longer memory than LOTUS's AR(1).
    all_zones, out, overwrite
        Fit every zone and level. `out` is then a folder for the table, netCDF and a plot.
    plot
        A PNG, SVG or PDF file in which to save a plot.
    stream, kafka, prefix
        Take the zonal means from a deployment's topics, instead of from `source`.
    strict
        Raise `InputError` if any row is rejected.
    progress
        Show the progress of `all_zones` in a terminal or a notebook.
    **options
        How to read the files, and any settings. See `help(sbuv)`.

    Returns
    -------
    A `Trend`. With `all_zones`, a frame that has a row for each quantity, zone and period.
    """
    with calling(("trend", locals()), options, strict, kafka=kafka, prefix=prefix) as call:
        given: Any = source
        every = given if isinstance(given, list | tuple) else [given]
        folders = {getattr(one, "attrs", {}).get(TAKEN_FROM, "") for one in every} - {""}
        call.remarks.notes += map(sources.drift_note, sorted(folders))
        if any(MODES in getattr(one, "attrs", {}).get("ancillary_variables", "") for one in every):
            call.remarks.notes.append(_WITHOUT_MODES)
        chosen = TrendOptions(
            inputs=call.paths(given),
            stream=stream,
            column=column,
            where=assignments(where),
            average=average,
            keep_suspect=keep_suspect,
            uncertainty=uncertainty,
            predictors=() if predictors is None else call.paths(predictors, "predictors"),
            use=_names(use),
            ignore=_names(ignore),
            model=model,
            turning_point=_time(turning_point),
            second_start=_time(second_start),
            long_memory=long_memory,
            quantity=quantity,
            south=south,
            north=north,
            start=_time(from_),
            end=_time(to),
            months=_numbers(months),
            season=season,
            layer=_numbers(layer),
            all_zones=all_zones,
            out=None if out is None else Path(out).expanduser(),
            overwrite=overwrite,
            plot=None if plot is None else Path(plot).expanduser(),
        )
        with quiet_bars(progress and all_zones) as bars:
            found = workflow.fit(chosen, call.settings, call.remarks, bars)
    if isinstance(found, workflow.OneSeries):
        rejected = _tables.of_rejections(call.remarks.rejections)
        return Trend(**deepcopy(found.fields), rejected=rejected, _found=found)
    trend_grid.write_table(found.rows, text := io.StringIO())
    text.seek(0)
    frame = _tables.of_csv(text, "trends")
    frame.attrs["method"] = found.summary
    return frame


def _names(given: Sequence[str] | None) -> Sequence[str]:
    return given.split(",") if isinstance(given, str) else list(() if given is None else given)


def _numbers(given: float | str | Iterable[float] | None) -> Sequence[str]:
    if given is None or isinstance(given, str):
        return _names(given)
    return [str(one) for one in (given if isinstance(given, Iterable) else [given])]


def _time(given: Time | None) -> str | None:
    if isinstance(given, pd.Period):
        given = given.start_time
    if isinstance(given, date | np.datetime64):
        return pd.Timestamp(given).isoformat()
    return None if given is None else str(given)
