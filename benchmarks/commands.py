"""Time whole commands, as a user starts them, with today's code and with the last release's."""

import os
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

RELEASE = "cdab50c"
TODAY = Path(__file__).resolve().parents[1]
"""The folder with today's code."""

# A process begins with the peak memory of its parent, so the command is started by a small one in between.
_MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stderr=subprocess.STDOUT).pid, 0)
print(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss, file=sys.stderr)
sys.exit(status != 0)
"""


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
    done = subprocess.run(
        [sys.executable, "-I", "-S", "-c", _MEASURE, *command],
        cwd=folder,
        env=environment | dict(variables or {}),
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stdout}")
    cpu, wall, kilobytes = map(float, done.stderr.split())
    return Cost(cpu, wall, kilobytes / 1024, done.stdout)


def python(code: Path, folder: Path, *arguments: str) -> Cost:
    """Start Python in a folder, with the statsis that is in `code`."""
    return cost([sys.executable, *arguments], folder, {"PYTHONPATH": str(code)})


def statsis(code: Path, folder: Path, *arguments: str) -> Cost:
    return python(code, folder, "-m", "statsis", *arguments)


def ratio(these: Sequence[float], those: Sequence[float]) -> str:
    """The median over pairs that ran one after the other, so that a slow minute weighs on both sides."""
    ratios = [this / that for this, that in zip(these, those, strict=True)]
    return f"{median(ratios):.2f} times ({min(ratios):.2f} to {max(ratios):.2f} in {len(ratios)} pairs)"
