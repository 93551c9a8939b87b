"""Tables of numbers against time: a series, or the predictors of its trend."""

from dataclasses import dataclass

import numpy as np

from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.products import Rejection
from sbuv.streams.readers import text
from sbuv.streams.readers.source import InputFile
from sbuv.streams.readers.tables import reader
from sbuv.streams.readers.tables.layout import Kind

SERIES = Kind("a series", ("value",), ("solar_zenith", "reflectivity"), monthly=True)
PREDICTORS = Kind("predictors", (), None, monthly=True)


@dataclass(frozen=True)
class Columns:
    time: Ints
    """In the order of the file."""
    numbers: dict[str, Floats]
    """NaN where missing."""
    rejections: list[Rejection]


def read(file: InputFile, kind: Kind = SERIES) -> Columns:
    text.check_packing(file)
    times: list[int] = []
    parts: list[tuple[int, dict[str, Floats]]] = []
    rejections = []
    for batch in reader.read(file, [kind])[1]:
        if isinstance(batch, Rejection):
            rejections.append(batch)
            continue
        reasons = _unusable(batch)
        rejections += [batch.rows[at].rejection(file, why) for at, why in reasons.items()]
        kept = [at for at in range(len(batch.rows)) if at not in reasons]
        times += [batch.rows[at].time for at in kept]
        parts.append((len(kept), {name: values[kept] for name, values in batch.columns.items()}))
    names = dict.fromkeys([*kind.required, *(name for _, part in parts for name in part)])
    numbers = {
        name: np.concatenate([[], *(part.get(name, np.full(n, np.nan)) for n, part in parts)])
        for name in names
    }
    rejections.sort(key=lambda rejection: rejection.line or 0)
    return Columns(np.array(times, np.int64), numbers, rejections)


def _unusable(batch: reader.Batch) -> dict[int, str]:
    reasons: dict[int, str] = {}
    for name, values in batch.columns.items():
        for at in np.flatnonzero(np.isinf(values)).tolist():
            reasons.setdefault(at, f"{name}: {values[at]} is not a finite number")
    return reasons
