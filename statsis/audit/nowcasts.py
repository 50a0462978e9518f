"""Check the nowcasts that decisions used, by making them again from the observations as known at the time."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator

import sqlalchemy as sa

from statsis import progress
from statsis.errors import describe
from statsis.libraries import np
from statsis.nowcasting.corrections import VERSION, Correction, corrections_of
from statsis.store import nowcasts, observations, reporting, snapshots
from statsis.store.snapshots import Snapshot


class PastNowcasts:
    def __init__(self, connection: sa.Connection, pulls: Iterable[Snapshot]) -> None:
        self._connection = connection
        self._changes: dict[str, list[int]] = defaultdict(list)
        for pull in pulls:
            if pull.changes:
                self._changes[pull.feed].append(pull.snapshot_id)
        self._used: set[int] = set()
        self.checked: list[int] = []

    def used(self, feed: str, series_id: int, last_snapshot_id: int) -> Correction | None:
        """The stored correction that held after that snapshot. `faults` will check it."""
        changes = self._changes[feed]
        if not (at := bisect_right(changes, last_snapshot_id)):
            return None
        if correction := nowcasts.find(self._connection, changes[at - 1], series_id):
            self._used.add(changes[at - 1])
        return correction

    def faults(self) -> Iterator[str]:
        for snapshot_id in progress.track(sorted(self._used), "Nowcasts"):
            try:
                yield from self._faults_of(snapshot_id)
            except Exception as error:  # damage can take any shape, and the others must still be checked
                yield f"the nowcast of snapshot {snapshot_id} cannot be made again: {describe(error)}"

    def _faults_of(self, snapshot_id: int) -> Iterator[str]:
        connection = self._connection
        if (delays := nowcasts.delays(connection, snapshot_id)) is None:
            yield f"the delays of snapshot {snapshot_id} were deleted"
        elif delays.version == VERSION:
            snapshot, stored = snapshots.find(connection, snapshot_id), nowcasts.of_snapshot(connection, snapshot_id)
            _, again = corrections_of(
                reporting.of_feed(connection, snapshot, delays.time_zone, delays.line_list), delays.settle
            )
            self.checked.append(snapshot_id)
            differing = [i for i in {*stored, *again} if not _is_same(stored.get(i), again.get(i))]
            for series in sorted(observations.catalogue_of(connection, differing)):
                yield f"{series.title}: its nowcast of snapshot {snapshot_id} comes out otherwise"


def _is_same(stored: Correction | None, again: Correction | None) -> bool:
    if stored is None or again is None or stored.first != again.first or stored.gains.keys() != again.gains.keys():
        return False
    return all(np.array_equal(gains, again.gains[name]) for name, gains in stored.gains.items())
