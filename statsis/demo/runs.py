"""Runs on the simulated feeds: those of the demo, in its own folder, and one that only compiles the kernels."""

import os
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from statsis import config, pipeline
from statsis.demo import simulated_feeds
from statsis.errors import InputError, StatsisError
from statsis.orchestration.flow_runs import run_flow

MARKER_FILE = ".statsis-demo"


def start_afresh(folder: Path) -> None:
    """Make the demo's folder, or clear it of an earlier demo's database and bulletins."""
    if folder.is_dir() and any(folder.iterdir()) and not (folder / MARKER_FILE).exists():
        raise InputError(f"{folder} holds files that the demo did not make; name another with --folder")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / MARKER_FILE).touch()
    for old in (*folder.glob("demo.db*"), *folder.glob("reports/bulletin-*")):
        old.unlink()
    _keep_prefect_in(folder)


def _keep_prefect_in(folder: Path) -> None:
    """Ignore any Prefect server or profile that this machine is set to use.

    Prefect reads its environment when it is imported, so nothing may import it before this.
    """
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ.update(PREFECT_HOME=str(folder.resolve() / "prefect"), PREFECT_API_URL="")


def run_until(folder: Path, day: date) -> pipeline.Summary:
    """Write the feeds as they stood on that day, and run them through the Prefect flow. Call `start_afresh` first."""
    return run_flow(simulated_feeds.write(folder, day), [], day)


def compile_kernels() -> None:
    """A run in a temporary folder, which leaves only the compiled kernels behind."""
    with TemporaryDirectory() as folder:
        settings = config.load(simulated_feeds.write(Path(folder), simulated_feeds.LAST_DAY))
        if failures := pipeline.run(settings).failures:
            raise StatsisError(failures[0])
