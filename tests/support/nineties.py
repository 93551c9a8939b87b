"""Runs the reference data's second simulator, `nineties.py`, in a process of its own."""

import subprocess
import sys

_MOVED = """
class Moved(Instrument):
    def __init__(self, name, rng, volcano):
        super().__init__(name, rng, volcano)
        if name != "successor":
            self.nm = (NM + {shift_nm}).round(3)
"""


def _run(reference, folder, code):
    """`code` has the simulator's names, and `folder`."""
    start = "from nineties import *\nfolder = Path(sys.argv[1])\n"
    command = [sys.executable, "-B", "-c", start + code, folder]
    subprocess.run(command, check=True, cwd=reference.parent / "tools")


def scenes(reference, folder, seed, name):
    _run(reference, folder, f"scenes({seed}, folder, name={name!r})")


def albedos(reference, folder, seed, shift_nm=None, volcano=()):
    """With `shift_nm`, both SBUV/2s lie that far from nominal, and all else stays the same."""
    if shift_nm is None:
        _run(reference, folder, f"decade({seed}, folder, volcano=Volcano(*{volcano!r}))")
    else:
        _run(reference, folder, f"{_MOVED.format(**locals())}\ndecade({seed}, folder, kind=Moved)")


def counts(reference, folder, seed):
    _run(reference, folder, f"decade({seed}, folder, counts=True)")
