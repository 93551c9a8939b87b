"""The one class of warning that the library gives."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


class InputWarning(UserWarning):
    """Something in the input was assumed, left out or rejected. A command prints this as a note."""

    def __init__(self, message: str, rejected: "pd.DataFrame | None" = None) -> None:
        super().__init__(message)
        self.rejected = rejected
        """For a warning of rejected rows, all of them, with the columns of `rejected.csv`."""
