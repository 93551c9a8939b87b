"""Minor frames of the TIROS Information Processor (KLM User's Guide, Table 4.3.3.2-2).

A minor frame is 104 bytes, and there are ten a second. 320 make a major frame, which is one scan.
Bytes count from 0.
"""

from typing import Any, TypeAlias

import numpy as np

from sbuv.schemas.arrays import Bools

Bytes: TypeAlias = np.ndarray[Any, np.dtype[np.uint8]]
Frames: TypeAlias = np.ndarray[Any, np.dtype[np.void]]
"""An array of `FRAME`."""

SYNC = b"\xed\xe2"
FRAME_BYTES = 104
FRAME_MS = 100
MINOR_FRAMES = 320
COUNTER_CYCLE = 8 * MINOR_FRAMES
"""The major frame counter has three bits, so the two counters repeat every 256 s."""
WORD1_BYTE, WORD2_BYTE = 36, 80
TIME_BYTES = slice(8, 13)
TIME_SPARE_BITS = 0b0101
OTHER_MODES = {1: "dwell mode", 2: "memory dump mode", 3: "boost mode"}
"""In these the frames hold other data in the place of the instruments' words."""

FRAME = np.dtype(
    [
        ("place", "i4"),  # its line in a text file, or else its number in the file
        ("spacecraft", "u1"),
        ("mode", "u1"),  # 0 in orbit, or else a key of OTHER_MODES
        ("counter", "i2"),  # 320 × major frame + minor frame
        ("word1", "u2"),
        ("word2", "u2"),
        ("day", "i2"),  # of the year, from its own time code; 0 without one
        ("millisecond", "i4"),
        ("carrier_day", "i2"),  # the same, from the HRPT frame that carried it
        ("carrier_millisecond", "i4"),
    ]
)

_PARITY_STARTS = (2, 19, 36, 53, 70, 87)


def parity_bits(frames: Bytes) -> Bytes:
    """Compute the six parity bits that end each frame. `frames` has shape (frames, 104).

    They are even parity over bytes 2-18, 19-35, 36-52, 53-69, 70-86, and 87 to the end.
    """
    groups = np.bitwise_xor.reduceat(frames[:, :-1], _PARITY_STARTS, axis=1)
    odd = np.bitwise_count(groups) & 1
    first_five = (odd[:, :5] << np.arange(5, 0, -1, dtype=np.uint8)).sum(axis=1, dtype=np.uint8)
    # The last group takes in the other seven bits of the parity byte itself.
    last = odd[:, 5] ^ (np.bitwise_count(first_five | (frames[:, -1] & 0xC0)) & 1)
    return np.asarray(first_five | last)


def intact(frames: Bytes) -> Bools:
    """Return whether each frame has its sync and all six parities right.

    A frame that fails in any part is not used at all. In the NOAA-18 recording, one bad parity
    group elsewhere makes an undetected error in SBUV/2's own group about ninety times as likely.
    """
    synced = (frames[:, 0] == SYNC[0]) & (frames[:, 1] == SYNC[1]) & (frames[:, 2] < 16)
    parity_ok = parity_bits(frames) == frames[:, -1] & 0x3F
    return np.asarray(synced & parity_ok & (_minor_frame(frames) < MINOR_FRAMES))


def fields(frames: Bytes) -> Frames:
    """Extract the counters, the time code and SBUV/2's words from intact frames, as `FRAME`s.

    `place` and the HRPT carrier's time are left at 0, for the caller to fill in.
    """
    found = np.zeros(len(frames), FRAME)
    minor = _minor_frame(frames)
    found["spacecraft"], found["mode"] = frames[:, 2], frames[:, 3] >> 5 & 3
    found["counter"] = MINOR_FRAMES * (frames[:, 3] >> 2 & 7).astype(np.int64) + minor
    for name, at in (("word1", WORD1_BYTE), ("word2", WORD2_BYTE)):
        found[name] = frames[:, at].astype(np.uint16) << 8 | frames[:, at + 1]
    code = frames[:, TIME_BYTES].astype(np.int64) @ (1 << np.arange(32, -1, -8))
    timed = (minor == 0) & (code >> 27 & 15 == TIME_SPARE_BITS)
    found["day"], found["millisecond"] = timed * (code >> 31), timed * (code & (2**27 - 1))
    return found


def _minor_frame(frames: Bytes) -> np.ndarray[Any, Any]:
    return np.asarray(256 * (frames[:, 4] & 1).astype(np.int64) + frames[:, 5])
