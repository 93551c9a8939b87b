"""Dataclasses of arrays that run over scans."""

from dataclasses import is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from sbuv.schemas.arrays import Bools

T = TypeVar("T")


def subset(batch: T, keep: Bools) -> T:
    """Some scans of a dataclass. Fields that its `SHARED` names are common to all scans."""
    assert is_dataclass(batch)
    assert not isinstance(batch, type)
    parts: dict[str, Any] = {
        name: value[keep] if isinstance(value, np.ndarray) else subset(value, keep)
        for name, value in vars(batch).items()
        if name not in getattr(batch, "SHARED", ())
    }
    return replace(batch, **parts)
