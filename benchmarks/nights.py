"""An office with many simulated weekly series, whose whole file comes again each night with one more week."""

import hashlib
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from benchmarks import commands, offices
from benchmarks.commands import Cost
from statsis import periods

DETECTORS = '["sast+", "sast-robust", "farrington", "ears-c2"]'
WEEKS_AT_FIRST = 13
"""What a large office decides of its history. All of it would take hours, and tell nothing more of a night."""
DECISIONS = """
SELECT place, detector, period, status, score, threshold, reason, evidence FROM decision_log ORDER BY 1, 2, 3"""


@dataclass
class Office:
    folder: Path
    series: int
    nights: int
    """How many there will be."""
    years: int = 6
    code: Path = commands.TODAY
    decides_all_history: bool = True
    database: str = "sqlite:///statsis.db"
    more: str = ""
    """For its statsis.toml."""

    def open(self) -> Cost:
        """Its first run."""
        self.folder.mkdir()
        self._counts = offices.simulate(self.series, 52 * self.years + self.nights, "week")
        self._published = 52 * self.years - 1
        until = self.publish()
        since = "" if self.decides_all_history else f"since = {periods.shift(until, -WEEKS_AT_FIRST, 'week')}"
        watch = f'[[watch]]\nfeed = "own"\ndetectors = {DETECTORS}\n{since}\n{self.more}'
        offices.configure(self.folder, self.database, feed='cadence = "week"', more=watch)
        return self._run(until)

    def publish(self) -> date:
        """One more week. Gives the day after it, on which it is pulled."""
        self._published += 1
        offices.publish(self.folder, self._counts.iloc[: self._published])
        return periods.shift(self._counts.index[self._published - 1], 1, "week")

    def night(self) -> Cost:
        cost = self._run(self.publish())
        if f"{4 * self.series:,} new decisions" not in cost.output or "Bulletin: " not in cost.output:
            raise RuntimeError(f"this was no ordinary night:\n{cost.output}")
        return cost

    def _run(self, until: date) -> Cost:
        return commands.statsis(self.code, self.folder, "run", "--until", str(until))

    def digest_of_decisions(self) -> str:
        digest = hashlib.sha256()
        with closing(sqlite3.connect(self.folder / "statsis.db")) as connection:
            for row in connection.execute(DECISIONS):
                digest.update(repr(row).encode())
        return digest.hexdigest()
