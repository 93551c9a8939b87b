import pytest

from sbuv.streams.errors import ServiceError
from sbuv.streams.services import apache
from tests.support.cluster import Cluster


@pytest.fixture(scope="session")
def cluster(tmp_path_factory, program):
    """This test process's own Apache Kafka and Redis, so a test may kill or freeze them."""
    program("java")
    try:
        apache.jars()
    except ServiceError:
        program("mvn")
        raise
    with Cluster(tmp_path_factory.mktemp("cluster")) as servers:
        yield servers
