"""What every detector is: checked parameters, and a pure function from a block and a state to decisions."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from statsis import periods
from statsis.errors import InputError, describe_invalid
from statsis.libraries import NDArray, np
from statsis.periods import Cadence, WeekRule
from statsis.series import Series, Unit

Status = Literal["alarm", "quiet", "skipped"]
Direction = Literal["rise", "decline"]
State = dict[str, Any]
"""Plain JSON with no NaN, and only what cannot be recomputed from the look-back. Empty at the start."""
OTHER_PLACES = "other places"
"""In `Block.others`: for each week, the other places' counts as a multiple of the week before."""


@dataclass(frozen=True, slots=True)
class Decision:
    status: Status
    direction: Direction | None = None
    """Set for alarms only."""
    score: float | None = None
    threshold: float | None = None
    reason: str = ""
    """For an alarm, one sentence with numbers; for a skip, the cause; when quiet, as a rule, empty."""
    evidence: Mapping[str, Any] = field(default_factory=dict)
    """JSON, stored with every decision: keep a quiet one's to three or four short-named numbers."""

    @classmethod
    def skipped(cls, reason: str) -> Self:
        return cls("skipped", reason=reason)


@dataclass(frozen=True, eq=False)
class Block:
    """The look-back that a detector asked for, followed by the periods to decide.

    The look-back is always whole: where the series is younger, it is padded with NaN. Position 0 is
    an accident of how the work was split, so nothing may depend on it. Values are NaN or at least 0,
    and the arrays are read-only.
    """

    first: date
    cadence: Cadence
    values: NDArray[np.float64]
    start: int
    """The position of the first period to decide, which is the length of the look-back."""
    unit: Unit = "count"
    others: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    """In step with `values`: the places of a group, whose sum `values` is, the covariates, or `OTHER_PLACES`."""
    passed_over: Mapping[int, str] = field(default_factory=dict)
    """Positions that are skipped before the detector sees them, and why."""
    week_rule: WeekRule | None = None
    """How the publisher numbers its weeks, if that is known."""

    def period(self, position: int) -> date:
        return periods.shift(self.first, int(position), self.cadence)

    def week(self, position: int) -> tuple[int, int]:
        """The year and number of a week. Without a rule, weeks from Sunday are MMWR's, and any others ISO's."""
        first = self.period(position)
        rule = self.week_rule or ("mmwr" if first == periods.sunday_of(first) else "iso")
        return periods.week_of(periods.shift(first, 3, "day"), rule)

    def amount(self, value: float) -> str:
        """A value with its unit, for a sentence: "41 cases", "a rate of 7.3"."""
        if self.unit == "rate":
            return f"a rate of {number(value)}"
        return f"{number(value)} {'case' if value == 1 else 'cases'}"


def number(value: float) -> str:
    """A number as it is said: 12,345 or 7.3 or 0.04."""
    return f"{value:,.0f}" if abs(value) >= 9.95 else f"{round(value, 4):.2g}"


def above(count: float, threshold: float) -> str:
    """The word between them in a sentence, where rounding may make the two read alike."""
    return "just above" if number(count) == number(threshold) else "above"


