"""Keeps a worker process running."""

import json
import logging
import os
import socket
import sys
import time
from typing import Self

from sbuv.streams.agents.crash import EXIT_REFUSED
from sbuv.streams.errors import ServiceError
from sbuv.streams.services.child import Child
from sbuv.streams.settings import Settings

log = logging.getLogger(__name__)

_LONGEST_PAUSE_S = 30.0
_STOP_S = 15.0
# The arrays are small, and idle BLAS threads would spin on the broker's cores.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class Supervisor:
    """Starts the worker on entry, restarts it from `tend`, and stops it on exit.

    A `throwaway` worker is the only one on an embedded broker. It keeps one name in the group,
    without which that broker can wedge after a crash, and it is killed without ceremony.
    """

    def __init__(
        self, settings: Settings, partitions: int, throwaway: bool = False, verbose: bool = False
    ) -> None:
        self.restarts = 0
        self.name = f"{socket.gethostname()}:{os.getpid()}"
        self._throwaway = throwaway
        self._order = {
            "settings": settings.model_dump(mode="json"),
            "partitions": partitions,
            "name": self.name,
            "member": "embedded" if throwaway else None,
            "log_level": logging.INFO if verbose else logging.WARNING,
        }
        self._pause_s = 0.0

    def __enter__(self) -> Self:
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        self._child.stop(0 if self._throwaway else _STOP_S)

    def tend(self) -> None:
        """Restart the worker if it has died. Raises `ServiceError` if it refuses to go on."""
        status = self._child.status()
        if status is None:
            return
        if status == EXIT_REFUSED:
            raise ServiceError("the worker refuses to continue, for the reason above")
        self._child.stop(0)
        ran_long = time.monotonic() - self._started > 2 * _LONGEST_PAUSE_S
        self._pause_s = 0.5 if ran_long else min(max(2 * self._pause_s, 0.5), _LONGEST_PAUSE_S)
        log.warning("the worker ended with status %d; restarting in %g s", status, self._pause_s)
        time.sleep(self._pause_s)
        self.restarts += 1
        self._start()

    def _start(self) -> None:
        # The settings go by pipe: a command line would show a Redis password to every user.
        self._child = Child(
            [sys.executable, "-P", "-m", "sbuv.streams.agents.worker"],
            line=json.dumps(self._order),
            environment=_ONE_THREAD,
        )
        self._started = time.monotonic()
