"""Reads a file with a native library in a separate process, with a limit on its CPU time.

HDF5 loops for ever on some damaged files, and such libraries can also abort.
"""

import os
import resource
import signal
import tempfile
from collections.abc import Callable
from contextlib import suppress

from sbuv.streams import native
from sbuv.streams.errors import InputError
from sbuv.streams.readers.source import InputFile, UnknownKindError

_BASE_CPU_S, _CPU_S_PER_MB = 20, 30
_REFUSED, _UNKNOWN_KIND, _FAILED = 2, 3, 4


def run(file: InputFile, work: Callable[[], None]) -> None:
    """Call `work` in a child process. It must write its result to a file.

    An `InputError` from `work` is raised again here. A crash or a timeout also raises one.
    """
    seconds = round(_BASE_CPU_S + _CPU_S_PER_MB * file.path.stat().st_size / 1e6)
    with tempfile.TemporaryFile() as message_file:
        with native.LOCK:
            child = os.fork()
        if not child:
            status = _FAILED
            try:
                status, message = _outcome(work, seconds)
                os.write(message_file.fileno(), message.encode("utf-8", "replace"))
            finally:
                os._exit(status)
        try:
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        except KeyboardInterrupt:
            os.kill(child, signal.SIGKILL)
            raise
        message_file.seek(0)
        message = message_file.read().decode()
    if status == _UNKNOWN_KIND:
        raise UnknownKindError(file, message)
    if status == _REFUSED:
        raise InputError(message)
    if status:
        raise file.fault(f"it is damaged: {message or 'its library crashed, or did not finish'}")


def _outcome(work: Callable[[], None], seconds: int) -> tuple[int, str]:
    for limit, most in ((resource.RLIMIT_CPU, seconds), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError, OSError):
            resource.setrlimit(limit, (most, most))
    try:
        work()
    except UnknownKindError as error:
        return _UNKNOWN_KIND, error.cause
    except InputError as error:
        return _REFUSED, str(error)
    except Exception as error:  # noqa: BLE001 (a damaged file can cause any exception)
        return _FAILED, repr(error)[:300]
    return 0, ""
