"""The examples in CONTRIBUTING.md work, with today's imports and with those of the first release."""

import re
from pathlib import Path

import numpy as np
import pytest

from statsis.evaluation.running import alarms
from statsis.feeds import SOURCES
from statsis.feeds.schedules import deployments
from tests.office import in_process

DETECTOR, FEED = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[1] / "CONTRIBUTING.md").read_text(), re.S)
RELEASED_IMPORTS = """
from statsis.feeds import cells
from statsis.feeds.assemble import Parsed, assemble
from statsis.feeds.base import Feed
from statsis.feeds.sheet import Source, column
from statsis.series import Series
"""
RELEASED_FEED = RELEASED_IMPORTS + FEED[FEED.index("class ") :].replace("InputFile", "Source")


def defined(source, name):
    exec(source, namespace := {"__name__": __name__})
    return namespace[name]


def test_the_example_detector_alarms_on_a_record():
    fired = alarms(defined(DETECTOR, "Record")(), np.array([10.0] * 20 + [25, 60]))
    assert np.flatnonzero(fired).tolist() == [21]


@pytest.mark.parametrize("source", [FEED, RELEASED_FEED], ids=["today", "released"])
def test_the_example_feed_reads_its_file(source, tmp_path):
    (tmp_path / "weekly.csv").write_text("week,region,cases\n2024-W01,North,3\n2024-W02,North,5\n")
    ((series, timeline),) = defined(source, "Ministry")().parse(tmp_path / "weekly.csv", "ministry").items()
    assert (series.title, timeline.values.tolist()) == ("Measles, North", [3, 5])


def test_a_registry_line_is_all_that_the_example_feed_needs(tmp_path, monkeypatch):
    monkeypatch.setitem(SOURCES, "ministry", defined(FEED, "Ministry"))
    (scheduled,) = [deployment for deployment in deployments(SOURCES) if "ministry" in deployment.sources]
    assert (scheduled.cron, scheduled.time_zone) == ("0 7 * * WED,SAT", "Africa/Nairobi")

    monkeypatch.chdir(tmp_path)
    assert in_process("init", "--feed", "ministry").returncode == 0
    (tmp_path / "weekly.csv").write_text("week,region,cases\n2024-W01,North,3\n")
    settings = tmp_path / "statsis.toml"
    settings.write_text(settings.read_text().replace('source = "ministry"', 'source = "ministry"\nurl = "weekly.csv"'))
    assert "Measles, North  2024-W01" in in_process("feeds", "check").stdout


def test_the_manual_has_a_row_for_each_source_with_its_settle():
    manual = (Path(__file__).parents[1] / "docs/feeds.md").read_text()
    rows = dict(re.findall(r"(?m)^\| \[`(.+?)`\]\(.*?\) \|.*?\|.*?\| (\d) \|", manual))
    assert rows == {name: str(source.model_fields["settle"].default) for name, source in SOURCES.items()}
