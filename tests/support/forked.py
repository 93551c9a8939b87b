"""Runs the `sbuv` program in a process that is forked from one which has already imported it.

Python takes one or two seconds to import what a command needs, and the tests of the stream run
hundreds. A forked command is still a process of its own, with the real `main`, its own environment,
signals and exit status. Its agents are forked from it in turn, and are still its child process.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from multiprocessing.connection import Connection

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        "pytest",  # multiprocessing imports the main module in each child
        "sbuv.streams.agents.worker",
        "sbuv.streams.cli",
        "sbuv.streams.dashboard.app",
        "sbuv.streams.export.bridge",
        "sbuv.streams.monitor.watchdog",
        "sbuv.streams.repair.reprocess",
        "sbuv.streams.workflows.demo",
        "sbuv.streams.workflows.trends",
        *(f"scipy.{part}" for part in ("interpolate", "ndimage", "optimize", "spatial")),
        "tests.support.forked_agents",
        "tests.support.frozen",
    ]
)


class Forked:
    """The part of `subprocess.Popen` that the tests use."""

    def __init__(self, arguments, env=None, cwd=None, stdout=None, stderr=None, text=False):
        self.args = list(arguments)
        self.stdout, out = _ends(stdout, 1, text)
        self.stderr, err = _ends(out if stderr == subprocess.STDOUT else stderr, 2, text)
        with out, err:
            place = dict(os.environ if env is None else env), os.fspath(cwd or os.getcwd())  # noqa: PTH109
            self._process = _CONTEXT.Process(target=_main, args=(self.args, *place, out, err))
            self._process.start()
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _ends(wanted, own, text):
    """Returns the end of a stream that the test reads, if any, and the end for the child."""
    if wanted == subprocess.PIPE:
        reading, writing = os.pipe()
        return os.fdopen(reading, "r" if text else "rb"), Connection(writing)
    if wanted == subprocess.DEVNULL:
        return None, Connection(os.open(os.devnull, os.O_WRONLY))
    return None, Connection(os.dup(own if wanted is None else wanted.fileno()))


def _main(arguments, environment, folder, out, err):
    import tests.support.server_check.sitecustomize  # noqa: F401 (as a new Python would)
    from sbuv.streams.cli import main
    from tests.support import forked_agents

    for connection, descriptor in ((out, 1), (err, 2)):
        with connection:
            os.dup2(connection.fileno(), descriptor)
    sys.stdout, sys.stderr = (os.fdopen(n, "w", 1, "utf-8", closefd=False) for n in (1, 2))
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.argv, tempfile.tempdir = ["sbuv", *arguments], None
    forked_agents.install()
    main()
