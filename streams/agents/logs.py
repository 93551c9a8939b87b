"""Sets up the log of the agents' process, which goes to standard error."""

import logging

from sbuv.streams.agents import status_file

_REPEAT_AFTER_S = 30
_HARMLESS = (
    "GroupCoordinatorNotAvailable",  # a new cluster is setting up its groups; the client retries
    "Metadata refresh: failed Cancelled",  # a client was closed while it was refreshing
    "(closed)>: Error receiving network data",  # a client was closed as an answer arrived
)


class _KafkaLogThrottle(logging.Filter):
    """Limits repeated log lines of the Kafka clients, which log hundreds a second in an outage."""

    def __init__(self) -> None:
        super().__init__()
        self._logged_at: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.name.startswith(("aiokafka", "kafka.")):
            return True
        if any(text in record.getMessage() for text in _HARMLESS):
            return False
        origin = (record.pathname, record.lineno)
        if record.created - self._logged_at.get(origin, 0) < _REPEAT_AFTER_S:
            return False
        self._logged_at[origin] = record.created
        status_file.write(status_file.Slot.KAFKA_ERROR, record.getMessage()[:300])
        return True


def configure(level: int) -> None:
    """Log errors from every module, and the app's own messages at `level` and above."""
    handler = logging.StreamHandler()
    handler.addFilter(_KafkaLogThrottle())
    layout = "%(asctime)s %(levelname)s %(name)s: %(message)s"
    logging.basicConfig(level=logging.ERROR, format=layout, handlers=[handler])
    logging.getLogger("sbuv.streams.agents.app").setLevel(level)
