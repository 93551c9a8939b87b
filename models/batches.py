"""Select, join and sum the scans of dataclasses whose arrays have one entry for each scan."""

from collections.abc import Sequence
from dataclasses import is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from sbuv.schemas.arrays import Bools, Ints

T = TypeVar("T")


def subset(batch: T, keep: Bools | Ints) -> T:
    """Return a copy of a dataclass with only the scans that a mask or indices select.

    Nested dataclasses are treated in the same way. Fields named in the class's `SHARED` are common
    to all scans, and are kept whole.
    """
    assert is_dataclass(batch)
    assert not isinstance(batch, type)
    parts: dict[str, Any] = {
        name: value[keep] if isinstance(value, np.ndarray) else subset(value, keep)
        for name, value in vars(batch).items()
        if name not in getattr(batch, "SHARED", ()) and value is not None
    }
    return replace(batch, **parts)


def joined(batches: Sequence[T]) -> T:
    """Return one or more dataclasses of arrays as one, with their scans in order."""
    first = batches[0]
    assert is_dataclass(first)
    assert not isinstance(first, type)
    parts = {name: np.concatenate([vars(one)[name] for one in batches]) for name in vars(first)}
    return replace(first, **parts) if len(batches) > 1 else first


def sums_by_key(key: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Return the distinct keys in order, and the sum of the rows that have each."""
    keys, place = np.unique(key, return_inverse=True)
    total = np.zeros((len(keys), rows.shape[1]), np.int64)
    np.add.at(total, place, rows)
    return keys, total
