"""Decide shards on several cores of this machine. The processes take turns to write, as Dask's workers do."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any

from statsis import progress
from statsis.monitors import compiling
from statsis.pipeline.context import Run
from statsis.pipeline.detect import Shard

Stage = Callable[[Run, Shard], None]

DECISIONS_FOR_A_HELPER = 50_000
"""A process takes over a second to start, so it pays only for some seconds of work."""


class _Board:
    """Which shards have been taken and which are done, in memory that the processes share."""

    def __init__(self, shards: int) -> None:
        spawning = multiprocessing.get_context("spawn")
        self._taken: Any = spawning.Value("i", 0)
        self.done: Any = spawning.RawArray("b", shards)

    def take(self) -> Iterator[int]:
        while True:
            with self._taken.get_lock():
                at, self._taken.value = self._taken.value, self._taken.value + 1
            if at >= len(self.done):
                return
            yield at


def share_out(stage: Stage, run: Run, shards: Sequence[Shard], cores: int, call_here: Stage) -> None:
    """Helpers call `stage`, and this process `call_here`.

    Whatever a helper leaves undone is done here, so that its error is met and reported as any other.
    """
    wanted = min(cores - 1, len(shards) - 1, sum(shard.decisions for shard in shards) // DECISIONS_FOR_A_HELPER)
    board = None
    with suppress(OSError):  # some containers have no shared memory
        board = _Board(len(shards)) if wanted > 0 else None
    if board is None:
        with compiling.with_a_helper(_detectors(shards), cores):
            for shard in progress.track(shards, "Deciding"):
                call_here(run, shard)
        return
    spawning = multiprocessing.get_context("spawn")
    helpers = [spawning.Process(target=_help, args=(stage, run, shards, board), daemon=True) for _ in range(wanted)]
    try:
        with suppress(Exception), _without_the_script():  # this process may not be allowed to start others
            for helper in helpers:
                helper.start()
        with progress.bar("Deciding", len(shards)) as advance:
            shown = 0
            for at in board.take():
                call_here(run, shards[at])
                board.done[at] = True
                advance((done := sum(board.done)) - shown)
                shown = done
            while not all(board.done) and (busy := [helper for helper in helpers if helper.is_alive()]):
                busy[0].join(0.05)
    finally:
        for helper in helpers:
            if helper.is_alive():
                helper.kill()  # what it has not committed is not done
                helper.join()
    for shard, is_done in zip(shards, board.done, strict=True):
        if not is_done:
            call_here(run, shard)


@contextmanager
def _without_the_script() -> Iterator[None]:
    """A new process would first import the script that was started, and a user's may call a flow as it is imported."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _detectors(shards: Sequence[Shard]) -> list[str]:
    return sorted({name for shard in shards for name in shard.detectors})


def _help(stage: Stage, run: Run, shards: Sequence[Shard], board: _Board) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(Exception):
        compiling.from_the_last(_detectors(shards))
        for at in board.take():
            stage(run, shards[at])
            board.done[at] = True


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
