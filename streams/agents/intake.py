"""A message from a topic to a usable record, or to rejections with their reasons."""

from sbuv.schemas import checks
from sbuv.schemas.codec import DecodeError, Record, decode
from sbuv.schemas.granules import Granule
from sbuv.schemas.products import Rejection
from sbuv.schemas.topics import Topic, key_of


def take_in(
    message: bytes | None, topic: Topic, source: str, offset: int
) -> tuple[Record | None, list[Rejection]]:
    """What is usable of a message, and what is not. `source` names its topic and partition."""
    message = message or b""
    if reason := checks.size_problem(message):
        return None, [checks.rejection("", None, source, offset, reason, message)]
    try:
        record = decode(message)
    except DecodeError as error:
        return None, [checks.rejection("", None, source, offset, str(error), message)]
    name = key_of(record)
    if not isinstance(record, topic.records):
        reason = f"{type(record).__name__} records do not belong on this topic"
    else:
        reason = checks.problem(record)
    if reason:
        return None, [checks.rejection(name, None, source, offset, reason, message)]
    if not isinstance(record, Granule):
        return record, []
    bad = checks.bad_scans(record)
    rejections = [
        checks.rejection(name, int(record.time[i]), source, offset, f"scan {i + 1}: {why}", b"")
        for i, why in sorted(bad.items())
    ]
    return checks.without(record, bad).westwards(), rejections
