"""Captures why kafka-python could not connect. It only logs the cause, and raises a timeout."""

import logging
import re

_TIMEOUT = re.compile(r"time[d ]*out", re.IGNORECASE)


class _Listener(logging.Handler):
    cause = ""

    def emit(self, record: logging.LogRecord) -> None:
        arguments = record.args if isinstance(record.args, tuple) else ()
        if str(record.msg).startswith("Bootstrap connection"):
            for error in (one for one in arguments if isinstance(one, Exception)):
                # The deadline cuts the last attempt short, and that must not hide a refusal.
                if not (self.cause and _TIMEOUT.search(repr(error))):
                    self.cause = str(error)


_LISTENER = _Listener()


def listen() -> None:
    """Start capturing. This takes over a kafka-python logger, so only a command should call it."""
    logger = logging.getLogger("kafka.net.manager")
    logger.setLevel(logging.WARNING)
    logger.addHandler(_LISTENER)
    logger.propagate = False


def take() -> str:
    """Return the latest cause, or an empty string, and forget it."""
    cause, _LISTENER.cause = _LISTENER.cause, ""
    return cause
