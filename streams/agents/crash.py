"""How a worker fails: it exits at once, and its parent restarts it from the last commit.

Faust itself would carry on past an exception in an agent, and skip the records in hand.
"""

import logging
import os
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager

from aiokafka.errors import KafkaError
from redis import RedisError

from sbuv.streams.errors import ServiceError
from sbuv.streams.state.ledger import LostOwnershipError, RefusalError

EXIT_FAILED = 1
EXIT_REFUSED = 3
"""A restart would not help."""

log = logging.getLogger(__name__)


@contextmanager
def exit_on_error() -> Iterator[None]:
    try:
        yield
    except (RefusalError, LostOwnershipError, ServiceError) as error:
        log.error("%s", error)
        os._exit(EXIT_REFUSED if isinstance(error, RefusalError) else EXIT_FAILED)
    except (RedisError, KafkaError) as error:
        log.error("%s failed: %s", "Redis" if isinstance(error, RedisError) else "Kafka", error)
        os._exit(EXIT_FAILED)
    except Exception:
        log.exception("the worker failed")
        os._exit(EXIT_FAILED)


async def guarded(work: Awaitable[None]) -> None:
    """For a task, whose failure would otherwise go unseen."""
    with exit_on_error():
        await work
