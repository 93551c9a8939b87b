"""The options of a trend, as the command and the library take them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from sbuv.models import months, zones
from sbuv.models.trend import shapes
from sbuv.models.trend.selection import DEFAULT_BAND, Selection
from sbuv.models.trend.table import TERMS
from sbuv.streams.errors import InputError
from sbuv.streams.readers.series import column_name
from sbuv.streams.readers.times import parse_time

Model = Literal["linear", "pwlt", "ilt"]

_INITIALS = "JFMAMJJASOND"


@dataclass(frozen=True)
class TrendOptions:
    """The options as the user wrote them. `sbuv trend --help` gives their meanings."""

    inputs: Sequence[Path] = ()
    stream: bool = False
    column: str | None = None
    where: Sequence[str] = ()
    average: bool = False
    keep_suspect: bool = False
    uncertainty: str | None = None
    predictors: Sequence[Path] = ()
    use: Sequence[str] = ()
    ignore: Sequence[str] = ()
    model: Model = "linear"
    turning_point: str | None = None
    second_start: str | None = None
    long_memory: bool = False
    quantity: str | None = None
    south: float | None = None
    north: float | None = None
    start: str | None = None
    end: str | None = None
    months: Sequence[str] = ()
    season: str | None = None
    layer: Sequence[str] = ()
    all_zones: bool = False
    out: Path | None = None
    overwrite: bool = False
    plot: Path | None = None

    def __post_init__(self) -> None:
        if self.stream == bool(self.inputs):
            raise InputError("name a series, or give --stream, but not both")
        if self.out and not self.all_zones:
            raise InputError("--out goes with --all-zones")
        if self.model not in get_args(Model):
            raise InputError(f"--model takes {', '.join(get_args(Model))}, not {self.model!r}")
        if not all(edge is None or -90 <= edge <= 90 for edge in (self.south, self.north)):
            raise InputError("--south and --north must be from -90 to 90")

    def selection(self) -> Selection:
        """Return the choice of quantity, rows and predictors."""
        band = self._band()
        if malformed := [one for one in self.where if "=" not in one]:
            raise InputError(f"--where {malformed[0]}: write it as NAME=VALUE")
        pairs = (one.split("=", 1) for one in self.where)
        chosen = Selection(
            self.quantity,
            band,
            start=_time(self.start, "--from") if self.start else -np.inf,
            end=_time(self.end, "--to") if self.end else np.inf,
            column=self.column,
            uncertainty=self.uncertainty,
            where={column_name(key): value for key, value in pairs},
            average=self.average,
            keep_suspect=self.keep_suspect,
            use=tuple(map(column_name, self.use)),
            ignore=tuple(map(column_name, self.ignore)),
            months=_months(self.months, self.season),
            layer=self._layer(),
        )
        if not self.predictors and (self.use or set(chosen.ignore) - set(TERMS)):
            raise InputError("--use and --ignore name columns of the files given by --predictors")
        return chosen

    def shape(self) -> shapes.Shape:
        """Return the model of the trend, with its months."""
        model = self.model
        if (self.turning_point and model == "linear") or (self.second_start and model != "ilt"):
            raise InputError(
                "--turning-point needs --model pwlt or ilt, and --second-start needs ilt"
            )
        turning = _month(self.turning_point, "--turning-point", shapes.LOTUS_TURNING_MONTH)
        second = _month(self.second_start, "--second-start", turning + shapes.LOTUS_GAP_MONTHS)
        if second < turning:
            raise InputError("--second-start must not be before the turning point")
        return shapes.Shape(model, turning, second)

    def _layer(self) -> tuple[float, float] | None:
        if not self.layer:
            return None
        if self.quantity or self.column:
            raise InputError("--layer is itself the quantity; leave out --quantity and --column")
        try:
            top, bottom = sorted(map(float, self.layer))
        except ValueError:
            top = bottom = 0
        if not 0 < top < bottom < np.inf:
            raise InputError(
                f"--layer takes two pressures in hPa, such as 10,1, not {','.join(self.layer)}"
            )
        return bottom, top

    def _band(self) -> tuple[float, float] | None:
        if (self.south, self.north) == (None, None):
            return None
        south, north = (-90.0, 90.0) if self.all_zones else DEFAULT_BAND
        band = (
            south if self.south is None else self.south,
            north if self.north is None else self.north,
        )
        if not len(zones.within(*band)):
            raise InputError("no 5° zone has its centre between --south and --north")
        return band


def _months(numbers: Sequence[str], season: str | None) -> tuple[int, ...]:
    """Return the chosen months of the year. A season is the initials of successive months."""
    if numbers and season:
        raise InputError("give --months or --season, but not both")
    if season is not None:
        first = (2 * _INITIALS).find(season.upper())
        if first < 0 or not 2 <= len(season) <= len(_INITIALS):
            raise InputError(
                f"--season takes the initials of successive months, such as DJF, not {season!r}"
            )
        return tuple((first + later) % 12 + 1 for later in range(len(season)))
    if wrong := [one for one in numbers if not re.fullmatch(r"\s*(0?[1-9]|1[0-2])\s*", one)]:
        raise InputError(f"--months takes numbers from 1 to 12, such as 9,10, not {wrong[0]!r}")
    return tuple(dict.fromkeys(map(int, numbers)))


def _month(text: str | None, flag: str, default: int) -> int:
    return int(months.month_of(np.array(_time(text, flag)))) if text else default


def _time(text: str, flag: str) -> int:
    """Parse a time option into Unix milliseconds. A year or a month alone means its start."""
    whole = re.sub(r"^(\d{4}-\d\d?)$", r"\1-01", re.sub(r"^(\d{4})$", r"\1-01", text.strip()))
    try:
        return parse_time(whole, monthly=True)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
