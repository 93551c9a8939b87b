"""`sbuv study`, which repeats the simulation studies of the papers."""

import json
import math
from typing import Annotated, Literal

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.repeats import OnceEach
from sbuv.streams.errors import InputError

app = typer.Typer(help="Run one of the papers' simulation studies.", no_args_is_help=True)


@app.command(cls=OnceEach)
def trend(
    instruments: Annotated[
        int, typer.Option(min=1, max=40, help="Number of instruments, flown one after another.")
    ] = 3,
    true: Annotated[
        float, typer.Option("--trend", min=-50, max=50, help="True trend, in percent a decade.")
    ] = 2.0,
    bias: Annotated[
        float, typer.Option(min=0, max=20, help="Largest bias of a flight, in percent.")
    ] = 1.0,
    schedule: Annotated[
        str,
        typer.Option(
            metavar="WHEN",
            help="paper, yearly, half-yearly, months between flights, or their years: 1,4,8.",
        ),
    ] = "paper",
    trials: Annotated[
        int, typer.Option(min=2, max=1_000_000, help="Number of simulated decades.")
    ] = 1000,
    seed: options.Seed = 0,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Test how well a schedule of SSBUV flights recovers a trend.

    Example: sbuv study trend --instruments 3 --schedule yearly --plot fit.png
    """
    import numpy as np

    from sbuv.models.studies import decade
    from sbuv.streams.cli import terminal

    if math.isnan(true + bias):
        raise InputError("--trend and --bias must be numbers")
    scenario = decade.Scenario(instruments, true, bias, _flight_years(schedule))
    flights = decade.flights_per_instrument(scenario)
    if not min(flights):
        raise InputError(
            f"instrument {flights.index(0) + 1} gets no flight; give more, or fewer instruments"
        )
    if min(flights) == 1:
        terminal.note("Note: an instrument has one flight, so its drift stays in the record.")
    found = decade.run(scenario, trials, seed)
    missed = np.abs(found.trend - true)
    fields = {
        "mean": found.trend.mean(),
        "two_sigma": 2 * found.trend.std(ddof=1),
        "min": found.trend.min(),
        "max": found.trend.max(),
        "stated_two_sigma": found.two_sigma.mean(),
        "coverage": np.mean(missed <= found.two_sigma),
        "regression_coverage": np.mean(missed <= found.regression_two_sigma),
    }
    rows = [
        (
            "Trend found",
            "{mean:+.2f} ± {two_sigma:.2f}% a decade (2σ), from {min:+.2f} to {max:+.2f}",
        ),
        (
            "Stated error bar",
            "± {stated_two_sigma:.2f}; it holds the truth in {coverage:.1%} of trials",
        ),
        ("Regression error alone", "holds the truth in {regression_coverage:.1%} of trials"),
    ]
    if as_json:
        print(json.dumps(fields))
    else:
        title = f"A true trend of {true:+g}% a decade; flights for each instrument: {flights}"
        terminal.show_table(title, [(name, text.format(**fields)) for name, text in rows])
    if plot:
        from sbuv.streams.plots import figures, trend_plots

        figures.save(trend_plots.decade_trials(found, scenario), plot)


@app.command(cls=OnceEach)
def drift(seed: options.Seed = 0, plot: options.Plot = None, as_json: options.Json = False) -> None:
    """Compare true and recovered drift, as in the 1987 report.

    The four cases are those of the report's four figures, and each covers two years.

    Example: sbuv study drift --plot drift.png
    """
    from sbuv.models.studies import lifetime
    from sbuv.streams.cli import terminal

    cases = lifetime.run(seed)
    summaries = [
        {
            "figure": case.figure,
            "channel": case.channel,
            "drift": case.form,
            "fit": case.model,
            "true_final_percent": 100 * case.true_drift[-1],
            "recovered_final_percent": 100 * case.recovered[-1],
            "largest_error_percent": 100 * abs(case.recovered - case.true_drift).max(),
        }
        for case in cases
    ]
    if as_json:
        print(json.dumps({"figures": summaries}))
    else:
        heading = ("Figure", "Channel", "Drift", "Fit", "True at end", "Recovered", "Largest error")
        rows = [
            [f"{v:.2f}%" if isinstance(v, float) else str(v) for v in f.values()] for f in summaries
        ]
        terminal.show_table("Drift over two years", rows, heading)
    if plot:
        from sbuv.streams.plots import figures, trend_plots

        figures.save(trend_plots.lifetimes(cases), plot)


@app.command(cls=OnceEach)
def aerosol(
    latitude: Annotated[Literal["0", "45"], typer.Option(help="Degrees north.")] = "0",
    optical_depth: Annotated[
        float,
        typer.Option(min=0, max=0.3, help="Peak optical depth of the volcanic aerosol, at 550 nm."),
    ] = 0.15,
    eruption_year: Annotated[
        float,
        typer.Option(min=0, max=10, help="Years from the start of the decade to the eruption."),
    ] = 1.7,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Show how stratospheric aerosol biases albedos, ozone and trends.

    Example: sbuv study aerosol --latitude 45 --plot aerosol.png
    """
    from sbuv.models.studies import aerosol as study
    from sbuv.schemas.conventions import column_names
    from sbuv.streams.cli import terminal

    if math.isnan(optical_depth + eruption_year):
        raise InputError("--optical-depth and --eruption-year must be numbers")
    found = study.run(float(latitude), eruption_year, optical_depth)
    names = (*column_names("albedo"), *study.OZONE)
    background, volcanic = (
        dict(zip(names, [*effect.albedo, *effect.ozone], strict=True))
        for effect in (found.background, found.volcanic)
    )
    trends = found.false_trends
    if as_json:
        changes = {"background_percent": background, "volcanic_percent": volcanic}
        print(json.dumps(changes | {"false_trend_percent_per_decade": trends}))
    else:
        rows = [
            (
                n,
                f"{background[n]:+.2f}",
                f"{volcanic[n]:+.2f}",
                f"{trends[n]:+.2f}" if n in trends else "",
            )
            for n in names
        ]
        heading = ("", "background, %", "volcano's peak, %", "false trend, % a decade")
        terminal.show_table(f"Aerosol against clean air, at {latitude}° N", rows, heading)
    if plot:
        from sbuv.streams.plots import figures, trend_plots

        figures.save(trend_plots.aerosol_effects(found), plot)


def _flight_years(schedule: str) -> tuple[float, ...]:
    """Parse --schedule into the times of the flights, in years from the start of the decade."""
    from sbuv.models.studies import decade

    if schedule == "paper":
        return decade.paper_schedule()
    try:
        numbers = sorted(
            map(float, {"yearly": "12", "half-yearly": "6"}.get(schedule, schedule).split(","))
        )
    except ValueError:
        numbers = []
    if len(numbers) == 1 and 1 <= numbers[0] <= 120:
        return decade.regular_schedule(numbers[0])
    if len(numbers) > 1 and all(0 <= year < 10 for year in numbers):
        return tuple(numbers)
    raise InputError(
        f"--schedule {schedule}: write paper, yearly, half-yearly, 1 to 120 months, "
        "or years from 0 to under 10 separated by commas"
    )
