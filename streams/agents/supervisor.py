"""Runs the agents in a child process, and restarts that process when it fails or hangs."""

import json
import logging
import os
import socket
import sys
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from sbuv.streams.agents import decoding
from sbuv.streams.agents.crash import EXIT_REFUSED
from sbuv.streams.agents.status_file import Heartbeat, Slot, StatusFile
from sbuv.streams.errors import ServiceError
from sbuv.streams.services.child import Child
from sbuv.streams.settings import Settings
from sbuv.streams.wiring.stages import Stage

log = logging.getLogger(__name__)

_MAX_PAUSE_S = 30.0
_STOP_S = 15.0
_HUNG_S = 120.0
# The arrays are small, and idle BLAS threads would spin on the broker's cores.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Failure:
    """One crash or hang of the agents' process."""

    time: float
    """Seconds by `time.monotonic`."""
    cause: str


@dataclass(frozen=True)
class Condition:
    """What the supervisor knows about the agents' process at one moment."""

    running: bool
    heartbeat: Heartbeat
    record: str = ""
    """The record that is being processed, as the arguments of `sbuv skip`."""
    kafka_error: str = ""
    failures: tuple[Failure, ...] = ()
    """The latest failures, oldest first."""


class Supervisor:
    """A context manager that starts the agents' process on entry and stops it on exit.

    The caller must call `restart_if_failed` regularly. A `throwaway` worker runs on an embedded
    broker. It has a static member id, without which that broker can hang after a crash,
    and it is killed at once instead of being asked to stop. If it is given `stages`, it runs only
    those, in a consumer group of its own, and other throwaway workers must run the rest.
    """

    def __init__(
        self,
        settings: Settings,
        partitions: int,
        throwaway: bool = False,
        verbose: bool = False,
        stages: Sequence[Stage] = (),
    ) -> None:
        names = [stage.name for stage in stages]
        self.restarts = 0
        self.name = ":".join([socket.gethostname(), str(os.getpid()), *names])
        self._throwaway = throwaway
        self._arguments = {
            "settings": settings.model_dump(mode="json"),
            "partitions": partitions,
            "name": self.name,
            "member": "embedded" if throwaway else None,
            "stages": names,
            "log_level": logging.INFO if verbose else logging.WARNING,
        }
        self._pause_s = 0.0
        self._hung_s = max(_HUNG_S, 4 * settings.stall_seconds)
        self._failures: deque[Failure] = deque(maxlen=8)

    def __enter__(self) -> Self:
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        self._child.stop(0 if self._throwaway else _STOP_S)

    def condition(self) -> Condition:
        """Return the present condition of the agents' process. Any thread may call this."""
        status, running = self._status_file, self._child.status() is None
        texts = status.read(Slot.RECORD), status.read(Slot.KAFKA_ERROR)
        return Condition(running, status.heartbeat(), *texts, tuple(self._failures))

    def restart_if_failed(self) -> None:
        """Restart the process if it has ended or hung, after a pause that grows with each failure.

        Raises `ServiceError` if the process refused to continue, because a restart would not help.
        """
        status = self._child.status()
        if status is None and time.monotonic() - self._status_file.heartbeat().time < self._hung_s:
            return
        self._child.stop(0)
        if status == EXIT_REFUSED:
            raise ServiceError(
                f"the worker refuses to go on: {self._status_file.read(Slot.FAILURE)}"
            )
        if not (cause := self._status_file.read(Slot.FAILURE)):
            log.error("%s", cause := self._describe_exit(status))
        self._failures.append(Failure(time.monotonic(), cause))
        ran_long = time.monotonic() - self._started > 2 * _MAX_PAUSE_S
        self._pause_s = 0.5 if ran_long else min(max(2 * self._pause_s, 0.5), _MAX_PAUSE_S)
        log.warning("the worker has ended; restarting in %g s", self._pause_s)
        time.sleep(self._pause_s)
        self.restarts += 1
        self._start()

    def _describe_exit(self, status: int | None) -> str:
        """Return the cause of a failure that the process could not report itself."""
        if status is None:
            cause = f"the agents hung for {self._hung_s:g} s"
        elif status < 0:
            cause = f"the agents were killed by signal {-status}"
        else:
            cause = f"the agents ended with status {status}"
        record = self._status_file.read(Slot.RECORD)
        return f"{cause} {decoding.at_record(record)}" if record else cause

    def _start(self) -> None:
        status = StatusFile()
        # The settings go by pipe: a command line would show a Redis password to every user.
        child = Child(
            [sys.executable, "-P", "-m", "sbuv.streams.agents.worker"],
            line=json.dumps(self._arguments | {"status_file": status.descriptor}),
            environment=_ONE_THREAD,
            descriptors=[status.descriptor],
        )
        self._status_file, self._child, self._started = status, child, time.monotonic()
