"""A clean table of each kind, and the other forms in which people save the same values."""

import csv
import gzip
import io
import re
from datetime import datetime, timedelta, timezone

TIMES = ["1990-04-03T12:00:00Z", "1990-04-13T00:00:32Z", "1992-12-31T23:59:28Z"]
PLACES = {
    "time": TIMES,
    "latitude": ["45.125", "-90", "7.5"],
    "longitude": ["-20.25", "-180", "99.9"],
    "solar_zenith": ["40", "88.001", "9.99"],
}
NAMES = {"instrument": ["météo-9"] * 3}
ALBEDOS = {
    f"albedo_{n}": [f"{n}.5e-05", f"0.0{n}", "" if n == 3 else "0.125"] for n in range(1, 13)
}
COUNTS = {
    f"r{r}_{n}": [f"{r * n}", f"{48_000 + n - 1}", "9999"] for r in (1, 2, 3) for n in range(1, 13)
}
TABLES = {
    "scans": NAMES
    | PLACES
    | {"mode": ["earth", "solar", "dark"]}
    | {"diffuser_zenith": ["", "65.5", ""], "diffuser_azimuth": ["", "-99.9", ""]}
    | COUNTS
    | {"ccr": ["64", "65535", "1000"]},
    "ssbuv": {"flight": ["sts-34", "sts-41", "sts-34"]} | PLACES | ALBEDOS,
    "albedos": NAMES
    | PLACES
    | ALBEDOS
    | {"surface_pressure": ["1013.25", "", "999.9"], "node": ["ascent", "", "descent"]},
    "ozone": NAMES
    | PLACES
    | {
        "total_ozone": ["301.5", "", "99.9"],
        "mmr_0.4": ["3.125", "2", ""],
        "mmr_10": ["", "", "9"],
    },
    "series": {
        "time": TIMES,
        "value": ["6.302", "7.25", "99.9"],
        "solar_zenith": ["30", "", "31.5"],
    },
}
_NUMBER = re.compile(r"-?[\d.]+(e-\d+)?")
_WORDS = ("instrument", "flight", "mode", "node", "time")


def delimited(table, delimiter=",", **options):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n", **options)
    writer.writerows([table, *zip(*table.values(), strict=True)])
    return text.getvalue()


def aligned(table, justify, gap=2, heading=""):
    columns = [[name, *cells] for name, cells in table.items()]
    padded = [[justify(cell, max(map(len, column))) for cell in column] for column in columns]
    lines = [(" " * gap).join(row).rstrip() for row in zip(*padded, strict=True)]
    return "".join(f"{' ' * len(heading) if n else heading}{x}\n" for n, x in enumerate(lines))


def cells(table, change, only=None):
    return {n: list(map(change, c)) if only is None or n in only else c for n, c in table.items()}


def numbers(table, change):
    return cells(table, lambda cell: change(cell) if _NUMBER.fullmatch(cell) else cell)


def headed(table, change):
    return {change(name): column for name, column in table.items()}


def timed(table, form, hours=0):
    zone = timezone(timedelta(hours=hours))
    return cells(
        table, lambda t: format(datetime.fromisoformat(t).astimezone(zone), form), ["time"]
    )


def time_in(table, **forms):
    others = {name: column for name, column in table.items() if name != "time"}
    return {name: timed(table, form)["time"] for name, form in forms.items()} | others


def filled(table, fill):
    return cells(table, lambda cell: cell or fill, table.keys() - {*_WORDS})


def in_words(table):
    return headed(table, lambda name: name.replace("_", " ").title())


def commas(table):
    return numbers(table, lambda cell: cell.replace(".", ","))


def _grouped(cell):
    whole, point, part = cell.partition(".")
    return f"{int(whole):,}{point}{part}" if len(whole.lstrip("-")) > 3 else cell


def _with_seconds(table):
    moments = map(datetime.fromisoformat, table["time"])
    seconds = [str(3600 * one.hour + 60 * one.minute + one.second) for one in moments]
    return time_in(table, year="%Y", doy="%-j") | {"seconds": seconds}


def _joined(table):
    first, rest = ({n: c[part] for n, c in table.items()} for part in (slice(1), slice(1, None)))
    return delimited(first) + delimited(dict(reversed(rest.items())))


_SHORT = {"latitude": "lat", "longitude": "LON", "solar_zenith": "SZA", "total_ozone": "O3"}
_UNITS = {
    "time": "Time (UTC)",
    "latitude": "Latitude [°N]",
    "longitude": "lon_deg",
    "solar_zenith": "Solar Zenith Angle (deg)",
    "total_ozone": "Total Ozone (DU)",
    "mmr_0.4": "MMR 0.40 hPa",
    "albedo_1": "albedo01",
    "instrument": "Satellite",
}
_TITLE = "Values against time, 0°-90°\nunits = SI\n{draft}\n\n"
_REMARKS = {"remarks": ['a "b", c; d', "two\nlines", ""]}

