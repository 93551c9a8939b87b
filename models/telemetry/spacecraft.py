"""The NOAA satellites that can be recognised in a broadcast, and their identifiers."""

from typing import NamedTuple


class Spacecraft(NamedTuple):
    """A satellite that carries an SBUV/2. `instrument` is the name that its scans get."""

    instrument: str
    address: int
    """The spacecraft id in its frames."""
    catalogue_number: int
    """The NORAD number in its orbital elements."""
    launch_year: int


WITH_SBUV2 = (
    Spacecraft("noaa-16", 3, 26536, 2000),
    Spacecraft("noaa-17", 11, 27453, 2002),
    Spacecraft("noaa-18", 13, 28654, 2005),
    Spacecraft("noaa-19", 15, 33591, 2009),
)
BY_ADDRESS = {one.address: one for one in WITH_SBUV2}
BY_NAME = {one.instrument: one for one in WITH_SBUV2}
OTHER_ADDRESSES = {14: "noaa-18", 0: "noaa-19"}
"""The decoder SatDump also takes these ids. No recording here has them."""

WITHOUT_SBUV2 = {7: "NOAA-15", 8: "NOAA-15"}
"""The satellites without an SBUV/2, by spacecraft id.

Decoders of HRPT list NOAA-15 as 7, and decoders of the beacon as 8.
"""
