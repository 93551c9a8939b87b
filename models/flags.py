"""Flags on scans, as words separated by spaces."""

from collections.abc import Mapping

import numpy as np

from sbuv.schemas.arrays import Bools, Texts
from sbuv.schemas.conventions import BAD_QUALITY


def words(scans: int, raised: Mapping[str, Bools | bool]) -> Texts:
    """Each scan's flags, given where each flag is raised."""
    # Most flags hold for a whole granule, so only the few mixtures that occur are spelt out.
    varying = [
        name for name, where in raised.items() if isinstance(where, np.ndarray) and where.any()
    ]
    mixture = np.zeros(scans, np.int64)
    for bit, name in enumerate(varying):
        mixture |= np.asarray(raised[name], np.int64) << bit
    flags = np.empty(scans, dtype=object)
    for code in set(mixture.tolist()):
        chosen = {name for bit, name in enumerate(varying) if code >> bit & 1}
        flags[mixture == code] = " ".join(
            name for name, where in raised.items() if name in chosen or _always(where)
        )
    return flags


def _always(where: Bools | bool) -> bool:
    return not isinstance(where, np.ndarray) and bool(where)


def bad_quality(flags: Texts) -> Bools:
    """The scans that are not to be used."""
    return np.array([BAD_QUALITY in text.split() for text in flags], dtype=bool)


def merged(*sources: Texts) -> Texts:
    """Each scan's flags from all of these, without repeats."""
    every = (" ".join(texts).split() for texts in zip(*sources, strict=True))
    return np.array([" ".join(dict.fromkeys(flags)) for flags in every], dtype=object)
