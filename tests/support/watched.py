"""A worker as its operator sees it: by its health route, its metrics, its log and the status."""

import json
import os
import shutil
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from sbuv.streams.services.child import free_port
from tests.support.commands import finished, get, running, wait_for

QUICK = ("--set", "stall_seconds=4", "--set", "session_seconds=3")


def poisoned(folder, how):
    """The environment of a worker that fails on every lamp sequence: by raise, die or hang."""
    return customised(folder, "poison.py") | {"POISON": how}


def customised(folder, script):
    """The environment of a worker that first runs a script of this folder."""
    shutil.copy(Path(__file__).with_name(script), folder / "sitecustomize.py")
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    return os.environ | {"PYTHONPATH": path}


class Watched:
    def __init__(self, stack, flags, folder, settings=QUICK, env=None):
        self.flags, self._env = flags, env
        self.url, self._log = f"http://127.0.0.1:{(port := free_port())}", folder / f"{port}.log"
        output = stack.enter_context(self._log.open("w"))
        command = running("worker", "--port", port, *flags, *settings, stderr=output, env=env)
        self.process = stack.enter_context(command)

    @property
    def log(self):
        return self._log.read_text()

    def health(self):
        assert self.process.poll() is None, self.log
        if not (answer := get(f"{self.url}/health")):
            return {"healthy": False, "problems": [], "causes": []}
        assert answer.status == (200 if answer.json()["healthy"] else 503)
        return answer.json()

    def until_healthy(self):
        wait_for(lambda: self.health()["healthy"], "a healthy worker")

    def metric(self, name):
        families = text_string_to_metric_families(get(f"{self.url}/metrics").data.decode())
        return [one for family in families for one in family.samples if one.name == name]

    def status(self):
        """The exit status, and what was said of the stream."""
        done = finished("status", "--json", *self.flags, env=self._env)
        stream = json.loads(done.stdout)["stream"] if done.stdout else {"detail": done.stderr}
        return done.returncode, stream["detail"]

    def until_it_says(self, words, exit_status=4):
        """Wait until health, log, metrics and status report these words. Return the cause."""

        def found():
            problems = zip((now := self.health()).get("causes", ()), now["problems"], strict=False)
            return [cause for cause, detail in problems if words in detail]

        cause, *_ = wait_for(found, f"the health route to say {words!r}")
        wait_for(lambda: words in self.log, "the log")
        wait_for(
            lambda: any(
                words in one.labels["detail"] for one in self.metric("sbuv_worker_problem")
            ),
            "the metric",
        )
        if exit_status == 4:
            wait_for(lambda: (now := self.status())[0] == 4 and words in now[1], "the status")
        elif exit_status:
            assert self.status()[0] == exit_status
        return cause
