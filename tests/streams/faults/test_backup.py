"""The manual's backup and restore, with its own commands."""

import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from sbuv.streams.services.child import free_port
from sbuv.streams.settings import Settings
from tests.support import builders, commands, every_record
from tests.support.builders import DAY, NEW_MOON
from tests.support.commands import as_json, running, sbuv, wait_for
from tests.support.trials import Trial, stop

PAGE = (Path(__file__).parents[3] / "docs/deployment.md").read_text("utf-8")
BACK_UP, RESTORE = re.findall(r"```sh\n(.*?)```", PAGE.partition("## Backup")[2], re.S)[:2]


@pytest.mark.long
def test_a_restored_deployment_goes_on_as_if_nothing_had_happened(cluster, tmp_path):
    kafka, redis = free_port(), free_port()
    places = {"kafka": f"127.0.0.1:{kafka}", "redis": f"redis://127.0.0.1:{redis}/0"}
    own = SimpleNamespace(deployment=lambda **more: Settings(**places, **more))
    first = [*every_record.first_half(), builders.ozone(NEW_MOON, 100, name="file")]
    second = [*every_record.second_half(), builders.ozone(NEW_MOON + 3 * DAY, 1, name="file")]

    @contextmanager
    def services():
        ports = "--kafka-port", kafka, "--redis-port", redis
        with running("services", *ports, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as one:
            assert one.stdout.readline()
            yield

    def worked(trial):
        worker = trial.start_worker()
        outcome = trial.finish()
        stop(worker)
        sbuv("archive", "--out", tmp_path / trial.settings.prefix, "--once", *trial.flags)
        return outcome

    with services(), Trial(own, first, prefix="archive") as trial:
        worked(trial)
        (alert,) = as_json("alerts", *trial.flags)
        sbuv("alerts", "ack", alert["alert"], "--reason", "before the backup", *trial.flags)
    subprocess.run(["sh", "-ec", BACK_UP], cwd=tmp_path, check=True)
    for lost in (".services", "archive"):
        shutil.rmtree(tmp_path / lost)
    subprocess.run(["sh", "-ec", RESTORE], cwd=tmp_path, check=True)
    with services(), trial:
        wait_for(lambda: not commands.finished("check", *trial.flags).returncode, "the servers")
        assert as_json("alerts", *trial.flags)[0]["acknowledged"]["reason"] == "before the backup"
        trial.send(second)
        restored = worked(trial)
    with Trial(cluster, first) as undisturbed:
        undisturbed.start_worker()
        undisturbed.finish()
        undisturbed.send(second)
        wanted = undisturbed.finish()
    for topic in ("calibration", "albedos", "ozone", "analyses", "alerts"):
        assert restored.outputs[topic] == wanted.outputs[topic] != {}
    assert restored.repeats == 0
    assert list((tmp_path / "archive/analyses").glob("file_*.nc"))
