"""Orbits as OMM, beacon bits as demodulators write them, and files of no known kind."""

import json
import random
from collections import Counter

import numpy as np
import pytest
from sgp4.api import Satrec
from sgp4.exporter import export_omm

from sbuv.models.telemetry import orbits
from sbuv.streams import notes
from sbuv.streams.errors import InputError
from sbuv.streams.readers import files, frames, series_forms
from tests.support import broadcast as b
from tests.support.commands import in_process
from tests.support.mutation import mutated

TLE = (
    "1 33591U 09005A   18011.92186191  .00000120  00000-0  90276-4 0  9994",
    "2 33591  99.1222 347.0149 0014775  48.2167 312.0264 14.12245172459856",
)
FIELDS = export_omm(Satrec.twoline2rv(*TLE), "NOAA 19")
TAGS = "".join(f"<{name}>{value}</{name}>\n" for name, value in FIELDS.items())
OMM = {
    "csv": ",".join(FIELDS) + "\n" + (",".join(map(str, FIELDS.values())) + "\n") * 2,
    "json": json.dumps([FIELDS] * 2),
    "indented json": json.dumps([FIELDS] * 2, indent=1),
    "xml": '<?xml version="1.0"?>\n<ndm>' + f"<omm><segment>{TAGS}</segment></omm>" * 2 + "</ndm>",
    "kvn": "".join(f"{name} = {value}\n" for name, value in FIELDS.items()) * 2,
}
TIP = b.frames(b.words(3))
BITS = np.unpackbits(TIP)
HEADING = "instrument,time,latitude,longitude,solar_zenith,total_ozone\n"


@pytest.mark.parametrize("form", OMM)
def test_omm_puts_the_satellite_where_its_two_lines_do(read, form):
    found, rejections = read(OMM[form])
    wanted = orbits.elements_of(*TLE)
    times = wanted.epoch + 3_600_000 * np.arange(0, 300, 7)
    assert (len(found), rejections) == (2, [])
    assert (found[0].catalogue_number, found[0].epoch) == (33591, wanted.epoch)
    places = (orbits.subsatellite_point(one, times) for one in (found[0], wanted))
    np.testing.assert_allclose(*places, atol=1e-4)


def test_an_omm_that_lacks_a_field_is_rejected_alone(read):
    found, (rejection,) = read(json.dumps([FIELDS, FIELDS | {"INCLINATION": None}]))
    assert (len(found), rejection.line, rejection.reason) == (1, 2, "this orbit has no INCLINATION")


def slipped(bits):
    """A bit is lost in one frame, and the phase flips in another."""
    return np.concatenate([bits[:100_000], bits[100_001:400_000], 1 - bits[400_000:], bits[:9]])


@pytest.mark.parametrize(
    ("content", "lost"),
    [
        (np.packbits(np.r_[1, 0, 1, BITS]).tobytes(), 0),
        (np.packbits(1 - BITS).tobytes(), 0),
        (BITS[5:].tobytes() + bytes(8), 1),
        ("\n".join("".join(map(str, row)) for row in BITS.reshape(-1, 64)), 0),
        (np.packbits(slipped(BITS)).tobytes(), 2),
    ],
    ids=["unframed", "inverted", "a byte a bit", "digits", "slips"],
)
def test_beacon_bits(saved, content, lost):
    wanted, _ = b.decoded(saved(TIP.tobytes()), 2019)
    found, _ = b.decoded(saved(content), 2019)
    assert found.time.tolist() == wanted.time.tolist()
    assert found.minor_frames.sum() == 3 * 320 - lost
    assert ((found.range3 == wanted.range3) | (found.range3 == -1)).all()


def test_real_unframed_bits_are_found(reference, read):
    """Of its 253 syncs, six begin a frame that passes its parity, and none of those has a time."""
    path = reference / "field_reports/beacon_noisy_unframed.bin"
    assert sum(len(found) for found, _ in frames.read(files.one(path), "bytes")) == 6
    with pytest.raises(InputError, match=r"telemetry gives no SBUV/2 scan.*their sync or parity"):
        read(path.read_bytes(), year=2019)


