"""Workers that join and leave: none may crash, and the outcome may not change."""

import time

import pytest

from tests.support.commands import wait_for
from tests.support.trials import Trial, eight_instruments, stop
from tests.support.watched import Watched, customised

pytestmark = pytest.mark.lengthy


def crashes(workers):
    return [worker.log for worker in workers if "restarting" in worker.log]


@pytest.mark.parametrize(
    ("changes", "seed", "to_the_end"),
    [
        pytest.param(4, 0, False, marks=pytest.mark.long),
        pytest.param(4, 0, True, marks=pytest.mark.long),
        *(pytest.param(50, seed, True, marks=pytest.mark.long) for seed in (1, 2)),
    ],
)
def test_no_worker_crashes_on_a_join_or_a_leave(
    cluster, undisturbed, changes, seed, to_the_end, tmp_path
):
    made, workers = 0, []
    env = None if seed else customised(tmp_path, "second_seek.py")
    while made < changes:
        with Trial(cluster, eight_instruments(), f"{seed} {made}") as trial:
            running = []
            while made < changes and not trial.is_finished():
                if len(running) < 2 or (len(running) == 2 and trial.random.random() < 0.5):
                    running.append(Watched(trial, trial.flags, tmp_path, (), env))
                    workers.append(running[-1])
                    wait_for(lambda new=running[-1]: "Ready" in new.log, "the new worker's share")
                else:
                    stop(running.pop(trial.random.randrange(len(running))).process)
                made += 1
                time.sleep(trial.random.uniform(0, 0.5))
                assert crashes(workers) == []
            if to_the_end:
                assert trial.finish() == undisturbed
            else:
                trial.mid_stream()
                for one in running:
                    stop(one.process)
                assert trial.outputs_so_far_agree_with(undisturbed)[0]
        assert crashes(workers) == []
    print(f"{len(workers)} joins and {made - len(workers)} leaves in mid-stream")
