"""`report.html`: one page that needs nothing else."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from sbuv.models.analysis.maps import FIELD_NAMES
from sbuv.schemas.conventions import iso
from sbuv.schemas.products import (
    Albedos,
    Alert,
    Correction,
    Drift,
    LampCheck,
    RatioTable,
    Rejection,
)
from sbuv.streams.output import plots, polar_maps, summary
from sbuv.streams.output.netcdf import maps
from sbuv.streams.output.results import Results
from sbuv.streams.settings import Settings

_MOST_ROWS = 50


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    data: str

    @classmethod
    def of(cls, figure: Figure, title: str, caption: str) -> "Picture":
        return cls(title, caption, base64.b64encode(plots.png(figure)).decode())


def render(results: Results, settings: Settings) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["iso"] = lambda time: "" if time is None else iso(time)
    template = (files("sbuv.streams.output") / "report.html").read_text("utf-8")
    sections = [
        {
            "name": name,
            "facts": summary.facts(results, name),
            "alerts": results.of(Alert, name),
            "flags": sorted(results.flag_counts(Albedos, name).items()),
            "pictures": [*_calibration(results, name, settings), *_maps(results, name)],
            "missing": summary.missing_maps(results, name),
        }
        for name in results.instruments()
    ]
    return environment.from_string(template).render(
        sections=sections, rejections=results.of(Rejection), most=_MOST_ROWS
    )


def _calibration(results: Results, name: str, settings: Settings) -> Iterator[Picture]:
    updates = results.updates(name)
    if any(offset.as_of is not None for one in updates for offset in one.offsets):
        yield Picture.of(
            plots.offsets(updates),
            "Zero offsets",
            "The value in force after each update. Range 1 is held around the full moon.",
        )
    if tables := [table for table in results.of(RatioTable, name) if table.cells]:
        yield Picture.of(
            plots.ratios(updates, tables[-1]),
            "Interrange ratios",
            "The values in force, and the latest X23 samples by channel, count rate and view.",
        )
    if checks := results.of(LampCheck, name):
        yield Picture.of(
            plots.lamp(checks, settings.calibration.lamp),
            "Lamp checks",
            "Stability is shown for the worse of the deciding lines. "
            "An unstable sequence never changes the calibration.",
        )
    if (fits := results.of(Drift, name)) and fits[-1].channels:
        finals = {one.flight: one for one in results.of(Correction, name) if one.final}
        yield Picture.of(
            plots.corrections(list(finals.values()), fits[-1]),
            "SSBUV corrections and drift fit",
            "Each flight's factor with the spread of its ratios, and the latest fit with its 2σ "
            "band, which includes SSBUV's bias. A red cross is a flight left out.",
        )


def _maps(results: Results, name: str) -> Iterator[Picture]:
    mapped = [one for one in results.latest_analyses(name) if maps(one)]
    if not mapped:
        return
    window = [one for one in mapped if one.time == mapped[-1].time]
    present = {field.name for one in window for field in maps(one)}
    caption = (
        f"The latest analysis: 48 hours from {iso(window[0].time)}. "
        "Pale areas are not supported by observations. Dotted circles are at 30° and 60°."
    )
    if "total_ozone" in present:
        yield Picture.of(polar_maps.total_ozone(window), "Total ozone", caption)
        yield Picture.of(
            polar_maps.optimal_total_ozone(window),
            "Total ozone by optimal interpolation",
            "The same observations. The error is smallest along the orbits.",
        )
    if levels := [level for level in FIELD_NAMES[1:] if level in present]:
        yield Picture.of(polar_maps.mixing_ratios(window, levels), "Mixing ratios", caption)
