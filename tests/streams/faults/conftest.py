from dataclasses import replace

import pytest

from tests.support import builders, every_record
from tests.support.apicurio import apicurio
from tests.support.builders import DAY, NEW_MOON
from tests.support.cluster import flags_of
from tests.support.commands import sbuv
from tests.support.trials import Trial, eight_instruments, stop


@pytest.fixture(scope="session")
def registry(tmp_path_factory, program):
    """The URL of a real schema registry."""
    with apicurio(program, tmp_path_factory.mktemp("registry")) as url:
        yield url


@pytest.fixture(scope="session")
def undisturbed(cluster):
    """The state and the outputs that one worker leaves."""
    with Trial(cluster, eight_instruments()) as trial:
        trial.start_worker()
        outcome = trial.finish()
    assert outcome.repeats == 0
    assert [name for name, ids in outcome.outputs.items() if not ids] == ["self-calibration"]
    return outcome


@pytest.fixture(scope="session")
def stream(cluster):
    """Topics that a lost Redis has filled with repeats: the settings, and the ids before that."""
    ozone = (
        builders.ozone(NEW_MOON, 100, name="file"),
        builders.ozone(NEW_MOON + 3 * DAY, 1, name="file"),
    )
    records = [*every_record.first_half(), *every_record.second_half(), *ozone]
    records += [*every_record.two_summers()[0], replace(every_record.telemetry(), instrument="tip")]
    with Trial(cluster, records, partitions=8) as trial:
        worker = trial.start_worker()
        first = trial.finish()
        stop(worker)
        trial.wipe_redis()
        trial.start_worker()
        assert trial.finish().repeats > 20
    span = ["--from", "1990-01-26", "--to", "1990-01-27", "--reason", "a test"]
    sbuv("reprocess", "test", *span, *flags_of(trial.settings))
    return trial.settings, first.outputs
