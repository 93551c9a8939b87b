"""Temporary folders after a kill, and on a full disk."""

import subprocess
import sys
from pathlib import Path

import pytest

from sbuv.streams import scratch

HOLD = """
import pathlib, sys
from sbuv.streams import scratch
with scratch.folder(pathlib.Path(sys.argv[1])) as folder:
    (folder / "part").touch()
    print(folder.name, flush=True)
    input()
"""


def test_the_next_run_removes_only_the_folders_of_dead_runs(tmp_path):
    def after_a_run():
        with scratch.folder(tmp_path):
            pass
        return {path.name for path in tmp_path.iterdir()}

    (tmp_path / "sbuv-tmp-mine").mkdir()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOLD, tmp_path], **pipes) as other:
        name = other.stdout.readline().strip()
        assert after_a_run() == {"sbuv-tmp-mine", name}
        other.kill()
    assert after_a_run() == {"sbuv-tmp-mine"}


def test_a_full_disk_is_named(tmp_path):
    with pytest.raises(OSError, match=f"^{tmp_path}: the disk is full"), scratch.folder(tmp_path):
        Path("/dev/full").write_text("x")
    assert list(tmp_path.iterdir()) == []