class Detector(BaseModel, ABC):
    """A method; its fields are its parameters. No I/O, no clock, no database.

    The decision on a period may depend on the state, on that period and on the `look_back` periods
    before it, and on nothing else. That is what makes any split into blocks give the same result.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    name: ClassVar[str]
    version: ClassVar[int] = 1
    """Raise it when a release would decide differently or cannot read the old state."""
    good_for: ClassVar[str]
    cadences: ClassVar[tuple[Cadence, ...]] = ("day", "week")
    takes_rates: ClassVar[bool] = False
    calibrated: ClassVar[bool] = False
    """Whether its false-alarm promise holds on real counts, so that its alarm confirms a rise."""
    over_group: ClassVar[bool] = False
    """Whether it watches all places of a disease at once."""
    threshold_is_count: ClassVar[bool] = False
    """Whether its threshold is the most cases that it takes as ordinary, which a chart can draw."""
    reports_rises: ClassVar[bool] = True
    """False for a detector that reports only declines."""
    is_fixed_rule: ClassVar[bool] = False
    """Whether it is a rule that an office acts on, and no test. Then it confirms, and every case counts."""
    borrows_from_places: ClassVar[bool] = False
    """Whether it wants `OTHER_PLACES`, where there are any."""
    follows_trend: ClassVar[bool] = False
    """Whether its whole look-back is the course that it judges, so that it has no baseline to leave periods out of."""
    on_request: ClassVar[bool] = False
    """Whether it runs only where it is named."""
    gaps_count_as_history: ClassVar[bool] = False
    """Whether `needs` is the time since the first value in the look-back, however many are missing since."""
    zones: ClassVar[tuple[str, ...]] = ()
    """For a method that is known by a chart of bands: their names, lowest first."""
    zone_caption: ClassVar[str] = ""
    """What a bulletin puts before the name of a zone."""

    @classmethod
    def defaults(cls, cadence: Cadence, disease: str) -> dict[str, Any]:
        """The parameters that are measured in periods, and so depend on the series."""
        return {}

    @classmethod
    def create(cls, cadence: Cadence, disease: str = "", params: Mapping[str, Any] | None = None) -> Self:
        try:
            return cls(**{**cls.defaults(cadence, disease), **(params or {})})
        except ValidationError as error:
            raise InputError(
                f"{cls.name}: {describe_invalid(error)} (its parameters: {', '.join(cls.model_fields)})"
            ) from None

    @cached_property
    def identity(self) -> str:
        """The method, its version and its parameters. A new parameter at its default leaves it as it was."""
        return json.dumps(
            [self.name, self.version, self.model_dump(mode="json", exclude_defaults=True)], sort_keys=True
        )

    def confirms_alone(self, decision: Decision, cadence: Cadence) -> bool:
        """Whether this one alarm of a calibrated detector confirms a rise, or it takes a second."""
        return True

    @classmethod
    def zone_edges(cls, decision: Decision) -> tuple[float, ...]:
        """The values between its `zones`, in rising order, from a decision that was not skipped."""
        return ()

    def for_series(self, series: Series) -> Self:
        """With the parameters that depend on the series filled in."""
        return self

    @property
    def is_idle(self) -> bool:
        """Whether it would skip every period, so that it runs only where it is named."""
        return False

    def unknown_names(self, diseases: Collection[str]) -> list[str]:
        """A message for each disease that its parameters name, and that is not among these."""
        return []

    def latest_periods(self, cadence: Cadence) -> int:
        """How many earlier periods are part of what it judges, and so are never left out as its baseline is."""
        return self.look_back(cadence) if self.follows_trend else 0

    def with_more_years(self, years: int) -> Self:
        """A method that compares with a number of earlier years makes up for those that a watch leaves out."""
        return self

    def covariate_names(self) -> tuple[str, ...]:
        """The other series that it wants in `Block.others`."""
        return ()

    @abstractmethod
    def look_back(self, cadence: Cadence) -> int:
        """How many earlier periods a decision may read."""

    @abstractmethod
    def needs(self, cadence: Cadence) -> int:
        """How many of those must have a value."""

    @abstractmethod
    def judge(self, block: Block, positions: NDArray[np.int64], state: State) -> tuple[list[Decision], State]:
        """One decision for each position, and the new state. Neither argument may be changed.

        There is at least one position; each has a value and enough history, though there may be gaps.
        """

    def decide(self, block: Block, state: State) -> tuple[list[Decision], State]:
        """One decision for each period of the block after its look-back, and the new state."""
        new = range(block.start, len(block.values))
        if block.unit == "rate" and not self.takes_rates:
            return [Decision.skipped("needs counts, and this series is a rate")] * len(new), state
        back, needs = self.look_back(block.cadence), self.needs(block.cadence)
        gaps = np.isnan(block.values).nonzero()[0].tolist()
        if new and back >= needs and not (gaps or block.passed_over):  # as on most nights
            return self.judge(block, np.arange(new.start, new.stop, dtype=np.int64), state)
        skipped = {}
        for at in new:
            missing = bisect_left(gaps, at)
            if at in block.passed_over:
                skipped[at] = block.passed_over[at]
            elif gaps[missing : missing + 1] == [at]:
                skipped[at] = "no count was reported"
            elif (has := self._history(block, at, back, missing - bisect_left(gaps, at - back))) < needs:
                skipped[at] = f"needs {periods.span(needs, block.cadence)}, has {has}"
        ready = [at for at in new if at not in skipped]
        judged, state = self.judge(block, np.array(ready, dtype=np.int64), state) if ready else ([], state)
        by_position = dict(zip(ready, judged, strict=True))
        return [by_position.get(at) or Decision.skipped(skipped[at]) for at in new], state

    def _history(self, block: Block, at: int, back: int, missing: int) -> int:
        """How many periods of a look-back count towards `needs`."""
        if self.gaps_count_as_history and missing:
            return back - int(np.isnan(block.values[at - back : at + 1]).argmin())
        return back - missing
