"""Lets a forked `sbuv` fork its agents, instead of starting a new Python for them."""

import logging
import os
import signal
import subprocess
import sys
import traceback

from sbuv.streams.agents import worker


class _Popen(subprocess.Popen):
    """Forks where the supervisor would run the worker's module, and is otherwise unchanged."""

    def __init__(self, command, *more, **options):
        if command[-1] != worker.__name__:
            super().__init__(command, *more, **options)
            return
        # Popen waits for a process by its id, so it takes this one in place of a finished `true`.
        super().__init__(["true"])
        self.wait()
        reading, writing = os.pipe()
        if not (pid := os.fork()):
            _become_agents(reading, options["env"], options["pass_fds"])
        os.close(reading)
        self.pid, self.returncode, self.stdin = pid, None, os.fdopen(writing, "wb")


def install():
    subprocess.Popen = _Popen


def _become_agents(stdin, environment, kept):
    try:
        os.setsid()
        os.dup2(stdin, 0)
        os.dup2(null := os.open(os.devnull, os.O_WRONLY), 1)
        # The parent's objects may yet close their descriptors, so those numbers must stay taken.
        for descriptor in {*map(int, os.listdir("/proc/self/fd"))} - {0, 1, 2, null, *kept}:  # noqa: PTH208
            os.dup2(null, descriptor)
        sys.stdin, sys.stderr = os.fdopen(0), os.fdopen(2, "w", 1, "utf-8")
        os.environ.update(environment)
        for number in (signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)
        for logger in (logging.root, *logging.root.manager.loggerDict.values()):
            if isinstance(logger, logging.Logger):
                logger.handlers, logger.propagate = [], True
                logger.setLevel(logging.WARNING if logger is logging.root else logging.NOTSET)
        worker.main()
    except BaseException:  # noqa: BLE001 (nothing may return into the parent's stack)
        traceback.print_exc()
    finally:
        os._exit(1)