@pytest.mark.parametrize(
    ("address", "given", "name"),
    [(11, None, "noaa-17"), (14, None, "noaa-18"), (0, None, "noaa-19"), (2, "noaa-16", "noaa-16")],
)
def test_other_spacecraft_ids(read, address, given, name):
    with notes.collected() as noted:
        found, _ = read(
            b.frames(b.words(3), spacecraft=address).tobytes(), year=2019, spacecraft=given
        )
    assert {one.instrument for one in found} == {name}
    assert any("as SatDump does" in one for one in noted) == (address in (0, 14))


def test_dwell_mode_is_refused_by_name(read):
    dwelling = TIP.copy()
    dwelling[:, 3] |= 0x20
    with pytest.raises(InputError, match=r"gives no SBUV/2 scan.*frames in dwell mode.*: 960"):
        read(b.sealed(dwelling).tobytes(), year=2019)


def test_the_year_comes_from_satdumps_folder(tmp_path):
    date = np.datetime64(b.START, "ms").astype("datetime64[D]")
    (folder := tmp_path / f"{date}_15-50_noaa_dsb_137.77 MHz").mkdir()
    (path := folder / "noaa_dsb.tip").write_bytes(TIP.tobytes())
    assert f"\nnoaa-19,{date}T" in in_process("read", path)


def test_a_name_may_begin_with_the_mark_of_a_comment(read):
    def names(*given):
        rows = (f"{one},1990-01-01T00:00:0{n}Z,1,2,3,300\n" for n, one in enumerate(given))
        with notes.collected() as noted:
            return sorted(one.instrument for one in read(HEADING + "".join(rows))[0]), len(noted)

    assert names("#1", "#2") == (["#1", "#2"], 2)
    assert names("a", "#1") == (["#1", "a"], 1)
    assert names("a", "#a", "# b") == (["a"], 0)
    assert names("a", "#b", '"#c"') == (["#c", "a"], 1)


@pytest.mark.parametrize(
    "content",
    [
        "Instrument = OMI\n" + "1 2 3 4 5\n" * 100_000,
        "[core]\nbare = false\n",
        random.Random(0).randbytes(2000).replace(b"\0", b"\1"),
        "Time Temperature\n" + "".join(f"{n} 21.5\n" for n in range(1, 60)),
    ],
    ids=["a long listing", "settings", "noise", "seconds since a start"],
)
def test_a_file_of_no_known_kind_gets_no_advice_that_cannot_help(saved, content):
    with pytest.raises(InputError) as caught:
        in_process("read", saved(content))
    assert not any(
        words in str(caught.value) for words in ("500,000", "unusable instrument", "--time-format")
    )


def test_a_note_on_many_files_is_given_once(tmp_path):
    for n in range(43):
        (tmp_path / f"{n:02}.csv").write_text(f"{HEADING}a,1990-01-01T00:00:{n:02}Z,1,2,3,300")
    with notes.collected() as noted:
        in_process("read", *sorted(tmp_path.iterdir()))
    (note,) = noted
    assert note.startswith("00.csv, 01.csv, 02.csv and 40 more: the last line has no ending")


@pytest.mark.parametrize("cases", [100, pytest.param(5_000, marks=pytest.mark.long)])
def test_random_damage_causes_no_crash(read, saved, cases):
    indices = [
        " 1980 1989\n" + "".join(f"{1980 + n}{'   0.25' * 12}\n" for n in range(9)) + " -99.9\n",
        "".join(f"1980 {n} 0.5\n" for n in range(1, 13)),
        "IIIII YYMM  70hPaN 50hPaN\n"
        + "".join(f"48694 780{n}   -48     38 0\n" for n in range(1, 9)),
        "MJD,x\n" + "".join(f"4500{n}.5,1\n" for n in range(9)),
    ]
    wholes = [one.encode() for one in (*indices, *OMM.values())] + [BITS[:9000].tobytes()]
    outcomes = Counter()
    for seed in range(cases):
        content = mutated(wholes[kind := seed % len(wholes)], random.Random(seed))
        try:
            if kind < len(indices):
                series_forms.read(files.one(saved(content)))
            else:
                read(content, year=2019)
            outcomes["read"] += 1
        except InputError:
            outcomes["refused"] += 1
    assert min(outcomes["read"], outcomes["refused"]) > cases / 20
