"""One instrument's zonal means of ozone, as they enter a merged record."""

from collections.abc import Mapping
from dataclasses import dataclass

from sbuv.schemas.arrays import Floats, Ints


@dataclass(frozen=True)
class CalibrationError:
    """The error that the joint drift fit leaves in an instrument's ozone.

        error of ln(ozone) = sum over channels c and modes k of gain[c] albedo[c, k] z[k]

    The z are independent unit normals, which all instruments share.
    """

    gain: Mapping[str, Floats]
    """For each quantity, d ln(ozone) / d ln(albedo), with shape (periods, zones, channels)."""
    albedo: Floats
    """The error of ln(albedo), with shape (periods, channels, modes)."""
    is_measured: bool
    """Whether any evidence of drift constrains it. Otherwise it is the prior's."""


@dataclass(frozen=True)
class InstrumentMeans:
    """Means by period and zone. The arrays have shape (periods, 36), with NaN for no value."""

    name: str
    period: Ints
    """The months since 1970, ascending. A record that is too short for months has days."""
    time: Floats
    """The mean time of the days in each mean, in ms."""
    days: Floats
    """The number of those days."""
    scans: Floats
    """The number of scans on them, or NaN if it is not known."""
    value: Mapping[str, Floats]
    """Total ozone in DU and mixing ratios in µg/g, by name, for the quantities that it has."""
    sampling: Mapping[str, Floats]
    """The sampling error of each value: one sigma, relative."""
    retrieval: Mapping[str, Floats]
    """The lasting error of its retrieval, likewise. It moves the level, and not the trend."""
    calibration: CalibrationError | None = None
    """None for an instrument that came as ozone, without albedos."""
