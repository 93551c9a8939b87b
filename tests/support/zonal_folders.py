"""Planted daily zonal means of ozone, as the tables of an output folder."""

import numpy as np
import pandas as pd

from sbuv.models.zones import CENTRES_DEG


def write(folder, instruments):
    """`instruments` has for each name its days, and its columns of shape (days, 36)."""
    folder.mkdir(parents=True, exist_ok=True)
    frames = [
        pd.DataFrame(
            {
                "instrument": name,
                "time": np.repeat(np.datetime_as_string(days, "s", "UTC"), len(CENTRES_DEG)),
                "latitude": np.tile(CENTRES_DEG, len(days)),
                "scans": 30,
            }
            | {quantity: np.ravel(values) for quantity, values in columns.items()}
        ).dropna(subset=[*columns], how="all")
        for name, (days, columns) in instruments.items()
    ]
    pd.concat(frames).to_csv(folder / "zonal_ozone.csv", index=False)
    for name in ("zonal_albedos", "drift", "daily_corrections", "corrections"):
        (folder / f"{name}.csv").write_text("instrument,time,latitude\n")
    (folder / "format.txt").write_text("sbuv output format 1\n")
    return folder


def days(first, end, every=10):
    return np.arange(np.datetime64(first, "D"), np.datetime64(end, "D"), every)


def ozone(days, trend=-3.0):
    """Total ozone by day and zone, with seasons and a trend in percent a decade from 2000."""
    years = (days - np.datetime64("2000-01-01")).astype(float)[:, None] / 365.25
    season = 0.05 * np.sin(np.radians(CENTRES_DEG)) * np.sin(2 * np.pi * years)
    total = (270 + np.abs(CENTRES_DEG)) * (1 + season + trend / 1000 * years)
    return np.where(np.abs(CENTRES_DEG) < 80, total, np.nan)
