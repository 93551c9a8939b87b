"""Seeded damage to a file's bytes."""

import re

_PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#',-./:;=[\\]{|}\x1a\x80\xff"),
    *b"nan inf -inf 1e999 -0 1D5 1e-400 null true 0 -1 366 24:00 99/99/99 0000-00-00".split(),
    *b"9999-12-31T23:59:59-23:59 0001-01-01T00:00+14 time date year doy hour value".split(),
    *(text.encode() for text in ("\ufeff", "\u0663", "\u00b2", "\u2028", "\u0130", "\\ud800")),
    b"9" * 30,
    b"9" * 5000,
    b" " * 5000,
]


def mutated(content, random):
    data = bytearray(content)
    for _ in range(random.choice([1, 1, 2, 3, 8])):
        at, other = (random.randrange(len(data) + 1) for _ in range(2))
        word = re.compile(rb"[\w.+-]+").search(data, at)
        span = slice(*word.span()) if word else slice(at, at + 1)
        match random.randrange(7):
            case 0:
                data[at : at + 1] = [random.randrange(256)]
            case 1:
                del data[at : at + random.choice([1, 5, 50, len(data)])]
            case 2:
                data[at:at] = data[other : other + random.choice([3, 30, 300])]
            case 3:
                data[at:at] = random.choice(_PIECES)
            case _:
                data[span] = random.choice(_PIECES)
    return bytes(data)
