"""Writes a run's files into a folder, so that they are never mixed with those of another run."""

import fcntl
import logging
import os
import shutil
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from sbuv.streams import scratch
from sbuv.streams.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Destination:
    """An output folder, and the files in it that belong to a run."""

    folder: Path
    patterns: Sequence[str]
    """Glob patterns of a run's files.

    The file of the last pattern is removed first and written last, so it marks a complete run.
    """
    overwrite: bool
    extras: Sequence[str] = ()
    """Glob patterns of files that are removed with an earlier run, but do not count as one."""

    def check(self, inputs: Collection[Path] = ()) -> None:
        """Raise `InputError` if writing would fail, or would destroy an input or an earlier run.

        Call this before the work starts, so that the user does not wait for the error.
        """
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
        """Yield a hidden folder to write in, and move its files into place when the block ends.

        If the block raises an exception, an earlier run is left as it was.
        """
        self.check()
        is_new = not self.folder.exists()
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            with scratch.folder(self.folder, ".run-") as stage:
                yield stage
                with _locked(self.folder):
                    self._replace_with(stage)
        finally:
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
                self._remove_empty_folders(path.parent)
            log.info("Replaced the earlier run in %s", self.folder)
        for path in sorted(stage.rglob("*"), key=lambda p: (p == stage / self.patterns[-1], p)):
            target = self.folder / path.relative_to(stage)
            if path.is_dir():
                target.mkdir(exist_ok=True)
            else:
                shutil.move(path, target)

    def _matching(self, patterns: Sequence[str]) -> list[Path]:
        return [path for pattern in patterns for path in sorted(self.folder.glob(pattern))]

    def _remove_empty_folders(self, inner: Path) -> None:
        """Remove a subfolder if it is empty, and then any of its parents that become empty."""
        with suppress(OSError):
            while inner != self.folder:
                inner.rmdir()
                inner = inner.parent


def check_file(path: Path, overwrite: bool, inputs: Collection[Path]) -> None:
    """Raise `InputError` if one output file cannot be written, or would destroy another file."""
    if path.resolve() in {one.resolve() for one in inputs}:
        raise InputError(f"{path} is an input, and would be replaced; choose another --out")
    if path.is_dir():
        raise InputError(f"{path} is a folder; --out must name a file")
    if path.exists() and not (overwrite and path.is_file()):
        raise InputError(f"{path} exists; choose another --out, or add --overwrite to replace it")
    nearest = next(folder for folder in path.resolve().parents if folder.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise InputError(f"{nearest} is not a folder that can be written to; choose another --out")


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """Yield a hidden file to write, which replaces `path` only if the block ends well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with scratch.folder(path.parent, ".run-") as folder:
        yield (stage := folder / "file")
        stage.replace(path)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems cannot lock a folder
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)
