"""`statsis demo`."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from statsis.cli.run import show_summary
from statsis.cli.terminal import say

MARK = ".statsis-demo"


def demo(
    folder: Annotated[Path, typer.Option(help="Where to put the feeds, database and bulletins.")] = Path(
        "statsis-demo"
    ),
    spreadsheet: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Only write a workbook (.xlsx) of simulated counts to practise on."),
    ] = None,
) -> None:
    """Try statsis offline, on simulated feeds, through the Prefect flow."""
    if spreadsheet:
        _write_spreadsheet(spreadsheet)
    else:
        _run_simulated_feeds(folder)


def _write_spreadsheet(file: Path) -> None:
    from statsis.demo import practice_spreadsheet

    practice_spreadsheet.write(file)
    say(f"Wrote {file}. Its counts are simulated, and its districts are invented.")


def _run_simulated_feeds(folder: Path) -> None:
    from statsis import periods
    from statsis.demo import simulated_feeds
    from statsis.errors import InputError

    if folder.is_dir() and any(folder.iterdir()) and not (folder / MARK).exists():
        raise InputError(f"{folder} holds files that the demo did not make; name another with --folder")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / MARK).touch()
    for old in (*folder.glob("demo.db*"), *folder.glob("reports/bulletin-*")):
        old.unlink()
    # The demo keeps to its own folder, whatever Prefect server or profile this machine is set to use.
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ.update(PREFECT_HOME=str(folder.resolve() / "prefect"), PREFECT_API_URL="")
    from statsis.orchestration.flow_runs import run_flow

    eve = periods.shift(simulated_feeds.LAST_DAY, -1, "day")
    say("All data in this demo is simulated, in the formats of OWID, KDCA and data.gov.sg.\n")
    say(
        f"1. Deciding the history up to {periods.label(eve, 'day')}. The first time, this takes about a minute.",
        "bold",
    )
    history = run_flow(simulated_feeds.write(folder, eve), [], eve)
    say(f"{history.decisions:,} decisions.\n")
    say(f"2. A new day arrives: {periods.label(simulated_feeds.LAST_DAY, 'day')}.\n", "bold")
    summary = run_flow(simulated_feeds.write(folder, simulated_feeds.LAST_DAY), [], simulated_feeds.LAST_DAY)
    say(f"Afterwards, try `statsis report` and `statsis audit list` with --config {folder / 'statsis.toml'}\n")
    show_summary(summary)
    if history.failures or summary.failures:
        raise typer.Exit(1)


def warm_up() -> None:
    """Compile every kernel, as an image is built."""
    from statsis import config, pipeline
    from statsis.demo import simulated_feeds
    from statsis.errors import StatsisError

    with TemporaryDirectory() as folder:
        if failures := pipeline.run(
            config.load(simulated_feeds.write(Path(folder), simulated_feeds.LAST_DAY))
        ).failures:
            raise StatsisError(failures[0])
