"""A first `statsis run` on Singapore's bulletin, with the default detectors and SQLite, beside the release.

And a first `statsis detect`, which has to compile, on one core and on two.
"""

import argparse
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks import commands
from benchmarks.commands import Cost, ratio

PAIRS = 3


def first_run(code: Path, bulletin: Path) -> Cost:
    with TemporaryDirectory() as name:
        Path(name, "statsis.toml").write_text(f"[feeds.singapore]\nsource = 'data.gov.sg'\nurl = '{bulletin}'\n")
        return commands.statsis(code, Path(name), "run")


def compiling(bulletin: Path, cores: int) -> float:
    with TemporaryDirectory() as name:
        command = [sys.executable, "-m", "statsis", "detect", str(bulletin), "--disease", "Dengue Fever"]
        variables = {"PYTHONPATH": str(commands.TODAY), "NUMBA_CACHE_DIR": name, "STATSIS_CORES": str(cores)}
        return commands.cost(command, Path(name), variables).wall


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bulletin", type=Path, help="The weekly bulletin's CSV file, as saved from data.gov.sg")
    bulletin = parser.parse_args().bulletin.resolve()
    with commands.release() as code:
        pairs = [[first_run(own, bulletin) for own in (code, commands.TODAY)] for _ in range(1 + PAIRS)]
    then, now = ([pair[side].wall for pair in pairs[1:]] for side in (0, 1))  # the first pair compiles
    print(f"A first run takes {median(now):.1f} s, and took {median(then):.1f} s; the release takes {ratio(then, now)}")
    one, two = compiling(bulletin, 1), compiling(bulletin, 2)
    print(f"With nothing compiled, `detect` takes {one:.0f} s on one core and {two:.0f} s on two")


if __name__ == "__main__":
    main()
