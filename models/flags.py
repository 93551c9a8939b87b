"""Flags on scans, as words separated by spaces."""

from collections.abc import Mapping

import numpy as np

from sbuv.schemas.arrays import Bools, Texts


def words(scans: int, raised: Mapping[str, Bools | bool]) -> Texts:
    """Each scan's flags, given where each flag is raised."""
    flags = np.full(scans, "", dtype=object)
    for name, where in raised.items():
        if np.any(where):
            flags[np.broadcast_to(where, scans)] += " " + name
    return np.array([text.lstrip() for text in flags], dtype=object)


def merged(first: Texts, second: Texts) -> Texts:
    """Each scan's flags from both, without repeats."""
    both = (f"{one} {other}".split() for one, other in zip(first, second, strict=True))
    return np.array([" ".join(dict.fromkeys(flags)) for flags in both], dtype=object)
