"""Lost records lead to an exact recovery or to a refusal with a remedy, never to a silent skip."""

import re
import shlex
import time

import pytest

from sbuv.schemas import Close, Rejection, encode
from sbuv.streams.broker import admin, collecting
from sbuv.streams.checks import deployment
from sbuv.streams.consumer import consume
from sbuv.streams.wiring.routing import partition_for
from tests.support import builders, every_record
from tests.support.builders import DAY, HOUR, NEW_MOON
from tests.support.commands import as_json, in_process, sbuv, tail, worker_of
from tests.support.librdkafka import Other
from tests.support.trials import Trial, stop
from tests.support.watched import Watched, poisoned

pytestmark = pytest.mark.lengthy

HOME = partition_for("test", 2)
REASON = ("--reason", "the disk was full", "--by", "Ada")


def scans(hour):
    return builders.scans(NEW_MOON + hour * HOUR, 3, every_record.SIGNAL)


def start():
    return [builders.instrument(), builders.scans(NEW_MOON, 4, 5e6, "solar"), scans(2)]


def hours(trial):
    times = {time for one in tail("albedos", trial.flags) for time in one["time"]}
    return sorted({int(time[11:13]) for time in times})


def refusal(trial):
    """Return the refusal, after checking that the worker, the check and the status agree."""
    message = sbuv("worker", "--port", 0, *trial.flags, status=1).stderr
    (found,) = [
        one["detail"]
        for one in as_json("check", *trial.flags, status=4)["checks"]
        if one["state"] == "critical"
    ]
    assert found in message
    assert found in as_json("status", *trial.flags, status=4)["stream"]["detail"]
    return found


@pytest.mark.parametrize("suffix", ["scans", pytest.param("ozone", marks=pytest.mark.long)])
def test_records_deleted_before_a_running_worker_read_them(cluster, suffix, tmp_path):
    def record(hour):
        return scans(hour) if suffix == "scans" else builders.ozone(NEW_MOON + hour * HOUR, 3)

    with Trial(cluster, start() if suffix == "scans" else [], partitions=2) as trial:
        other = Other(trial.settings)
        worker = Watched(trial, trial.flags, tmp_path, ("--set", "session_seconds=6"))
        worker.until_healthy()
        trial.finish()
        read = other.ends(suffix)[HOME]
        (agents := worker_of(worker.process)).suspend()
        try:
            time.sleep(0.5)  # the broker answers the fetch that was waiting
            trial.send([record(3), record(4), record(5)])
            other.trim(suffix, {HOME: read + 2})
        finally:
            agents.resume()
        assert worker.process.wait(60) == 1
        lost = f"offsets {read} to {read + 1} were deleted unread in {other.prefix}.{suffix}/{HOME}"
        assert lost in worker.log
        assert lost in as_json("status", *trial.flags, status=4)["stream"]["detail"]
        assert "sbuv skip --lost" in refusal(trial)

        assert "say why" in sbuv("skip", "--lost", *trial.flags, status=2).stderr
        sbuv("skip", "--lost", *REASON, *trial.flags, afresh=True)
        trial.start_worker()
        trial.finish()
        (rejection,) = tail("rejected", trial.flags, afresh=True)
        assert re.fullmatch(
            r".* deleted unread; accepted by Ada at .*: the disk was full", rejection["reason"]
        )
        assert suffix != "scans" or hours(trial) == [2, 5]
        (noted,) = as_json("skip", *trial.flags)
        assert (noted["topic"], noted["offset"], noted["end_offset"]) == (suffix, read, read + 2)
        assert as_json("status", *trial.flags)["stream"]["problems"] == []


def test_deleted_evidence_of_drift_is_refused_and_then_named_by_whatever_lacks_it(cluster, caplog):
    flights = [every_record.flight_evidence(day) for day in (10, 20, 30)]
    with Trial(cluster, flights, partitions=2) as trial:
        other = Other(trial.settings)
        other.trim("drift-evidence", {0: 2})
        topic = f"{other.prefix}.drift-evidence"
        assert f"offsets 0 to 1 were deleted unread in {topic}/0" in refusal(trial)
        in_process("skip", "--lost", *REASON, *trial.flags)
        trial.start_worker()
        trial.finish()
        (finding,) = deployment.run_checks(trial.settings).findings
        assert (finding.topics, finding.critical) == ((topic,), False)
        assert "trends and reprocessing fit the drift without them" in finding.message
        with admin.consumer(trial.settings) as kafka:
            found = collecting.collect(kafka, other.prefix, ["test"], {})
        assert [one.time for one in found.latest_joint_drift()[0].residuals] == [flights[2].time]
        assert f"offsets 0 to 1 of {topic}/0 have been deleted" in caplog.text


