"""A first run and some nights on 100,000 simulated weekly series in one file, with their time and memory."""

import argparse
import json
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import commands, offices
from benchmarks.commands import Cost
from benchmarks.nightly import STAGES
from benchmarks.nights import Office


def show(what: str, cost: Cost) -> None:
    print(f"{what}: {cost.wall:.0f} s, {cost.cpu:.0f} s of CPU, {cost.megabytes:,.0f} MB at most", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=100_000)
    parser.add_argument("--dask", type=int, metavar="WORKERS", help="On PostgreSQL, through Prefect and Dask")
    chosen = parser.parse_args()
    store = offices.postgres() if chosen.dask else nullcontext("sqlite:///statsis.db")
    with TemporaryDirectory() as name, store as url:
        more = f"[dask]\nworkers = {chosen.dask}" if chosen.dask else ""
        office = Office(Path(name, "office"), chosen.series, 2, decides_all_history=False, database=url, more=more)
        show(f"The first run on {chosen.series:,} series", office.open())
        show("A night", office.night())
        alone = commands.python(office.code, office.folder, str(STAGES), str(office.publish()))
        stages = ", ".join(f"{stage} {seconds:.0f} s" for stage, seconds in json.loads(alone.output).items())
        show(f"Another, in one process ({stages})", alone)
        if not chosen.dask:
            print(f"The database has {(office.folder / 'statsis.db').stat().st_size / 1e9:.1f} GB")


if __name__ == "__main__":
    main()
