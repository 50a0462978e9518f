"""How often Python looks for garbage.

A run makes millions of small objects and few cycles, so Python's usual search for those, after every 700, is wasted.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

OBJECTS_BETWEEN_SEARCHES = 1_500_000


def collect_seldom() -> None:
    gc.set_threshold(OBJECTS_BETWEEN_SEARCHES, *gc.get_threshold()[1:])


@contextmanager
def fewer_collections() -> Iterator[None]:
    """For work in a process that is not ours alone."""
    usual = gc.get_threshold()
    collect_seldom()
    try:
        yield
    finally:
        gc.set_threshold(*usual)
