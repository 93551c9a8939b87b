"""A pytest plugin that orders the tests for several processes on few cores.

A file's tests stay in one process, so that its fixtures are made once, unless they name another
`xdist_group`. Files that take minutes go first, and then those with servers, which often wait. The
short tests fill the time that is left.
"""

import pytest

_FIRST = ("lengthy", "servers", "slow")


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    for item in items:
        # The long trials share little, so they are spread over the processes one by one.
        if not any(map(item.get_closest_marker, ("xdist_group", "long"))):
            item.add_marker(pytest.mark.xdist_group(f"{item.path.parent.name}-{item.path.stem}"))
    result = yield
    order = {}
    for item in items:
        rank = next(
            (n for n, name in enumerate(_FIRST) if item.get_closest_marker(name)), len(_FIRST)
        )
        order[item.path] = min(rank, order.get(item.path, rank))
    items.sort(key=lambda item: order[item.path])
    return result


def pytest_collection_finish():
    import tests.support.frozen  # noqa: F401
