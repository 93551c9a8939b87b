"""Renders `report.html`, a single page that needs no other file and no network."""

import base64
import re
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined

from sbuv.schemas.conventions import iso
from sbuv.schemas.products import Albedos, Alert, Housekeeping, Rejection
from sbuv.streams.output import summary
from sbuv.streams.output.results import Results
from sbuv.streams.plots import alert_links, assets, catalogue, chart_json, figures
from sbuv.streams.plots.history import PLOTTED_RECORDS, History
from sbuv.streams.settings import Settings

_MAX_ROWS = 50
_START = 'for (const one of document.querySelectorAll(".plots")) new InstrumentPlots(one);'


def render(results: Results, settings: Settings) -> str:
    """Return the report's HTML, with a section for each instrument and the plots embedded."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["iso"] = lambda time: "" if time is None else iso(time)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    template = (files("sbuv.streams.output") / "report.html").read_text("utf-8")
    sections = [_section(results, name, settings) for name in results.instruments()]
    scripts = _scripts(sections)
    return environment.from_string(template).render(
        sections=sections,
        rejections=results.of(Rejection),
        most=_MAX_ROWS,
        style=assets.charts_style(),
        scripts=scripts,
        script_sources=" ".join(map(assets.hash_source, scripts)) or "'none'",
    )


def _section(results: Results, name: str, settings: Settings) -> dict[str, Any]:
    history = History()
    for kind in PLOTTED_RECORDS:
        for record in results.of(kind, name):
            history.add(record)
    alerts = results.of(Alert, name)
    listed = alerts[-_MAX_ROWS:]
    history.alert_scans = alert_links.scans_about(listed, results.of(Housekeeping, name))
    plots = catalogue.names(history, settings)
    return {
        "name": name,
        "facts": summary.summary_rows(results, name),
        "alerts": alerts,
        "links": [(one, alert_links.fragment(one, one.time, history, plots)) for one in listed],
        "flags": sorted(results.flag_counts(Albedos, name).items()),
        "charts": [
            (one, chart_json.plain(one.draw())) for one in catalogue.charts(history, settings)
        ],
        "days": [(one, one.draw()) for one in filter(None, [catalogue.days(history)])],
        "pictures": [
            (one, base64.b64encode(figures.png(one.draw())).decode())
            for one in catalogue.maps(history)
        ],
        "missing": summary.missing_maps(results, name),
    }


def _scripts(sections: list[dict[str, Any]]) -> list[str]:
    """Return the page's scripts. Plotly's is 5 MB, so it is left out if there is no chart."""
    scripts = []
    if any(section["charts"] for section in sections):
        scripts.append(assets.plotly_script())
    links = (link for section in sections for _, link in section["links"])
    if scripts or any(links) or any(section["days"] for section in sections):
        scripts.append(assets.charts_script() + _START)
    # In a string of a script, either of these would change where its element ends.
    return [re.sub(r"<(?=/script|!--)", r"\\x3c", one, flags=re.IGNORECASE) for one in scripts]
