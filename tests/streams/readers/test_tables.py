import gzip
import os
import tracemalloc

import numpy as np
import pytest

from sbuv.schemas import InputAlbedos, Scans, SsbuvScans
from sbuv.streams.errors import InputError
from tests.support.builders import ms
from tests.support.commands import OTHER_HOST, sbuv

HEADING = "instrument,time,latitude,longitude,solar_zenith,total_ozone,mmr_0.4\n"
CLEAN = (
    HEADING
    + "n9,1990-04-03T12:00:00Z,45.5,-20.25,40,301.5,3.1\nn9,1990-04-03T12:00:32Z,47,10,41,305,\n"
)
ALBEDOS = ",".join(f"albedo_{n}" for n in range(1, 13))
COUNTS = ",".join(f"r{r}_{n}" for r in (1, 2, 3) for n in range(1, 13))


def test_the_clean_file(read):
    (ozone,), rejections = read(CLEAN)
    assert (ozone.instrument, rejections) == ("n9", [])
    assert ozone.time.tolist() == [ms("1990-04-03T12:00:00"), ms("1990-04-03T12:00:32")]
    np.testing.assert_array_equal(ozone.longitude, [-20.25, 10])
    np.testing.assert_array_equal(ozone.mmr[:, :2], [[3.1, np.nan], [np.nan, np.nan]])


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("n9,03/04/1990 12:00,1,1,1,300,", "time: '03/04/1990 12:00' is ambiguous"),
        ("n9,1990-02-30T00:00:00Z,1,1,1,300,", "is not a time"),
        ("n9,0001-01-01T00:00:00Z,1,1,1,300,", "outside the years 1960 to 2199"),
        ("n9,1990-04-03T13:00:00Z,91,1,1,300,", "latitude 91.0 is outside -90 to 90"),
        ("n9,1990-04-03T13:00:00Z,,1,1,300,", "latitude is missing"),
        ("n9,1990-04-03T13:00:00Z,1,1,1,lots,", "total_ozone: 'lots' is not a number"),
        ("n9,1990-04-03T13:00:00Z,1,1,1,inf,", "total_ozone inf is outside"),
        ("n9,1990-04-03T13:00:00Z,1,1,1,-999,", "total_ozone is missing"),
        ("n9,1990-04-03T13:00:00Z,1,1,1,300,5,3.1", "8 cells, but the heading has 7"),
        ("n9,1990-04-03T13:00:00Z,1,1,1,3", "6 cells, but the heading has 7"),
        ("Total,,,,,606.5,", "time: '' is not a time"),
        ('n9",1990-04-03T13:00:00Z,1,1,1,300,', "quotation mark is not closed"),
        (",1990-04-03T13:00:00Z,1,1,1,300,", "instrument: the name is empty"),
    ],
)
def test_a_bad_row_is_rejected_and_the_rest_go_on(read, row, reason):
    (ozone,), (rejection,) = read(CLEAN.replace("3.1\n", f"3.1\n{row}\n"))
    assert len(ozone) == 2
    assert (rejection.source, rejection.line, rejection.payload) == ("file.dat", 3, row.encode())
    assert reason in rejection.reason


def test_raw_scans_may_lack_counts_and_may_have_grating_positions(read, printed):
    heading = (
        f"instrument,time,mode,latitude,longitude,solar_zenith,{COUNTS},ccr,grating_12,flags\n"
    )
    cells = [("1,2,3", "," + "9999," * 35 + ","), ("1,2,3", "," * 37), (",,", "5," * 37)]
    rows = [
        f"n9,1990-04-03T12:00:0{n}Z,earth,{at},{counts}-1263,é\n"
        for n, (at, counts) in enumerate(cells)
    ]
    (scans,), rejections = read(heading + "".join(rows))
    assert (scans.range1[0, :2].tolist(), scans.ccr.tolist()) == ([-1, 9999], [-1])
    assert (scans.grating[0, 11], scans.locked, scans.flags) == (-1263, None, None)
    assert sorted(one.reason for one in rejections) == [
        "every count is missing",
        "latitude is missing",
    ]
    assert printed(heading + rows[0]).endswith(",,," + "9999," * 35 + "," * 12 + "-1263\n")


