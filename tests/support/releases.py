"""The code of the released commits, to run beside this checkout's."""

import os
import subprocess
from pathlib import Path

import pytest

RELEASES = ("5c83d72", "8e6ce9b")
ROOT = Path(__file__).parents[2]


def environment_of(release, folder, git):
    """Unpacks a release, and returns the environment in which `sbuv` runs its code."""
    command = [git, "archive", "--prefix=sbuv/", release, "schemas", "models", "streams"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout does not have commit {release}")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    (folder / "sbuv/__init__.py").touch()  # or the installed package would be found first
    return os.environ | {"PYTHONPATH": str(folder)}
