"""The chart of the ozone hole, and the polar maps through which a page steps by day."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps

from sbuv.models.analysis.daily import LATITUDES, LONGITUDES, STEP_DEG
from sbuv.models.analysis.grid import HEMISPHERES, SIGN
from sbuv.models.analysis.ozone_hole import EDGE_DU
from sbuv.schemas.conventions import DAY_MS, iso
from sbuv.schemas.products import DailyMap, OzoneHole
from sbuv.streams.plots import coastlines
from sbuv.streams.plots.charts import Chart, Panel, Series
from sbuv.streams.plots.figures import BLUE, ORANGE

MOST_DAYS = 400
"""How many of the latest dates a page can step through. Each adds 10 kB to the report."""

Holes = Mapping[tuple[int, str], OzoneHole]
"""By date and hemisphere."""

_FROM_DEG = 30
_STEP_DU, _LEAST_DU = 2, 60  # a byte holds the ozone in these steps
_SCALE_DU = 100, 500
_PANELS = {
    "area_million_km2": ("Area under 220 DU", "million km²"),
    "minimum": ("Minimum", "DU"),
    "mass_deficit_mt": ("Mass deficit", "Mt"),
    "cap_mean": ("Mean from 63° to the pole", "DU"),
}


def chart(holes: Holes) -> Chart:
    """Describe the four figures of both hemispheres against time, with bars of 2σ."""

    def series(name: str, side: str, colour: str) -> Series:
        own = [one for one in holes.values() if one.hemisphere == side and one.minimum is not None]
        return Series(
            [one.time + DAY_MS // 2 for one in own],
            [getattr(one, name) for one in own],
            side.title(),
            colour,
            "circle" if side == "south" else "square",
            error=[2 * getattr(one, f"{name}_error") for one in own],
        )

    return [
        Panel(title, unit, [series(name, "south", BLUE), series(name, "north", ORANGE)])
        for name, (title, unit) in _PANELS.items()
    ]


def packed(day: DailyMap) -> dict[str, str] | None:
    """Return each polar cap of total ozone in base64, or None if the map has no total ozone.

    A byte for each cell runs from the edge to the pole, and a bit for each says if it is valid.
    """
    total = next((one for one in day.fields if one.name == "total_ozone"), None)
    if not total or total.values.shape != (len(LATITUDES), len(LONGITUDES)):
        return None
    caps = {}
    for side in HEMISPHERES:
        rows = np.searchsorted(LATITUDES, SIGN[side] * LATITUDES[LATITUDES > _FROM_DEG])
        steps = np.rint((np.nan_to_num(total.values[rows]) - _LEAST_DU) / _STEP_DU).clip(0, 255)
        content = steps.astype(np.uint8).tobytes() + np.packbits(total.valid[rows]).tobytes()
        caps[str(side)] = base64.b64encode(content).decode()
    return caps


def days(caps: Mapping[int, tuple[int, dict[str, str]]], holes: Holes) -> dict[str, Any]:
    """Return what `day_maps.js` draws. `caps` has each date's revision and packed maps."""
    lines = (line for line in coastlines.lines() if np.abs(line[:, 1]).max() > _FROM_DEG)
    return {
        "grid": {"from": _FROM_DEG, "step": STEP_DEG, "least": _LEAST_DU, "unit": _STEP_DU},
        "edge": EDGE_DU,
        "scale": _SCALE_DU,
        "colours": colormaps["viridis"](np.linspace(0, 1, 20), bytes=True)[:, :3].tolist(),
        "coastlines": [line.tolist() for line in lines],
        "days": [
            {"date": iso(date)[:10]}
            | {
                side: {"cap": cap, "text": _in_words(holes.get((date, side)))}
                for side, cap in caps[date][1].items()
            }
            for date in sorted(caps)
        ],
    }


def _in_words(hole: OzoneHole | None) -> str:
    if hole is None:
        return ""
    if hole.minimum is None:
        return f"no figures, because only {hole.observed_percent:.0f}% is observed"
    least = f"minimum {hole.minimum:.0f} ± {hole.minimum_error:.0f} DU"
    if not hole.area_million_km2:
        return f"no hole; {least}"
    area = f"{hole.area_million_km2:.1f} ± {hole.area_million_km2_error:.1f} million km²"
    return f"{area}, {hole.polar_night_percent:.0f}% of it in the polar night; {least}"
