import numpy as np
import pandas as pd
import pytest

import sbuv


def _ozone_frame(name="test", days=3, each=160, seed=0):
    """Scattered scans of 300 DU, plus 10 DU for each day that has passed."""
    random, count = np.random.default_rng(seed), days * each
    day = np.arange(count) // each
    return pd.DataFrame(
        {
            "instrument": name,
            "time": pd.Timestamp("1990-03-20", tz="UTC")
            + pd.to_timedelta(np.arange(count) * 86_400 // each, "s"),
            "latitude": random.uniform(-80, 80, count).round(3),
            "longitude": random.uniform(-180, 180, count).round(3),
            "solar_zenith": 40.0,
            "total_ozone": 300.0 + 10 * day,
        }
    )


@pytest.fixture(scope="session")
def ozone_frame():
    return _ozone_frame


@pytest.fixture(scope="session")
def mapped(tmp_path_factory):
    """The folder of three days of ozone. Tests must not change it."""
    return sbuv.run(_ozone_frame(), tmp_path_factory.mktemp("mapped") / "out")
