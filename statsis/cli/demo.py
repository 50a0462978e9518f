"""`statsis demo`."""

from pathlib import Path
from typing import Annotated

import typer

from statsis.cli.run import show_summary
from statsis.cli.terminal import say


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
    from statsis.demo import runs
    from statsis.demo.simulated_feeds import DAY_BEFORE_LAST, LAST_DAY

    runs.start_afresh(folder)
    say("All data in this demo is simulated, in the formats of OWID, KDCA and data.gov.sg.\n")
    history_end = periods.label(DAY_BEFORE_LAST, "day")
    say(f"1. Deciding the history up to {history_end}. The first time, this takes about a minute.", "bold")
    history = runs.run_until(folder, DAY_BEFORE_LAST)
    say(f"{history.decisions:,} decisions.\n")
    say(f"2. A new day arrives: {periods.label(LAST_DAY, 'day')}.\n", "bold")
    summary = runs.run_until(folder, LAST_DAY)
    say(f"Afterwards, try `statsis report` and `statsis audit list` with --config {folder / 'statsis.toml'}\n")
    show_summary(summary)
    if history.failures or summary.failures:
        raise typer.Exit(1)


def warm_up() -> None:
    """Compile every kernel, as an image is built."""
    from statsis.demo.runs import compile_kernels

    compile_kernels()
