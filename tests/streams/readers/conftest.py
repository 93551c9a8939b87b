import pytest

from sbuv.schemas import Rejection
from sbuv.streams.readers import files, kinds
from sbuv.streams.readers.settings import InputSettings
from tests.support.commands import in_process


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "file.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    """The records and the rejections in a file of this content."""

    def read(content, **settings):
        items = list(kinds.read(files.one(saved(content), InputSettings(**settings))))
        found = [item.record for item in items if not isinstance(item, Rejection)]
        return found, [item for item in items if isinstance(item, Rejection)]

    return read


@pytest.fixture
def printed(saved):
    """What `sbuv read --strict` prints of a file of this content."""
    return lambda content, *flags: in_process("read", saved(content), "--strict", *flags)
