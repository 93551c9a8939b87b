"""A time far ahead of the rest is believed only once a second record bears it out.

Otherwise one wrong date would close every flight and window, and wipe the estimates' memory.
"""

from collections.abc import Iterable

from sbuv.schemas.conventions import DAY_MS

LEAP_MS = 180 * DAY_MS


def believes(now: float | None, doubted: int | None, time: int) -> bool:
    """`now` is the time believed last, and `doubted` that of the last record if it was not."""
    if now is None or time - now <= LEAP_MS:
        return True
    return doubted is not None and abs(time - doubted) <= LEAP_MS


def advance(
    now: int | None, doubted: int | None, times: Iterable[int]
) -> tuple[int | None, int | None]:
    """Both of those, after more records."""
    for time in times:
        now, doubted = (time, None) if believes(now, doubted, time) else (now, time)
    return now, doubted
