"""Puts a run's files in a folder, never among those of another run."""

import fcntl
import logging
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from sbuv.streams.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Destination:
    folder: Path
    patterns: Sequence[str]
    """Of a run's files. The last is removed first and written last: it marks a whole run."""
    overwrite: bool
    extras: Sequence[str] = ()
    """Of files that go with an earlier run, but are no sign of one."""

    def check(self, inputs: Collection[Path] = ()) -> None:
        """Before any work is done. Raises `InputError` if writing would fail, or destroy a file."""
        folder, read = self.folder, {path.resolve() for path in inputs}
        nearest = next(path for path in (folder, *folder.resolve().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, so {folder} cannot be the output folder")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"{nearest} cannot be written to; choose another --out")
        earlier = self._matching(self.patterns)
        for path in earlier:
            if path.resolve() in read:
                raise InputError(f"{path} is an input, and would be replaced; choose another --out")
            if path.is_dir():
                raise InputError(f"{path} is a folder, and is in the way; choose another --out")
        for inner in {parent for pattern in self.patterns for parent in Path(pattern).parents}:
            if (folder / inner).exists() and not (folder / inner).is_dir():
                raise InputError(f"{folder / inner} is a file in the way; choose another --out")
        if earlier and not self.overwrite:
            raise InputError(
                f"{folder} already holds {earlier[0].relative_to(folder)}; "
                "choose another --out, or add --overwrite to replace the earlier run"
            )

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """A hidden folder to write in. An earlier run stays whole unless the writing succeeds."""
        self.check()
        is_new = not self.folder.exists()
        self.folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".run-", dir=self.folder))
        try:
            yield stage
            with _locked(self.folder):
                self._replace_with(stage)
        finally:
            shutil.rmtree(stage, ignore_errors=True)
            if is_new:
                with suppress(OSError):
                    self.folder.rmdir()  # only if it is still empty

    def _replace_with(self, stage: Path) -> None:
        try:
            self.check()
        except InputError:
            kept = stage.rename(stage.with_name(stage.name.lstrip(".")))
            raise InputError(
                f"another run has written to {self.folder} meanwhile; this one is kept in {kept}"
            ) from None
        if earlier := self._matching(self.patterns):
            for path in (*reversed(earlier), *self._matching(self.extras)):
                path.unlink()
                self._prune(path.parent)
            log.info("Replaced the earlier run in %s", self.folder)
        for path in sorted(stage.rglob("*"), key=lambda p: (p == stage / self.patterns[-1], p)):
            target = self.folder / path.relative_to(stage)
            if path.is_dir():
                target.mkdir(exist_ok=True)
            else:
                shutil.move(path, target)

    def _matching(self, patterns: Sequence[str]) -> list[Path]:
        return [path for pattern in patterns for path in sorted(self.folder.glob(pattern))]

    def _prune(self, inner: Path) -> None:
        with suppress(OSError):
            while inner != self.folder:
                inner.rmdir()
                inner = inner.parent


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems cannot lock a folder
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)
