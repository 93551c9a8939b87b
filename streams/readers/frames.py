"""Finds the TIP frames in a recording of hexadecimal text, plain bytes, single bits or HRPT.

The file is read in blocks, so its size does not affect the memory used.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from sbuv.models.telemetry import hrpt, tip
from sbuv.schemas.arrays import Ints
from sbuv.streams.errors import InputError
from sbuv.streams.readers import text
from sbuv.streams.readers.source import InputFile

Form = Literal["text", "bytes", "bits", "hrpt"]
Block = tuple[tip.Frames, int]
"""The intact frames in part of a file, and an estimate of how many others were damaged."""

_BLOCK_BYTES = 1 << 20
_BLOCK_LINES = 2_000
_SNIFFED_LINES = 5_000
_HEAD_WORDS = hrpt.TIP_WORDS.stop
_HEX_START = re.compile(r"(?:0x)?ed[\s,;]{0,3}(?:0x)?e2[\s,;]{0,3}(?:0x)?[0-9a-f]{2}")
_HEX_BYTES = re.compile(r"(?:[0-9a-f]{2})*+")
_SEPARATORS = str.maketrans("", "", " \xa0\t,;")
_BLANKS = b" \t\r\n,"
_BIT_BYTES = b"\x00\x0101" + _BLANKS
_TEXT_BYTES = bytes(range(32, 256)) + b"\t\n\r\x0c\x1a"


class _Packing(NamedTuple):
    """One way of storing HRPT's ten-bit words."""

    sync: bytes
    lead: int
    """How many bytes of a frame come before `sync`."""
    head_bytes: int
    words: Callable[[tip.Bytes], Ints]


def form_of(file: InputFile) -> Form | None:
    """Return the form of a file's telemetry, or None if it holds none.

    A binary file may begin with any amount of other data.
    """
    blocks = _blocks(file, 2 * hrpt.FRAME_WORDS)
    _, first, _ = next(blocks)
    if first and not first.translate(None, _BIT_BYTES):
        every = (_binary_form(block) for _, block, _ in _blocks(file, 2 * tip.FRAME_BYTES, True))
        return "bits" if "bytes" in every else None
    is_binary = bool(first.translate(None, _TEXT_BYTES))
    if is_binary and (form := _binary_form(first)):
        return form
    try:
        lines = islice(text.lines(file), _SNIFFED_LINES)
        if any(len(_hex_bytes(line)) >= tip.FRAME_BYTES for _, line in lines):
            return "text"
    except InputError:
        if not is_binary:
            raise
    rest = (_binary_form(block) for _, block, _ in blocks) if is_binary else ()
    return next(filter(None, rest), None)


def read(file: InputFile, form: Form) -> Iterator[Block]:
    """Yield the frames block by block, in the order of the file."""
    if form in ("bytes", "bits"):
        return _from_bytes(file, form == "bits")
    return _from_text(file) if form == "text" else _from_hrpt(file)


def _blocks(
    file: InputFile, overlap: int, is_bits: bool = False
) -> Iterator[tuple[int, bytes, int]]:
    """Yield each block's offset, its bytes, and how many of them are not also in the next block."""
    with text.open_bytes(file) as stream:
        chunks = iter(partial(stream.read, _BLOCK_BYTES), b"")
        parts = _packed(chunks) if is_bits else chunks
        at, block = 0, next(parts, b"")
        for more in parts:
            own = max(len(block) - overlap, 0)
            yield at, block, own
            at, block = at + own, block[own:] + more
        yield at, block, len(block)


