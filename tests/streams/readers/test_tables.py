import gzip
import os

import numpy as np
import pytest

from sbuv.schemas import Albedos, Rejection, Scans, SsbuvScans, encode
from sbuv.schemas.granules import join
from sbuv.streams.errors import InputError
from sbuv.streams.readers import files
from tests.support.builders import ms
from tests.support.commands import sbuv

HEADING = "instrument,time,latitude,longitude,solar_zenith,total_ozone,mmr_0.4\n"
CLEAN = (
    HEADING
    + "n9,1990-04-03T12:00:00Z,45.5,-20.25,40,301.5,3.1\nn9,1990-04-03T12:00:32Z,47,10,41,305,\n"
)
ALBEDOS = ",".join(f"albedo_{n}" for n in range(1, 13))
COUNTS = ",".join(f"r{r}_{n}" for r in (1, 2, 3) for n in range(1, 13))


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "file.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        items = list(files.read(files.find([path])[0]))
        found = [item.record for item in items if not isinstance(item, Rejection)]
        return found and join(found), [item for item in items if isinstance(item, Rejection)]

    return read


def test_the_clean_file(read):
    ozone, rejections = read(CLEAN)
    assert (ozone.instrument, rejections) == ("n9", [])
    assert ozone.time.tolist() == [ms("1990-04-03T12:00:00"), ms("1990-04-03T12:00:32")]
    np.testing.assert_array_equal(ozone.longitude, [-20.25, 10])
    np.testing.assert_array_equal(ozone.mmr[:, :2], [[3.1, np.nan], [np.nan, np.nan]])


FORMS = {
    "gzip": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "Windows title": ("Ozone 0°–90°\n" + CLEAN).encode("cp1252"),  # noqa: RUF001
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").replace("mmr_0,4", "mmr_0.4"),
    "comments and empty rows": "# a = 1\n\n" + CLEAN.replace("\nn9", "\n,,,\n\nn9"),
    "other headings": CLEAN.replace(
        HEADING, "Instrument, Time, lat, LON, sza, Total Ozone, mmr_0.4\n"
    ),
    "extra column": "".join(f'"a, b",{line}\n' for line in CLEAN.splitlines()),
    "offset": CLEAN.replace("T12:00:00Z", " 14:00:00+02:00"),
    "no zone": CLEAN.replace("Z", ""),
    "day of year": CLEAN.replace("04-03", "093"),
    "Fortran": CLEAN.replace("301.5", "3.015D+02"),
    "0 to 360": CLEAN.replace("-20.25", "339.75"),
    "fill value": CLEAN.replace("305,", "305,-999.0"),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms_give_the_same_records(read, form):
    ozone, rejections = read(FORMS[form])
    assert (encode(ozone), rejections) == (encode(read(CLEAN)[0]), [])


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("n9,03/04/1990 12:00,1,1,1,300,", "time: '03/04/1990 12:00' is not a time"),
        ("n9,1990-02-30T00:00:00Z,1,1,1,300,", "is not a time"),
        ("n9,0001-01-01T00:00:00Z,1,1,1,300,", "outside the years 1960 to 2199"),
        ("n9,1990-04-03T13:00:00Z,91,1,1,300,", "latitude 91.0 is outside -90 to 90"),
        ("n9,1990-04-03T13:00:00Z,,1,1,300,", "latitude is missing"),
        ("n9,1990-04-03T13:00:00Z,1,1,1,lots,", "total_ozone: 'lots' is not a number"),
        ("n9,1990-04-03T13:00:00Z,1,1,1,inf,", "total_ozone inf is outside"),
        ("n9,1990-04-03T13:00:00Z,1,1,1,-999,", "no ozone value"),
        ("n9,1990-04-03T13:00:00Z,1,1,1,300,5,3.1", "8 cells, but the heading has 7"),
        ("n9,1990-04-03T13:00:00Z,1,1,1,3", "6 cells, but the heading has 7"),
        ("Total,,,,,606.5,", "time: '' is not a time"),
        ('n9",1990-04-03T13:00:00Z,1,1,1,300,', "quotation mark is not closed"),
        (",1990-04-03T13:00:00Z,1,1,1,300,", "instrument: the name is empty"),
    ],
)
def test_a_bad_row_is_rejected_and_the_rest_go_on(read, row, reason):
    ozone, (rejection,) = read(CLEAN.replace("3.1\n", f"3.1\n{row}\n"))
    assert len(ozone) == 2
    assert (rejection.source, rejection.line, rejection.payload) == ("file.dat", 3, row.encode())
    assert reason in rejection.reason


def test_raw_scans(read):
    def row(mode, count):
        return f"n9,1990-04-03T12:00:00Z,{mode},1,2,3,{','.join(map(str, range(35)))},{count},64\n"

    heading = f"instrument,time,mode,latitude,longitude,solar_zenith,{COUNTS},ccr\n"
    bad = [
        ("sun", 1),
        ("solar", 1),
        ("earth", 1.5),
        ("earth", ""),
        ("earth", 65536),
        ("dark", 1e30),
    ]
    scans, rejections = read(heading + row("Earth", 35) + "".join(row(*one) for one in bad))
    assert isinstance(scans, Scans)
    assert (scans.range2[0].tolist(), scans.ccr.tolist()) == (list(range(12, 24)), [64])
    assert [one.reason for one in sorted(rejections, key=lambda one: one.line)] == [
        "mode: 'sun' is not one of earth, solar, dark",
        "a solar scan needs diffuser_zenith and diffuser_azimuth",
        "r3_12 is not a count",
        "r3_12 is missing",
        "r3_12 65536 is outside 0 to 65535",
        "r3_12 is not a count",
    ]


@pytest.mark.parametrize(("key", "kind"), [("flight", SsbuvScans), ("instrument", Albedos)])
def test_the_kind_is_told_from_the_heading(read, key, kind):
    text = f"{key},time,latitude,longitude,solar_zenith,{ALBEDOS}\nx,1990-04-03,1,2,3{',1e-3' * 12}"
    assert type(read(text)[0]) is kind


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
        (gzip.compress(CLEAN.encode())[:-12], "gzip data are cut short"),
        (b"x" * 5_000_000, "line 1: over 4000000 characters"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_unusable_file(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_the_hosts_time_zone_and_locale_do_not_matter(tmp_path):
    (path := tmp_path / "ozone.csv").write_text(FORMS["no zone"].replace("n9", "é"), "utf-8")
    output = sbuv(
        "read", path, env={**os.environ, "TZ": "Asia/Tokyo", "PYTHONIOENCODING": "ascii"}
    ).stdout
    assert output.splitlines()[1].startswith("é,1990-04-03T12:00:00Z,45.5,-20.25,40,301.5,")
