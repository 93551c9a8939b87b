"""`sbuv export` on Apache Kafka and a real schema registry, read by Confluent's client and kcat."""

import json
import re
import sqlite3
import ssl
import subprocess
import sys
import threading
from base64 import b64encode
from contextlib import closing
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from signal import SIGKILL, SIGTERM

import numpy as np
import pytest
import trustme
import urllib3

from sbuv.models.alerts.lifecycle import status_of
from sbuv.schemas import Alert, AlertStatus, JointDrift, OzoneScenes, encode, topics
from sbuv.schemas.origins import Origin
from sbuv.streams.broker import writing
from sbuv.streams.errors import ServiceError
from sbuv.streams.export import catalogue
from sbuv.streams.export.position import PositionStore
from sbuv.streams.services.child import free_port
from sbuv.streams.state import progress
from sbuv.streams.state.store import set_offsets, state_key
from tests.support import builders, exported
from tests.support.builders import DAY, NEW_MOON
from tests.support.cluster import flags_of
from tests.support.commands import in_process, rows, running, sbuv, wait_for
from tests.support.librdkafka import Other

pytestmark = pytest.mark.xdist_group("stream")

ROOT = Path(__file__).parents[3]
TABLES = [one.name for one in catalogue.EXPORTS]
JSON = ("--format", "json")


def export(settings, *arguments):
    """Exports once, and returns the number of rows written."""
    printed = in_process("export", *arguments, "--once", *flags_of(settings))
    return sum(int(line.split()[-1].replace(",", "")) for line in printed.splitlines())


class Source:
    """A deployment with no worker, and only the topics that a test names."""

    def __init__(self, cluster, *suffixes, partitions=1):
        self.settings = cluster.deployment()
        self.other = Other(self.settings)
        self._producer = self.other.producer(partitioner="murmur2_random", linger_ms=0)
        for suffix in suffixes:
            self.other.create(suffix, partitions)

    def send(self, *records, origin=None, **options):
        """`origin` is the source and offset of the message that a worker made them from."""
        for index, record in enumerate(records):
            headers = [Origin(*origin, index, origin[1]).header()] if origin else []
            self.other.send(self._producer, [record], headers=headers, **options)

    def send_bytes(self, suffix, value):
        self._producer.produce(f"{self.settings.prefix}.{suffix}", value)
        assert self._producer.flush(60) == 0

    def commit_as_worker(self, stage, suffix, offset):
        with progress.connect(self.settings) as redis:
            set_offsets(redis, state_key(self.settings.prefix, stage, 0), {suffix: offset})

    def export(self, *more, table="ozone"):
        return export(self.settings, table, *JSON, *more)

    def column(self, name, table="ozone"):
        return [one.row[name] for one in exported.messages(self.settings, table)]


@pytest.fixture
def source(cluster):
    return Source(cluster, "ozone", "ozone-scenes")


def scan(day, total=300.0):
    return builders.ozone(NEW_MOON + day * DAY, 1, total)


def scenes(ozone, cloud_fraction):
    values = [np.full(len(ozone), value) for value in (cloud_fraction, 500.0, 1000.0)]
    place = ozone.time, ozone.latitude, ozone.longitude, ozone.solar_zenith
    return OzoneScenes(*place, ozone.instrument, *values)


@pytest.mark.parametrize("command", ["ingest", pytest.param("run", marks=pytest.mark.long)])
def test_confluents_deserializer_reads_each_row_of_the_real_bufr_file(
    cluster, registry, reference, tmp_path, command
):
    settings, bufr = cluster.deployment(), reference / "bufr/sbu8_206.bufr"
    flags = [*flags_of(settings), "--set", "partitions=1"]
    if command == "run":
        sbuv("run", bufr, "--out", tmp_path, *flags)
        table = rows(tmp_path / "ozone.csv")
    else:  # the same table, without the time that a worker takes to start
        in_process("ingest", bufr, *flags)
        table = exported.csv_tables(settings, ["ozone"], {"noaa-16"})["ozone"]
    done = sbuv("export", "ozone", "--registry", registry, "--once", *flags)
    assert done.stdout == f"Rows written to {settings.prefix}.rows.ozone: {len(table)}\n"
    found = exported.messages(settings, "ozone", registry)
    exported.require_same(found, table)
    assert len({one.key for one in found}) == len(table) > 80
    assert found[0].row["time"].year == 2012
    assert found[0].row["cloud_fraction"] is None


