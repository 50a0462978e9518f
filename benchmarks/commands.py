"""Time whole commands, as a user starts them, with today's code and with the last release's."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, TemporaryFile

RELEASE = "cdab50c"
TODAY = Path(__file__).resolve().parents[1]
"""The folder with today's code."""


@dataclass(frozen=True)
class Cost:
    cpu: float
    """Seconds, of the command and all its processes."""
    wall: float
    megabytes: float
    """The peak of its largest process."""
    output: str


@contextmanager
def release() -> Iterator[Path]:
    """A folder with the release's code, from git. It runs on the libraries that are installed for today's."""
    with TemporaryDirectory() as name:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=TODAY, check=True, capture_output=True)
        subprocess.run(["tar", "-x", "-C", name], input=archive.stdout, check=True)
        yield Path(name)


def cost(command: Sequence[str], folder: Path, variables: Mapping[str, str] | None = None) -> Cost:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, env=environment | dict(variables or {}), stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        output = log.read()
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{output}")
    return Cost(usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024, output)


def python(code: Path, folder: Path, *arguments: str) -> Cost:
    """Start Python in a folder, with the statsis that is in `code`."""
    return cost([sys.executable, *arguments], folder, {"PYTHONPATH": str(code)})


def statsis(code: Path, folder: Path, *arguments: str) -> Cost:
    return python(code, folder, "-m", "statsis", *arguments)


def ratio(these: Sequence[float], those: Sequence[float]) -> str:
    """The median over pairs that ran one after the other, so that a slow minute weighs on both sides."""
    ratios = [this / that for this, that in zip(these, those, strict=True)]
    return f"{median(ratios):.2f} times ({min(ratios):.2f} to {max(ratios):.2f} in {len(ratios)} pairs)"
