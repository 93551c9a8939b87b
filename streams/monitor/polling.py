"""Background threads that outlast an outage of Kafka or Redis."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sbuv.streams.errors import ServiceError

log = logging.getLogger(__name__)

EVERY_S = 1.0
_RETRY_S = 3.0

Job = Callable[[threading.Event], None]
"""Runs until the event is set."""


@contextmanager
def in_background(*jobs: Job) -> Iterator[None]:
    """Each job has a thread, and is started again if it fails."""
    stop = threading.Event()
    for job in jobs:
        threading.Thread(target=_keep_up, args=(job, stop), daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def _keep_up(job: Job, stop: threading.Event) -> None:
    said = ""
    while not stop.is_set():
        try:
            job(stop)
        except Exception as error:
            if str(error) != said and not stop.is_set():
                log.warning("%s", error, exc_info=not isinstance(error, ServiceError))
            said = str(error)
            stop.wait(_RETRY_S)