@pytest.fixture(scope="module")
def exported_stream(stream, registry):
    """A worker's outputs, all repeated after a lost Redis and exported; and their CSV tables."""
    settings = stream[0]
    export(settings, *TABLES, "--registry", registry)
    instruments = {"test", "sunless", "unknown", "file", "sim-0", "tip"}
    return settings, exported.csv_tables(settings, TABLES, instruments)


@pytest.mark.parametrize("table", TABLES)
def test_the_rows_are_those_of_the_csv_table(exported_stream, registry, table):
    settings, tables = exported_stream
    found = exported.messages(settings, table, registry)
    exported.require_same(found, tables[table])
    assert len({one.key for one in found}) == len(found)
    if joined := {"ozone": "surface_pressure", "alerts": "threshold"}.get(table):
        assert any(one.row[joined] for one in found)


def test_a_second_export_adds_nothing(exported_stream, registry):
    settings, tables = exported_stream
    assert export(settings, *TABLES, "--registry", registry) == 0
    assert [exported.count(settings, one) for one in TABLES] == [len(tables[t]) for t in TABLES]


def test_the_example_loads_a_database(exported_stream, registry, tmp_path):
    settings, tables = exported_stream
    arguments = [settings.kafka, registry, f"{settings.prefix}.rows.ozone", tmp_path / "rows.db"]
    subprocess.run([sys.executable, ROOT / "examples/rows_to_sqlite.py", *arguments], check=True)
    with closing(sqlite3.connect(tmp_path / "rows.db")) as database:
        query = "SELECT count(*), count(mmr_0_4), min(date(time)) FROM ozone"
        profiles = sum(bool(row["mmr_0.4"]) for row in tables["ozone"])
        first = tables["ozone"][0]["time"][:10]
        assert database.execute(query).fetchone() == (len(tables["ozone"]), profiles, first)


def test_kcat_reads_the_keys_and_the_framing_of_avro_rows(exported_stream, registry, program):
    settings, tables = exported_stream
    topic = f"{settings.prefix}.rows.ozone"
    command = [program("kcat"), "-C", "-b", settings.kafka, "-t", topic, "-e", "-q"]
    command += ["-s", "value=>bI", "-f", "%s %k\\n"]  # the magic byte and the schema's id
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    schema_id = urllib3.request("GET", f"{registry}/subjects/{topic}-value/versions/1").json()["id"]
    found = [re.fullmatch(r"0 ?(\d+) (.*)", line).groups() for line in lines]
    assert {int(number) for number, _ in found} == {schema_id}
    assert sorted(json.loads(key)[1] for _, key in found) == sorted(
        r["time"] for r in tables["ozone"]
    )


