"""Detection delay and false alerts, in simulated missions: python -m benchmarks.alerts."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from tests.support.faults import PLANTED, alerts_of, detection, mission
from tests.support.missions import streamed

SEEDS = range(100, 140)  # none that a test uses


def healthy(days: int, maps: bool, seed: int) -> list[str]:
    options = {"lamp_every_days": 7 if seed % 2 else 1, "flights": 1 + days // 100}
    alerts = alerts_of(streamed(mission(seed, days, **options)), maps)
    return [f"seed {seed}: {alert.message}" for alert in alerts if alert.state == "firing"]


def main() -> None:
    with ProcessPoolExecutor() as pool:
        print(f"{'Fault':28} found  other alerts  hours: median  longest")
        for title, (_, _, kind) in PLANTED.items():
            runs = list(pool.map(partial(detection, title), SEEDS))
            delays = [hours for run in runs for found, hours in run if found == kind]
            others = sum(map(len, runs)) - len(delays)
            figures = f"{np.median(delays):14.1f} {max(delays):8.1f}"
            print(f"{title:28} {len(delays)}/{len(runs)} {others:13} {figures}", flush=True)
        for title, days, maps, seeds in (
            ("fortnights", 14, False, SEEDS),
            ("years", 365, False, SEEDS[:6]),
            ("years with maps", 365, True, SEEDS[6:8]),
        ):
            fired = [one for run in pool.map(partial(healthy, days, maps), seeds) for one in run]
            print(
                f"{len(seeds)} healthy {title}: {len(fired)} alerts", *fired, sep="\n  ", flush=True
            )


if __name__ == "__main__":
    main()
