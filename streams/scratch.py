"""Temporary folders, which the next run removes if their process was killed."""

import errno
import fcntl
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_FULL_BYTES = 1_000_000


@contextmanager
def folder(parent: Path | None = None, prefix: str = "sbuv-tmp-") -> Iterator[Path]:
    """Yield a new folder, by default among the system's temporary files, and remove it afterwards.

    If its disk fills up, the error names the place.
    """
    place = parent or Path(tempfile.gettempdir())
    _remove_dead(place, prefix)
    path = Path(tempfile.mkdtemp(prefix=f"{prefix}{os.getpid()}-", dir=place))
    handle = os.open(path, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems cannot lock a folder
            fcntl.flock(handle, fcntl.LOCK_SH)
        yield path
    except (OSError, RuntimeError) as error:  # netCDF's library does not pass the cause on
        is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        if is_full or shutil.disk_usage(place).free < _FULL_BYTES:
            advice = "free some space" if parent else "free some space, or set TMPDIR"
            raise OSError(f"{place}: the disk is full; {advice}") from None
        raise
    finally:
        shutil.rmtree(path, ignore_errors=True)
        os.close(handle)


def _remove_dead(place: Path, prefix: str) -> None:
    """Remove this user's folders whose process is gone. The lock covers other hosts' processes."""
    for path in place.glob(f"{prefix}*"):
        found = re.fullmatch(r"(\d{1,9})-\w{8}", path.name.removeprefix(prefix))
        if not found or _is_alive(int(found[1])):
            continue
        with suppress(OSError):
            handle = os.open(path, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if os.fstat(handle).st_uid == os.getuid():
                    shutil.rmtree(path)
            finally:
                os.close(handle)


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True
