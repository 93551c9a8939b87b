"""Reads and records what a deployment has already been sent.

Ingest keeps its notes on a topic instead of its own disk, so that they last exactly as long as the
data that they describe. Each note is a JSON object with `format`. It also has `names`, or `path`
and `digest`, or the two lines of a set of orbital `elements`.
"""

import json
from collections.abc import Collection, Mapping

from sbuv.models.telemetry.orbits import Elements, elements_of
from sbuv.schemas import topics
from sbuv.schemas.inputs import Instrument
from sbuv.streams.broker import admin, reading, writing
from sbuv.streams.ingest.loading import AlreadySent
from sbuv.streams.readers import elements
from sbuv.streams.settings import Settings

FORMAT = 1

_NAMES_IN_A_NOTE = 500


def read(settings: Settings) -> AlreadySent:
    """Read what the deployment has been sent, after creating any topics that are missing."""
    admin.ensure_topics(settings)
    known = AlreadySent()
    with admin.consumer(settings) as client:
        wanted = (topics.INSTRUMENTS, topics.SSBUV, topics.INGESTED)
        instruments, flights, notes = (topic.name(settings.prefix) for topic in wanted)
        ends = admin.end_offsets(client, instruments, flights, notes)
        for message in reading.messages(client, None, ends):
            if message.topic == notes:
                _apply_note(known, message.value)
            elif message.topic == flights:
                known.flights.add((message.key or b"").decode("utf-8", "replace"))
            elif one := reading.checked_record(message, Instrument):
                known.instruments[one.instrument] = one
    return known


def note(
    writer: writing.Writer,
    names: Collection[str],
    digests: Mapping[str, str],
    orbits: Collection[Elements] = (),
) -> None:
    """Record on ingest's own topic that these names, files and orbital elements have been sent."""
    listed = sorted(names)
    notes: list[dict[str, object]] = [
        {"names": listed[at:][:_NAMES_IN_A_NOTE]} for at in range(0, len(listed), _NAMES_IN_A_NOTE)
    ]
    notes += [{"elements": [one.line1, one.line2]} for one in sorted(orbits)]
    notes += [{"path": path, "digest": digest} for path, digest in digests.items()]
    writer.send_bytes(
        topics.INGESTED, [json.dumps({"format": FORMAT, **n}).encode() for n in notes]
    )


def _apply_note(known: AlreadySent, message: bytes | None) -> None:
    """Add a note to `known`.

    One that is not understood is skipped, which at worst resends a file.
    """
    try:
        fields = json.loads(message or b"")
    except (ValueError, RecursionError):
        return
    match fields:
        case {"format": 1, "names": list(names)}:
            known.names.update(map(str, names))
        case {"format": 1, "path": str(path), "digest": str(digest)}:
            known.digests[path] = digest
        case {"format": 1, "elements": [str(one), str(two)]} if elements.is_usable(one, two):
            known.elements.add(elements_of(one, two))