def _packed(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Pack bits that are each a byte or a digit of their own."""
    left = b""
    for chunk in chunks:
        bits = left + chunk.translate(None, _BLANKS)
        whole = len(bits) // 8 * 8
        left = bits[whole:]
        yield np.packbits(np.frombuffer(bits[:whole], np.uint8) & 1).tobytes()


def _binary_form(block: bytes) -> Form | None:
    if any(packing.sync in block for packing in _packings()):
        return "hrpt"
    # Noise spoils most frames' parity long before their sync. Random bits have two syncs that are
    # a frame apart once in 70,000 million bytes.
    is_tip = any((np.diff(_syncs(data)) == tip.FRAME_BYTES).any() for data in _alignments(block))
    return "bytes" if is_tip or 0 in _intact_frames(block[: 2 * tip.FRAME_BYTES])[0] else None


def _syncs(data: tip.Bytes) -> Ints:
    """Return the offset of each sync pattern that has room for a frame after it."""
    starts = np.flatnonzero(data[: max(len(data) - tip.FRAME_BYTES + 1, 0)] == tip.SYNC[0])
    return np.asarray(starts[(data[starts + 1] == tip.SYNC[1]) & (data[starts + 2] < 16)])


def _alignments(block: bytes) -> Iterator[tip.Bytes]:
    """Yield the bytes that start at each of the eight bits, in both polarities."""
    wide = np.frombuffer(block + b"\0", np.uint8).astype(np.uint16)
    pairs = wide[:-1] << 8 | wide[1:]
    for shift in range(8):
        yield (data := (pairs >> 8 - shift).astype(np.uint8))
        yield ~data


def _intact_frames(block: bytes) -> tuple[Ints, tip.Bytes]:
    """Return the offset and the bytes of each intact frame."""
    data = np.frombuffer(block, np.uint8)
    if not len(starts := _syncs(data)):
        return starts, np.zeros((0, tip.FRAME_BYTES), np.uint8)
    frames = np.lib.stride_tricks.sliding_window_view(data, tip.FRAME_BYTES)[starts]
    good = tip.intact(frames)
    starts, frames = starts[good], frames[good]
    # A frame that was cut short runs into the next one, and may pass its parity by chance.
    whole = np.diff(starts, append=len(data) + tip.FRAME_BYTES) >= tip.FRAME_BYTES
    return starts[whole], frames[whole]


def _at_any_bit(block: bytes) -> tuple[Ints, tip.Bytes]:
    """Return the same, for frames that start at any bit and have either polarity.

    Each frame is found by its own sync, so a slip of the bits or of the phase costs only one.
    """
    found = [_intact_frames(data.tobytes()) for data in _alignments(block)]
    starts, frames = (np.concatenate(parts) for parts in zip(*found, strict=True))
    order = np.argsort(starts, kind="stable")
    return starts[order], frames[order]


def _from_bytes(file: InputFile, is_bits: bool) -> Iterator[Block]:
    last = -tip.FRAME_BYTES  # the offset of the previous frame
    for at, block, own in _blocks(file, 2 * tip.FRAME_BYTES, is_bits):
        starts, frames = _at_any_bit(block)
        part, starts = tip.fields(frames[starts < own]), at + starts[starts < own]
        part["place"] = 1 + starts // tip.FRAME_BYTES
        edges = np.array([last, *starts, *[at + own] * (own == len(block))])
        yield part, int(np.maximum((np.diff(edges) - 1) // tip.FRAME_BYTES, 0).sum())
        last = edges[-1]


def _hex_bytes(line: str) -> bytes:
    """Return a line's bytes from its first sync word on, skipping a decoder's time stamp."""
    lower = line.lower()
    if not (start := _HEX_START.search(lower)):
        return b""
    digits = _HEX_BYTES.match(lower[start.start() :].replace("0x", "").translate(_SEPARATORS))
    return bytes.fromhex(digits[0] if digits else "")


def _from_text(file: InputFile) -> Iterator[Block]:
    lines = text.lines(file)
    while True:
        numbers, rows, line, others = [], [], None, 0
        for number, line in islice(lines, _BLOCK_LINES):
            data = _hex_bytes(line)
            whole = len(data) == tip.FRAME_BYTES
            frames = [data] if whole else list(map(bytes, _intact_frames(data)[1]))
            rows += frames
            numbers += [number] * len(frames)
            others += not frames and line.strip()[:1] not in ("", "#")
        if line is None:
            return
        table = np.frombuffer(b"".join(rows), np.uint8).reshape(-1, tip.FRAME_BYTES)
        good = tip.intact(table)
        part = tip.fields(table[good])
        part["place"] = np.array(numbers, np.int64)[good]
        yield part, others + int(np.count_nonzero(~good))


@cache
def _packings() -> list[_Packing]:
    """Return the packings: 16-bit words in both byte orders, then packed words at 8 bit shifts."""

    def aligned(order: str) -> _Packing:
        sync = np.array(hrpt.SYNC, order).tobytes()
        return _Packing(sync, 0, 2 * _HEAD_WORDS, lambda rows: rows.view(order).astype(np.int64))

    def packed(shift: int) -> _Packing:
        def words(rows: tip.Bytes) -> Ints:
            bits = np.unpackbits(rows, axis=1)[:, shift : shift + 10 * _HEAD_WORDS]
            return bits.reshape(len(rows), _HEAD_WORDS, 10) @ (1 << np.arange(9, -1, -1))

        sync = sum(word << 10 * place for place, word in enumerate(reversed(hrpt.SYNC)))
        whole_bytes = (sync << 12 - shift).to_bytes(9, "big")[1:7]
        return _Packing(whole_bytes, 1, 10 * _HEAD_WORDS // 8 + 2, words)

    return [aligned(">u2"), aligned("<u2"), *map(packed, range(8))]


def _from_hrpt(file: InputFile) -> Iterator[Block]:
    seen = 0
    for _, block, own in _blocks(file, 2 * _HEAD_WORDS):
        heads = _hrpt_heads(block, own)
        part, damaged = hrpt.tip_frames(heads)
        part["place"] += seen + 1
        yield part, damaged
        seen += len(heads)


def _hrpt_heads(block: bytes, own: int) -> Ints:
    """Return the first words of each HRPT frame that starts in the first `own` bytes."""
    places: list[int] = []
    heads = [np.zeros((0, _HEAD_WORDS), np.int64)]
    for number, packing in enumerate(_packings()):
        if number == 2 and places:
            break  # 16-bit words were found, so the packed forms need not be tried
        starts = [
            sync.start() - packing.lead for sync in re.finditer(re.escape(packing.sync), block)
        ]
        starts = [at for at in starts if 0 <= at < own and at + packing.head_bytes <= len(block)]
        rows = b"".join(block[at : at + packing.head_bytes] for at in starts)
        heads.append(packing.words(np.frombuffer(rows, np.uint8).reshape(-1, packing.head_bytes)))
        places += starts
    return np.concatenate(heads)[np.argsort(places, kind="stable")]
