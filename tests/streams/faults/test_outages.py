"""A worker that cannot work says why: in its health route, its log, a metric and the status."""

import http.client
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from redis import Redis

from sbuv.streams.services.child import free_port
from tests.support import builders
from tests.support.builders import NEW_MOON
from tests.support.commands import as_json, get, running, sbuv, wait_for, worker_of
from tests.support.librdkafka import Other
from tests.support.trials import Trial
from tests.support.watched import Watched, poisoned

pytestmark = pytest.mark.lengthy


def joined(consumer):
    wait_for(lambda: (consumer.poll(0.1), consumer.assignment())[1], "the other program to join")


@pytest.mark.parametrize("protocol", ["classic", "consumer"])
def test_no_worker_starts_while_another_program_has_the_groups_name(cluster, protocol):
    with Trial(cluster, [builders.instrument()], partitions=2) as trial:
        joined(trial.enter_context(closing(Other(trial.settings).consumer_in_group(protocol))))
        words = f"is using the consumer group {trial.settings.prefix}"
        assert words in sbuv("worker", "--port", 0, *trial.flags, status=1).stderr
        assert words in as_json("status", *trial.flags, status=4)["stream"]["detail"]


def test_another_program_takes_the_group_from_a_running_worker(cluster, tmp_path):
    with Trial(cluster, [], partitions=2) as trial:
        worker, other = Watched(trial, trial.flags, tmp_path), Other(trial.settings)
        worker.until_healthy()
        (agents := worker_of(worker.process)).suspend()
        with closing(other.consumer_in_group()) as consumer:
            try:
                joined(consumer)
            finally:
                agents.resume()
            trial.send([builders.instrument()])
            assert worker.until_it_says("another program (client billing)") == "group"
            worker.until_it_says("another program is using the consumer group's name")
        worker.until_healthy()
        trial.finish()
        wait_for(lambda: worker.status()[0] == 0, "the status")
        assert "Healthy again" in worker.log


def test_frozen_servers_and_a_full_redis_are_reported(cluster, tmp_path):
    with Trial(cluster, [], partitions=2) as trial:
        worker = Watched(trial, trial.flags, tmp_path)
        for name in ("Redis", "Kafka"):
            worker.until_healthy()
            with cluster.frozen(name.lower()):
                assert worker.until_it_says(f"{name} has been out of reach", 1) == name.lower()
        worker.until_healthy()
        with Redis.from_url(cluster.redis) as redis:
            redis.config_set("maxmemory", 1)
            try:
                trial.send([builders.instrument()])
                worker.until_it_says("maxmemory")
            finally:
                redis.config_set("maxmemory", 0)
        trial.finish()


def test_a_step_that_hangs_is_reported_with_its_record(cluster, tmp_path):
    records = [builders.instrument(), builders.lamp_sequence(NEW_MOON, step=8)]
    with Trial(cluster, records, partitions=1) as trial:
        worker = Watched(trial, trial.flags, tmp_path, env=poisoned(tmp_path, "hang"))
        assert worker.until_it_says("`sbuv skip journal 0 1 --reason TEXT`") == "hung"
        worker_of(worker.process).kill()


@pytest.mark.parametrize(("command", "route"), [("worker", "/health"), ("dashboard", "/")])
def test_a_huge_request_is_refused_before_its_body_is_read(cluster, command, route):
    url = f"http://127.0.0.1:{(port := free_port())}{route}"

    def answer(method, headers, start=b""):
        with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=20)) as connection:
            connection.putrequest(method, route)
            for name, value in headers.items():
                connection.putheader(name, value)
            connection.endheaders(start)
            return connection.getresponse().status

    with Trial(cluster, [], partitions=1) as trial, running(command, "--port", port, *trial.flags):
        wait_for(lambda: get(url), "the server")
        for method in ("POST", "GET"):
            assert answer(method, {"Content-Length": 900_000_000}) == 413
        chunk = b"35a4e900\r\n" + bytes(5_000)
        assert answer("POST", {"Transfer-Encoding": "chunked"}, chunk) == 413
        assert answer("GET", {"Cookie": "x" * 65_500}) == 431
        assert get(url).status in (200, 503)
