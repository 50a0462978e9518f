"""`msj` beside the release's: its CPU time, how many alarms depend on the seed, and its hindsight scores.

Give it files of real counts, in any layout that `statsis detect` reads. Without any, it simulates series with waves.
"""

import argparse
import pickle
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import commands, offices
from statsis.evaluation import hindsight
from statsis.feeds.file import read_file
from statsis.periods import Cadence
from statsis.reading.hints import Hints
from statsis.stats.compiled import Flags, Floats

SEEDS = (0, 1)
DECIDE = """
import pickle, sys, time
from pathlib import Path
from statsis.detectors import DETECTORS
from statsis.evaluation.running import alarms

cadence, series = pickle.loads(Path("counts.pickle").read_bytes())
detector = DETECTORS["msj"].create(cadence, params={"seed": int(sys.argv[1])})
alarms(detector, max(series, key=len)[:200], cadence)  # compiles
start = time.process_time()
found = [alarms(detector, counts, cadence) for counts in series]
Path("alarms.pickle").write_bytes(pickle.dumps((time.process_time() - start, found)))
"""
"""A program that both the release and today's code can run."""


def read(file: Path) -> tuple[Cadence, list[Floats]]:
    timelines = read_file(file, file.stem, Hints())
    own = [timelines[series] for series in timelines if not series.aggregate]
    return own[0].cadence, [timeline.values.clip(min=0) for timeline in own]


def decide(code: Path, folder: Path, seed: int) -> tuple[float, list[Flags]]:
    """The seconds of CPU, and each series' alarms."""
    commands.python(code, folder, "-c", DECIDE, str(seed))
    seconds, alarms = pickle.loads((folder / "alarms.pickle").read_bytes())
    return seconds, alarms


def scores(series: list[Floats], cadence: Cadence, by_seed: list[list[Flags]]) -> str:
    """Cells of the table. A score is over both seeds."""
    first, second = (np.concatenate(alarms) for alarms in by_seed)
    tallies = (hindsight.tally(*pair, cadence) for alarms in by_seed for pair in zip(series, alarms, strict=True))
    total = sum(tallies, hindsight.Tally())
    shares = (
        ((first ^ second).sum(), (first | second).sum()),
        (total.refuted, total.alarms),
        (total.surges_alarmed, total.surges),
        (total.waves_caught, total.waves),
    )
    cells = " | ".join(f"{part / whole:.1%}" if whole else "" for part, whole in shares)
    return f"{total.alarms // len(by_seed):,} | {cells} | {total.delay / max(total.waves_caught, 1):.1f}"


def compare(title: str, cadence: Cadence, series: list[Floats], release: Path) -> None:
    with TemporaryDirectory() as name:
        (Path(name) / "counts.pickle").write_bytes(pickle.dumps((cadence, series)))
        pairs = [[decide(code, Path(name), seed) for code in (release, commands.TODAY)] for seed in SEEDS]
    print(f"\n{title}: {len(series)} series by {cadence}\n")
    print("| Code | CPU | Alarms | Depend on the seed | Refuted | Surges alarmed | Waves caught | Delay |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    seconds = {}
    for code, runs in zip(("Release", "Today"), zip(*pairs, strict=True), strict=True):
        seconds[code], alarms = [run[0] for run in runs], [run[1] for run in runs]
        print(f"| {code} | {np.mean(seconds[code]):.2f} s | {scores(series, cadence, alarms)} |")
    print(f"\nThe release takes {commands.ratio(seconds['Release'], seconds['Today'])} the CPU", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    files = parser.parse_args().files
    simulated: dict[Cadence, int] = {} if files else {"week": 520, "day": 730}
    with commands.release() as release:
        for file in files:
            compare(file.name, *read(file), release)
        for cadence, length in simulated.items():
            counts = offices.simulate(10, length, cadence).to_numpy(float)
            compare("Simulated seasons", cadence, list(counts.T), release)


if __name__ == "__main__":
    main()
