"""Calibrated albedos, ozone, maps and trends from SBUV/2 radiometers.

    result = sbuv.run("mission/", "out")
    result.daily("noaa-11").total_ozone.sel(time="1992-10-05").plot()
    sbuv.trend(result, quantity="total_ozone")

`read`, `run`, `retrieve`, `merge`, `trend` and `compare` do what the commands of those names do, in
this process, and `open` opens an output folder. They take paths or pandas frames, and return frames
or xarray datasets. Times are in UTC. Unusable input raises `InputError`, and what was assumed or
left out is reported by an `InputWarning`. The manual's page is docs/library.md.

Besides its own options, each function but `open` takes these keywords:

time_format, decimal, encoding, lower_names, year, spacecraft
    How to read what is ambiguous in a file, as the commands' flags of those names.
config
    A TOML file of settings.
set
    Any settings, as in `set={"retrieval.clouds": False}`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sbuv._compare import compare
    from sbuv._folder import OutputFolder, open
    from sbuv._merge import merge
    from sbuv._read import read
    from sbuv._retrieve import retrieve
    from sbuv._run import run
    from sbuv._trend import Trend, trend
    from sbuv._warnings import InputWarning
    from sbuv.models.errors import InputError

    __version__: str

__all__ = [
    "InputError",
    "InputWarning",
    "OutputFolder",
    "Trend",
    "__version__",
    "compare",
    "merge",
    "open",
    "read",
    "retrieve",
    "run",
    "trend",
]

# Every command and worker imports this package, so pandas and xarray are loaded only on first use.
_MODULES = {
    "InputError": "models.errors",
    "InputWarning": "_warnings",
    "OutputFolder": "_folder",
    "Trend": "_trend",
    "compare": "_compare",
    "merge": "_merge",
    "open": "_folder",
    "read": "_read",
    "retrieve": "_retrieve",
    "run": "_run",
    "trend": "_trend",
}

if not TYPE_CHECKING:  # a type checker would otherwise accept any attribute

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("sbuv-stream")
        if name not in _MODULES:
            raise AttributeError(f"module 'sbuv' has no attribute {name!r}")
        return getattr(import_module(f"sbuv.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
