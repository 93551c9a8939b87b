"""Changed copies of frozen dataclasses."""

from typing import Any, TypeVar

T = TypeVar("T")


def replace(original: T, /, **changes: Any) -> T:
    """As `dataclasses.replace`, without running `__init__`. That was a tenth of a scan's cost."""
    copy = object.__new__(type(original))
    fields = vars(copy)
    fields.update(vars(original), **changes)
    if len(fields) != len(vars(original)):
        raise TypeError(f"{type(original).__name__} has no {fields.keys() - vars(original).keys()}")
    return copy
