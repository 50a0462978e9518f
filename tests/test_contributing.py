"""The examples in CONTRIBUTING.md work, with today's imports and with those of the first release."""

import re
from pathlib import Path

import numpy as np
import pytest

from statsis.evaluation.running import alarms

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
