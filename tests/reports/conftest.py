import pytest

from statsis.reports import png


@pytest.fixture
def painted(monkeypatch):
    """The charts that were painted for the mail."""
    found, paint = [], png.paint

    def recording(chart, footer):
        found.append(chart)
        return paint(chart, footer)

    monkeypatch.setattr(png, "paint", recording)
    return found
