"""An instrument's name is never taken for a key, a path, a formula or markup.

The report and the dashboard's page have their own tests of this.
"""

import asyncio
import csv
import io
import re
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pytest
import redis
import redis.asyncio
from prometheus_client.parser import text_string_to_metric_families

from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.stages.calibrate.state import CalibrateState
from sbuv.models.trend import albedo_series, record
from sbuv.models.trend.regression import Series
from sbuv.schemas import Albedos, Correction, Drift, OzoneScenes, Rejection, Residuals, ZonalMeans
from sbuv.schemas.granules import Granule
from sbuv.streams.cli import terminal
from sbuv.streams.monitor import metrics
from sbuv.streams.monitor.observer import Overview
from sbuv.streams.output import cells, input_forms, tables
from sbuv.streams.output.netcdf import cf
from sbuv.streams.output.results import Results
from sbuv.streams.plots import figures, trend_plots
from sbuv.streams.services.embedded import redis_server
from sbuv.streams.state import arrivals, packing, summaries
from sbuv.streams.state.store import StateStore, state_key
from sbuv.streams.trends import product_history
from tests.support import builders
from tests.support.builders import DAY, NEW_MOON
from tests.support.calibrating import Calibrating
from tests.support.commands import in_process, rows
from tests.support.every_record import one_of_each

NAMES = [
    *("format", "commits", "offsets", "marks", "tracks", "1", "01", "null"),
    *("a", "A", "a:0", "a/b", "a%2Fb", "*", ".", "..", "../../a", "-a", "é", "e\u0301"),
    *('a", "now"]', '["tracks", "a", "now"]', 'a"} 1', "a\\", "a\\n"),
]
FORMULA = "=1+1"


@pytest.fixture(scope="module")
def every_product():
    """Return one record of each type, with a spreadsheet formula in every name."""

    def renamed(one):
        names = {"instrument", "flight", "operator", "reason", "subject", "calibration"}
        changes = dict.fromkeys(names & vars(one).keys(), FORMULA)
        if isinstance(one, Drift):
            changes |= {"flights": (FORMULA,), "left_out": ("@a", "@b;c")}
        return replace(one, **changes)

    return {kind: renamed(one) for kind, one in one_of_each().items()}


def write_tables(out, records):
    results = Results()
    for one in records:
        results.add(one)
    for table in tables.TABLES:
        cells.write_table(out / table.name, table.columns, table.rows(results))


def formulas(text):
    found = [cell for row in csv.reader(io.StringIO(text, newline="")) for cell in row]
    return [cell for cell in found if cell.lstrip().startswith(("=", "@"))]


def test_names_stay_distinct_in_redis_and_in_the_metrics():
    replay, scans = Calibrating(), {name: count for count, name in enumerate(NAMES, 1)}
    for name, count in scans.items():
        replay.feed(builders.instrument(name), builders.scans(NEW_MOON, count, name=name))
    replay.feed(*(builders.ssbuv(NEW_MOON, 0.01, name) for name in NAMES[:5]))
    key = state_key("sbuv", "calibrate", 0)

    async def stored(url):
        async with redis.asyncio.Redis.from_url(url) as client:
            store, _ = await StateStore.open(client, key)
            changes = packing.changes(CalibrateState(), replay.state)
            await store.commit({"journal": 9}, *changes)
            return await StateStore.open(client, key)

    with redis_server() as server, redis.Redis.from_url(server.address) as client:
        store, parts = asyncio.run(stored(server.address))
        for name, count in scans.items():
            arrivals.note(client, "sbuv", name, arrivals.Arrival(count, 0))
        seen, arrived = summaries.read(client, "sbuv", 1), arrivals.read(client, "sbuv")
        assert sorted(client.keys()) == [b"sbuv:arrivals", key.encode()]
    state = packing.unpack(parts, CalibrateState)
    assert (store.offsets, store.commits) == ({"journal": 9}, 1)
    assert state.flights.keys() == set(NAMES[:5])
    for found in (state.instruments, seen, arrived):
        assert {name: one.scans for name, one in found.items()} == scans

    overview = Overview(0, [], {}, 0, seen, arrived, [], [], [])
    text = metrics.Snapshot(overview, True, 0, 0).text().decode()
    (family,) = (one for one in text_string_to_metric_families(text) if one.name == "sbuv_scans")
    assert {one.labels["instrument"]: one.value for one in family.samples} == scans


