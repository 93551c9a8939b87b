import pytest

from sbuv.streams.errors import ServiceError
from sbuv.streams.services import apache
from tests.support.cluster import Cluster
from tests.support.trials import Trial, eight_instruments


@pytest.fixture(scope="session")
def cluster(tmp_path_factory, program):
    program("java")
    try:
        apache.jars()
    except ServiceError:
        program("mvn")
        raise
    with Cluster(tmp_path_factory.mktemp("cluster")) as servers:
        yield servers


@pytest.fixture(scope="session")
def undisturbed(cluster):
    """The state and the outputs that one worker leaves."""
    with Trial(cluster, eight_instruments()) as trial:
        trial.start_worker()
        outcome = trial.finish()
    assert outcome.repeats == 0
    assert [name for name, ids in outcome.outputs.items() if not ids] == ["self-calibration"]
    return outcome
