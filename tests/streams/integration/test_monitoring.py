"""A worker's health, metrics and deliveries, against Prometheus's own Alertmanager and promtool."""

import json
import re
import socket
import subprocess
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from sbuv.schemas import OzoneHole
from sbuv.streams.services.child import free_port
from tests.support import builders
from tests.support.builders import DAY, HOUR, NEW_MOON
from tests.support.commands import as_json, get, running, sbuv, tail, wait_for, worker_of
from tests.support.webhooks import alertmanager, webhook

RULES = Path(__file__).parents[3] / "docker/prometheus/rules.yml"
UNSTABLE = builders.lamp_sequence(NEW_MOON, lamp=(1.2, 1), step=4)


@pytest.fixture
def pager():
    """A configuration that notifies a webhook at once, and the notifications that it has had."""
    route = {"receiver": "pager", "group_by": ["..."], "group_wait": "0s", "group_interval": "1s"}
    with webhook() as (address, pages):
        receiver = {"name": "pager", "webhook_configs": [{"url": address, "send_resolved": True}]}
        yield json.dumps({"route": route, "receivers": [receiver]}), pages


def samples(url):
    families = text_string_to_metric_families(get(f"{url}/metrics").data.decode())
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_alerts_of_1990_reach_alertmanager_through_its_outages(
    program, pager, flags, send, status, tmp_path
):
    executable, (configuration, pages) = program("prometheus-alertmanager"), pager
    port, own = free_port(), free_port()
    options = ["--alertmanager", f"http://127.0.0.1:{port}", "--set", "resend_seconds=1"]
    with running("worker", *options, "--port", own, *flags):
        # At first it accepts connections and never answers. The stream does not wait for it.
        with socket.create_server(("127.0.0.1", port)):
            send(builders.instrument(), UNSTABLE)
            wait_for(lambda: status()[2], "the stream")
            (alert,) = as_json("alerts", *flags)
        failures = ("sbuv_worker_delivery_failures_total",)
        wait_for(lambda: samples(f"http://127.0.0.1:{own}")[failures], "a failure to be counted")

        with alertmanager(executable, port, configuration, tmp_path / "first") as held:
            (page,) = wait_for(lambda: pages, "a notification")
            assert (page["status"], page["labels"]["alertname"]) == ("firing", "lamp_unstable")
            assert page["labels"]["alert"] == alert["alert"]
            assert page["annotations"]["data_since"] == "1990-01-26T00:00:00Z"
            (first,) = held()
            assert datetime.fromisoformat(first["endsAt"]) > datetime.now(UTC)
            wait_for(lambda: held()[0]["endsAt"] > first["endsAt"], "it to be sent again")
            assert held()[0]["startsAt"] == first["startsAt"]

            sbuv("alerts", "ack", alert["alert"], "--by", "night shift", "--reason", "seen", *flags)
            wait_for(lambda: "acknowledged" in held()[0]["annotations"], "the acknowledgement")
            sbuv("alerts", "shelve", alert["alert"], "--reason", "lamp test", *flags)
            wait_for(lambda: held()[0]["status"]["state"] == "suppressed", "a silence")
            assert as_json("status", *flags)["state"] == "ok"
            assert len(pages) == 1

        # A new Alertmanager has no alerts, so they are sent again, after the silence.
        with alertmanager(executable, port, configuration, tmp_path / "second") as held:
            assert wait_for(held, "the alert")[0]["status"]["silencedBy"]
            assert len(pages) == 1
            sbuv("alerts", "unshelve", alert["alert"], "--reason", "test over", *flags)
            wait_for(lambda: len(pages) == 2, "a notification")
            assert as_json("status", *flags, status=3)["state"] == "warning"
            send(builders.lamp_sequence(NEW_MOON + DAY, step=4))
            wait_for(lambda: pages[-1]["status"] == "resolved", "the resolution")
            assert held() == []
    (listed,) = as_json("alerts", "--all", *flags)
    assert (listed["state"], listed["acknowledged"]["operator"]) == ("resolved", "night shift")


def test_silence_health_and_metrics(program, flags, send, status):
    url = f"http://127.0.0.1:{(port := free_port())}"
    quick = ["--set", "stall_seconds=3", "--set", f"alerts.silence_hours={1 / 3600}"]

    def health():
        return (answer := get(f"{url}/health")) and answer.json()

    def gaps():
        return [one["state"] for one in tail("alerts", flags)]

    with running("worker", "--port", port, *quick, *flags) as parent:
        send(
            builders.instrument(),
            builders.scans(NEW_MOON, 30, zenith=130),
            builders.scans(0, name="x"),
            hole := OzoneHole("test", NEW_MOON, "south", 1, 95.0, 25.5, *[1.0] * 9),
            replace(hole, time=NEW_MOON - 24 * HOUR, area_million_km2=9.0),
        )
        wait_for(lambda: gaps() == ["firing"], "the alert of a silent feed")
        wait_for(lambda: health()["healthy"], "a healthy worker")
        listening = [
            c for c in psutil.Process(parent.pid).net_connections() if c.status == "LISTEN"
        ]
        assert [connection.laddr.ip for connection in listening] == ["127.0.0.1"]

        firing = ("sbuv_alerts_firing", "test", "data_gap", "critical", "false")
        found = wait_for(lambda: firing in (now := samples(url)) and now, "the alert's metric")
        assert found["sbuv_scans_total", "test"] == 30
        assert found[("sbuv_rejections_total",)] == 1
        assert found["sbuv_calibration_value", "x23_5", "test"] == 95
        assert (
            found["sbuv_last_event_timestamp_seconds", "scan", "test"] == NEW_MOON / 1000 + 29 * 32
        )
        assert found["sbuv_ozone_hole_value", "area_million_km2", "south", "test"] == 25.5
        text = get(f"{url}/metrics").data
        subprocess.run([program("promtool"), "check", "metrics"], input=text, check=True)

        agents = worker_of(parent)
        agents.suspend()
        try:
            send(builders.scans(NEW_MOON + HOUR, 1, zenith=130))
            wait_for(lambda: not health()["healthy"], "the stall to show")
            assert get(f"{url}/health").status == 503
            wait_for(lambda: health()["causes"] == ["hung", "stalled"], "both causes")
            assert "sequence has a backlog" in health()["problems"][1]
            assert any(key[:2] == ("sbuv_worker_problem", "hung") for key in samples(url))
            names = {name for name, *_ in samples(url)}
            assert set(re.findall(r"sbuv_\w+", RULES.read_text())) <= names
            assert sum(n for key, n in samples(url).items() if key[0] == "sbuv_lag_messages") == 1
        finally:
            agents.resume()
        wait_for(lambda: health()["healthy"], "the worker to recover")
        wait_for(lambda: gaps()[:2] == ["firing", "resolved"], "the resolution")
    assert as_json("status", *flags, status=4)["stream"]["detail"].startswith("no worker")
