"""Time R's surveillance package, the peer of `farrington`. Debian has it as r-cran-surveillance."""

import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from benchmarks import commands
from benchmarks.commands import Cost
from statsis.stats.compiled import Floats

YEARS = 5
HISTORY = 53 * YEARS + 3
"""The weeks that R needs before the first one it decides: whole years, and half a window."""
NOT_INSTALLED = 3

_DECIDE = f"""
if (!suppressMessages(require(surveillance, quietly = TRUE))) quit(status = {NOT_INSTALLED})
as_series <- function(counts) {{
  mondays <- as.Date("2008-01-07") + 7 * (seq_along(counts) - 1)
  sts(observed = as.numeric(counts), epoch = as.numeric(mondays), epochAsDate = TRUE, frequency = 52)
}}
decide <- function(one, weeks) {{
  last <- nrow(one)
  nrow(suppressWarnings(farringtonFlexible(one, control = list(
    range = max({HISTORY} + 1, last - weeks + 1):last, b = {YEARS}, w = 3, noPeriods = 10, weightsThreshold = 2.58,
    pastWeeksNotIncluded = 26, pThresholdTrend = 1, thresholdMethod = "nbPlugin", alpha = 0.01, limit54 = c(5, 4)
  ))))
}}"""
SCRIPT = f"""{_DECIDE}
series <- lapply(strsplit(readLines(file("stdin")), ","), as_series)
invisible(decide(series[[1]], 3))  # The first call loads and compiles code.
seconds <- system.time(decisions <- sum(sapply(series, decide, as.integer(commandArgs(TRUE)[1]))))[["elapsed"]]
cat("\\n", seconds / decisions, "\\n")
"""
NIGHT = f"""{_DECIDE}
rows <- read.csv("counts.csv", colClasses = c("character", "character", "integer"))
cat(sum(sapply(split(rows$count, rows$place), function(counts) decide(as_series(counts), 1))))
"""


def whole_command(folder: Path) -> Cost | None:
    """Start R, read an office's file, and decide the last week of each series. None without R or the package."""
    rscript = shutil.which("Rscript")
    if rscript is None or subprocess.run([rscript, "--vanilla", "-e", _DECIDE], check=False).returncode:
        return None
    return commands.cost([rscript, "--vanilla", "-e", NIGHT], folder, {"OPENBLAS_NUM_THREADS": "1"})


def seconds_per_decision(series: Sequence[Floats], weeks: int = 49) -> float | None:
    """What `farringtonFlexible` takes on the last weeks of these weekly series, without R's start-up.

    None when R or the package is missing.
    """
    if min(map(len, series), default=0) <= HISTORY:
        raise ValueError(f"R's farringtonFlexible needs at least one series, each of more than {HISTORY} weeks")
    rscript = shutil.which("Rscript")
    if rscript is None:
        return None
    lines = "".join(",".join(f"{count:.0f}" for count in counts) + "\n" for counts in series)
    run = subprocess.run(
        [rscript, "--vanilla", "-e", SCRIPT, str(weeks)], input=lines, capture_output=True, text=True, check=False
    )
    if run.returncode == NOT_INSTALLED:
        return None
    if run.returncode:
        raise RuntimeError(f"R's farringtonFlexible failed: {run.stderr.strip()}")
    return float(run.stdout.split()[-1])
