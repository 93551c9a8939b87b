"""What surrounds every call of the library: its settings, temporary files and warnings."""

import json
import os
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import scipy.linalg  # noqa: F401 (its own copy of BLAS must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController

from sbuv import _frames, _tables
from sbuv._frames import PathLike, Source
from sbuv._warnings import InputWarning
from sbuv.schemas.conventions import printable
from sbuv.streams import notes, scratch, settings
from sbuv.streams.errors import InputError
from sbuv.streams.output import provenance
from sbuv.streams.readers.settings import DecimalMark, Spacecraft, TimeFormat
from sbuv.streams.settings import Settings
from sbuv.streams.workflows.remarks import Remarks, of_rejections

_CALLER = 6  # the stack level of the user's code, as `_warn` counts it


class Options(TypedDict, total=False):
    """The keywords that make up the settings. The package's docstring explains them."""

    time_format: TimeFormat | None
    decimal: DecimalMark | None
    encoding: str | None
    lower_names: bool | None
    year: int | None
    spacecraft: Spacecraft | None
    config: PathLike | None
    set: Mapping[str, Any] | Sequence[str] | None


@dataclass
class Call:
    """One call in progress."""

    settings: Settings
    remarks: Remarks
    scratch: Path
    """A temporary folder, which is removed when the call ends."""

    def path(self, given: Source, name: str = "") -> Path:
        """Return a path as it is, or that of a file which holds a frame. `name` is for messages."""
        if isinstance(given, str | os.PathLike):
            return Path(given).expanduser()
        path = self.scratch / (name or type(given).__name__)
        _frames.write(given, path, self.settings.input.decimal)
        return path

    def paths(self, given: Source | Sequence[Source], name: str = "") -> list[Path]:
        """Return the paths of one input, or of a list of them."""
        if not isinstance(given, list | tuple):
            return [self.path(given, name)]  # type: ignore[arg-type]
        return [
            self.path(one, f"{name or type(one).__name__} {n}") for n, one in enumerate(given, 1)
        ]


@contextmanager
def calling(
    function: tuple[str, Mapping[str, Any]], options: Options, strict: bool, **flags: str | None
) -> Iterator[Call]:
    """Run the body of a public function. Its notes become warnings at the end, even on an error.

    `function` is its name and its arguments, which its outputs record.
    """
    remarks, outer = Remarks(strict), provenance.library_call.set(_described(*function))
    with notes.collected() as noted, scratch.folder() as folder:
        try:
            with _one_blas_thread():
                yield Call(_settings(options, flags), remarks, folder)
        except InputError as error:
            # The user knows a frame by its name, and not by the temporary file that holds it.
            raise InputError(str(error).replace(f"{folder}{os.sep}", "")) from None
        finally:
            provenance.library_call.reset(outer)
            _report([*noted, *remarks.notes], remarks)


def assignments(given: Mapping[str, Any] | Sequence[str] | None) -> list[str]:
    """Return a dictionary, or one or more texts, as texts of the form NAME=VALUE."""
    if not isinstance(given, Mapping):
        return [given] if isinstance(given, str) else list(given or ())
    return [f"{name}={_as_text(value)}" for name, value in given.items()]


def _described(name: str, arguments: Mapping[str, Any]) -> str:
    """Return a call as text. A frame or a dataset appears as the name of its type."""

    def shown(value: Any) -> str:
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(shown, value))}]"
        if isinstance(value, Mapping) and not hasattr(value, "dims"):
            return shown(assignments(value))
        if isinstance(value, str | os.PathLike):
            return repr(provenance.without_secrets(os.fspath(value)))
        return type(value).__name__ if hasattr(value, "attrs") else repr(value)

    every = {**arguments, **arguments["options"], "options": None, "progress": None}
    given = (
        f"{key}={shown(one)}" for key, one in every.items() if one is not None and one is not False
    )
    return f"sbuv.{name}({', '.join(given)})"


def _as_text(value: object) -> str:
    is_list = isinstance(value, list | tuple | np.ndarray)
    return json.dumps(np.asarray(value).tolist()) if is_list else str(value)


def _settings(options: Options, flags: Mapping[str, str | None]) -> Settings:
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    config = options.get("config")
    reading = {n: v for n, v in options.items() if n not in ("config", "set") and v is not None}
    return settings.load(
        Path(config).expanduser() if config else None,
        [*assignments(options.get("set")), *(f"input.{one}" for one in assignments(reading))],
        **flags,
    )


def _report(noted: Sequence[str], remarks: Remarks) -> None:
    if remarks.rejected:
        rejected = _tables.of_rejections(remarks.rejections)
        _warn(
            InputWarning("\n".join(of_rejections(remarks.rejections, remarks.rejected)), rejected)
        )
    for note in noted:
        _warn(InputWarning("\n".join(map(printable, note.split("\n")))))


def _warn(warning: InputWarning) -> None:
    warnings.warn(warning, stacklevel=_CALLER)


_blas_lock, _blas_limit, _blas_users = threading.Lock(), ExitStack(), set[object]()


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread, as the commands do, until the last call of any thread ends.

    The arrays are small, so more threads only spin. They could also change the last digits.
    """
    with _blas_lock:
        if not _blas_users:
            _blas_limit.enter_context(ThreadpoolController().limit(limits=1, user_api="blas"))
        _blas_users.add(user := object())
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users.remove(user)
            if not _blas_users:
                _blas_limit.close()
