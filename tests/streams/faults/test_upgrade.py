"""A deployment that the last release started carries on under this one."""

import csv
import gzip

import pytest

from sbuv.schemas import Correction, DriftEvidence, JointDrift
from sbuv.streams.broker import admin
from sbuv.streams.consumer import consume
from sbuv.streams.state import progress
from tests.support import every_record
from tests.support.cluster import flags_of
from tests.support.commands import as_json, running, sbuv, tail, wait_for
from tests.support.librdkafka import Other
from tests.support.releases import environment_of
from tests.support.trials import Trial, stop

RELEASE = "5c83d72"


@pytest.fixture(scope="module")
def released(tmp_path_factory, program):
    """The environment in which `sbuv` runs the release's code."""
    environment = environment_of(RELEASE, tmp_path_factory.mktemp("release"), program("git"))
    assert "No such command" in sbuv("check", status=2, env=environment).stderr
    return environment


def test_the_last_releases_state_topics_and_notes_are_taken_over(cluster, released, tmp_path):
    mission = ["--days", 3, "--every", 1, "--flights", 1, "--nonlinearity", 0, "--fault", "lamp:0"]
    sbuv("simulate", "--out", tmp_path, *mission, env=released)
    given = tmp_path / "input"
    heading, *lines = gzip.decompress((given / "scans.csv.gz").read_bytes()).splitlines(True)
    (given / "scans.csv.gz").unlink()
    (given / "first.csv").write_bytes(b"".join([heading, *lines[:4000]]))
    (tmp_path / "second.csv").write_bytes(b"".join([heading, *lines[4000:]]))

    settings = cluster.deployment()
    flags, other = flags_of(settings), Other(settings)
    sbuv("ingest", given, *flags, env=released)
    with (
        running("worker", "--port", 0, *flags, env=released),
        progress.connect(settings) as redis,
        admin.consumer(settings) as kafka,
    ):
        wait_for(lambda: progress.messages_done(kafka, redis, settings.prefix, 8)[2], "the release")
    before = tail("albedos", flags)
    assert as_json("status", *flags, status=4)["alerts"][0]["kind"] == "lamp_unstable"
    assert as_json("check", *flags)["state"] == "ok"

    with Trial(cluster, [], prefix=settings.prefix, partitions=8) as trial:
        worker = trial.start_worker()
        sbuv("ingest", tmp_path / "second.csv", "--close", *flags)
        outcome = trial.finish()
        stop(worker)
        assert (outcome.repeats, outcome.outputs["rejected"]) == (0, {})
        after = tail("albedos", flags)
        assert after[: len(before)] == before
        times = [time for one in after for time in one["time"]]
        daylit = [
            row
            for row in csv.DictReader(map(bytes.decode, [heading, *lines]))
            if row["mode"] == "earth" and float(row["solar_zenith"]) < 90
        ]
        assert sorted(times) == [row["time"] for row in daylit]
        # The calibration from before the upgrade is still in force after it.
        raised = {flag for one in after[len(before) :] for flag in " ".join(one["flags"]).split()}
        assert not raised & {"offset_preflight", "x12_preflight", "x23_preflight", "no_solar"}
        assert tail("corrections", flags)[-2]["factor"]["coincidences"] == [30] * 5

        # The release's consumers read all that they read before, and its inputs may be trimmed.
        assert len(sbuv("tail", "albedos", *flags, env=released).stdout.splitlines()) == len(after)
        other.trim("scans")
        journal = other.ends("journal")
        trial.wipe_redis()
        trial.start_worker()
        trial.finish()
        assert other.ends("journal") == journal


def test_a_flight_that_closed_under_the_release_enters_the_joint_fit(cluster, released):
    with Trial(cluster, every_record.first_half(), partitions=2) as trial:

        def read(kind):
            found = consume(kind, kafka=cluster.kafka, prefix=trial.settings.prefix, follow=False)
            return [one for one in found if one.instrument == "test"]

        worker = trial.start_worker(env=released)
        trial.wait(lambda done, waiting, caught_up: caught_up, "the release")
        stop(worker)
        (final,) = [one for one in read(Correction) if one.final]
        assert read(DriftEvidence) == []

        scans, *_, close = every_record.second_half()
        trial.send([scans, close])  # the end of a month's data refits the drift
        trial.start_worker()
        trial.finish()
        assert "flight f1" in [one.label for one in read(DriftEvidence)]
        fit = read(JointDrift)[-1]
        assert [(one.source, one.time) for one in fit.residuals] == [("ssbuv", final.factor.time)]
        assert fit.correction[-1, :5] == pytest.approx(final.factor.mean[:5], abs=0.01)
