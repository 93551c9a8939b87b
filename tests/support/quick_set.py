"""A pytest plugin that chooses the tests of `make test-quick`: those not `servers` or `slow`.

Both marks are added here, from a test's path and from its source and that of its fixtures. They
can also be given by hand. A test that starts a server without the mark `servers` fails in any run.
"""

import ast
import os
import re
import tempfile
from functools import cache
from pathlib import Path

import pytest

from tests.support.server_check import sitecustomize

TESTS = Path(__file__).parents[1]
SERVER_PATHS = ("streams/faults", "streams/integration", "test_tutorial.py")
SOURCE_MARKS = {
    "servers": re.compile(
        r"\b(redis_server|embedded_broker|apache_kafka|free_port|running)\("
        r"|\bsbuv\('(run|demo|worker|services)'(?!.*'--in-process')"
    ),
    # Subprocesses, and fuzzing.
    "slow": re.compile(r"\b(sbuv|subprocess\.run|mutated)\("),
}


@cache
def _functions(path):
    """Return the source of each top-level function in a file, by name, in single quotes."""
    nodes = ast.parse(path.read_text("utf-8")).body
    return {node.name: ast.unparse(node) for node in nodes if isinstance(node, ast.FunctionDef)}


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if any(item.path.is_relative_to(TESTS / path) for path in SERVER_PATHS):
            item.add_marker("servers")
        functions = _functions(item.path)
        source = "".join(
            functions.get(name, "") for name in (item.originalname, *item.fixturenames)
        )
        for mark, pattern in SOURCE_MARKS.items():
            if pattern.search(source):
                item.add_marker(mark)


def _refuse_servers(item):
    """Run one phase of a test, and fail it if it starts a server without being marked."""
    if item.get_closest_marker("servers"):
        return (yield)
    with tempfile.NamedTemporaryFile("r") as log:
        folders = str(Path(sitecustomize.__file__).parent), os.environ.get("PYTHONPATH")
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv(sitecustomize.VARIABLE, log.name)
            patch.setenv("PYTHONPATH", os.pathsep.join(filter(None, folders)))
            result = yield
        if action := log.readline().strip():
            pytest.fail(
                f"This test or a subprocess {action}, so it does not belong in `make test-quick`. "
                "Mark it with @pytest.mark.servers.",
                pytrace=False,
            )
    return result


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    return (yield from _refuse_servers(item))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    return (yield from _refuse_servers(item))
