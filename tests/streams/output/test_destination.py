from dataclasses import replace

import pytest

from sbuv.streams.errors import InputError
from sbuv.streams.output.destination import Destination
from tests.support.commands import contents


@pytest.fixture
def place(tmp_path):
    return Destination(tmp_path / "out", ("a.csv", "maps/*.nc", "format.txt"), False, ["sim/x"])


def put(folder, text, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def run(place, text, *names, meanwhile=lambda: None):
    with place.staged() as stage:
        put(stage, text, *names)
        meanwhile()


def test_an_earlier_run_is_refused_or_replaced_whole(place, caplog):
    caplog.set_level("INFO")
    run(place, "old", "a.csv", "maps/1.nc", "sim/x")
    put(place.folder, "mine", "notes.txt", "maps/notes.txt")
    before = contents(place.folder)
    with pytest.raises(InputError, match=r"already holds a\.csv; .* add --overwrite"):
        run(place, "new", "a.csv")
    assert contents(place.folder) == before
    run(replace(place, overwrite=True), "new", "maps/2.nc")
    mine = {"notes.txt": b"mine", "maps/notes.txt": b"mine"}
    assert contents(place.folder) == {"maps/2.nc": b"new", **mine}
    assert not (place.folder / "sim").exists()
    assert "Replaced the earlier run" in caplog.text


def test_a_run_that_is_interrupted_leaves_things_as_they_were(place):
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(place, "new", "a.csv", meanwhile=interrupt)
    assert not place.folder.exists()
    run(place, "old", "a.csv")
    with pytest.raises(KeyboardInterrupt):
        run(replace(place, overwrite=True), "new", "a.csv", meanwhile=interrupt)
    assert contents(place.folder) == {"a.csv": b"old"}


def test_of_two_runs_at_once_both_are_kept_apart(place):
    with pytest.raises(InputError, match="another run has written") as refusal:
        run(place, "slow", "a.csv", meanwhile=lambda: run(place, "quick", "a.csv"))
    (kept,) = place.folder.glob("run-*")
    assert str(refusal.value).endswith(str(kept))
    assert contents(place.folder) == {"a.csv": b"quick", f"{kept.name}/a.csv": b"slow"}


def test_a_run_does_not_write_through_a_link(place, tmp_path):
    put(tmp_path, "mine", "elsewhere.csv", "out/notes.txt")
    (place.folder / "a.csv").symlink_to(tmp_path / "elsewhere.csv")
    run(replace(place, overwrite=True), "new", "a.csv")
    assert (tmp_path / "elsewhere.csv").read_text() == "mine"


def test_what_is_in_the_way_is_named_before_any_work(place):
    put(place.folder, "mine", "maps")
    with pytest.raises(InputError, match="maps is a file in the way"):
        place.check()
    put(place.folder, "mine", "a.csv")
    with pytest.raises(InputError, match=r"a\.csv is an input, and would be replaced"):
        replace(place, overwrite=True).check([place.folder / "a.csv"])
