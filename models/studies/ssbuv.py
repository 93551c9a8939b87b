"""What the studies share: a flight's coincidences, as the stream would have matched them."""

import numpy as np

from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.products import Coincidence

COINCIDENCES = 30


def coincidences(days: Floats, ratios: Floats) -> list[Coincidence]:
    """`ratios` are SSBUV's albedos over SBUV/2's in one channel, and `days` count from 1970."""
    times = np.rint(days * DAY_MS).astype(np.int64).tolist()
    pairs = zip(times, ratios[:, None], strict=True)
    return [Coincidence(time, time, 0.0, ratio, "none") for time, ratio in pairs]
