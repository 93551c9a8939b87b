import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.support.quick_set", "tests.support.scheduling"]

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference():
    """The folder of real and independently computed data, which is not part of the project."""
    folder = os.environ.get("SBUV_REFERENCE_DATA")
    if not folder:
        pytest.skip("SBUV_REFERENCE_DATA does not name the folder of reference data")
    assert Path(folder).is_dir(), f"SBUV_REFERENCE_DATA names {folder}, which is not a folder"
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    for name in list(os.environ):
        if name.startswith("SBUV_") and name not in ("SBUV_REFERENCE_DATA", "SBUV_TEST_BROKER"):
            monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def program():
    """A function that finds a program on PATH. Without it a test is skipped, or fails in CI."""

    def find(name):
        if not (path := shutil.which(name)):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not on PATH")
        return path

    return find
