"""The series of which no news is not good news, because no detector could decide on them."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import sqlalchemy as sa

from statsis.alerts.readers import Reader
from statsis.config import Config
from statsis.detectors import DETECTORS
from statsis.series import Series
from statsis.store import decisions
from statsis.store.decisions import Skip

MOST_NAMED = 3


def warnings(connection: sa.Connection, config: Config, feeds: Collection[str]) -> list[str]:
    """A sentence on the series that can open no alert, and one on those that a `confirmed` reader cannot hear of."""
    undecided = _skips_by_series(decisions.undecided(connection, feeds, list(DETECTORS)))
    found = [f"Not decided, so no alert can open: {_listed(undecided)}."] if undecided else []

    readers = [Reader(*one.address, one, config) for one in config.subscribers if one.level == "confirmed"]
    if not readers:
        return found
    calibrated = [name for name, kind in DETECTORS.items() if kind.calibrated]
    monitors = decisions.undecided(connection, feeds, calibrated)
    confirming = [monitor for monitor in monitors if monitor.detector in calibrated]
    never = {monitor.series for monitor in monitors} - {monitor.series for monitor in confirming}
    unconfirmable = {
        series: skips
        for series, skips in {**{series: [] for series in never}, **_skips_by_series(confirming)}.items()
        if series not in undecided and any(reader.follows(series) for reader in readers)
    }
    if unconfirmable:
        found.append(f'No rise can be confirmed for readers at the level "confirmed": {_listed(unconfirmable)}.')
    return found


def _skips_by_series(monitors: Sequence[Skip]) -> dict[Series, list[Skip]]:
    found = defaultdict(list)
    for monitor in monitors:
        if monitor.reason is not None:
            found[monitor.series].append(monitor)
    return found


def _listed(skips: Mapping[Series, Sequence[Skip]]) -> str:
    named = [f"{series.title} ({_why(skips[series])})" for series in sorted(skips)[:MOST_NAMED]]
    return "; ".join(named) + (f"; and {len(skips) - MOST_NAMED:,} more series" if len(skips) > MOST_NAMED else "")


def _why(skips: Sequence[Skip]) -> str:
    """The reason of the detector that needs the least history."""

    def history(skip: Skip) -> tuple[bool, int, str]:
        needs = DETECTORS[skip.detector].model_validate(skip.params).needs(skip.decided_by)
        return skip.decided_by != skip.series.cadence, needs, skip.detector

    if not skips:
        return "no calibrated detector watches it"
    soonest = min(skips, key=history)
    return f"{soonest.detector}: {soonest.reason}"
