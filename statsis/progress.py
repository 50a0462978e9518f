"""Progress bars for long work: on standard error, and only where someone is watching."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")

_one_at_a_time = threading.Lock()


@contextmanager
def bar(description: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Yields the function that moves the bar on. A bar inside another is not drawn."""
    if not (sys.stderr.isatty() and _one_at_a_time.acquire(blocking=False)):
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.progress import Progress

    try:
        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
            task = display.add_task(description, total=total)
            yield lambda steps: display.advance(task, steps)
    finally:
        _one_at_a_time.release()


def track(items: Sequence[Item], description: str) -> Iterator[Item]:
    with bar(description, len(items)) as advance:
        for item in items:
            yield item
            advance(1)
