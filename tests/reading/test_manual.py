"""The examples in docs/files.md are read as it says."""

import re
from pathlib import Path

import pytest

from tests.reading.tables import counts

MANUAL = (Path(__file__).parents[2] / "docs/files.md").read_text("utf-8")
*OF_COUNTS, LINE_LIST = re.findall(r"```csv\n(.*?)```", MANUAL, re.S)


@pytest.mark.parametrize("example", OF_COUNTS, ids=lambda text: text.partition("\n")[0])
def test_each_table_of_counts_gives_five_cases_and_then_three(read, example):
    assert len(example.splitlines()) == 3
    assert next(iter(counts(read(example)).values())) == [5, 3]


def test_the_line_list_gives_its_cases(read):
    assert counts(read(LINE_LIST)) == {"Ashby": [1, 0, 1]}