def test_each_name_has_a_plain_file_name_of_its_own():
    def file_name(name):
        return cf.file_name(name, "19700101_north")

    long = "計" * 20 + "abc" + "計" * 40
    like_its_stem = unquote(file_name(long).removesuffix("_19700101_north.nc"))
    found = [file_name(name) for name in (*NAMES, long, long + "a", like_its_stem)]
    assert len(set(found)) == len(found)
    for name in found:
        assert re.fullmatch(r"[\w%][\w%.~-]{,254}", name, re.ASCII)


def test_no_table_has_a_formula(every_product, tmp_path):
    write_tables(tmp_path, every_product.values())
    texts = {path.name: path.read_bytes().decode() for path in tmp_path.iterdir()}
    assert {name: formulas(text) for name, text in texts.items() if formulas(text)} == {}
    assert sum(f"\n'{FORMULA}," in text for text in texts.values()) >= len(texts) - 4


@pytest.mark.parametrize("flags", ["a\r=1+1", "\n=1+1", "\t=1+1"])
def test_flags_from_a_producer_cannot_begin_a_row_or_a_formula(every_product, tmp_path, flags):
    scan = every_product[Albedos].take(slice(1))
    write_tables(tmp_path, [replace(scan, flags=np.array([flags], dtype=object))])
    (row,) = rows(tmp_path / "albedos.csv")
    assert row["flags"] == repr(flags)[1:-1]


def test_no_command_prints_a_formula(every_product, tmp_path):
    texts = {"instrument.toml": input_forms.instrument_toml(builders.instrument(FORMULA))}
    for kind, one in every_product.items():
        if isinstance(one, Granule) and kind not in (
            Albedos,
            OzoneScenes,
            Residuals,
        ):  # no input has those
            input_forms.TableWriter(file := io.StringIO()).write(one.take(slice(1)))
            texts[f"{kind.__name__}.csv"] = file.getvalue().replace("'=", "=")
    texts["series.csv"] = f"time,{FORMULA}\n1990-01-01,1\n"
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    commands = [["read", tmp_path / name] for name in texts]
    commands[-1].append("--predictors")
    for command in [*commands, ["retrieve", tmp_path / "InputAlbedos.csv"]]:
        printed = in_process(*command)
        assert (formulas(printed), "1+1" in printed) == ([], True), command


def test_a_trend_reads_escaped_names_back_from_the_tables(every_product, tmp_path):
    final = every_product[Correction]
    final = replace(final, final=True, daily=(final.factor,))
    flights = [replace(final, flight=name) for name in (FORMULA, "@a", "@b;c")]
    zone, ones = np.array([2.5]), np.ones((1, 25))
    means = ZonalMeans(FORMULA, NEW_MOON, "albedos", 1, (), (), zone, ones.astype(int), ones)
    write_tables(tmp_path, [every_product[Drift], *flights, means])
    products = product_history.from_folders([tmp_path], CalibrationSettings())
    assert products.instruments[FORMULA].factors.keys() == {FORMULA, "@a", "@b;c"}
    fitted = [one.evidence for block in products.fit.equations.blocks for one in block.members]
    assert [(one.instrument, one.label) for one in fitted] == [(FORMULA, f"flight {FORMULA}")]
    assert albedo_series.parts(products, FORMULA, zone)[0]["albedo_1"].error is not None


def test_dollars_in_a_title_are_not_mathematics():
    value = 300 + np.random.default_rng(0).normal(size=60)
    found = record.trend([record.Part(Series(30 * DAY * np.arange(60), value))], 0.01)
    # Matplotlib would raise on either of these as mathematics.
    assert figures.png(trend_plots.trend(found, r"$\frac$, \$\frac$"))


def test_the_terminal_gets_neither_markup_nor_control_codes(capsys):
    name = "[red]a[/] :smile: \x1b[2J"
    terminal.show_table(name, [(name,)])
    terminal.note_rejections([Rejection("", None, "file", 1, name)], 1, "")
    assert "".join(capsys.readouterr()).count("[red]a[/] :smile: \\x1b[2J") == 3
