"""Finds the drift between two files of albedos, without a reference instrument."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sbuv.models.selfcal import averages, seasons
from sbuv.models.selfcal.ascent_descent import Errors
from sbuv.models.selfcal.pair_justification import Slope
from sbuv.models.selfcal.seasons import Season
from sbuv.schemas import topics
from sbuv.schemas.arrays import Floats
from sbuv.schemas.granules import split
from sbuv.streams.errors import InputError
from sbuv.streams.ingest import batch, loading
from sbuv.streams.ingest.spool import Spool
from sbuv.streams.readers import files
from sbuv.streams.readers.settings import InputSettings
from sbuv.streams.workflows.remarks import Remarks

_PARTS = {"ascent-descent": ["errors"], "pairs": ["slope"], "joined": ["errors", "slope"]}
_REQUIRED_DATA = {
    "errors": "three 2° bands north of 60° N, each seen under suns at least 8° apart",
    "slope": "varied scans within 15° of the equator, with the sun within 60°",
}


@dataclass(frozen=True)
class Found:
    """Each channel's drift."""

    title: str
    fields: dict[str, Any]
    """What `--json` prints."""
    rows: list[tuple[str, str, str]]
    """Each channel's number, drift in percent, and 2σ, for people."""


def compare(
    method: str,
    reference: Path,
    later: Path,
    instrument: Path | None,
    settings: InputSettings,
    remarks: Remarks,
) -> Found:
    """Return the drift from the `reference` years to one `later` year, by a method's name."""
    parts = _PARTS[method]
    before, after = (
        _seasons(path, instrument, parts, settings, remarks) for path in (reference, later)
    )
    if len(after) > 1:
        raise InputError(f"{later}: it spans {len(after)} years; give one")
    fields: dict[str, Any] = {}
    relative: Errors | None = None
    slope: Slope | None = None
    if "errors" in parts and after[0].errors:
        relative = seasons.relative_drift([s.errors for s in before if s.errors], after[0].errors)
        title, drift, error, channels = (
            "less channel 8's",
            relative.relative,
            relative.std_error,
            range(2, 9),
        )
        fields["relative_drift_percent"] = _percent(drift, channels)
        fields["relative_two_sigma_percent"] = _percent(2 * error, channels)
    if "slope" in parts and after[0].slope:
        slope = seasons.slope_drift([s.slope for s in before if s.slope], after[0].slope)
        title, (drift, error) = (
            f"taking {seasons.OWN_ANCHOR} not to drift",
            seasons.joined(relative, slope),
        )
        channels = range(1 if relative else 8, 13)
        fields |= {"slope_percent_per_nm": 100 * slope.per_nm, "anchor": seasons.OWN_ANCHOR}
        fields["drift_percent"] = _percent(drift, channels)
        fields["two_sigma_percent"] = _percent(2 * error, channels)
    rows = [(str(n), f"{100 * drift[n - 1]:+.2f}", f"{200 * error[n - 1]:.2f}") for n in channels]
    return Found(f"Drift, {title}", fields, rows)


def _percent(values: Floats, channels: range) -> dict[str, float | None]:
    found = {str(channel): 100 * float(values[channel - 1]) for channel in channels}
    return {name: None if value != value else value for name, value in found.items()}


def _seasons(
    path: Path, instrument: Path | None, parts: list[str], reading: InputSettings, remarks: Remarks
) -> list[Season]:
    """Return a season for each year in which the files have the data that the method needs."""
    sums: dict[int, averages.Sums] = {}
    with Spool() as spool:
        loading.load(
            spool, files.find([path, *filter(None, [instrument])], reading), remarks.strict
        )
        if len(names := spool.names_on(topics.INPUT_ALBEDOS)) != 1:
            raise InputError(f"{path}: needs the albedos of one instrument, and has {len(names)}")
        for albedos in batch.albedos_as_given(spool):
            for year, scans in split(albedos, averages.solstice_of(albedos.time)):
                every = np.ones(len(scans), dtype=bool)
                sums[year] = averages.add(sums.get(year, averages.Sums()), scans, every, 1)
        remarks.reject(spool.rejections())
    found = [seasons.solve(one) for one in sums.values()]
    for part in parts:
        if not (found := [season for season in found if getattr(season, part)]):
            raise InputError(
                f"{path}: this method needs {_REQUIRED_DATA[part]}, and plausible albedos"
            )
    return found