TEXT_FORMS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big end, no mark": lambda text: text.encode("utf-16-be"),
    "UTF-16, gzipped": lambda text: gzip.compress(text.encode("utf-16")),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CR LF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last ending": lambda text: text.rstrip("\n"),
    "Ctrl-Z": lambda text: f"{text}\x1a",
    "title": lambda text: f"Ozone from the archive\n\n{text}",
    "title in Windows-1252": lambda text: "Données 0°-90°\n".encode("cp1252") + text.encode(),
    "comments": lambda text: "# each value at that time\n" * 300 + text + "# end\n",
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n  \n"),
}
TABLE_FORMS = {
    "tabs": lambda t: delimited(t, "\t"),
    "semicolons": lambda t: delimited(t, ";"),
    "semicolons and decimal commas": lambda t: "sep=;\n" + delimited(commas(t), ";"),
    "tabs and decimal commas": lambda t: delimited(commas(t), "\t"),
    "quoted decimal commas": lambda t: delimited(commas(t)),
    "thousands": lambda t: delimited(numbers(t, _grouped), "\t"),
    "thousands and decimal commas": lambda t: delimited(
        numbers(t, lambda cell: _grouped(cell).translate(str.maketrans(",.", ".,"))), ";"
    ),
    "all quoted": lambda t: delimited(t, quoting=csv.QUOTE_ALL),
    "spaces around cells": lambda t: delimited(t).replace(",", " , "),
    "a delimiter at the end": lambda t: delimited(t).replace("\n", ",\n") + ",,,\n",
    "bars and rules": lambda t: delimited(t, "|").replace("\n", "\n---|---\n", 1),
    "single spaces": lambda t: delimited(filled(t, "NaN") | _no_blanks(t), " "),
    "single spaces, in times too": lambda t: aligned(
        in_words(timed(filled(t, "-999") | _no_blanks(t), "%F %T")), lambda cell, _: cell, 1
    ),
    "aligned left": lambda t: aligned(t, str.ljust),
    "aligned right": lambda t: aligned(t, str.rjust, 1),
    "centred": lambda t: aligned(t, str.center),
    "aligned under a comment": lambda t: aligned(t, str.rjust, heading="# "),
    "aligned, with spaces within": lambda t: aligned(
        in_words(timed(commas(t), "%F %T UTC") | {"my_remarks": ["a b c", "", "fine"]}), str.ljust
    ),
    "aligned right, with units": lambda t: aligned(
        headed(timed(t, "%Y %j %T"), lambda name: _UNITS.get(name, name)), str.rjust
    ),
    "aligned, date apart": lambda t: aligned(time_in(t, date="%F", time="%T"), str.ljust, 1),
    "aligned by tabs": lambda t: aligned(
        filled(t, "NaN") | _no_blanks(t), lambda c, w: c + "\t" * (w // 8 + 1 - len(c) // 8), 0
    ),
    "an odd title": lambda t: _TITLE + delimited(t),
    "heading as a comment": lambda t: f"# {delimited(t)}".replace("\n", "\n# time is UTC\n", 1),
    "capitals": lambda t: delimited(headed(t, str.upper)),
    "words": lambda t: delimited(in_words(t)),
    "short forms": lambda t: delimited(headed(t, lambda name: _SHORT.get(name, name))),
    "units": lambda t: delimited(headed(t, lambda name: _UNITS.get(name, name))),
    "another order": lambda t: delimited(dict(reversed(t.items()))),
    "extra columns": lambda t: delimited({"": "012", "ozone": "123", "date": "xyz"} | t | _REMARKS),
    "joined files": _joined,
    "offset": lambda t: delimited(timed(t, "%FT%T+05:30", 5.5)),
    "offset after a space": lambda t: delimited(timed(t, "%F %T %z", -8)),
    "space": lambda t: delimited(timed(t, "%F %TZ")),
    "no zone": lambda t: delimited(timed(t, "%FT%T.000")),
    "compact": lambda t: delimited(timed(t, "%Y%m%d%H%M%S")),
    "day of year": lambda t: delimited(timed(t, "%Y-%jT%T")),
    "day of year, with colons": lambda t: delimited(timed(t, "%Y:%j:%T")),
    "day of year, apart": lambda t: delimited(time_in(t, Year="%Y", DOY="%-j", Time="%T")),
    "day of year and seconds": lambda t: delimited(_with_seconds(t)),
    "six columns": lambda t: delimited(
        time_in(t, year="%Y", month="%m", day="%d", hour="%H", minute="%M", second="%S")
    ),
    "named month": lambda t: delimited(timed(t, "%d %b %Y %I:%M:%S %p")),
    "day first, as a 13 shows": lambda t: delimited(timed(t, "%d.%m.%Y %T")),
    "month first, as a 13 shows": lambda t: delimited(timed(t, "%-m/%-d/%Y %-H:%M:%S")),
    "Fortran": lambda t: delimited(numbers(t, lambda c: f"{float(c):.9E}".replace("E", "D"))),
    "typographic minus": lambda t: delimited(numbers(t, lambda c: c.replace("-", "\u2212"))),
    "0 to 360": lambda t: delimited(cells(t, lambda c: f"{float(c) % 360:g}", ["longitude"])),
    "one name in capitals": lambda t: delimited(
        {n: [c[0].upper(), *c[1:]] if n in _WORDS else c for n, c in t.items()}
    ),
    **{
        f"fill {fill}": lambda t, fill=fill: delimited(filled(t, fill))
        for fill in ("-999", "-9999.0", "NaN", "NA", "#N/A", "99999", "9.96921e36", "-1D30", "****")
    },
}


def _no_blanks(table):
    return {"node": [cell or "NA" for cell in table["node"]]} if "node" in table else {}
