"""What made an output: the version, the command, the settings, and the inputs with their digests.

It has no time of day, so the same command on the same inputs gives the same text. The addresses and
logins of servers are left out of the settings, and passwords out of the command.
"""

import hashlib
import json
import re
import shlex
import sys
from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sbuv.schemas.conventions import printable
from sbuv.streams.settings import Settings

NAME = "provenance.json"
FORMAT = 1
SIMULATED = "# Simulated by sbuv. This is not a real instrument."
"""The first line of a simulated instrument's file."""

library_call: ContextVar[str | None] = ContextVar("library_call", default=None)
"""The call of the library that is in progress. Without one, the command line is recorded."""

_RESULT_SETTINGS = {"input", "calibration", "retrieval", "analysis", "alerts"}
_LOGIN = re.compile(r"(?<=://).*@")
_SECRET = re.compile(r"((?:password|secret|token)\w*=).*", re.IGNORECASE | re.DOTALL)
_INPUTS_IN_EACH_FILE = 20


@dataclass(frozen=True)
class Provenance:
    """The contents of `provenance.json`."""

    version: str
    command: str
    settings: dict[str, Any]
    inputs: list[dict[str, Any]]
    """The `name`, `bytes` and `sha256` of each file that was read."""
    simulated: bool = False
    """Whether any of them is marked as the work of our simulator."""

    def write(self, folder: Path) -> None:
        text = json.dumps({"format": FORMAT, **asdict(self)}, indent=1)
        (folder / NAME).write_text(text + "\n")

    def attributes(self, in_folder: bool = False) -> dict[str, str]:
        """Return the same as global attributes of a netCDF file.

        The inputs are listed as `sha256sum` does. A folder may have thousands of inputs and of
        maps, so each of its files lists the first few, and has one digest of the whole list.
        """
        lines = [f"{one['sha256']}  {one['name']}" for one in self.inputs]
        whole = hashlib.sha256("".join(f"{line}\n" for line in lines).encode()).hexdigest()
        if in_folder and (more := len(lines) - _INPUTS_IN_EACH_FILE) > 0:
            lines[-more:] = [f"and {more} more, which {NAME} lists"]
        return {
            "sbuv_version": self.version,
            "sbuv_command": self.command,
            "sbuv_settings": json.dumps(self.settings),
            "sbuv_inputs": "\n".join(lines),
            "sbuv_inputs_sha256": whole,
        }


def of(inputs: Iterable[tuple[str, Path]], settings: Settings) -> Provenance:
    """Describe the present command. `inputs` gives the name and the path of each file."""
    inputs = list(inputs)
    words = (without_secrets(word) for word in sys.argv[1:])
    return Provenance(
        version("sbuv-stream"),
        printable(library_call.get() or shlex.join(["sbuv", *words])),
        settings.model_dump(mode="json", include=_RESULT_SETTINGS),
        [_digest(name, path) for name, path in inputs],
        any(_is_simulated(path) for _, path in inputs),
    )


def without_secrets(argument: str) -> str:
    """Return an argument without any login in a URL, or any value of a password's setting."""
    return _SECRET.sub(r"\1...", _LOGIN.sub("...@", argument))


def _is_simulated(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(SIMULATED)) == SIMULATED.encode()


def _digest(name: str, path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
        return {"name": printable(name), "bytes": file.tell(), "sha256": digest}
