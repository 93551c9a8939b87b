"""`sbuv read` prints the same for every form of each kind of input."""

import csv
import io
import json
import re

import pytest

from sbuv.streams.output.input_forms import instrument_toml
from tests.support import builders, forms
from tests.support.forms import TABLE_FORMS, TABLES, TEXT_FORMS

TOML = instrument_toml(builders.instrument("météo-9"))
SWEEP = {"view": "lamp", "positions": [1, 2.5], "ranges": [1, 2], "counts": [90, 700]}
SEQUENCES = [{"instrument": "météo-9", "time": time, "sweeps": [SWEEP]} for time in forms.TIMES]
LAMP = "".join(json.dumps(one, ensure_ascii=False) + "\n" for one in SEQUENCES)
ZONAL = "1990 1\n" + "".join(
    f" {latitude / 2} 31\n{' 2.5' * 8}\n{' 99.0' * 7}\n" for latitude in range(-175, 176, 10)
)
CLEAN = {name: forms.delimited(table) for name, table in TABLES.items()}
CLEAN |= {"instrument": TOML, "lamp": LAMP, "zonal means": ZONAL}


@pytest.mark.parametrize("kind", TABLES)
def test_the_clean_table_is_printed_as_it_was_planted(printed, kind):
    found = list(csv.DictReader(io.StringIO(printed(CLEAN[kind]))))
    for name, planted in TABLES[kind].items():
        assert [row["flags" if name == "node" else name] for row in found] == [
            f"{float(cell):.10g}" if "e-0" in cell or cell.startswith("0.") else cell
            for cell in planted
        ]


def test_the_other_clean_files_are_printed_as_they_were_planted(printed):
    assert list(map(json.loads, printed(LAMP).splitlines())) == SEQUENCES
    assert "météo-9,x23,95.0\n" in printed(TOML)
    # 2.5 ppmv in µg/g, by the molar masses of ozone and of dry air.
    assert f"1990-01-15T00:00:00Z,87.5{',4.14280141' * 8}{',' * 7}\n" in printed(ZONAL)


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_every_kind_is_read_alike_in_every_text_format(printed, form):
    for kind, text in CLEAN.items():
        assert printed(TEXT_FORMS[form](text)) == printed(text), kind


@pytest.mark.parametrize("form", TABLE_FORMS)
def test_every_table_is_read_alike_in_every_layout(printed, form):
    for kind, table in TABLES.items():
        assert printed(TABLE_FORMS[form](table)) == printed(CLEAN[kind]), kind


@pytest.mark.parametrize("kind", sorted(CLEAN.keys() - {"series", "zonal means"}))
def test_lower_names_puts_names_in_lower_case(printed, kind):
    shouted = CLEAN[kind].replace("météo", "MÉTÉO").replace("sts", "STS")
    assert printed(shouted, "--lower-names") == printed(CLEAN[kind]) != printed(shouted)


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r"^(\w+)", lambda key: key[1].upper()),
        (r"x23 = 95.0", "x23 = .95D+02  # 1D0 isn't a number here"),
        (r"start = .*", "start = 1990-026 02:00+02"),
        (r"start = .*", 'start = "26 Jan 1990"'),
        (r"start = .*", "start = 1990-01-26"),
        (r"\A", 'remarks = "[[["\n'),
    ],
)
def test_other_spellings_of_an_instrument_file_are_read_alike(printed, pattern, replacement):
    assert printed(re.sub(pattern, replacement, TOML, flags=re.M)) == printed(TOML)


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r'"(view|time|counts|lamp)"', lambda key: key[0].title()),
        ("700", "7.0D+02"),
        ("1990-04-03T12:00:00Z", "1990-093 14:00:00+02:00"),
        (r"(\d{4})-(\d\d)-(\d\d)T", r"\3/\2/\1 "),
        ('"sweeps"', '"remarks": null, "sweeps"'),
    ],
)
def test_other_spellings_of_lamp_sequences_are_read_alike(printed, pattern, replacement):
    assert printed(re.sub(pattern, replacement, LAMP)) == printed(LAMP)


def test_predictors_keep_every_numeric_column(printed):
    text = "Year  Month  QBO A   note  enso\n1979      1   -1,5   calm -99,9\n"
    assert printed(text.replace("QBO A", " qboA"), "--predictors").splitlines() == [
        "time,qboa,enso",
        "1979-01-15T00:00:00Z,-1.5,",
    ]


def test_rows_keep_their_order_across_batches_and_names(printed):
    heading = "instrument,time,latitude,longitude,solar_zenith,total_ozone\n"
    rows = [
        f"{'abc'[n * n % 7 % 3]},1990-01-01T00:00:01Z,1,2,3,{n / 10:g}" for n in range(1000, 3300)
    ]
    found = printed(heading + "\n\n".join(rows)).splitlines()[1:]
    assert [line.rstrip(",") for line in found] == rows


def test_the_reference_files_in_a_spreadsheets_form(printed, reference):
    for name in ("mission/input/ssbuv.csv", "selfcal/later.csv", "series/2hpa-35n-50n.csv"):
        text = (reference / name).read_text()
        saved = text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-16")
        assert printed(saved) == printed(text)
