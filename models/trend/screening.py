"""Removes fill values from a series or a predictor, and refuses one whose unit changes."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from sbuv.models import months
from sbuv.models.errors import InputError
from sbuv.models.trend import bad_values
from sbuv.models.trend.selection import counted, listed
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import iso

_KEEP_ADVICE = "if they are real, give --keep-suspect"


def without_fills(values: Floats, name: str, positive: bool, notes: list[str]) -> Floats:
    """Return the values with NaN for each likely fill value, and list those in `notes`.

    `positive` says that real values are above zero.
    """
    if (found := bad_values.fills(values, positive)).any():
        which = listed(f"{value:g} ({n}×)" for value, n in Counter(values[found].tolist()).items())
        notes.append(f"{name}: left out as fill values: {which}; {_KEEP_ADVICE}")
    return np.where(found, np.nan, values)


def require_one_unit(time: Ints, values: Floats, name: str, place: Callable[[int], str]) -> None:
    """Raise `InputError` if values seem to be in another unit, or are far from all the rest.

    No value may be NaN. `place` gives the file and line of a row, for the message.
    """
    if found := bad_values.other_unit(values) or bad_values.outliers(values):
        raise InputError(outlier_message(time, values, found, name, place))
    if len(values) and (step := bad_values.step(time, values)):
        raise InputError(
            f"{name} steps by a factor of {step[1]:.3g} around {months.name_of(step[0])}, as if "
            f"its unit had changed. Convert one part, or choose one with --from or --to; "
            f"{_KEEP_ADVICE}"
        )


def outlier_message(
    time: Ints, values: Floats, found: bad_values.BadValues, name: str, place: Callable[[int], str]
) -> str:
    """Return the error message for values that are many times larger or smaller than the rest."""
    rows = np.flatnonzero(found.where)
    first, last = (iso(edge)[:10] for edge in (time[rows].min(), time[rows].max()))
    return (
        f"{place(rows[0])}: {name} is {values[rows[0]]:g}. It has {counted(len(rows), 'value')} of "
        f"about {found.factor:.3g} times the rest, from {first} to {last}. Convert any that are in "
        f"another unit, or name a fill value with --set 'input.fill_values=[{values[rows[0]]:g}]'; "
        f"{_KEEP_ADVICE}"
    )