def test_the_manuals_kcat_recipe_loads_a_database(source, program, tmp_path):
    program("kcat"), program("sqlite3")
    name = '=a\\"é'
    source.send(builders.ozone(NEW_MOON, 3, np.array([300, 310, np.nan]), name=name))
    assert source.export() == 3
    with progress.connect(source.settings) as redis:
        redis.delete(f"{source.settings.prefix}:export:ozone:json")
    assert source.export() == 3, (
        "without its position it repeats them, which the keys make harmless"
    )
    page = (ROOT / "docs/export.md").read_text("utf-8")
    (script,) = re.findall(r"```sh\nsbuv export ozone --format json --once\n(.*?)```", page, re.S)
    script = script.replace("127.0.0.1:9092", source.settings.kafka)
    script = script.replace("sbuv.rows", f"{source.settings.prefix}.rows")
    done = subprocess.run(["bash", "-ec", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == (f"{name}|1990-01-26|3|305.0\n", "")


def test_repeated_scans_and_bad_messages_are_left_out_as_in_the_table(cluster, caplog):
    settings = cluster.deployment(partitions=2)
    scans = builders.ozone(NEW_MOON, 6, longitude=np.arange(6) * 60.0)
    scans = replace(scans, time=np.full(6, NEW_MOON))
    other_values = replace(scans.take(slice(2, 6)), total_ozone=np.full(4, 111.0))
    undated = replace(builders.ozone(0, 2), time=np.array([NEW_MOON + DAY, 2**60]))
    ragged = replace(scan(2), latitude=np.zeros(2))
    with writing.writer(settings) as writer:
        writer.send([scans.take(slice(4))])
        assert export(settings, "ozone", *JSON) == 4
        writer.send([other_values, ragged, undated])
        writer.send([builders.instrument()], topics.OZONE)
        writer.send_bytes(topics.OZONE, [b"not Avro", encode(scan(3))[:-9], encode(scan(4))])
    assert export(settings, "ozone", *JSON) == 4
    table = exported.csv_tables(settings, ["ozone"], {"test"})["ozone"]
    exported.require_same(exported.messages(settings, "ozone"), table)
    assert [row["total_ozone"] for row in table[:6]] == ["300"] * 4 + ["111"] * 2
    for cause in ("latitude has shape", "some scans are left out", "not Avro", "damaged Ozone"):
        assert re.search(rf"\.ozone/\d, offset \d: .*{cause}", caplog.text)


def test_ozone_waits_for_its_scenes_until_the_worker_has_committed(source):
    source.send(scan(0), origin=("albedos/0", 0))  # an earlier release made no scenes
    source.send(scan(1), origin=("albedos/0", 1))
    source.send(scenes(scan(1), 0.25), origin=("albedos/0", 1))
    source.send(scan(2), origin=("albedos/0", 2))
    hurry = ("--set", "stall_seconds=0.01")
    with pytest.raises(ServiceError, match=r"offset 2 of \w+\.ozone/0 waits for .*\.ozone-scenes"):
        source.export(*hurry)
    source.send(scenes(scan(1), 0.25), origin=("albedos/0", 1))  # the worker has restarted
    source.send(scenes(scan(2), 0.5), origin=("albedos/0", 2))
    source.send(scan(3), origin=("albedos/0", 3))
    source.commit_as_worker("retrieve", "albedos", 4)
    assert source.export(*hurry) == 2
    assert source.column("cloud_fraction") == [None, 0.25, 0.5, None]


def test_alerts_of_two_stages_find_their_values_in_any_order(cluster):
    source = Source(cluster, "alerts", "alert-status")

    def alert(kind, trigger):
        plain = Alert("test", NEW_MOON, kind, "", NEW_MOON, "warning", "firing", "-1 is low")
        identity = status_of(plain).alert
        return plain, AlertStatus(**vars(plain), alert=identity, trigger=trigger)

    (a, a_status), (b, b_status), (c, c_status) = alert("a", 1.0), alert("b", 2.0), alert("c", 3.0)
    source.send(c_status, origin=("ozone/0", 9))
    source.send(a_status, replace(a_status, update=1, trigger=7), b_status, origin=("journal/0", 5))
    source.send(a, b, origin=("journal/0", 5))
    assert source.export(table="alerts") == 2
    source.send(c, origin=("ozone/0", 9))
    assert source.export(table="alerts") == 1
    assert source.column("trigger", "alerts") == [1, 2, 3]
    assert source.column("message", "alerts")[0] == "-1 is low"


def test_a_joint_fit_replaces_the_rows_of_the_one_before(cluster):
    source = Source(cluster, "joint-drift")

    def fit(months, value):
        times, values = NEW_MOON + 30 * DAY * np.arange(months), np.full((months, 12), value)
        return JointDrift("test", NEW_MOON, ("test",), (), 1, 1, times, values, values, (), ())

    source.send(fit(1, 1.1), fit(2, 1.2))
    assert source.export(table="joint_drift") == 24
    source.send(fit(1, 1.1))
    assert source.export(table="joint-drift") == 12
    latest = {one.key: one.row for one in exported.messages(source.settings, "joint_drift")}
    assert [row and row["correction"] for row in latest.values()] == [1.1] * 12 + [None] * 12


def test_rows_that_the_broker_refuses_are_not_counted_as_done(source):
    source.other.create("rows.ozone", 1, max_message_bytes=100)
    source.send(scan(0))
    with pytest.raises(ServiceError, match="MessageSizeTooLarge"):
        source.export()
    source.other.configure("rows.ozone", "max.message.bytes", 1_000_000)
    assert wait_for(lambda: _unless_it_fails(source.export), "the broker's new limit") == 1


def _unless_it_fails(function):
    try:
        return function()
    except ServiceError:
        return None


def test_records_deleted_unread_are_refused_until_the_loss_is_accepted(source, caplog):
    source.send(scan(0, 200), scan(1, 201))
    source.other.trim("ozone", {0: 1})
    assert source.export() == 1
    assert re.search(r"offsets 0 to 0 of \w+\.ozone/0 have been deleted", caplog.text)
    source.send(scan(2, 202), scan(3, 203))
    source.other.trim("ozone", {0: 3})
    with pytest.raises(ServiceError, match=r"offsets 2 to 2 of \w+\.ozone/0 were deleted unread"):
        source.export()
    assert source.export("--accept-loss") == 1

    source.send(scan(4, 204), scenes(scan(4), 0.5), origin=("albedos/0", 0))
    source.commit_as_worker("retrieve", "albedos", 1)
    source.other.trim("ozone-scenes")
    with pytest.raises(ServiceError, match=r"\.ozone-scenes/0 were deleted unread"):
        source.export()
    assert source.export("--accept-loss") == 1
    assert source.column("total_ozone") == [201, 203, 204]


def test_a_source_that_was_created_again_is_refused_even_at_the_same_offset(source):
    source.send(scan(0))
    assert source.export() == 1
    source.other.delete("ozone")
    with pytest.raises(ServiceError, match=r"\.ozone does not exist"):
        source.export()
    source.other.create("ozone", 1)
    fresh = source.other.producer()
    source.other.send(fresh, [scan(0, 250), scan(1, 251)])
    with pytest.raises(ServiceError, match=r"created again.*--accept-loss"):
        source.export()
    assert source.export("--accept-loss") == 2
    assert source.column("total_ozone") == [300, 250, 251]


@pytest.mark.long
def test_the_format_changes_only_with_a_new_topic_which_is_filled_again(source, registry, caplog):
    avro = (source.settings, "ozone", "--registry", registry)
    assert source.export() == 0
    with pytest.raises(ServiceError, match="is exported as json"):
        export(*avro)
    source.send(scan(0), scan(1))
    assert source.export() == 2
    source.other.delete("rows.ozone")
    assert export(*avro) == 2
    source.other.delete("rows.ozone")
    assert export(*avro) == 2
    assert "created again, so every row is exported again" in caplog.text
    with progress.connect(source.settings) as redis:
        redis.delete(f"{source.settings.prefix}:export:ozone:avro")
    with pytest.raises(ServiceError, match="is exported as avro"):
        source.export()
    assert len(exported.messages(source.settings, "ozone", registry)) == 2


@pytest.mark.long
def test_a_topic_with_other_messages_or_another_registrys_ids_is_refused(source, registry):
    source.other.create("rows.ozone", 1)
    source.send_bytes("rows.ozone", b"{}")
    with pytest.raises(ServiceError, match="messages that `sbuv export` did not write"):
        source.export()
    source.other.trim("rows.ozone")
    producer, topic = source.other.producer(), f"{source.settings.prefix}.rows.ozone"
    producer.produce(topic, b"\0\0\1\0\0", headers={"sbuv-rows": "avro 1"})
    assert producer.flush(60) == 0
    with pytest.raises(ServiceError, match="schema id 65536, which is not their schema"):
        export(source.settings, "ozone", "--registry", registry)


def test_a_position_of_format_1_opens_and_others_are_refused(source):
    prefix = source.settings.prefix
    source.send(scan(0, 200))
    source.send(scan(1, 201), origin=("albedos/0", 7))
    source.send(builders.ozone(NEW_MOON, 2, 202, latitude=10.0, longitude=20.0))
    position = (
        '{"topic_ids": {}, "offsets": {"0": 1}, "marks": {"0": {"albedos/0": [7, 0, 7]}}, '
        '"companion_firsts": {"0": 0}, "companion_offsets": {"0": {"albedos/0": 0}}, '
        '"written": {"0": 0}, "keys": {}}'
    )
    stored = {"format": 1, "commits": 3, "position": position}
    stored["seen 7330 test"] = bytes.fromhex("73abc9bfab514f2f")
    with progress.connect(source.settings) as redis:
        key = f"{prefix}:export:ozone:json"
        for change, cause in [
            ({"format": 2}, "has format 2, but this release reads 1"),
            ({"position": '{"more": 1}'}, "unknown field `more`"),
            ({"more": 1}, "unknown field b'more'"),
            ({"seen 1 test": b"short"}, "is damaged"),
            ({}, None),
        ]:
            redis.delete(key)
            redis.hset(key, mapping=stored | change)
            if cause:
                with pytest.raises(ServiceError, match=cause):
                    source.export()
        overtaken = PositionStore.open(redis, prefix, "ozone", "json")
        assert source.export() == 1
        assert source.column("time") == ["1990-01-26T00:01:00Z"]
        with pytest.raises(ServiceError, match="another export of this table is running"):
            overtaken.commit()


@pytest.mark.parametrize(
    ("signal", "repeated"), [(SIGKILL, 5), pytest.param(SIGTERM, 0, marks=pytest.mark.long)]
)
def test_a_stop_between_the_rows_and_the_position_loses_nothing(source, signal, repeated):
    settings = source.settings
    command = ["export", "ozone", *JSON, *flags_of(settings)]
    with running(*command, stderr=subprocess.PIPE) as process, progress.connect(settings) as redis:
        assert process.stderr.readline().startswith(b"Exporting to")
        redis.client_pause(60_000, all=False)  # it holds back writes, and so the position
        try:
            source.send(builders.ozone(NEW_MOON, 5))
            wait_for(lambda: redis.info("clients")["blocked_clients"], "the export to commit")
            process.send_signal(signal)
            if signal == SIGKILL:
                wait_for(lambda: not redis.info("clients")["blocked_clients"], "the export to end")
        finally:
            redis.client_unpause()
        assert process.wait(60) == (-SIGKILL if signal == SIGKILL else 0)
    source.send(scan(1))
    assert source.export() == repeated + 1
    found = exported.messages(settings, "ozone")
    assert len({one.key for one in found}) == 6
    assert found[5:-1] == found[:repeated]


def test_a_registrys_failures_are_explained_without_the_password(source, registry):
    def failure(url):
        with pytest.raises(ServiceError) as caught:
            export(source.settings, "ozone", "--registry", url.replace("//", "//me:s3cret@"))
        assert "s3cret" not in str(caught.value)
        return str(caught.value)

    assert re.search("cannot be reached: .*refused", failure(f"http://127.0.0.1:{free_port()}"))
    assert re.search("HTTP 404.*Check --registry", failure(registry.partition("/apis")[0]))
    subject = f"{source.settings.prefix}.rows.ozone-value"
    for method, path, body in [
        ("POST", f"subjects/{subject}/versions", {"schema": '{"type": "string"}'}),
        ("PUT", f"config/{subject}", {"compatibility": "BACKWARD"}),
    ]:
        assert urllib3.request(method, f"{registry}/{path}", json=body).status == 200
    assert re.search("HTTP 409.*not compatible", failure(registry))
    assert f"{source.settings.prefix}.rows.ozone" not in source.other.admin.list_topics().topics


@pytest.fixture
def guarded(registry, tmp_path):
    """The registry behind a proxy that needs TLS and a login; and the authority's certificate."""

    class Proxy(BaseHTTPRequestHandler):
        def do_POST(self):
            body, status, data = self.rfile.read(int(self.headers["Content-Length"])), 401, b""
            if self.headers["Authorization"] == f"Basic {b64encode('me:p@ß'.encode()).decode()}":
                headers = {"Content-Type": self.headers["Content-Type"]}
                answer = urllib3.request("POST", registry + self.path, body=body, headers=headers)
                status, data = answer.status, answer.data
            self.send_response(status)
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()
            self.wfile.write(data)

    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with HTTPServer(("127.0.0.1", 0), Proxy) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"127.0.0.1:{server.server_port}", tmp_path / "ca.pem"
        server.shutdown()


def test_a_registry_may_need_tls_and_a_login(source, guarded, monkeypatch):
    address, authority = guarded
    source.send(scan(0))
    monkeypatch.setenv("SBUV_REGISTRY", f"https://me:p%40%C3%9F@{address}")
    with pytest.raises(ServiceError, match=r"certificate verify failed.*registry_ca_file"):
        export(source.settings, "ozone")
    monkeypatch.setenv("SBUV_REGISTRY_CA_FILE", str(authority))
    with pytest.raises(ServiceError, match=r"HTTP 401\. It needs a login"):
        export(source.settings, "ozone", "--registry", f"https://{address}")
    assert export(source.settings, "ozone") == 1
