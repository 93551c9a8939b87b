"""Merges the aerosol records of several files, so that their order does not matter."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from sbuv.schemas.aerosol import MAX_ROWS, AerosolRecord, joined
from sbuv.schemas.products import Rejection
from sbuv.streams.readers.items import Found


def merged(by_file: Mapping[str, Found]) -> tuple[list[AerosolRecord], list[Rejection]]:
    """Return the messages to send, and a rejection for each row that contradicts another."""
    if not by_file:
        return [], []
    rows = joined([cast("AerosolRecord", by_file[name].record) for name in sorted(by_file)])
    places = [(name, line) for name in sorted(by_file) for line in by_file[name].lines]
    table = np.nan_to_num(np.column_stack(list(rows.columns().values())), nan=np.inf)
    kept: list[int] = []
    rejections = []
    for row in np.lexsort(table.T[::-1]).tolist():
        if not kept or (table[row, :2] != table[kept[-1], :2]).any():
            kept.append(row)
        elif (table[row] != table[kept[-1]]).any():
            source, line = places[kept[-1]]
            reason = f"differs from {source}, line {line}, which has the same time and is used"
            source, line = places[row]
            rejections.append(Rejection("", int(rows.time[row]), source, line, reason))
    parts = np.split(np.array(kept), range(MAX_ROWS, len(kept), MAX_ROWS))
    return [rows.take(part) for part in parts], rejections
