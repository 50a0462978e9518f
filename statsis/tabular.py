"""Decide on a whole table with no database: the same monitors as a run, from a fresh state."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from statsis import cores, detectors, progress
from statsis.errors import InputError, describe, describe_invalid, suggestion
from statsis.libraries import pd
from statsis.monitors import compiling
from statsis.monitors.advance import Checkpoint, Decided, advance
from statsis.monitors.left_out import stretches
from statsis.monitors.plan import Monitor, choose_or_refuse, default_names, places_to_pool, plan
from statsis.monitors.pools import pools_of
from statsis.reading import absent, account, frames
from statsis.reading.assemble import Parsed
from statsis.reading.hints import Hints, with_arguments
from statsis.reading.table import read_table
from statsis.series import Series, Timelines

COLUMNS = [
    *("feed", "place", "disease", "stratum", "cadence", "period", "count", "detector", "monitor"),
    *("status", "direction", "provisional", "score", "threshold", "reason", "evidence"),
]

Results = list[tuple[Monitor, list[Decided]]]


def monitors_for(
    table: Timelines,
    names: Sequence[str],
    params: Mapping[str, Any],
    places: Sequence[str] | None = None,
    diseases: Sequence[str] | None = None,
    leave_out: object = (),
    *,
    with_all: bool = False,
) -> list[Monitor]:
    """Each parameter goes to every chosen detector that has it. `with_all` adds those that run only on request."""
    kinds = [detectors.find(name) for name in names or (detectors.DETECTORS if with_all else default_names())]
    keys = sorted({key for kind in kinds for key in kind.model_fields})
    for key in params:
        if key not in keys:
            hint = suggestion(key, keys) or f"; choose from {', '.join(keys)}"
            raise InputError(f'no chosen detector has a parameter "{key}"{hint}')
    chosen = choose_or_refuse(table, places, diseases)
    shared_out = {kind.name: {k: v for k, v in params.items() if k in kind.model_fields} for kind in kinds}
    left_out = stretches(leave_out or ())
    monitors = list(plan(chosen, names, shared_out, left_out=left_out, chosen_places=places, known=table))
    if not monitors:
        raise InputError("there is nothing to decide: a detector over places needs two or more of them")
    borrowing = {monitor.series for monitor in monitors if monitor.detector.borrows_from_places}
    pools = pools_of((series, table[series]) for series in places_to_pool(borrowing, table))
    return [monitor.with_pools(pools) for monitor in monitors]


def decide_all(
    monitors: Sequence[Monitor], table: Timelines, failures: list[str]
) -> Iterator[tuple[Monitor, list[Decided]]]:
    """A monitor that fails is described in `failures`, and the others go on."""
    with compiling.with_a_helper([monitor.detector.name for monitor in monitors], cores.allowed()):
        for monitor in progress.track(monitors, "Deciding"):
            try:
                yield monitor, advance(monitor, Checkpoint(), table)[0]
            except Exception as error:
                failures.append(f"{monitor.detector.name} on {monitor.series.title}: {describe(error)}")


def rows(results: Results) -> Iterator[dict[str, Any]]:
    for monitor, decided in results:
        s = monitor.series
        names = {"feed": s.feed, "place": s.place, "disease": s.disease, "stratum": s.stratum}
        names |= {"cadence": monitor.cadence, "detector": monitor.detector.name, "monitor": monitor.key}
        yield from (names | d.columns() for d in decided)


def detect(
    data: pd.DataFrame | pd.Series[Any], detector: str | Sequence[str] | None = None, /, **params: Any
) -> pd.DataFrame:
    """Run one detector, several, or all that suit, and return a row for every period.

    `data` is a Series indexed by date, or a frame in any layout that a file may have. Keyword arguments are the
    detectors' parameters, the keys that tell a `file` feed how to read (`cumulative=True`, `cadence="month"`), and
    `leave_out`, the years or dates to keep out of baselines.
    The result's `attrs["understood"]` says how it was read, and each doubt is a `UserWarning`.

    Twelve invented weeks, of which the last is high:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [4, 6, 5, 7, 3, 5, 6, 4, 5, 6, 4, 30]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> decisions = statsis.detect(counts, "ears-c1")
    >>> print(decisions[["period", "count", "threshold", "status"]].tail(2).round({"threshold": 1}))
           period  count  threshold status
    10 2020-03-16    4.0        9.3  quiet
    11 2020-03-23   30.0        8.2  alarm
    >>> print(decisions.reason.iloc[-1])
    30 cases; 4.7 expected, at most 8
    >>> print(decisions.attrs["understood"])
    Read 1 weekly series from 2020-01-06 to 2020-03-23, in ISO weeks (85 cases in all; figures from "count").
    """
    told = {key: params.pop(key) for key in Hints.model_fields if key in params}
    table = _read(frames.sheet_of(data), told)
    names, leave_out = [detector] if isinstance(detector, str) else detector or (), params.pop("leave_out", ())
    monitors = monitors_for(table, names, params, leave_out=leave_out)
    results = [(m, advance(m, Checkpoint(), table)[0]) for m in progress.track(monitors, "Deciding")]
    frame = pd.DataFrame(rows(results), columns=COLUMNS).astype({"count": float, "score": float, "threshold": float})
    frame = frame.assign(period=pd.to_datetime(frame["period"]))
    frame.attrs["understood"] = account.understood(table)
    return frame


def _read(sheet: pd.DataFrame, told: Mapping[str, Any]) -> Parsed:
    try:
        hints = Hints.model_validate(told)
        table = absent.as_asked(read_table(sheet, Series("data", "", ""), hints), hints)
        if table.question:
            raise InputError(table.question)
    except ValidationError as error:
        raise InputError(describe_invalid(error)) from None
    except InputError as error:
        raise InputError(with_arguments(str(error))) from None
    for doubt in account.warnings(table):
        warnings.warn(with_arguments(doubt), stacklevel=3)
    return table
