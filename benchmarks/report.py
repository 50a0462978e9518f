"""`statsis report` after one new period, as a whole command, beside the release's.

Give it a file of real counts, which the default detectors then watch. Without one, it simulates weekly series.
"""

import argparse
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import commands, offices
from statsis import periods
from statsis.feeds.file import read_file
from statsis.reading.hints import Hints

NEW_PERIODS = 4
SIMULATED_WATCH = '[[watch]]\nfeed = "own"\ndetectors = ["sast+", "sast-robust", "farrington", "ears-c2"]'


def last_days(file: Path) -> list[date]:
    """Of the file's last few periods, and of the one before them."""
    latest = max(read_file(file, "own", Hints()).values(), key=lambda timeline: timeline.last)
    firsts = (periods.shift(latest.last, back, latest.cadence) for back in range(-NEW_PERIODS, 1))
    return [periods.last_day(first, latest.cadence) for first in firsts]


def megabytes(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*")) / 1e6


def compare(file: Path, watch: str, days: Sequence[date], release: Path, folder: Path) -> None:
    """Each version has its own database, and its own site, which it brings up to date after each run."""
    codes = {"release": release, "today": commands.TODAY}
    seconds: dict[str, list[float]] = {name: [] for name in codes}
    for name in codes:
        (folder / name).mkdir()
        (folder / name / "statsis.toml").write_text(f'[feeds.own]\nsource = "file"\nurl = "{file}"\n{watch}')
    for day in days:
        for name, code in codes.items():
            commands.statsis(code, folder / name, "run", "--until", str(day))
        for name, code in codes.items():
            seconds[name].append(commands.statsis(code, folder / name, "report").cpu)
    for name, (first, *later) in seconds.items():
        each, size = ", ".join(f"{cpu:.2f}" for cpu in later), megabytes(folder / name / "reports" / "site")
        print(f"{name}: the first report takes {first:.2f} s of CPU, and the next {each} s; the site has {size:.0f} MB")
    print(f"After one new period, the release takes {commands.ratio(seconds['release'][1:], seconds['today'][1:])}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--series", type=int, default=300, help="How many to simulate, of six years each")
    given = parser.parse_args()
    with commands.release() as release, TemporaryDirectory() as name:
        folder = Path(name)
        if given.file:
            file, watch = given.file.resolve(), '[[watch]]\nfeed = "own"'
        else:
            print(f"{given.series:,} simulated weekly series")
            offices.publish(folder, offices.simulate(given.series, 6 * 52, "week"))
            file, watch = folder / "counts.csv", SIMULATED_WATCH
        compare(file, watch, last_days(file), release, folder)


if __name__ == "__main__":
    main()
