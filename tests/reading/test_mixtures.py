"""Known series, written in random mixtures of layouts, spellings, separators and encodings, never come back wrong."""

import numpy as np
import pytest

from statsis.errors import InputError
from tests.reading.mixtures import mixture


def answered(read, made):
    """The table, once each flag that the reader asks for has been given truthfully; and how many it asked for.

    No flag says that 1.234 is thousands in several columns at once, so that gives no table.
    """
    hints, answers = dict(made.told), dict(made.answers)
    while True:
        try:
            return read(made.content, **hints), len(made.answers) - len(answers)
        except InputError as error:
            flag = next((flag for flag in answers if flag in str(error)), None)
            if not flag and "without thousands marks" in str(error):
                return None, 1
            assert flag, f"it stopped, and named no flag that helps: {error}"
            hints |= answers.pop(flag)


def known(timeline):
    return {timeline.period(at): value for at, value in enumerate(timeline.values.tolist()) if not np.isnan(value)}


def check(read, seeds):
    stopped = 0
    for seed in seeds:
        made = mixture(seed)
        try:
            table, questions = answered(read, made)
            if table:
                assert {(series.cadence, series.unit) for series in table} == {(made.cadence, "count")}
                found = {series.place: known(timeline) for series, timeline in table.items()}
                is_alone = len(made.counts) == 1  # a column that never changes may not name it
                assert [*found.values()] == [*made.counts.values()] if is_alone else found == made.counts
        except AssertionError as error:
            error.add_note(f"seed {seed}: {made.content[:400]}")
            raise
        stopped += bool(questions)
    assert 0 < stopped < len(seeds) / 3, "some files are ambiguous, and most are not"


def test_each_comes_back_exactly_or_asks_for_the_flag_that_settles_it(read):
    check(read, range(200))


@pytest.mark.long
def test_so_do_thousands_more(read):
    check(read, range(200, 3000))
