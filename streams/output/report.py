"""Renders `report.html`, a single page that needs no other file and no network."""

import base64
import re
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from sbuv.models.alerts.kinds import advice_of, component_of
from sbuv.models.flags import meaning_of
from sbuv.schemas.conventions import iso
from sbuv.schemas.operations import AlertStatus
from sbuv.schemas.products import Albedos, Housekeeping, Ozone, Rejection
from sbuv.streams.output import summary
from sbuv.streams.output.provenance import Provenance
from sbuv.streams.output.results import Results
from sbuv.streams.plots import alert_links, assets, catalogue, chart_json, figures, ground_track
from sbuv.streams.plots.history import PLOTTED_RECORDS, History
from sbuv.streams.settings import Settings

_MAX_ROWS = 50
_START = 'for (const one of document.querySelectorAll(".plots")) new InstrumentPlots(one);'


def render(results: Results, settings: Settings, origin: Provenance) -> str:
    """Return the report's HTML, with a section for each instrument and the plots embedded."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["iso"] = lambda time: "" if time is None else iso(time)
    environment.filters["minute"] = lambda time: iso(time)[:16].replace("T", " ") if time else ""
    environment.globals.update(
        advice_of=advice_of, component_of=component_of, to_plot=alert_links.to_plot
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    template = (files("sbuv.streams.output") / "report.html").read_text("utf-8")
    sections = [_section(results, name, settings) for name in results.instruments()]
    scripts = _scripts(sections)
    return environment.from_string(template).render(
        origin=origin,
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
    alerts = _alerts(results, name)
    listed, telemetry = alerts[:_MAX_ROWS], results.of(Housekeeping, name)
    history.alert_scans = alert_links.scans_about([one for one, _ in listed], telemetry)
    if gratings := results.inputs.gratings.get(name):
        plotted = np.isin(gratings[0], [one.time for one in history.plotted_housekeeping()])
        history.gratings = gratings[0][plotted], gratings[1][plotted]
    own = ([g for g in results.records[kind] if g.instrument == name] for kind in (Albedos, Ozone))
    history.track = ground_track.latest_day(telemetry, next(filter(None, own), []))
    plots = catalogue.names(history, settings)
    return {
        "name": name,
        "facts": summary.summary_rows(results, name),
        "alerts": alerts,
        "links": [(one, end, alert_links.fragment(one, history, plots)) for one, end in listed],
        "flags": _flags(results, name),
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


def _alerts(results: Results, name: str) -> list[tuple[AlertStatus, int | None]]:
    """Return each alert as it fired, and when it resolved. Those that still fire come first."""
    changes = results.alerts(name)
    ends = {one.alert: None if one.state == "firing" else one.time for one in changes}
    first = {one.alert: one for one in reversed(changes)}
    newest = sorted(first.values(), key=lambda one: (ends[one.alert] is not None, -one.since))
    return [(one, ends[one.alert]) for one in newest]


def _flags(results: Results, name: str) -> list[tuple[str, int, int, str]]:
    """Return each flag, the number of albedos and of ozone scans that have it, and its meaning."""
    albedos, ozone = results.flag_counts(Albedos, name), results.flag_counts(Ozone, name)
    return [(one, albedos[one], ozone[one], meaning_of(one)) for one in sorted(albedos + ozone)]


def _scripts(sections: list[dict[str, Any]]) -> list[str]:
    """Return the page's scripts. Plotly's is 5 MB, so it is left out if there is no chart."""
    scripts = []
    if any(section["charts"] for section in sections):
        scripts.append(assets.plotly_script())
    if scripts or any(section["days"] or section["pictures"] for section in sections):
        scripts.append(assets.charts_script() + _START)
    # In a string of a script, either of these would change where its element ends.
    return [re.sub(r"<(?=/script|!--)", r"\\x3c", one, flags=re.IGNORECASE) for one in scripts]
