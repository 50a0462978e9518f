"""Small tables to read, and what came of them. All counts are simulated."""

from datetime import date, timedelta

import numpy as np

from statsis.reading import account

MONDAY = date(2024, 1, 1)
CASES = [12, 7, 19, 15, 9, 22, 14, 31, 18, 11, 25, 16, 8, 20, 13, 27]
OTHER_CASES = [3, 0, 5, 2, 6, 1, 4, 9, 2, 3, 7, 0, 5, 8, 1, 6]


def day(n, step=1):
    return MONDAY + timedelta(n * step)


def csv(headings, rows):
    return "\n".join([headings, *(",".join(map(str, row)) for row in rows)]) + "\n"


def counts(table):
    return {s.title: [None if np.isnan(v) else v for v in t.values] for s, t in table.items()}


def grid(table):
    """The cadence and the first period, which all its series share."""
    (found,) = {(timeline.cadence, str(timeline.first)) for timeline in table.values()}
    return found


def notes(table):
    return " | ".join(account.warnings(table))
