"""How many processes a command may keep busy."""

import os

from statsis.errors import InputError

VARIABLE = "STATSIS_CORES"
MOST_BY_DEFAULT = 4
"""Each process takes some 200 MB, and they take turns to write, so more gain little."""


def allowed() -> int:
    if not (given := os.environ.get(VARIABLE, "").strip()):
        present = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return min(present or 1, MOST_BY_DEFAULT)
    if not (given.isdecimal() and int(given) > 0):
        raise InputError(f'{VARIABLE} is "{given}"; give a whole number of cores, like 2')
    return int(given)
