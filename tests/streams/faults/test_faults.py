"""Each fault must leave the same state, and the same outputs but for repeats, as no fault.

`make test` runs the faults a few to a trial. `make faults` runs each alone, with several seeds.

Of the joint drift fits, only each instrument's last is compared. The earlier ones depend on how the
instruments' evidence was interleaved, which differs between runs even without a fault.
"""

import os
import shutil
import subprocess
import time
from contextlib import closing
from pathlib import Path

import pytest
from kafka import KafkaAdminClient

from sbuv.streams.broker import admin
from tests.support import trials
from tests.support.cluster import flags_of
from tests.support.commands import sbuv, wait_for, worker_of
from tests.support.trials import Trial, eight_instruments, stop

pytestmark = pytest.mark.lengthy
ONE_CLUSTER = pytest.mark.xdist_group("faults")


def kill(trial, _):
    worker = trial.start_worker()
    trial.mid_stream()
    worker_of(worker).kill()
    worker.kill()
    trial.require_unfinished()


def exceptions(trial, folder):
    shutil.copy(Path(trials.__file__).with_name("saboteur.py"), folder / "sitecustomize.py")
    for name in ("calibrate.dispatch", "retrieve", "analyse", "fit_drift"):
        most = 4 if name == "fit_drift" else 30  # an instrument has only three records of evidence
        (folder / f"{name}.order").write_text(str(trial.random.randint(1, most)))
    environment = {**os.environ, "PYTHONPATH": str(folder), "SABOTAGE": str(folder)}
    worker = trial.start_worker(env=environment, stderr=subprocess.DEVNULL)
    wait_for(lambda: not list(folder.glob("*.order")), "an exception in each agent")
    stop(worker)


def joining_and_leaving(trial, _):
    workers = [trial.start_worker() for _ in range(2)]
    trial.mid_stream()
    workers.append(trial.start_worker())
    wait_for(lambda: trial.shares() == [2, 3, 3], "three workers to share the partitions")
    for worker in trial.random.sample(workers, 3):
        stop(worker)


def paused_worker(trial, _):
    first = trial.start_worker()
    trial.mid_stream()
    (agents := worker_of(first)).suspend()
    second = trial.start_worker()
    trial.mid_stream()  # so the second has taken the partitions over
    agents.resume()
    time.sleep(2)
    stop(first)
    stop(second)


def restart(server):
    def fault(trial, _):
        worker = trial.start_worker()
        trial.mid_stream()
        trial.cluster.kill(server)
        time.sleep(trial.random.uniform(0, 3))
        trial.cluster.start(server)
        trial.mid_stream()  # the same worker must find its way back
        stop(worker)

    return fault


def wiped_redis(trial, _):
    worker = trial.start_worker()
    trial.mid_stream()
    trial.wipe_redis()
    trial.mid_stream()
    stop(worker)


FAULTS = {
    "kill": kill,
    "exceptions": exceptions,
    "joining": joining_and_leaving,
    "pause": paused_worker,
    "broker": restart("kafka"),
    "redis": restart("redis"),
    "wipe": wiped_redis,
}
QUICK = [("kill kill pause redis", 0)]
LONG = [(name, seed) for name in FAULTS if name != "kill" for seed in range(1, 4)]
LONG += [("exceptions broker", 0)]


@pytest.mark.parametrize(
    ("names", "seed"), [*QUICK, *(pytest.param(*one, marks=pytest.mark.long) for one in LONG)]
)
@ONE_CLUSTER
def test_faults_change_nothing(cluster, undisturbed, names, seed, tmp_path):
    with Trial(cluster, eight_instruments(), seed) as trial:
        for name in names.split():
            trial.require_unfinished()
            FAULTS[name](trial, tmp_path)
        trial.start_worker()
        outcome = trial.finish()
    print(f"{outcome.repeats} repeats")
    assert outcome == undisturbed


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_fifty_kills_in_mid_stream_change_nothing(cluster, undisturbed, seed):
    kills, trials_made = 0, 0
    while kills < 50:
        trials_made += 1
        with Trial(cluster, eight_instruments(), f"{seed} {trials_made}") as trial:
            while kills < 50:
                worker = trial.start_worker()
                trial.mid_stream()
                worker_of(worker).kill()
                worker.kill()
                if trial.is_finished():
                    break  # so this kill came too late to count
                kills += 1
            trial.start_worker()
            assert trial.finish() == undisturbed
    print(f"{kills} kills in {trials_made} trials")


@ONE_CLUSTER
@pytest.mark.parametrize("to_the_end", [False, pytest.param(True, marks=pytest.mark.long)])
def test_sigterm_drains_so_that_nothing_is_repeated(cluster, undisturbed, to_the_end):
    with Trial(cluster, eight_instruments()) as trial:
        for _ in range(3):
            worker = trial.start_worker()
            trial.mid_stream()
            stop(worker)
            trial.require_unfinished()
        assert trial.outputs_so_far_agree_with(undisturbed) == (True, 0)
        if to_the_end:
            trial.start_worker()
            outcome = trial.finish()
            assert (outcome, outcome.repeats) == (undisturbed, 0)


@pytest.mark.long
def test_a_lost_journal_is_refused_and_then_rebuilt_from_the_inputs(cluster, undisturbed):
    with Trial(cluster, eight_instruments()) as trial:
        worker = trial.start_worker()
        trial.finish()
        stop(worker)
        with closing(KafkaAdminClient(**admin.client_options(trial.settings))) as client:
            client.delete_topics([journal := f"{trial.settings.prefix}.journal"])
            wait_for(lambda: journal not in client.list_topics(), "the topic to go")
        message = sbuv("worker", *flags_of(trial.settings), status=1).stderr
        assert "but the partition holds 0 to 0: Kafka has lost records" in message
        trial.wipe_redis()
        trial.start_worker()
        assert trial.finish() == undisturbed
