"""Detects a table that mixes several series, such as stations, bands or levels.

Their average would have a false trend wherever the mix changes, so such a table is refused.
"""

import re
import shlex
from dataclasses import dataclass

import numpy as np

from sbuv.models.errors import InputError
from sbuv.models.months import month_of
from sbuv.models.trend.selection import listed
from sbuv.models.trend.table import Column, Table, Texts
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import iso

NAMES_A_SERIES = re.compile(
    r"(station|stn|site|location|place|city|gaw|platform|region|hemisphere|band|zone|level|lev|plev"
    r"|layer|pressure|pres|press|p|hpa|altitude|alt|height|z|wavelength|channel|units?|variable"
    r"|quantity|species|parameter|latitude|lat|longitude)"
    r"(_?(id|name|no|number|code|band|zone|bin|level|cent(er|re)|min|max|[12]|hpa|mb|km|m|nm))*"
    r"(_?[(\[].*)?"
)
"""Matches the names of columns that usually tell one series from another."""
_MAX_GROUPS = 50  # for a column whose name does not match NAMES_A_SERIES
_SAME_PLACE_DEG = 5.0
_SIGMAS, _MIN_DIFFERENCE = 5.0, 0.01


@dataclass(frozen=True)
class _Groups:
    """The rows of a table, grouped by the values of one column."""

    name: str
    labels: list[str]
    member: Ints
    """For each row, the index of its label."""

    def refusal(self, source: str, why: str) -> InputError:
        choice = shlex.quote(f"{self.name}={self.labels[0]}")
        return InputError(
            f"{source} holds several series: {self.name} is {listed(self.labels)}{why}. Choose "
            f"one, as in --where {choice}, or take them all as one with --average"
        )


def require_one_series(table: Table, values: Floats, others: list[str], source: str) -> None:
    """Raise `InputError` if the rows seem to belong to more than one series.

    There are three signs: a column such as `station` has several labels; the labels of any column
    split the rows into groups that disagree; or one time has two different values that are not
    repeated measurements. `others` names the columns that are not used in the fit.
    """
    columns = {name: _groups(name, table.columns[name].cells) for name in others}
    if len(set(table.source)) > 1:
        columns.setdefault("file", _groups("file", table.source))
    for name, groups in columns.items():
        if NAMES_A_SERIES.fullmatch(name) and _labels_differ(table.columns[name], groups):
            raise groups.refusal(source, "")
    conflicts = _conflicting_rows(table.time, values)
    few = [
        one for one in columns.values() if 1 < len(one.labels) <= min(_MAX_GROUPS, len(values) / 3)
    ]
    for groups in few:
        if (
            len(conflicts)
            and (groups.member[conflicts[:, 0]] != groups.member[conflicts[:, 1]]).all()
        ):
            raise groups.refusal(source, ", for the same times")
        if difference := _largest_group_offset(table.time, values, groups.member):
            raise groups.refusal(source, f", which differ by {difference:.1%} in the same months")
    if len(conflicts) and _are_two_series(table.time, values, conflicts):
        one, other = conflicts[0]
        raise InputError(
            f"{source} holds several series, or overlaps itself: {iso(table.time[one])} has "
            f"{values[one]:g} ({table.place(one)}) and {values[other]:g} ({table.place(other)}). "
            "Give one series, or take them all as one with --average"
        )


def _groups(name: str, cells: Texts) -> _Groups:
    labels, member = np.unique(cells.astype(str), return_inverse=True)
    return _Groups(name, labels.tolist(), member)


def _labels_differ(column: Column, groups: _Groups) -> bool:
    """Return whether a column's labels stand for different series.

    Coordinates that span less than 5° do not, because each of a satellite's overpasses of one
    station has a slightly different position.
    """
    if len({label.casefold() for label in groups.labels} - {""}) < 2:
        return False
    are_few = len(groups.labels) <= len(groups.member) / 3
    if groups.name in ("latitude", "longitude") and column.is_numeric:
        spread = np.nanmax(column.numbers) - np.nanmin(column.numbers)
        if groups.name == "latitude" and spread >= _SAME_PLACE_DEG:
            return True
        if spread < _SAME_PLACE_DEG:
            return False
    return are_few


def _conflicting_rows(time: Ints, values: Floats) -> Ints:
    """Return the pairs of rows that have the same time and different values.

    The shape is (pairs, 2), and the row that comes first in the table is first in its pair.
    """
    order = np.argsort(time, kind="stable")
    pairs = np.column_stack([order[:-1], order[1:]])
    same_time, differ = np.diff(time[order]) == 0, np.diff(values[order]) != 0
    return np.asarray(pairs[same_time & differ])


def _are_two_series(time: Ints, values: Floats, conflicts: Ints) -> bool:
    """Return whether rows with equal times come from two series.

    They may instead be repeated measurements on one day. Those are next to each other in the file,
    and agree on average.
    """
    runs = np.cumsum(np.diff(time, prepend=time[0]) != 0)
    if (runs[conflicts[:, 0]] != runs[conflicts[:, 1]]).any():
        return True
    is_monthly = len(np.unique(month_of(time))) == len(np.unique(time))
    firsts = conflicts[np.unique(time[conflicts[:, 0]], return_index=True)[1]]
    return is_monthly or bool(_mean_difference(values[firsts[:, 0]], values[firsts[:, 1]]))


def _largest_group_offset(time: Ints, values: Floats, member: Ints) -> float:
    """Return the largest significant relative difference between a group and the biggest group.

    Monthly means are compared. A group counts only if over half of its months are also in the
    biggest group.
    """
    month = np.unique(month_of(time), return_inverse=True)[1]
    counts, sums = np.zeros((2, member.max() + 1, month.max() + 1))
    np.add.at(counts, (member, month), 1)
    np.add.at(sums, (member, month), values)
    main, differences = counts.sum(axis=1).argmax(), [0.0]
    for group in np.flatnonzero(np.arange(len(counts)) != main):
        if (shared := (counts[group] > 0) & (counts[main] > 0)).sum() > (
            counts[group] > 0
        ).sum() / 2:
            means = (sums[one, shared] / counts[one, shared] for one in (main, group))
            differences.append(_mean_difference(*means))
    return max(differences)


def _mean_difference(one: Floats, other: Floats) -> float:
    """Return |mean(other - one)| / mean(|one|) for paired values, or 0 if it is not significant.

    It is significant if there are at least six pairs, and it exceeds both five standard errors and
    1%.
    """
    difference, level = other - one, np.abs(one).mean()
    if len(one) < 6 or not level:
        return 0.0
    mean, error = abs(difference.mean()), difference.std(ddof=1) / len(one) ** 0.5
    return float(mean / level) if mean > max(_SIGMAS * error, _MIN_DIFFERENCE * level) else 0.0
