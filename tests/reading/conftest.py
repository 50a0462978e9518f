import pytest

from statsis.feeds.file import read_file
from statsis.reading.hints import Hints


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Reads text, bytes or a workbook from a file whose name says nothing of its format."""
    path = tmp_path_factory.mktemp("reading") / "cases"

    def read(content, encoding="utf-8", **hints):
        if hasattr(content, "save"):
            content.save(str(path))
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return read_file(path, "cases", Hints(**hints))

    return read