def test_raw_scans(read):
    def row(mode, count):
        return f"n9,1990-04-03T12:00:00Z,{mode},1,2,3,{','.join(map(str, range(35)))},{count},64\n"

    heading = f"instrument,time,mode,latitude,longitude,solar_zenith,{COUNTS},ccr\n"
    bad = [
        ("sun", 1),
        ("solar", 1),
        ("earth", 1.5),
        ("earth", -1),
        ("earth", 65536),
        ("dark", 1e18),
    ]
    (scans,), rejections = read(heading + row("Earth", 35) + "".join(row(*one) for one in bad))
    assert isinstance(scans, Scans)
    assert (scans.range2[0].tolist(), scans.ccr.tolist()) == (list(range(12, 24)), [64])
    assert [one.reason for one in sorted(rejections, key=lambda one: one.line)] == [
        "mode: 'sun' is not one of earth, solar, dark",
        "a solar scan needs diffuser_zenith and diffuser_azimuth",
        "r3_12 is not a count",
        "r3_12 -1 is outside 0 to 65535",
        "r3_12 65536 is outside 0 to 65535",
        "r3_12 is not a count",
    ]


@pytest.mark.parametrize(("key", "kind"), [("flight", SsbuvScans), ("instrument", InputAlbedos)])
def test_the_kind_is_recognised_from_the_heading(read, key, kind):
    text = f"{key},time,latitude,longitude,solar_zenith,{ALBEDOS}\nx,1990-04-03,1,2,3{',1e-3' * 12}"
    assert type(read(text)[0][0]) is kind


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "file.dat: the file is empty"),
        ("Dear colleague,\nhere are the data.\n", "not an instrument file"),
        (
            CLEAN.replace("solar_zenith", "sun"),
            "line 1: .* ozone, but it has no column solar_zenith",
        ),
        (CLEAN.replace("mmr_0.4", "lat"), "two columns are named latitude"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "gzip data are cut short"),
        ("\ufeff \r\n", "file.dat: the file is empty"),
        (b"PK\x03\x04" + bytes(40), "a workbook or zip archive; save each table as CSV"),
        (bytes(300), "binary, but neither BUFR nor HDF5"),
        ('[\n{"instrument": "a"}\n]', "write a lamp sequence a line"),
        ('prefix = "mine"\n', "settings need --config"),
        (CLEAN.replace("latitude", "lat (rad)"), r"'lat \(rad\)' is in a unit that is not read"),
        (
            CLEAN + f"flight,time,lat,lon,sza,{ALBEDOS}\nx,1990-04-03{',1' * 15}\n",
            "line 4: a table",
        ),
        (b"x" * 5_000_000, "line 1: over 4,000,000 characters"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_unusable_file_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize("filler", [b"\n", b"n9,1990-04-03,1,2,3,300,\n", b"x"])
def test_gzip_data_that_unpack_too_large_are_refused_in_little_memory(read, filler):
    packed = (
        gzip.compress(HEADING.encode()) + gzip.compress(filler * (1_000_000 // len(filler))) * 50
    )
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="unpacks to over 200 times its size"):
            read(packed)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_table_that_was_cut_short_is_reported(read, caplog):
    (ozone,), (rejection,) = read(CLEAN[:-12])
    assert (len(ozone), rejection.line) == (1, 3)
    assert "the row ends before longitude" in rejection.reason
    read(CLEAN[: CLEAN.index("3.1") + 1])
    assert "the last line has no ending" in caplog.text


def test_a_stray_quotation_mark_does_not_swallow_later_rows(read):
    rows = [f"n9,1990-04-03T12:00:0{n}Z,1,2,3,300,\n" for n in range(5)]
    rows[1], rows[3] = f'"{rows[1]}', rows[3].replace(",\n", ',"\n')
    (ozone,), rejections = read(HEADING + "".join(rows))
    assert (len(ozone), [one.line for one in rejections]) == (3, [3, 5])


def test_the_hosts_time_zone_and_locale_do_not_matter(tmp_path):
    (path := tmp_path / "ozone.csv").write_text(CLEAN.replace("Z", "").replace("n9", "é"), "utf-8")
    output = sbuv("read", path, env=os.environ | OTHER_HOST).stdout
    assert output.splitlines()[1].startswith("é,1990-04-03T12:00:00Z,45.5,-20.25,40,301.5,")
