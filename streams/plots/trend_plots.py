"""Figures of a trend, and of the studies."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from sbuv.models.studies import aerosol, decade, lifetime
from sbuv.models.trend.record import Trend
from sbuv.models.trend.shapes import DECADE_MS
from sbuv.schemas.channels import NOMINAL
from sbuv.streams.plots.figures import BLUE, GREY, ORANGE, RED, label, new_figure, when


def trend(found: Trend, title: str) -> Figure:
    """Draw a series with its fit, and below it the trend with seasons and other terms removed."""
    figure = new_figure(5.6)
    top, bottom = figure.subplots(2, sharex=True)
    series, fit, time = found.series, found.fit, when(found.series.time)
    steps = np.diff(series.time, append=series.time[-1])
    top.plot(time, series.value, ".", ms=3, color=GREY, label="means")
    # NaN breaks the fitted line at each gap in the data.
    top.plot(
        time,
        np.where(steps > 3 * np.median(steps), np.nan, fit.fitted),
        color=BLUE,
        lw=1,
        label="fit",
    )
    label(top, title.replace("$", r"\$"), "")

    mean = series.value.mean()
    line = 100 * (fit.line / mean - 1)
    bottom.plot(time, line + 100 * (series.value - fit.fitted) / mean, ".", ms=3, color=GREY)
    sizes: list[str] = []
    for slope, two_sigma in zip(fit.slopes, found.two_sigmas, strict=True):
        own = slope.members
        decades = (series.time[own] - series.time[own].mean()) / DECADE_MS
        bands = [(slope.two_sigma, BLUE, "2σ of the regression")]
        if found.calibration_two_sigmas:
            bands.insert(0, (two_sigma, ORANGE, "2σ with the calibration"))
        for width, colour, name in bands:
            edges = line[own] - width * decades, line[own] + width * decades
            legend = None if sizes else name
            bottom.fill_between(time[own], *edges, color=colour, alpha=0.3, lw=0, label=legend)
        bottom.plot(time[own], line[own], color=BLUE)
        sizes.append(f"{slope.percent_per_decade:+.2f} ± {two_sigma:.2f}%")
    size = ", then ".join(sizes)
    label(bottom, f"With seasons and other terms removed: {size} a decade", "% from the mean")
    return figure


def decade_trials(trials: decade.Trials, scenario: decade.Scenario) -> Figure:
    """Draw a histogram of the decade study's trends, and its instruments and flights by year."""
    figure = new_figure(3.6)
    spread, schedule = figure.subplots(1, 2, width_ratios=[3, 2])
    spread.hist(trials.trend, 40, color=BLUE, alpha=0.7)
    true = scenario.trend_percent
    spread.axvline(true, color="black", label="true trend")
    for width, colour, name in (
        (trials.two_sigma, ORANGE, "stated 2σ"),
        (trials.regression_two_sigma, GREY, "that of the regression alone"),
    ):
        spread.axvline(true - np.median(width), color=colour, ls="--", label=name)
        spread.axvline(true + np.median(width), color=colour, ls="--")
    spread.set_xlabel("trend found, % a decade")
    label(spread, f"{len(trials.trend):,} trials", "trials", dated=False)
    numbers = np.arange(1, scenario.instruments + 1)
    life = 10 / scenario.instruments
    schedule.barh(numbers, life, 0.5, (numbers - 1) * life, color=BLUE, alpha=0.4)
    flown = np.array(scenario.flight_years)
    schedule.plot(flown, flown // life + 1, "|", color="black", ms=12, label="SSBUV flight")
    schedule.set(xlabel="year", yticks=numbers[:: -(-len(numbers) // 10)])
    label(schedule, "Schedule", "instrument", dated=False)
    return figure


def lifetimes(cases: Sequence[lifetime.Case]) -> Figure:
    """Draw the lifetime study, with a column for each figure of the 1987 SSBUV drift report."""
    figure = new_figure(7.0)
    for case, (top, middle, bottom) in zip(
        cases, figure.subplots(3, 4, sharex=True).T, strict=True
    ):
        days, nm = np.arange(len(case.albedo)), NOMINAL.wavelengths_nm[case.channel - 1]
        top.plot(days, 1e4 * case.albedo, color=GREY, lw=0.5, label="SBUV/2")
        top.plot(case.flight_days, 1e4 * case.ssbuv, "*", color=RED, label="SSBUV")
        middle.plot(case.flight_days, case.factors, "*", color=RED, label="daily")
        middle.plot(days, case.correction, color=BLUE, label=f"{case.model} fit")
        band = 100 * (case.recovered - case.two_sigma), 100 * (case.recovered + case.two_sigma)
        bottom.fill_between(days, *band, color=BLUE, alpha=0.15, lw=0)
        bottom.plot(days, 100 * case.true_drift, color="black", label="true")
        bottom.plot(days, 100 * case.recovered, ":", color=BLUE, label="recovered, 2σ")
        bottom.set_xlabel("day")
        label(top, f"{case.figure}. {nm:g} nm, {case.form}", "albedo × 10⁴, 1/sr", dated=False)
        label(middle, "Correction factor", "", dated=False)
        label(bottom, "Drift", "%", dated=False)
    return figure


def aerosol_effects(outcome: aerosol.Outcome) -> Figure:
    """Draw the effect of aerosol on albedo and ozone, and the false trends after an eruption."""
    figure = new_figure(3.8)
    albedo, ozone, history = figure.subplots(1, 3, width_ratios=[3, 3, 4])
    names = ["total", *(f"{level} hPa" for level in aerosol.LEVELS_HPA)]
    for place, (effect, colour, name) in enumerate(
        [(outcome.background, BLUE, "background"), (outcome.volcanic, RED, "volcanic")]
    ):
        albedo.plot(NOMINAL.wavelengths_nm, effect.albedo, ".-", color=colour, label=name)
        ozone.bar(np.arange(len(names)) + 0.4 * place - 0.2, effect.ozone, 0.4, color=colour)
    albedo.set_xlabel("nm")
    ozone.set_xticks(range(len(names)), names)
    for name, departure in outcome.departures.items():
        history.plot(
            outcome.years, departure, lw=1, label=f"{name}: {outcome.false_trends[name]:+.2f}"
        )
    history.set_xlabel("year")
    label(albedo, "Albedo", "% from clean air", dated=False)
    label(ozone, "Retrieved ozone", "% from clean air", dated=False)
    label(
        history, "An eruption, and its false trends in % a decade", "% from background", dated=False
    )
    return figure
