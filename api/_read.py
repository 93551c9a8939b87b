"""`sbuv.read`."""

from collections.abc import Sequence
from typing import Unpack

import pandas as pd

from sbuv import _tables
from sbuv._calls import Options, calling
from sbuv._frames import Source
from sbuv.streams.workflows import read as workflow


def read(
    path: Source | Sequence[Source],
    *,
    predictors: bool = False,
    strict: bool = False,
    tle: Source | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Return an input file as it is understood, with the columns that `sbuv read` prints.

    Parameters
    ----------
    path
        A file of any kind: a table of scans, telemetry, BUFR, NASA's HDF5, a series, and so on.
        A list of files of one kind gives one frame.
    predictors
        Read it as `trend` reads a table of predictors.
    strict
        Raise `InputError` if any row is rejected.
    tle
        Two-line orbital elements, to locate telemetry.
    **options
        How to read the file, and any settings. See `help(sbuv)`.

    Returns
    -------
    A frame with ten significant digits, and `time` in UTC. Its `attrs` have the `units` and
    `meanings` of the columns, and the `rejected` rows as a list of dictionaries. Albedos are in
    1/sr, total ozone in DU, mixing ratios in µg/g and angles in degrees.
    """
    with calling(("read", locals()), options, strict) as call:
        given, orbits = call.paths(path), None if tle is None else call.path(tle, "tle")
        with (call.scratch / "table").open("w+", encoding="utf-8", newline="") as file:
            form = workflow.write_all(
                given, file, call.settings.input, call.remarks, orbits, predictors
            )
            file.seek(0)
            frame = _tables.of_json_lines(file) if form == "lamp" else _tables.of_csv(file, form)
        rejected = _tables.of_rejections(call.remarks.rejections)[
            ["source", "line", "reason", "record"]
        ]
        plain = rejected.astype(object).where(rejected.notna(), None).to_dict("records")
        frame.attrs["rejected"] = _tables.SharedRows(plain)  # type: ignore[arg-type]
        return frame
