from datetime import date
from functools import partial

import pytest

from statsis.feeds.base import Purpose
from statsis.feeds.file import read_file
from statsis.feeds.http import Http
from statsis.reading.hints import Hints


@pytest.fixture
def waits(monkeypatch):
    """The pauses that were asked for. None is waited out, in a run either."""
    asked = []
    monkeypatch.setattr("statsis.pipeline.fetching.Http", partial(Http, sleep=asked.append))
    return asked


@pytest.fixture
def fetched(tmp_path, waits):
    """A feed's series, for a watch of these places and diseases."""

    def fetched(feed, today=date(2026, 5, 3), **watched):
        feed = feed.with_purpose(Purpose(**watched))
        return feed.parse(feed.fetch(Http(retries=2, sleep=waits.append), today, tmp_path / "download"), "feed")

    return fetched


@pytest.fixture
def saved(tmp_path):
    """A file's series, as `statsis detect` reads it with no flag."""

    def saved(content, name="saved.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(tmp_path / name, "saved", Hints())

    return saved
