"""Series from the zonal means in output folders, with each instrument's last drift fit applied."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sbuv.models.folds.zonal_means import quantities
from sbuv.models.intercomparison.drift import correction_at
from sbuv.models.ozone import RetrievalSettings, retrieve
from sbuv.models.trend import zones
from sbuv.models.trend.record import DriftError, Part
from sbuv.models.trend.regression import Series
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import CHANNELS, DAY_MS, MMR_NAMES, column_names, unguarded
from sbuv.streams.errors import InputError
from sbuv.streams.readers.times import parse_time

TABLES = ("zonal_albedos.csv", "zonal_ozone.csv", "drift.csv", "daily_corrections.csv")
ALBEDOS = column_names("albedo")
QUANTITIES = (*ALBEDOS, "total_ozone", *MMR_NAMES)

_NAMES = ("instrument", "flight", "left_out")
_SAMPLED_ZONES = 4
_NUDGE = 0.01

Row = dict[str, str]


@dataclass
class Instrument:
    """A later folder's rows replace an earlier one's."""

    means: dict[str, dict[tuple[int, float], Row]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """By source, then by day and zone."""
    fit: list[Row] = field(default_factory=list)
    """The rows of its last drift fit."""
    flights: dict[str, int] = field(default_factory=dict)


def read(folders: Sequence[Path]) -> dict[str, Instrument]:
    found: dict[str, Instrument] = defaultdict(Instrument)
    for folder in folders:
        for source in ("albedos", "ozone"):
            for row in _rows(folder / f"zonal_{source}.csv"):
                place = parse_time(row["time"]), float(row["latitude"])
                found[row["instrument"]].means[source][place] = row
        for row in _rows(folder / "drift.csv"):
            fit = found[row["instrument"]].fit
            if fit and int(row["channel"]) <= int(fit[-1]["channel"]):
                fit.clear()
            fit.append(row)
        for row in _rows(folder / "daily_corrections.csv"):
            found[row["instrument"]].flights[row["flight"]] = parse_time(row["time"])
    return dict(found)


def part(
    instrument: Instrument, quantity: str, centres: Floats, settings: RetrievalSettings
) -> Part | None:
    """None if it has no day with the whole band."""
    source = "albedos" if quantity in ALBEDOS else "ozone"
    time = np.array(sorted({day for day, _ in instrument.means[source]}), np.int64)

    def grid(of: str, *names: str) -> Floats:
        """Shape (names, days, zones)."""
        rows = [
            instrument.means[of].get((day, zone), {}) for day in time.tolist() for zone in centres
        ]
        cells = [float(row.get(name) or "nan") for name in names for row in rows]
        return np.reshape(cells, (len(names), len(time), len(centres)))

    def mean(of: str, name: str) -> Floats:
        return zones.area_mean(grid(of, name)[0], centres)

    start, correction, covariance = _drift(instrument, time + DAY_MS // 2)
    terms, covered, uncovered = {}, sorted(covariance), 0.0
    if source == "ozone":
        value, sensitivity = mean(source, quantity), None
        if covered and instrument.means["albedos"]:
            means = grid("albedos", *quantities("albedos"))
            change, slope, others = _through_retrieval(
                means, time, centres, correction, covered, quantity, settings
            )
            value, uncovered = (
                value * change,
                float(np.mean(others[np.isfinite(others)].tolist() or 0)),
            )
            sensitivity = value * slope / correction[:, covered].mean(axis=1)
    else:
        channel = ALBEDOS.index(quantity)
        covered = [channel] if channel in covariance else []
        sensitivity = mean(source, quantity) if covered else None
        value = (
            mean(source, f"corrected_{channel + 1}")
            if sensitivity is None
            else sensitivity * correction[:, channel]
        )
        terms = {"solar_zenith": mean(source, "solar_zenith")}
        if instrument.means["ozone"]:
            terms["reflectivity"] = mean("ozone", "reflectivity")

    whole = ~np.isnan(np.sum([value, *terms.values()], axis=0))
    if not whole.any():
        return None
    series = Series(
        time[whole] + DAY_MS // 2, value[whole], {n: v[whole] for n, v in terms.items()}
    )
    if sensitivity is None:
        return Part(series)
    # A flight's bias is the same in every channel, so their fits err together.
    shared = np.mean([covariance[channel] for channel in covered], axis=0)
    # Not split, because a name may itself have a semicolon.
    unused = f";{instrument.fit[-1]['left_out']};"
    flights = {name: when for name, when in instrument.flights.items() if f";{name};" not in unused}
    return Part(series, DriftError(start, shared, sensitivity[whole], flights, uncovered))


def _rows(path: Path) -> Iterator[Row]:
    try:
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                yield row | {name: unguarded(row[name]) for name in _NAMES if row.get(name)}
    except FileNotFoundError:
        raise InputError(f"{path} is missing; `sbuv run` writes it") from None


def _drift(instrument: Instrument, time: Ints) -> tuple[int, Floats, dict[int, Floats]]:
    """The origin of t, c(t) by time and channel, and the covariance of each channel fitted."""
    start = parse_time(instrument.fit[0]["start"]) if instrument.fit else 0
    table, covariance = np.tile([1.0, 0, 0], (CHANNELS, 1)), {}
    for row in instrument.fit:
        channel = int(row["channel"]) - 1
        table[channel] = [float(row[f"c{n}"]) for n in range(3)]
        upper = np.diag([float(row[f"c{n}_std_error"]) ** 2 / 2 for n in range(3)])
        upper[np.triu_indices(3, 1)] = [float(row[f"cov_{pair}"]) for pair in ("01", "02", "12")]
        covariance[channel] = upper + upper.T
    return start, correction_at(table, (time - start) / DAY_MS), covariance


def _through_retrieval(
    means: Floats,
    time: Ints,
    centres: Floats,
    correction: Floats,
    covered: list[int],
    quantity: str,
    settings: RetrievalSettings,
) -> tuple[Floats, Floats, Floats]:
    """For each day: what the last fit multiplies the ozone by, and d ln(ozone) / d ln(albedo).

    The latter is for the covered channels, and then for the rest. The ozone was retrieved with the
    correction then in force, so a few of the zones' mean albedos are retrieved again.
    """
    picked = np.unique(np.linspace(0, len(centres) - 1, _SAMPLED_ZONES).round().astype(int))
    zenith, onboard, applied = np.split(
        means[:, :, picked].reshape(len(means), -1).T, [1, 13], axis=1
    )
    fitted = np.isin(np.arange(CHANNELS), covered)
    final = np.where(fitted, onboard * correction.repeat(len(picked), axis=0), applied)

    def ozone(albedo: Floats) -> Floats:
        place = time.repeat(len(picked)), np.tile(centres[picked], len(time)), zenith[:, 0]
        found = retrieve(*place, albedo, settings=settings)
        values = (
            found.mmr[:, MMR_NAMES.index(quantity)] if quantity in MMR_NAMES else found.total_ozone
        )
        return zones.area_mean(values.reshape(len(time), -1), centres[picked])

    best = ozone(final)
    own, others = (
        (ozone(final * (1 + _NUDGE * on)) / best - 1) / _NUDGE for on in (fitted, ~fitted)
    )
    return best / ozone(applied), own, others
