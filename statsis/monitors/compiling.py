"""Compile on a second core. A command needs its detectors from the first on, so a helper begins with the last."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date

from statsis.detectors import DETECTORS
from statsis.libraries import np
from statsis.monitors.advance import Checkpoint, advance
from statsis.monitors.plan import plan
from statsis.series import Series, Timeline
from statsis.stats import compiled

WEEKS = 6 * 52


def from_the_last(names: Sequence[str]) -> None:
    """Let each detector decide one made-up week, which leaves its kernels on disk."""
    counts = np.random.default_rng(0).poisson(50, WEEKS).astype(float)
    counts[-4:] *= 1.5 ** np.arange(1, 5)  # some detectors spare themselves the work where nothing rises
    timeline = Timeline(date(2001, 1, 1), "week", counts.round())
    table = {Series("", place, "", cadence="week"): timeline for place in "ab"}
    for name in reversed([name for name in DETECTORS if name in names]):
        for monitor in plan(list(table), [name], since=timeline.last, problems=[]):
            with suppress(Exception):  # the command will meet the same trouble, and report it
                advance(monitor, Checkpoint(), table)


@contextmanager
def with_a_helper(names: Sequence[str], cores: int) -> Iterator[None]:
    """The helper starts only if a kernel has to be compiled, and is stopped when the work is done."""
    helpers: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        command, nowhere = [sys.executable, "-P", "-m", __name__, *set(names)], subprocess.DEVNULL
        with suppress(OSError):
            helpers.append(subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere))

    if cores > 1 and len(set(names)) > 1:
        compiled.before_compiling.append(start)
    try:
        yield
    finally:
        with suppress(ValueError):
            compiled.before_compiling.remove(start)
        for helper in helpers:
            helper.kill()  # numba puts a file in its place only when it is whole
            helper.wait()


if __name__ == "__main__":
    from_the_last(sys.argv[1:])
