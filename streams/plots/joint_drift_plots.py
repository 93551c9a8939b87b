"""The chart of the joint drift fit, with each source's evidence."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sbuv.models.joint_drift.evidence import SOURCE_TITLES
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.drift import SOURCES, JointDrift
from sbuv.schemas.products import FlightCorrection
from sbuv.streams.plots.charts import (
    CORRECTION_UNIT,
    PALETTE,
    Chart,
    Panel,
    Series,
    channel_name,
    numbered,
)
from sbuv.streams.plots.figures import GREY

_SHOWN_CHANNELS = (2, 5, 7, 8, 10, 12)


def fit_and_evidence(fit: JointDrift, flights: Sequence[FlightCorrection] = ()) -> Chart:
    """Describe each channel's correction with its 2σ band, and the spectrum of the latest."""
    percent, two_sigma = 100 * (fit.correction - 1), 200 * fit.std_error
    panels = []
    for column, nm in enumerate(NOMINAL.wavelengths_nm):
        line, band = percent[:, column], two_sigma[:, column]
        series = [Series(fit.times, line, "Fit", "black", style="line", error=band)]
        series += filter(None, (_evidence(fit, source, column + 1, flights) for source in SOURCES))
        name, on = channel_name(column + 1), column + 1 in _SHOWN_CHANNELS
        panels.append(
            Panel(f"{name}, nominally {nm} nm", CORRECTION_UNIT, series, switch=name, on=on)
        )

    latest = Series(NOMINAL.wavelengths_nm, percent[-1], style="joined", error=two_sigma[-1])
    colours = dict(zip(SOURCES, PALETTE, strict=False))
    bars = [
        Series(
            [place],
            [abs(check.sigmas)],
            colour=colours.get(check.source, GREY),
            style="bars",
            notes=[SOURCE_TITLES.get(check.source, "other")],
        )
        for place, check in enumerate(fit.checks)
    ]
    return [
        *panels,
        Panel("The latest correction, by nominal wavelength", CORRECTION_UNIT, [latest], "nm"),
        Panel("Distance from the other sources", "σ", bars, "", includes=(0, 5)),
    ]


def _evidence(
    fit: JointDrift, source: str, channel: int, flights: Sequence[FlightCorrection]
) -> Series | None:
    """Return the corrections that would remove each of one source's residuals in one channel."""
    points = [
        (one.time, residual, error)
        for one in fit.residuals
        if one.source == source
        for number, residual, error in zip(one.channels, one.residual, one.std_error, strict=True)
        if number == channel
    ]
    if not points:
        return None
    time, residual, error = np.array(points).T
    implied = np.interp(time, fit.times, fit.correction[:, channel - 1]) * np.exp(-residual)
    title = SOURCE_TITLES[source].removeprefix("the ")
    series = numbered(
        SOURCES.index(source), time, 100 * (implied - 1), title[0].upper() + title[1:]
    )
    if source == "ssbuv" and flights:
        nearest = (min(flights, key=lambda one: abs(one.factor.time - at)) for at in time)
        series = replace(series, notes=[one.flight for one in nearest], labelled=True)
    return replace(series, error=200 * error)
