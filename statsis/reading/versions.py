"""Tables that repeat the whole counts in each version: telling them from reports, and turning them into reports."""

from __future__ import annotations

from collections.abc import Collection

from statsis.libraries import NDArray, np, pd
from statsis.reading import reports
from statsis.reading.cells import Cells
from statsis.series import Reports

FEW_STEPS = 10
FEW_GAPS = 0.1
"""Of the counts. If more are absent from later versions, those list only what has changed."""


def are_whole_counts(table: Collection[Reports]) -> bool | None:
    """Whether a period's figure hardly ever falls from one report to its next. None if there is too little to tell.

    What is added to a period dwindles. But a few cases often come one by one, and a week's second report may well be
    larger than its first, so a figure must also be repeated, or be listed again and again.
    """
    found = [_steps(own) for own in table if len(own.count)]
    before, after, is_in_next_release = (np.concatenate(part) for part in zip(*found, strict=True))
    if len(before) < FEW_STEPS:
        return None
    if np.mean(after < 0.8 * before) > 0.1:
        return False
    is_large = before >= 3
    is_repeated = is_large.sum() >= FEW_STEPS and np.mean((after == before)[is_large]) >= 0.3
    listed_periods = sum(len(np.unique(own.period[own.count > 0])) for own in table)
    is_listed_often = len(before) >= 3 * listed_periods and is_in_next_release.mean() >= 0.9
    return True if is_repeated or is_listed_often else None


def _steps(own: Reports) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.bool_]]:
    """Each figure above 0, the next one of its period, and whether that came with the very next release."""
    sums = pd.Series(own.count).groupby([own.period, own.reported]).sum()
    period, figures = sums.index.get_level_values(0).to_numpy(), sums.to_numpy().astype(np.float64)
    release = np.unique(sums.index.get_level_values(1), return_inverse=True)[1]
    at = np.flatnonzero((period[1:] == period[:-1]) & (figures[:-1] > 0))
    return figures[at], figures[at + 1], release[at + 1] == release[at] + 1


def are_last_of_their_day(stamps: Cells, days: NDArray[np.int64], series: NDArray[np.intp]) -> NDArray[np.bool_]:
    """For each row, whether its series has no later version on that day. Without times, the file's order decides."""
    codes, texts = pd.factorize(stamps.to_numpy())
    clock = pd.Series(texts, dtype=object).str.extract(r"(\d\d?:\d\d(?::\d\d)?(?:\s*[AaPp][Mm])?)")[0]
    times = pd.to_datetime(clock, format="mixed", errors="coerce")
    rank = pd.Series(np.argsort(np.argsort(times.fillna(times.min()).to_numpy(), kind="stable"))[codes])
    return (rank == rank.groupby([series, days]).transform("max")).to_numpy()


def as_reports(versions: Reports) -> Reports:
    """What each version of one series adds to the one before. In `versions`, each count is the whole."""
    days, row = np.unique(versions.reported, return_inverse=True)
    starts, column = np.unique(versions.period, return_inverse=True)
    whole = pd.Series(versions.count).groupby([column, row]).sum()
    column, row = (whole.index.get_level_values(level).to_numpy() for level in (0, 1))
    counts = whole.to_numpy().astype(np.float64)

    # A period that drops out has lost its cases, unless the version no longer reaches back to it.
    oldest = pd.Series(column).groupby(row).min().to_numpy()
    follows = np.r_[False, (column[1:] == column[:-1])]
    is_listed_next = np.r_[follows[1:] & (np.diff(row) == 1), False]
    drops_out = ~is_listed_next & (np.r_[oldest, len(starts)][row + 1] < column)
    if drops_out.sum() > FEW_GAPS * len(counts):
        drops_out[:] = False
    before = np.where(follows, np.roll(np.where(drops_out, 0, counts), 1), 0)
    # A count that is only repeated would pass for a very late report. But a version that changes nothing is still one.
    newest = pd.Series(column).groupby(row).transform("max").to_numpy()
    is_kept = (counts != before) | (column == newest) | (row == 0)
    added = Reports(starts[column], days[row], counts - before).only(is_kept)
    withdrawn = Reports(starts[column[drops_out]], days[row[drops_out] + 1], -counts[drops_out])
    return reports.joined([added, withdrawn])
