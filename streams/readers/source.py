"""An input file, with the settings and the name that its reader needs."""

from dataclasses import dataclass, field
from pathlib import Path

from sbuv.streams import notes
from sbuv.streams.errors import InputError
from sbuv.streams.readers.settings import InputSettings


@dataclass(frozen=True)
class InputFile:
    """A file to be read. Readers report their notes and errors through it."""

    path: Path
    source: str
    """The file's name in messages. This is its whole path if another input has the same name."""
    settings: InputSettings = field(default_factory=InputSettings)
    named: bool = True
    """Whether the user named the file itself, instead of a folder that holds it."""
    _noted: set[str] = field(default_factory=set, compare=False)

    def note(self, message: str) -> None:
        """Tell the user, once, of something that was assumed."""
        if message not in self._noted:
            self._noted.add(message)
            notes.of_file(self.source, message)

    def fault(self, cause: str, line: int | None = None) -> InputError:
        """Return an error, for the caller to raise, that names this file and the line."""
        place = self.source if line is None else f"{self.source}, line {line}"
        return InputError(f"{place}: {cause}")


class UnknownKindError(InputError):
    """The file is none of the kinds of input."""

    def __init__(self, file: InputFile, cause: str) -> None:
        super().__init__(f"{file.source}: {cause}")
        self.cause = cause
