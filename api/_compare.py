"""`sbuv.compare`."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import pandas as pd

from sbuv import _tables
from sbuv._calls import Options, calling
from sbuv._frames import PathLike, Source
from sbuv.streams.output import cells
from sbuv.streams.workflows import compare as workflow


def compare(
    ozone: Source,
    stations: Source | Sequence[Source],
    *,
    within_km: float = 300.0,
    column: str | None = None,
    pairs: PathLike | None = None,
    overwrite: bool = False,
    plot: PathLike | None = None,
    strict: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Compare total ozone with that of ground stations, as `sbuv compare` does.

    Parameters
    ----------
    ozone
        An output folder, or a file or frame of scans with their total ozone.
    stations
        WOUDC's files, NOAA's Dobson files, or tables or frames with `station`, `time`, `latitude`,
        `longitude` and `total_ozone` in DU; or folders of files.
    within_km
        The furthest that a scan may be from a station.
    column
        The stations' column of ozone, if there are several.
    pairs, overwrite
        A CSV file in which to save the pairs, and whether to replace it if it exists.
    plot
        A PNG, SVG or PDF file in which to save a plot of the differences.
    strict
        Raise `InputError` if any row is rejected.
    **options
        How to read the files, and any settings. See `help(sbuv)`.

    Returns
    -------
    A row for each `instrument` and `station`, with `pairs`, `bias_percent`, `scatter_percent`, and
    `drift_percent_per_decade` with its `two_sigma`. A difference is 100 (satellite / ground - 1).
    `attrs["network"]` lists the same for each instrument against all of its stations.
    """
    with calling(("compare", locals()), options, strict) as call:
        chosen = workflow.CompareOptions(
            call.path(ozone, "ozone"),
            call.paths(stations),
            within_km,
            column,
            None if pairs is None else Path(pairs).expanduser(),
            None if plot is None else Path(plot).expanduser(),
            overwrite,
        )
        found = workflow.compare(chosen, call.settings, call.remarks)
    rows, table = found["comparisons"], cells.writer(text := io.StringIO())
    table.writerow(rows[0])
    table.writerows(map(cells.cell, row.values()) for row in rows)
    text.seek(0)
    frame = _tables.of_csv(text, "comparisons")
    frame.attrs["network"] = found["network"]
    return frame
