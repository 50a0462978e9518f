"""A nightly `statsis run` on simulated weekly series: beside the release, beside R, and on more series and history."""

import argparse
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks import commands, r_surveillance
from benchmarks.commands import Cost, ratio
from benchmarks.nights import Office

NIGHTS = 5
STAGES = Path(__file__).with_name("stages.py")


def in_turn(offices: list[Office]) -> list[list[Cost]]:
    """Each office's nights. They take turns, so that a slow minute of the machine weighs on all."""
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(Office.open, offices))
    for office in offices:
        office.night()  # a first night may still have a kernel to compile
    rounds = [[office.night() for office in offices] for _ in range(NIGHTS)]
    return [list(own) for own in zip(*rounds, strict=True)]


def cpu(nights: list[Cost]) -> list[float]:
    return [night.cpu for night in nights]


def stages(office: Office) -> dict[str, float]:
    """Of the second of two nights in one process, which has no library or kernel left to load."""
    days = [str(office.publish()) for _ in range(2)]
    seconds: dict[str, float] = json.loads(commands.python(office.code, office.folder, str(STAGES), *days).output)
    return seconds


def beside_the_release(folder: Path, series: int) -> None:
    with commands.release() as code:
        nights = 1 + 3 * NIGHTS
        both = [Office(folder / "release", series, nights, code=code), Office(folder / "today", series, nights)]
        then, now = map(cpu, in_turn(both))
        print(f"A night on {series:,} series takes {median(now):.2f} s of CPU, and took {median(then):.2f} s")
        print(f"  The release takes {ratio(then, now)}")
        rounds = [[stages(office) for office in both] for _ in range(NIGHTS)]
    for stage in rounds[0][0]:
        then, now = ([own[side][stage] for own in rounds] for side in (0, 1))
        print(f"  {stage}: {median(now):.2f} s, and {median(then):.2f} s then; the release takes {ratio(then, now)}")
    are_alike = len({office.digest_of_decisions() for office in both}) == 1
    print(f"  The decisions are {'identical' if are_alike else 'DIFFERENT'}")


def with_twice_the_history(folder: Path, series: int) -> None:
    short, long = map(cpu, in_turn([Office(folder / str(years), series, 1 + NIGHTS, years) for years in (6, 12)]))
    print(f"On {series:,} series, twelve years take {ratio(long, short)} the CPU of six")


def beside_r(folder: Path, series: int) -> None:
    sizes = series // 10, series, 10 * series
    offices = [Office(folder / f"size-{size}", size, 1 + NIGHTS, decides_all_history=False) for size in sizes]
    nights = in_turn(offices)
    for office, own in zip(offices, nights, strict=True):
        seconds, memory = median(cpu(own)), max(night.megabytes for night in own)
        print(f"A night on {office.series:,} series takes {seconds:.2f} s of CPU, and {memory:.0f} MB")
        if in_r := r_surveillance.whole_command(office.folder):
            print(f"  R's farringtonFlexible alone takes {in_r.cpu:.1f} s, {in_r.cpu / seconds:.1f} times as long")
    for at in (1, 2):
        print(f"{sizes[at]:,} series take {ratio(cpu(nights[at]), cpu(nights[at - 1]))} the CPU of {sizes[at - 1]:,}")


PARTS = {"release": beside_the_release, "history": with_twice_the_history, "r": beside_r}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=2000)
    parser.add_argument("--only", choices=list(PARTS))
    chosen = parser.parse_args()
    for name in [chosen.only] if chosen.only else PARTS:
        with TemporaryDirectory() as scratch:
            PARTS[name](Path(scratch), chosen.series)
