"""A file to be read, with what its reader needs to know."""

import logging
from dataclasses import dataclass, field
from pathlib import Path

from sbuv.streams.errors import InputError
from sbuv.streams.readers.settings import InputSettings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class InputFile:
    path: Path
    source: str
    """What messages call it: its name, or its whole path if another file has that name."""
    settings: InputSettings = field(default_factory=InputSettings)
    named: bool = True
    """Named by the user, rather than found in a folder."""
    _noted: set[str] = field(default_factory=set, compare=False)

    def note(self, message: str) -> None:
        """Tell the user, once, of something that was assumed."""
        if message not in self._noted:
            self._noted.add(message)
            log.warning("%s: %s", self.source, message)

    def fault(self, cause: str, line: int | None = None) -> InputError:
        place = self.source if line is None else f"{self.source}, line {line}"
        return InputError(f"{place}: {cause}")


class UnknownKindError(InputError):
    """The file is none of the kinds of input."""

    def __init__(self, file: InputFile, cause: str) -> None:
        super().__init__(f"{file.source}: {cause}")
        self.cause = cause
