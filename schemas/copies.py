"""Changed copies of frozen dataclasses."""

from typing import Any, TypeVar

T = TypeVar("T")


def replace(original: T, /, **changes: Any) -> T:
    """As `dataclasses.replace`, without running `__init__`. That was a tenth of a scan's cost."""
    kind: Any = type(original)
    if not changes.keys() <= kind.__dataclass_fields__.keys():
        raise TypeError(f"{kind.__name__} lacks one of the fields {', '.join(changes)}")
    copy: T = object.__new__(kind)
    vars(copy).update(vars(original), **changes)
    return copy
