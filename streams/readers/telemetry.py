"""Reads a recording of NOAA's broadcast as raw scans, which do not yet have positions."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from sbuv.models.telemetry import tip
from sbuv.models.telemetry.recording import FrameCounts, Recording
from sbuv.models.telemetry.spacecraft import (
    BY_ADDRESS,
    BY_NAME,
    OTHER_ADDRESSES,
    WITHOUT_SBUV2,
    Spacecraft,
)
from sbuv.schemas import checks
from sbuv.schemas.arrays import Ints
from sbuv.schemas.inputs import Scans
from sbuv.streams.readers import frames, years
from sbuv.streams.readers.items import Item, screened
from sbuv.streams.readers.source import InputFile, UnknownKindError

_MIN_FRAMES = 10  # fewer frames with one spacecraft id may be bit errors in another id
_SHOWN_PATTERNS = 3
_CAUSES_IN_A_REASON = 7  # a reason is cut at 500 characters


def read(file: InputFile, form: frames.Form) -> Iterator[Item]:
    """Yield the scans, and then rejections that count what was dropped, by cause."""
    frame_counts, addresses, scans = FrameCounts(), Counter[int](), 0
    for granule, places in _scans(file, form, frame_counts, addresses):
        scans += len(granule)
        yield from screened(granule, file, places.tolist())
    for address, count in addresses.most_common():
        if not scans and (count >= _MIN_FRAMES or not any(frame_counts.dropped.values())):
            raise UnknownKindError(file, _no_sbuv2(address))
        of = WITHOUT_SBUV2.get(address) if count >= _MIN_FRAMES else None
        what = f"of {of}, which has no SBUV/2" if of else "with an unknown spacecraft id"
        frame_counts.dropped[f"frames {what}"] += count

    dropped = [f"{what}: {count:,}" for what, count in frame_counts.dropped.items() if count]
    if not scans:
        causes = f". Dropped {'; '.join(dropped)}" if dropped else ""
        raise UnknownKindError(file, f"this telemetry gives no SBUV/2 scan{causes}")
    for first in range(0, len(dropped), _CAUSES_IN_A_REASON):
        reason = f"dropped {'; '.join(dropped[first : first + _CAUSES_IN_A_REASON])}"
        yield checks.rejection("", None, file.source, None, reason, b"")
    if frame_counts.unchecked_time:
        file.note("its times come from a single time code, which nothing in it can confirm")
    for pattern, count in frame_counts.unknown_status.most_common(_SHOWN_PATTERNS):
        file.note(
            f"the status words {pattern} are not those of an Earth view, so their scans "
            f"({count:,}) have the mode unknown, and are kept out of the calibration"
        )


def _scans(
    file: InputFile, form: frames.Form, frame_counts: FrameCounts, addresses: Counter[int]
) -> Iterator[tuple[Scans, Ints]]:
    """Yield granules with each scan's place in the file, and count the frames of unknown ids."""
    recordings: dict[int, Recording] = {}
    for intact, damaged in frames.read(file, form):
        frame_counts.dropped["frames that are cut, or fail their sync or parity"] += damaged
        for mode, name in tip.OTHER_MODES.items():
            if count := int(np.count_nonzero(intact["mode"] == mode)):
                frame_counts.dropped[f"frames in {name}, which have no SBUV/2 words"] += count
        for address in np.unique(intact["spacecraft"][intact["mode"] == 0]).tolist():
            own = intact[(intact["spacecraft"] == address) & (intact["mode"] == 0)]
            if address not in recordings and (one := _spacecraft(file, address, len(own))):
                year = partial(years.of_recording, file, one.launch_year)
                recordings[address] = Recording(one.instrument, year, frame_counts)
            if address in recordings:
                yield from recordings[address].add(own)
            else:
                addresses[address] += len(own)
    for recording in recordings.values():
        yield from recording.finish()


def _spacecraft(file: InputFile, address: int, frame_count: int) -> Spacecraft | None:
    if address in BY_ADDRESS:
        return BY_ADDRESS[address]
    if frame_count < _MIN_FRAMES:
        return None
    if given := file.settings.spacecraft:
        return BY_NAME[given]
    if name := OTHER_ADDRESSES.get(address):
        file.note(f"spacecraft id {address} is taken as {name}, as SatDump does; see --spacecraft")
    return BY_NAME.get(name or "")


def _no_sbuv2(address: int) -> str:
    if name := WITHOUT_SBUV2.get(address):
        return f"this is telemetry of {name} (spacecraft id {address}), which has no SBUV/2"
    known = ", ".join(f"{one.instrument} (id {one.address})" for one in BY_ADDRESS.values())
    return (
        f"this is telemetry of spacecraft id {address}, which has no SBUV/2 that is known here; "
        f"those read are {known}. If it is one of them, name it with --spacecraft"
    )
