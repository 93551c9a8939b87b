"""Reads chosen columns of a large table of an output folder, a block at a time."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sbuv.schemas.conventions import without_formula_guard
from sbuv.streams.errors import InputError
from sbuv.streams.output import table_files


def read(
    folder: Path,
    table: str,
    numbers: Sequence[str],
    optional: Sequence[str] = (),
    texts: Sequence[str] = (),
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield blocks of one instrument's rows, each as its name and its columns.

    The columns are `time` in ms, and those that are named. An empty number is NaN, and so is the
    whole of an `optional` column that an earlier release did not write.
    """
    try:
        for path, file in table_files.opened(folder, table):
            yield from _blocks(path, file, numbers, optional, texts)
    except FileNotFoundError:
        raise InputError(f"{folder / table} is missing; `sbuv run` writes it") from None


def _blocks(
    path: Path,
    file: BinaryIO,
    numbers: Sequence[str],
    optional: Sequence[str],
    texts: Sequence[str],
) -> Iterator[tuple[str, dict[str, Any]]]:
    import pandas as pd  # it is slow to load

    needed = dict.fromkeys(["instrument", "time", *texts], "str") | dict.fromkeys(numbers, "float")
    kinds: Any = needed | dict.fromkeys(optional, "float")
    try:
        with pd.read_csv(
            file,
            usecols=kinds.__contains__,
            dtype=kinds,
            keep_default_na=False,
            na_values={name: [""] for name in (*numbers, *optional)},
            encoding="utf-8-sig",
            chunksize=50_000,
        ) as blocks:
            for block in blocks:
                if absent := [name for name in needed if name not in block]:
                    raise ValueError(f"it has no column {absent[0]}")
                time = pd.to_datetime(block["time"], format="ISO8601", utc=True)
                if time.isna().any():
                    raise ValueError(f"line {block.index[time.isna()][0] + 2} has no time")
                block["time"] = time.dt.tz_localize(None).to_numpy("datetime64[ms]").view(np.int64)
                for name, own in block.reindex(columns=[*kinds]).groupby("instrument", sort=False):
                    columns = {n: own[n].to_numpy(copy=True) for n in kinds if n != "instrument"}
                    yield without_formula_guard(str(name)), columns
    except ValueError as error:
        cause = str(error).splitlines()[0][:200]
        raise InputError(f"{path}: its rows are not as `sbuv run` writes them: {cause}") from None
