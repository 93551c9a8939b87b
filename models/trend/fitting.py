"""Fits the trend of one series, or of every latitude zone and pressure level."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbuv.models import months, zones
from sbuv.models.errors import InputError
from sbuv.models.trend import partial_columns, predictors, record, regression, single_months
from sbuv.models.trend.predictors import Predictors
from sbuv.models.trend.record import Part, Trend
from sbuv.models.trend.selection import SelectedSeries, Selection, counted
from sbuv.models.trend.shapes import Shape
from sbuv.models.trend.zonal import Zonal
from sbuv.schemas.products import Rejection

_HALF_ZONE_DEG = 2.5
_LONG_GAP_MONTHS = 12
_NOTABLY_WIDER = 1.25
_MIN_COVERAGE = 1 / 3  # as a fraction of the months in the most complete zone


@dataclass(frozen=True)
class Method:
    """The user's choices for the regression."""

    shape: Shape
    long_memory: bool
    """Whether the error bar allows for noise with long memory."""
    flight_bias: float
    """The bound on one SSBUV flight's bias, as a fraction of the albedo."""
    predictors: Predictors | None = None

    @property
    def rejections(self) -> list[Rejection]:
        """The rows of the predictors' table that could not be read."""
        return self.predictors.rejections if self.predictors else []


@dataclass(frozen=True)
class Cell:
    """The trend of one quantity in one 5° zone, whose centre is at `latitude`."""

    quantity: str
    latitude: float
    trend: Trend | None
    notes: list[str]
    """If the cell has no trend, the last note gives the reason."""


def prepare(selected: SelectedSeries, choice: Selection, method: Method) -> None:
    """Add the predictors to the series in place, and add a note if it has a long gap."""
    if method.predictors:
        predictors.add(selected, method.predictors, choice, method.shape)
    if not selected.parts:
        return
    time = np.concatenate([part.series.time for part in selected.parts])
    steps = np.diff(present := np.unique(months.month_of(time)))
    if len(steps) and steps.max() > max(_LONG_GAP_MONTHS, 3 * np.median(steps)):
        span = (months.name_of(month) for month in np.add(present[steps.argmax() :][:2], [1, -1]))
        selected.notes.append(
            f"the longest gap has {counted(steps.max() - 1, 'month')}: {' to '.join(span)}"
        )


def fit(selected: SelectedSeries, method: Method) -> Trend:
    """Fit the trend of a series. Raise `InputError` if its values cannot give one."""
    if not selected.parts:
        raise InputError("there are no usable values")

    def fitted(parts: Sequence[Part]) -> Trend:
        return record.trend(parts, method.flight_bias, method.shape, method.long_memory)

    try:
        return single_months.guarded(selected.parts, fitted)
    except regression.NoTrendError as error:
        raise InputError(f"{selected.title} gives no trend: {error}") from None


def with_long_memory(selected: SelectedSeries, method: Method) -> tuple[Trend, Trend]:
    """Fit a series by the method, and again with long memory. Note it if that is much wider."""
    chosen, cautious = (fit(selected, one) for one in (method, replace(method, long_memory=True)))
    selected.notes += filter(None, [chosen.caution])
    if max(np.divide(cautious.two_sigmas, np.maximum(chosen.two_sigmas, 1e-9))) > _NOTABLY_WIDER:
        sizes = " and ".join(f"{size:.2f}" for size in cautious.two_sigmas)
        selected.notes.append(
            "the residuals may have a longer memory than LOTUS's AR(1) allows for; with "
            f"--long-memory, 2σ is {sizes}"
        )
    return chosen, cautious


def latitudes(choice: Selection) -> list[float]:
    """Return the centres of the chosen zones, which by default are all."""
    return list(zones.within(*choice.band or (-90, 90)).tolist())


def every_zone(
    source: Zonal, choice: Selection, method: Method, centres: Iterable[float]
) -> list[Cell]:
    """Fit a trend in each of these zones, for the chosen quantity or else for every ozone quantity.

    A cell gets no trend if it has under a third as many months as the most complete cell. Raise
    `InputError` if no cell has a trend.
    """
    cells = list(_cells(source, choice, method, centres))
    most = max((len(cell.trend.series.time) for cell in cells if cell.trend), default=0)
    if not most:
        why = f": {cells[len(cells) // 2].notes[-1]}" if cells else ""
        raise InputError(f"no zone gives a trend{why}")
    return [
        replace(cell, trend=None, notes=[f"it has only {count} months, where others have {most}"])
        if cell.trend and (count := len(cell.trend.series.time)) < _MIN_COVERAGE * most
        else cell
        for cell in cells
    ]


def _cells(
    source: Zonal, choice: Selection, method: Method, centres: Iterable[float]
) -> Iterator[Cell]:
    chosen = partial_columns.name_of(choice.layer) if choice.layer else choice.quantity
    quantities = [chosen] if chosen else source.ozone_quantities()
    for latitude in centres:
        band = latitude - _HALF_ZONE_DEG, latitude + _HALF_ZONE_DEG
        for quantity in quantities:
            one, notes = (
                replace(choice, quantity=None if choice.layer else quantity, band=band),
                list[str](),
            )
            try:
                notes = (selected := source.gather(one)).notes
                prepare(selected, one, method)
                trend = fit(selected, method)
            except InputError as error:
                yield Cell(quantity, latitude, None, [*notes, str(error)])
            else:
                notes += filter(None, [trend.caution])
                yield Cell(quantity, latitude, trend, notes)
