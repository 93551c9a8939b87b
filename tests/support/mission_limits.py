"""Compares an output folder with the planted truth of the reference mission.

python -m tests.support.mission_limits OUT REFERENCE/mission/expected
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from tests.support.commands import rows

LIMITS = {
    "zero offset, range 1 (counts)": 1.5,
    "zero offset, others (counts)": 0.5,
    "X12 (%)": 0.1,
    "X23, channels 5 to 12 (%)": 0.3,
    "wrong lamp verdicts": 0,
    "lamp max/min": 0.003,
    "diffuser reflectivity (%)": 0.5,
    "wavelength shift (nm)": 0.02,
    "a day's mean albedo (%)": 0.5,
    "coincidences missed or added": 0,
    "correction factor (%)": 0.7,
    "drift line (%)": 0.6,
}


def worst_errors(out, expected):
    errors = defaultdict(list)
    for compare in (_electronics, _lamp, _albedos, _corrections, _drift):
        for name, error in compare(out, expected):
            errors[name].append(abs(error))
    return {name: float(np.max(errors[name])) for name in LIMITS}


def _percent(found, true):
    return 100 * (float(found) / float(true) - 1)


def _second_days(expected):
    return rows(expected / "electronics.csv")[1::2]


def _electronics(out, expected):
    offsets, ratios = rows(out / "zero_offsets.csv"), rows(out / "interrange.csv")
    for true in _second_days(expected):
        # Every value in force on the day is judged, not only the last.
        day = true["time"][:10]
        of_day = [[row for row in table if row["time"][:10] == day] for table in (offsets, ratios)]
        assert len(of_day[0]) >= 14 * 4, "an offset of each range for each orbit"
        assert len(of_day[1]) >= 14 * 13, "X12, and X23 of each channel, for each orbit"
        for row in of_day[0]:
            which = "range 1" if row["range"] == "1" else "others"
            error = float(row["offset"]) - float(true[f"offset_{row['range']}"])
            yield f"zero offset, {which} (counts)", error
        for row in of_day[1]:
            if row["ratio"] == "x12":
                yield "X12 (%)", _percent(row["value"], true["x12"])
            elif int(row["channel"]) >= 5:
                error = _percent(row["value"], true[f"x23_{row['channel']}"])
                yield "X23, channels 5 to 12 (%)", error


def _lamp(out, expected):
    found, planted = rows(out / "lamp_checks.csv"), rows(expected / "lamp_checks.csv")
    for row, true in zip(found, planted, strict=True):
        assert row["time"] == true["time"]
        assert float(row["wavelength_nm"]) == float(true["wavelength_nm"])
        yield "wrong lamp verdicts", row["stable"] != true["stable"].lower()
        for name in ("lamp_max_min", "diffuser_max_min"):
            yield "lamp max/min", float(row[name]) - float(true[name])
        yield "wavelength shift (nm)", float(row["shift_nm"]) - float(true["shift_nm"])
        if row["stable"] == "true":
            yield "diffuser reflectivity (%)", _percent(row["reflectivity"], true["reflectivity"])


def _albedos(out, expected):
    found = {row["time"]: row for row in rows(out / "albedos.csv")}
    planted = rows(expected / "albedos.csv")
    for day in (true["time"][:10] for true in _second_days(expected)):
        for name in (f"albedo_{channel}" for channel in range(1, 13)):
            errors = [
                _percent(found[t["time"]][name], t[name]) for t in planted if day in t["time"]
            ]
            yield "a day's mean albedo (%)", np.mean(errors)


def _corrections(out, expected):
    finals = [row for row in rows(out / "corrections.csv") if row["final"] == "true"]
    for row, true in zip(finals, rows(expected / "corrections.csv"), strict=True):
        assert (row["flight"], row["channel"]) == (true["flight"], true["channel"])
        yield "coincidences missed or added", int(row["coincidences"]) - int(true["coincidences"])
        yield "correction factor (%)", _percent(row["factor"], true["factor"])


def _drift(out, expected):
    """The planted factors include each flight's bias, so the true drift is found another way.

    The ozone is uniform, so the planted albedos vary only with the sun's angle and the drift.
    """
    last_fit = {row["channel"]: row for row in rows(out / "drift.csv")}
    assert len(last_fit) == 5
    planted = [row for row in rows(expected / "albedos.csv") if float(row["solar_zenith"]) < 70]
    times = np.array([row["time"].removesuffix("Z") for row in planted], dtype="datetime64[s]")
    days = (times - times.min().astype("datetime64[D]")) / np.timedelta64(1, "D")
    zenith = np.array([float(row["solar_zenith"]) for row in planted])
    design = np.column_stack([days, np.vander((zenith - 45) / 30, 7)])
    for channel, fit in last_fit.items():
        albedos = np.log([float(row[f"albedo_{channel}"]) for row in planted])
        rate = np.linalg.lstsq(design, albedos)[0][0]
        for day in np.linspace(0, days.max(), 5):
            line = float(fit["c0"]) + float(fit["c1"]) * day
            yield "drift line (%)", _percent(line, np.exp(-rate * day))


if __name__ == "__main__":
    for name, error in worst_errors(Path(sys.argv[1]), Path(sys.argv[2])).items():
        print(f"{name:32} {error:8.4f}   limit {LIMITS[name]}")
