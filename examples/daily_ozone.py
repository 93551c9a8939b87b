"""Prints each instrument's mean total ozone by day: python examples/daily_ozone.py."""

from collections import defaultdict

import numpy as np

from sbuv.schemas import Ozone
from sbuv.streams.consumer import consume

totals: dict[tuple[str, str], list[float]] = defaultdict(list)
for ozone in consume(Ozone, follow=False):
    days = ozone.time.astype("datetime64[ms]").astype("datetime64[D]")
    for day, total, flags in zip(days, ozone.total_ozone, ozone.flags, strict=True):
        if np.isfinite(total) and "bad_quality" not in flags.split():
            totals[ozone.instrument, str(day)].append(total)

for (instrument, day), values in sorted(totals.items()):
    print(f"{instrument} {day} {np.mean(values):.1f} DU from {len(values)} scans")
