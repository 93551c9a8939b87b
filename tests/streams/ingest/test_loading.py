"""Loading sorts the rows of all files, drops repeats, and matches names to instruments."""

from dataclasses import replace

import pytest

from sbuv.schemas import encode
from sbuv.schemas.topics import key_of
from sbuv.streams.errors import InputError
from sbuv.streams.ingest import loading
from sbuv.streams.ingest.loading import AlreadySent
from sbuv.streams.ingest.spool import Spool
from sbuv.streams.output.input_forms import TableWriter, instrument_toml
from sbuv.streams.readers import files
from tests.support import builders, forms
from tests.support.builders import NEW_MOON

SCANS = builders.scans(NEW_MOON, 10, 5e4)


def spooled(folder, tables, registered=(), size=4, **more):
    folder.mkdir(exist_ok=True)
    for name, granules in tables.items():
        with (folder / name).open("w") as file:
            writer = TableWriter(file)
            for granule in granules:
                writer.write(granule)
    with Spool() as spool:
        known = AlreadySent({name: builders.instrument(name) for name in registered}, **more)
        loading.load(spool, files.find([folder]), False, lambda: known)
        return list(spool.records(size)), list(spool.rejections())


def test_file_order_row_order_and_overlap_do_not_matter(tmp_path):
    tidy, _ = spooled(tmp_path / "tidy", {"a": [SCANS]}, ["test"])
    parts = {"a": [SCANS.take(slice(None, 3, -1))], "b": [SCANS.take(slice(7))] * 2}
    messy, rejections = spooled(tmp_path / "messy", parts, ["test"])
    assert [len(granule) for granule in tidy] == [4, 4, 2]
    assert (list(map(encode, messy)), rejections) == (list(map(encode, tidy)), [])


def test_conflicting_rows_give_the_same_result_in_any_file_order(tmp_path):
    one, other = SCANS.take(slice(1)), builders.scans(NEW_MOON, 1, 6e4)
    (kept,), (rejection,) = spooled(tmp_path / "1", {"a": [one], "b": [other]}, ["test"])
    (again,), _ = spooled(tmp_path / "2", {"a": [other], "b": [one]}, ["test"])
    assert encode(kept) == encode(again)
    assert "line 2, which has the same time" in rejection.reason


def test_granules_of_several_instruments_go_in_the_order_of_their_first_times(tmp_path):
    sparse = builders.scans(NEW_MOON + 1, 2, name="other")
    records, _ = spooled(tmp_path, {"a": [SCANS, sparse]}, ["test", "other"])
    assert [record.instrument for record in records] == ["test", "other", "test", "test"]


def test_raw_data_need_an_instrument_file(tmp_path):
    with pytest.raises(InputError, match="a: no instrument file for 'test'"):
        spooled(tmp_path, {"a": [SCANS]})
    (tmp_path / "instrument").write_text(instrument_toml(builders.instrument()))
    records, (rejection,) = spooled(tmp_path, {"a": [SCANS, builders.scans(NEW_MOON, name="tset")]})
    assert sum(map(len, records)) == 10
    assert str(rejection) == "a, line 12: no instrument file for 'tset'"


def test_two_different_definitions_of_one_instrument_are_refused(tmp_path):
    for name, start in (("a", 0), ("b", 1000)):
        (tmp_path / name).write_text(instrument_toml(builders.instrument(start=start)))
    with pytest.raises(InputError, match="b: a also defines 'test'"):
        spooled(tmp_path, {})


def test_a_stray_file_in_a_folder_is_reported_and_a_hidden_one_is_not(tmp_path):
    for name in ("README", ".hidden"):
        (tmp_path / name).write_text("Some words.")
    _, (rejection,) = spooled(tmp_path, {"a": [builders.ozone(NEW_MOON)]})
    assert str(rejection).startswith("README: not an instrument file")


def test_names_in_another_case_are_spelt_as_the_instrument_file_does(tmp_path, caplog):
    (tmp_path / "instrument").write_text(instrument_toml(builders.instrument("Test")))
    halves = [replace(SCANS.take(slice(5)), instrument="TEST"), SCANS.take(slice(3, None))]
    (found,), rejections = spooled(tmp_path, {"a": halves}, size=20)
    assert (encode(found), rejections) == (encode(replace(SCANS, instrument="Test")), [])
    assert "The name TEST is taken for Test" in caplog.text


def test_the_deployments_spelling_wins(tmp_path):
    (tmp_path / "instrument").write_text(instrument_toml(builders.instrument("test")))
    (tmp_path / "flight").write_text(forms.delimited(forms.TABLES["ssbuv"]))
    tables = {"a": [SCANS], "b": [builders.ozone(NEW_MOON, 2, name="N9")]}
    records, _ = spooled(tmp_path, tables, ["TEST"], names={"n9"}, flights={"STS-34"})
    assert set(map(key_of, records)) == {"TEST", "n9", "STS-34", "sts-41"}


def test_instruments_that_differ_only_in_case_stay_apart(tmp_path):
    both = [SCANS, replace(SCANS, instrument="TEST")]
    records, rejections = spooled(tmp_path, {"a": both}, ["test", "TEST"], size=20)
    assert ([one.instrument for one in records], rejections) == (["TEST", "test"], [])


def test_nominal_wavelengths_get_a_warning(tmp_path, caplog):
    (tmp_path / "albedos").write_text(forms.delimited(forms.TABLES["albedos"]), "utf-8")
    assert spooled(tmp_path, {}, ["MÉTÉO-9"])[0][0].instrument == "MÉTÉO-9"
    assert "nominal" not in caplog.text
    assert not spooled(tmp_path, {})[0][0].wavelengths_nm
    assert "No instrument file for météo-9: its albedos are taken at nominal" in caplog.text
