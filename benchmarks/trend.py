"""The 1990 Monte Carlo, converged: python -m benchmarks.trend."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from sbuv.models.studies import decade

TRIALS = 4_000
PAPER = decade.paper_schedule()
SCENARIOS = {
    "two instruments": decade.Scenario(2, 2.0, 1.0, PAPER),
    "three": decade.Scenario(3, 2.0, 1.0, PAPER),
    "four": decade.Scenario(4, 2.0, 1.0, PAPER),
    "three, 2% bias": decade.Scenario(3, 2.0, 2.0, PAPER),
    "three, yearly": decade.Scenario(3, 2.0, 1.0, decade.regular_schedule(12)),
    "three, half-yearly": decade.Scenario(3, 2.0, 1.0, decade.regular_schedule(6)),
}


def line(seed: int, title: str) -> str:
    found = decade.run(SCENARIOS[title], TRIALS, seed)
    missed = np.abs(found.trend - SCENARIOS[title].trend_percent)
    return (
        f"{title:20} mean {found.trend.mean():.3f}, 2σ {2 * found.trend.std():.2f}, covered "
        f"{np.mean(missed <= found.two_sigma):.1%}, by the regression's alone "
        f"{np.mean(missed <= found.regression_two_sigma):.1%}"
    )


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        print(*pool.map(line, range(len(SCENARIOS)), SCENARIOS), sep="\n")
