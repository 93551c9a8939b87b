"""How the library behaves inside a user's program."""

import asyncio
import gc
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
import threadpoolctl

import sbuv
from sbuv.streams import progress
from tests.support import commands

pytestmark = pytest.mark.filterwarnings("ignore:No map:sbuv.InputWarning")


def python(code, *arguments):
    command = [sys.executable, "-W", "ignore", "-c", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_the_import_loads_nothing_and_a_run_loads_no_client_of_a_server(ozone_frame, tmp_path):
    ozone_frame(days=1).to_csv(tmp_path / "ozone.csv", index=False)
    code = """
import sys
before = set(sys.modules)
import sbuv
new = set(sys.modules) - before
print(*{name for name in new if name.split(".")[0] not in sys.stdlib_module_names})
print(len(sbuv.run(*sys.argv[1:]).daily("test").time) > 0, "matplotlib.pyplot" in sys.modules)
print(*{"faust", "kafka", "aiokafka", "redis"} & set(sys.modules))
"""
    assert python(code, tmp_path / "ozone.csv", tmp_path / "out") == ["sbuv", "True", "False"]


def test_the_public_names_are_there_and_documented():
    assert dir(sbuv) == sorted(sbuv.__all__)
    assert all(getattr(sbuv, name).__doc__ for name in sbuv.__all__)
    assert commands.in_process("--version") == f"sbuv {sbuv.__version__}\n"
    assert not hasattr(sbuv, "nothing")


def test_a_run_prints_nothing_and_leaves_the_process_and_the_frame_as_they_were(
    ozone_frame, tmp_path, capfd, caplog, monkeypatch
):
    frame = ozone_frame(days=1).set_index("time")
    frame.iloc[3, 1] = 95
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path / "scratch"))
    scratch.mkdir()

    def surroundings():
        handlers = [signal.getsignal(number) for number in signal.valid_signals()]
        threads = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        logs = logging.getLogger("sbuv").level, [*logging.root.handlers]
        return handlers, threads, logs, dict(os.environ), gc.get_threshold(), os.getcwd()  # noqa: PTH109

    sbuv.read(ozone_frame(days=1))
    with threadpoolctl.threadpool_limits(2):
        before, copy = surroundings(), frame.copy(deep=True)
        with pytest.warns(sbuv.InputWarning):
            sbuv.run(frame, tmp_path / "out", overwrite=True)
        assert surroundings() == before
    pd.testing.assert_frame_equal(frame, copy)
    assert frame.attrs == {}
    assert (*capfd.readouterr(), caplog.text) == ("", "", "")
    assert list(scratch.iterdir()) == []


def test_a_running_loop_and_two_threads_at_once_give_the_same_folder(ozone_frame, tmp_path):
    async def in_a_loop():
        return sbuv.run(ozone_frame(days=1), tmp_path / "loop")

    with ThreadPoolExecutor(2) as pool:
        others = [pool.submit(sbuv.run, ozone_frame(days=1), tmp_path / name) for name in "ab"]
        results = [one.result() for one in others]
    alone = asyncio.run(in_a_loop())
    assert [commands.differing(one.path, alone.path) for one in results] == [[], []]


def test_notes_are_warnings_at_the_callers_line_each_time_and_only_in_its_thread(ozone_frame):
    frame = ozone_frame(days=1)
    frame.loc[0, ["total_ozone", "mmr_10"]] = 0, 12
    for _ in range(2):
        with pytest.warns(sbuv.InputWarning) as caught:
            sbuv.read(frame)
        assert [(str(one.message), one.filename) for one in caught] == [
            ("DataFrame: ozone of 0 is taken as a fill value", __file__)
        ]

    raised, together = {}, threading.Barrier(2)

    def read(name, given):
        together.wait()
        try:
            sbuv.read(given)
        except sbuv.InputWarning as warning:
            raised[name] = warning

    as_errors = warnings.catch_warnings(action="error", category=sbuv.InputWarning)
    with as_errors, ThreadPoolExecutor(2) as pool:
        list(pool.map(read, ("noted", "clean"), (frame, frame[1:])))
    assert list(raised) == ["noted"]


def test_bad_input_raises_the_commands_message(tmp_path):
    (path := tmp_path / "ozone.csv").write_text("instrument,time,latitude,total_ozone\na,x,1,2\n")
    out = tmp_path / "out"
    for call, arguments in (
        (lambda: sbuv.read(path), ["read", path]),
        (lambda: sbuv.retrieve(str(path)), ["retrieve", path]),
        (lambda: sbuv.trend(path), ["trend", path]),
        (lambda: sbuv.run(tmp_path / "gone", out), ["run", tmp_path / "gone", "--out", out]),
        (lambda: sbuv.read(path, set={"nothing": 1}), ["read", path, "--set", "nothing=1"]),
        (lambda: sbuv.read(path, year=3), ["read", path, "--year", 3]),
    ):
        with pytest.raises(sbuv.InputError) as of_command:
            commands.in_process(*arguments)
        with pytest.raises(sbuv.InputError) as of_library:
            call()
        assert str(of_library.value) == str(of_command.value)
    assert not out.exists()


def test_what_is_no_input_or_no_option_is_refused(ozone_frame, tmp_path):
    frame = ozone_frame(days=1)
    for given, cause in (
        (3, "must be a path or a DataFrame, not int"),
        ([], "there are no input files"),
        (pd.DataFrame(), "^DataFrame: the file is empty"),
        (frame[:0], "no usable records"),
        ([frame, frame.drop(columns="latitude")], "^DataFrame 2.*latitude"),
        (pd.concat({"a": frame}, axis=1), "^DataFrame: its columns have several levels"),
    ):
        with pytest.raises(sbuv.InputError, match=cause):
            sbuv.run(given, tmp_path / "out")
    with pytest.raises(TypeError, match="unexpected keyword argument 'overwirte'"):
        sbuv.run(frame, tmp_path / "out", overwirte=True)


def test_rejected_rows_are_in_the_warning_the_frame_and_the_folder(ozone_frame, tmp_path):
    frame = ozone_frame(days=1)
    frame.loc[5:24, "latitude"] = 95
    with pytest.warns(
        sbuv.InputWarning, match="^20 records rejected:\n  DataFrame, line 7: "
    ) as got:
        read = sbuv.read(frame)
    lines = list(range(7, 27))
    assert got[0].message.rejected.line.tolist() == lines
    assert [row["line"] for row in read.attrs["rejected"]] == lines
    assert len(pd.concat([read, read[read.latitude > 0]])) > len(read) == 140
    read.to_parquet(tmp_path / "saved")
    with pytest.warns(sbuv.InputWarning, match="^20 records rejected"):
        assert sbuv.run(frame, tmp_path / "out").table("rejected").line.tolist() == lines
    with pytest.raises(sbuv.InputError, match=r"^DataFrame, line 7: .*--strict"):
        sbuv.run(frame, tmp_path / "strict", strict=True)
    with pytest.raises(sbuv.InputError, match="add --overwrite"):
        sbuv.run(frame, tmp_path / "out")


@pytest.mark.parametrize("wanted", [True, False])
def test_a_terminal_gets_progress_unless_it_is_switched_off(
    wanted, ozone_frame, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    sbuv.run(ozone_frame(days=1, each=20), tmp_path / "out", progress=wanted)
    printed = capsys.readouterr()
    assert (printed.out, "Processing" in printed.err, bool(printed.err)) == ("", wanted, wanted)
    assert not progress._in_notebook()