def test_a_trimmed_journal_is_not_rebuilt_from_its_remainder(cluster):
    with Trial(cluster, [*start(), scans(3)], partitions=2) as trial:
        other, worker = Other(trial.settings), trial.start_worker()
        first = trial.finish()
        stop(worker)
        other.trim("journal", {HOME: 2})
        assert "cannot be rebuilt" in str(as_json("check", *trial.flags, status=3, afresh=True))
        span = ["--from", "1990-01-26", "--to", "1990-01-27", *REASON]
        assert "has been trimmed" in sbuv("reprocess", "test", *span, *trial.flags, status=2).stderr
        trial.wipe_redis()
        message = refusal(trial)
        assert "offsets 0 to 1 were deleted unread" in message
        assert f"delete the topic {other.prefix}.journal and the Redis keys" in message

        other.delete("journal")
        trial.wipe_redis()
        trial.start_worker()
        assert trial.finish() == first


def test_an_older_copy_of_redis_sends_no_input_twice(cluster):
    with Trial(cluster, start(), partitions=2) as trial:
        other, worker = Other(trial.settings), trial.start_worker()
        trial.finish()
        copy = trial.copy_redis()
        trial.send([scans(3), *every_record.second_half()])
        first, journal = trial.finish(), other.ends("journal")

        trial.restore_redis(copy)  # under an idle worker, which must notice
        assert (trial.finish(), other.ends("journal")) == (first, journal)
        stop(worker)
        other.trim("scans")  # as is allowed once they have been read
        trial.restore_redis(copy)
        trial.start_worker()
        assert (trial.finish(), other.ends("journal")) == (first, journal)


def test_a_topic_that_was_created_again_and_has_grown_is_noticed(cluster):
    with Trial(cluster, start(), partitions=2) as trial:
        other, worker = Other(trial.settings), trial.start_worker()
        trial.finish()
        (agents := worker_of(worker)).suspend()
        other.delete("scans")
        trial.send([scans(3), scans(4), scans(5)])
        agents.kill()
        assert worker.wait(60) == 1
        assert "has been deleted and created again" in refusal(trial)
        sbuv("skip", "--lost", *REASON, *trial.flags)
        trial.start_worker()
        trial.finish()
        assert hours(trial) == [2, 3, 4, 5]


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ("raise", "calibrate raised ZeroDivisionError('planted')"),
        ("die", "the agents were killed by signal 9"),
    ],
)
@pytest.mark.long
def test_a_record_that_always_crashes_is_named_and_can_be_skipped(cluster, how, words, tmp_path):
    lamp = builders.lamp_sequence(NEW_MOON + 2 * HOUR + 600_000, step=4)
    records = [*start(), lamp, scans(3), Close("test", NEW_MOON + DAY, "end")]
    with Trial(cluster, records, partitions=2) as trial:
        worker = Watched(trial, trial.flags, tmp_path, env=poisoned(tmp_path, how))
        assert worker.until_it_says(f"keep failing: {words}") == "crash_loop"
        failures = worker.log.count("restarting")
        while worker.log.count("restarting") == failures:  # through one whole crash and restart
            assert not worker.health()["healthy"]
            time.sleep(0.05)
        command = shlex.split(re.search(r"`sbuv (skip .*?) --reason", worker.status()[1])[1])
        assert command == ["skip", "journal", str(HOME), "3"]
        assert "no record at" in sbuv(*command[:-1], 99, *REASON, *trial.flags, status=2).stderr
        sbuv(*command, *REASON, *trial.flags)
        first = trial.finish()
        worker.until_healthy()
        assert hours(trial) == [2, 3]
        assert "are past" in sbuv(*command[:-1], 2, *REASON, *trial.flags, status=2).stderr
        stop(worker.process)

        # A replay skips it too, although this worker could process it.
        trial.wipe_redis()
        trial.start_worker()
        assert trial.finish() == first
        settings = trial.settings
        (rejection,) = consume(
            Rejection, kafka=settings.kafka, prefix=settings.prefix, follow=False
        )
        assert re.fullmatch("skipped by Ada at .*: the disk was full", rejection.reason)
        assert rejection.payload == encode(lamp)

        trial.send([lamp])  # once the fault is mended, it can be sent again
        trial.finish()
        assert sum(one["record"] == "LampCheck" for one in tail("calibration", trial.flags)) == 1
