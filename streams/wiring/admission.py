"""Turns a message into the record that a stage accepts, and rejections of the rest."""

from sbuv.schemas import albedo_headers, checks
from sbuv.schemas.codec import DecodeError, Record, decode
from sbuv.schemas.granules import Granule
from sbuv.schemas.inputs import InputAlbedos
from sbuv.schemas.origins import Headers
from sbuv.schemas.products import Albedos, Rejection, schema_name
from sbuv.schemas.topics import Topic, key_of


def decode_and_check(
    message: bytes | None, topic: Topic, source: str, offset: int, headers: Headers | None = None
) -> tuple[Record | None, list[Rejection]]:
    """Return the usable record in a message, or None, and a rejection for each unusable part.

    A granule loses only its bad scans. `source` names the message's topic and partition.
    """
    message = message or b""
    if reason := checks.size_problem(message):
        return None, [checks.rejection("", None, source, offset, reason, message)]
    try:
        record = decode(message)
    except DecodeError as error:
        return None, [checks.rejection("", None, source, offset, str(error), message)]
    name = key_of(record)
    try:
        if isinstance(record, Albedos):
            record = albedo_headers.from_headers(record, headers)
    except ValueError as error:
        return None, [checks.rejection(name, None, source, offset, str(error), message)]
    if not isinstance(record, topic.records):
        reason = f"{schema_name(type(record))} records do not belong on this topic"
    else:
        reason = checks.problem(record)
    if reason:
        return None, [checks.rejection(name, None, source, offset, reason, message)]
    if not isinstance(record, Granule):
        return record, []
    emptied: dict[int, str] = {}
    if isinstance(record, InputAlbedos):
        record, emptied = checks.without_impossible_albedos(record)
    bad = checks.bad_scans(record)
    rejections = [
        checks.rejection(name, int(record.time[i]), source, offset, f"scan {i + 1}: {why}", b"")
        for i, why in sorted((emptied | bad).items())
    ]
    return checks.without(record, bad).with_signed_longitudes(), rejections
