"""The scripts and the style sheet that draw the charts in a page."""

import base64
import hashlib
import re
from functools import cache
from importlib.resources import files

_STATIC = files("sbuv.streams.plots") / "static"
_SCRIPTS = (
    "times dom thinning figure panel chart time_axis toolbar links advice day_maps instrument"
)


@cache
def plotly_script() -> str:
    """Return the plotly.js that Plotly's package carries. None of its figure classes is loaded."""
    return (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")


@cache
def charts_script() -> str:
    """Return the scripts of `static/` as one, because a single-file page cannot import modules."""
    parts = [(_STATIC / f"{name}.js").read_text("utf-8") for name in _SCRIPTS.split()]
    return "\n".join(['"use strict";', *parts])


@cache
def charts_style() -> str:
    return (_STATIC / "charts.css").read_text("utf-8")


@cache
def map_style_ids() -> list[str]:
    """Return the ids of the styles that Plotly adds to a page for its tiled maps.

    No chart uses them. Plotly leaves one out if the page already has an element with its id, so
    the dashboard need not allow inline styles.
    """
    return re.findall(r'getElementById\("([0-9a-f]{64})"\)', plotly_script())


def hash_source(text: str) -> str:
    """Return the source by which a Content-Security-Policy allows this inline script or style."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
