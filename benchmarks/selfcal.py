"""Self-calibration from raw counts, over whole seasons: python -m benchmarks.selfcal."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from sbuv.schemas import SelfCalibration
from tests.support.builders import WAVELENGTHS, ms
from tests.support.calibrating import Calibrating
from tests.support.faults import mission
from tests.support.missions import streamed


def line(seed: int) -> str:
    start = ms(f"{1989 + seed}-05-24T00:00")
    options = {"every_days": 730, "stretch_days": 56, "lamp_every_days": 7, "start": start}
    two_years = mission(seed, 786, **options)
    replay = Calibrating()
    for record in streamed(two_years):
        replay.outputs = replay.of(SelfCalibration)
        replay.feed(record)
    (found,) = replay.of(SelfCalibration)
    first, last = np.log1p(two_years.albedo_drift(np.array([28.0, 758.0]), WAVELENGTHS))
    errors = found.drift + (last - first)[-1] * found.anchor_response - (last - first)
    return (
        f"nonlinearity {two_years.nonlinearity}: errors in %, given channel 12's true drift, "
        f"{(100 * errors).round(1).tolist()}; 2σ of channel 2 {200 * found.drift_error[1]:.2f}"
    )


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        print(*pool.map(line, range(4)), sep="\n")
