"""A deployment that a release started carries on under this one."""

import csv
import gzip
import json
import subprocess
import sys

import pytest

from sbuv.schemas import Correction, DriftEvidence, JointDrift, topics
from sbuv.streams.broker import admin
from sbuv.streams.consumer import consume
from sbuv.streams.state import progress
from tests.support import every_record
from tests.support.builders import HOUR, NEW_MOON, OMPS
from tests.support.cluster import flags_of, watching
from tests.support.commands import as_json, rows, running, sbuv, tail, wait_for
from tests.support.librdkafka import Other
from tests.support.releases import environment_of
from tests.support.spectra import frame, short_toml, spectrum
from tests.support.trials import Trial, stop

RELEASE = "5c83d72"
CONSUMER = """
import json, sys
from sbuv.schemas import topics
from sbuv.streams.consumer import consume

def count(kind):
    return len(list(consume(kind, kafka=sys.argv[1], prefix=sys.argv[2], follow=False)))

print(json.dumps({one.suffix: sum(map(count, one.records)) for one in topics.OUTPUTS}))
"""


@pytest.fixture(scope="module")
def released(tmp_path_factory, program):
    """The environment in which `sbuv` runs the release's code."""
    environment = environment_of(RELEASE, tmp_path_factory.mktemp("release"), program("git"))
    assert "No such command" in sbuv("check", status=2, env=environment).stderr
    return environment


def test_the_first_releases_state_topics_and_notes_are_taken_over(cluster, released, tmp_path):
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


def test_a_deployment_of_8e6ce9b_takes_albedos_and_its_consumers_miss_nothing(
    cluster, program, tmp_path
):
    released = environment_of("8e6ce9b", tmp_path, program("git"))
    settings = cluster.deployment(partitions=2)
    flags = [*flags_of(settings), "--set", "partitions=2"]
    sbuv("simulate", "--out", tmp_path, "--days", 1, "--flights", 1, "--instrument", "counts")
    given = tmp_path / "input"
    heading, *lines = gzip.decompress((given / "scans.csv.gz").read_bytes()).splitlines(True)
    (given / "scans.csv.gz").unlink()
    (given / "first.csv").write_bytes(b"".join([heading, *lines[:1500]]))
    (later := tmp_path / "later").mkdir()
    (later / "second.csv").write_bytes(b"".join([heading, *lines[1500:1800]]))
    # The same day of albedos is open at the upgrade, and the flight comes after it.
    frame(1.04 * spectrum(OMPS)).to_csv(given / "albedos.csv", index=False)
    for hours in (1, 5):
        scans = frame(1.04 * spectrum(OMPS), NEW_MOON + hours * HOUR)
        scans.to_csv(later / f"{hours}.csv", index=False)
    frame(spectrum(), NEW_MOON + HOUR, flight="late").to_csv(later / "flight.csv", index=False)
    short_toml(later, channels=OMPS)

    sbuv("ingest", given, *flags, env=released)
    with (
        running("worker", "--port", 0, *flags, env=released),
        watching(settings) as status,
    ):
        wait_for(lambda: status()[2], "the release")
    before = as_json("status", *flags, status=4)  # no worker is running
    assert [one["instrument"] for one in before["instruments"]] == ["counts", "test"]
    assert as_json("check", *flags)["state"] == "ok"

    with Trial(cluster, [], prefix=settings.prefix, partitions=2) as trial:
        sbuv("ingest", later, "--close", *flags)
        trial.start_worker()
        outcome = trial.finish()
        assert (outcome.repeats, outcome.outputs["rejected"]) == (0, {})
        (_, mine) = as_json("status", *flags)["instruments"]
        drift = next(one for one in mine["components"] if one["name"] == "drift")
        assert (mine["instrument"], drift["detail"][:16]) == ("test", "channel 1 × 0.96")

    command = [sys.executable, "-c", CONSUMER, cluster.kafka, settings.prefix]
    seen = json.loads(subprocess.run(command, env=released, check=True, capture_output=True).stdout)
    with admin.consumer(settings) as kafka:
        ends = {t: admin.end_offsets(kafka, t.name(settings.prefix)) for t in topics.OUTPUTS}
    assert seen == {t.suffix: sum(end.values()) for t, end in ends.items() if t.suffix in seen}
    assert min(seen[name] for name in ("albedos", "ozone", "zonal-means", "joint-drift")) > 0
    (final,) = [
        one
        for one in consume(Correction, kafka=cluster.kafka, prefix=settings.prefix, follow=False)
        if one.final and one.flight == "late"
    ]
    assert final.factor.mean == pytest.approx(1 / 1.04, abs=0.002)

    span = "--from", "1990-01-26", "--to", "1990-01-27", "--reason", "a flight has come"
    sbuv("reprocess", "test", *span, "--out", tmp_path / "again", *flags)
    again = rows(tmp_path / "again/albedos.csv")
    assert len(again) == 16, "what the release ingested is not in the journal"
    assert float(again[0]["corrected_5"]) == pytest.approx(spectrum(OMPS)[4], rel=0.003)
    assert rows(tmp_path / "again/zonal_albedos.csv")[0]["bandpass"] == "1"
