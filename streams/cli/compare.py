"""`sbuv compare`, which sets total ozone against that of ground stations."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.settings_flags import INPUT, with_settings

if TYPE_CHECKING:
    from sbuv.streams.settings import Settings

_HEADING = ("Station", "Pairs", "Bias, %", "Scatter, %", "Drift, % a decade")


@with_settings(INPUT)
def compare(
    settings: "Settings",
    ozone: Annotated[Path, typer.Argument(help="An output folder, or a table of scans.")],
    stations: Annotated[
        list[Path],
        typer.Argument(help="WOUDC's files, NOAA's Dobson files or tables; or their folders."),
    ],
    within_km: Annotated[
        float, typer.Option(metavar="KM", help="The furthest that a scan may be from a station.")
    ] = 300.0,
    column: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The stations' column of ozone, if there are several."),
    ] = None,
    pairs: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the pairs as CSV.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file that --pairs names.")
    ] = False,
    plot: options.Plot = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Compare total ozone with that of ground stations.

    Example: sbuv compare results stations/ --plot differences.png
    """
    from sbuv.streams.cli import terminal
    from sbuv.streams.workflows import compare as workflow

    chosen = workflow.CompareOptions(ozone, stations, within_km, column, pairs, plot, overwrite)
    with terminal.remarks(strict) as remarks:
        found = workflow.compare(chosen, settings, remarks)
    if as_json:
        print(json.dumps(found | {"notes": remarks.notes}))
        return
    for network in found["network"]:
        name = network["instrument"]
        rows = [
            _row(one["station"], one) for one in found["comparisons"] if one["instrument"] == name
        ]
        if len(rows) > 1:
            rows.append(_row(f"All {len(rows)}", network))
        terminal.show_table(f"{name} against the ground, with 2σ", rows, _HEADING)


def _row(title: str, one: dict[str, Any]) -> list[str]:
    def shown(value: float | None, two_sigma: float | None) -> str:
        bar = "" if two_sigma is None else f" ± {two_sigma:.2f}"
        return "" if value is None else f"{value:+.2f}{bar}"

    return [
        title,
        f"{one['pairs']:,}",
        shown(one["bias_percent"], one["bias_two_sigma"]),
        shown(one["scatter_percent"], None).lstrip("+"),
        shown(one["drift_percent_per_decade"], one["two_sigma"]),
    ]
