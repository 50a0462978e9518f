"""`threshold`: the fixed rules that health offices act on."""

from __future__ import annotations

from collections.abc import Collection
from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from statsis import periods
from statsis.detectors.base import Block, Decision, Detector, State
from statsis.detectors.threshold.one_case import NOWHERE_ENDEMIC, YEARS, is_ordinarily_zero, listed_as
from statsis.errors import InputError, describe_invalid, suggestion
from statsis.libraries import np
from statsis.periods import SCALES, Cadence
from statsis.series import Series
from statsis.stats.compiled import Ints

NO_RULE = "no rule: its disease is not named, or is not on the one-case list; set `cases` or `per_100k`"
PERIOD_DAYS: dict[Cadence, float] = {"day": 1, "week": 7, "month": 365.25 / 12}


class Rule(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    cases: int | None = Field(None, ge=1, description="Alarm at this many cases in the window")
    per_100k: float | None = Field(None, gt=0, description="Or at this many for each 100,000 people")
    days: int = Field(7, ge=1, le=366, description="The window, which is rounded to whole periods")

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.cases and self.per_100k:
            raise ValueError("give either `cases` or `per_100k`")
        return self


class Threshold(Rule, Detector):
    """So many cases in a window; or, with no such rule, one case of a listed disease where it is ordinarily 0.

    The score is the cases in the window, and the threshold the fewest that are an alarm. Only a period that has a
    case can be one.

    An example on invented counts. A rule of 5 cases in 14 days is met in the last week:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [0, 1, 0, 2, 4]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> decisions = statsis.detect(counts, "threshold", cases=5, days=14)
    >>> decisions.status.tail(2).tolist()
    ['quiet', 'alarm']
    >>> print(decisions.reason.iloc[-1])
    6 cases in 2 weeks; the rule is 5 or more
    """

    name: ClassVar[str] = "threshold"
    good_for: ClassVar[str] = "A fixed rule: one case of Ebola, or five of measles in 30 days"
    cadences: ClassVar[tuple[Cadence, ...]] = ("day", "week", "month")
    takes_rates: ClassVar[bool] = True
    calibrated: ClassVar[bool] = True
    is_fixed_rule: ClassVar[bool] = True
    gaps_count_as_history: ClassVar[bool] = True

    diseases: dict[str, Rule | bool] = Field(
        {}, description="By disease: a table of those three keys, true for the one-case rule, or false for none"
    )
    one_case: bool = Field(True, description="Whether the listed diseases have the one-case rule")
    history: int = Field(
        8, ge=0, le=30, description="The weeks, or months, that show whether a series is ordinarily 0; with 0, it is"
    )
    population: float | None = Field(None, gt=0, description="For `per_100k`; by default the series' own")

    @field_validator("diseases", mode="before")
    @classmethod
    def _tables_are_rules(cls, diseases: object) -> object:
        for name, rule in diseases.items() if isinstance(diseases, dict) else ():
            if not (isinstance(rule, bool | Rule) or (isinstance(rule, dict) and {"cases", "per_100k"} & set(rule))):
                raise ValueError(f'the rule for "{name}" must be like {{ cases = 5, days = 30 }}, true or false')
            try:
                Rule.model_validate(rule if isinstance(rule, dict) else {})
            except ValidationError as error:
                raise ValueError(f'the rule for "{name}": {describe_invalid(error)}') from None
        return diseases

    @property
    def is_idle(self) -> bool:
        return not (self.cases or self.per_100k or self.one_case)

    def for_series(self, series: Series) -> Self:
        """With that one rule alone, so that a change to another disease's makes no new monitor."""
        listed = listed_as(series.disease)
        general = self if self.cases or self.per_100k else self.one_case and listed is not None
        named = sorted(self._names_for(series.disease), key=lambda name: name.casefold() != series.disease.casefold())
        rule = self.diseases[named[0]] if named else general
        if isinstance(rule, bool):
            needs_none = listed in NOWHERE_ENDEMIC and "history" not in self.model_fields_set
            return type(self)(one_case=rule, history=0 if needs_none else self.history)
        population = (self.population or series.population) if rule.per_100k else None
        return type(self)(cases=rule.cases, per_100k=rule.per_100k, days=rule.days, population=population)

    def unknown_names(self, diseases: Collection[str]) -> list[str]:
        used = {name for disease in diseases for name in self._names_for(disease)}
        return [
            f'threshold has a rule for "{name}", which is not among the watched diseases{suggestion(name, diseases)}'
            for name, rule in self.diseases.items()
            if rule and name not in used
        ]

    def _names_for(self, disease: str) -> list[str]:
        """The keys of `diseases` that mean it: its own name, and its name on the list."""
        own = disease.casefold(), (listed_as(disease) or disease).casefold()
        return [name for name in self.diseases if name.casefold() in own]

    def latest_periods(self, cadence: Cadence) -> int:
        return max(round(self.days / PERIOD_DAYS[cadence]), 1) - 1

    def look_back(self, cadence: Cadence) -> int:
        if self.cases or self.per_100k:
            return self.latest_periods(cadence)
        return YEARS * SCALES[cadence].year * SCALES[cadence].periods_in_window

    def needs(self, cadence: Cadence) -> int:
        if self.cases or self.per_100k or self.is_idle:
            return 0
        return self.history * SCALES[cadence].periods_in_window

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        if self.is_idle:
            return [Decision.skipped(NO_RULE)] * len(positions), state
        if self.cases and block.unit == "rate":
            return [Decision.skipped("`cases` needs counts, and this series is a rate")] * len(positions), state
        decide = self._in_window if self.cases or self.per_100k else self._one_case
        return [decide(block, at) for at in positions.tolist()], state

    def _in_window(self, block: Block, at: int) -> Decision:
        length = self.latest_periods(block.cadence) + 1
        total, (limit, rule) = float(np.nansum(block.values[at + 1 - length : at + 1])), self._limit(block)
        if total < limit or not block.values[at]:
            return Decision("quiet", None, total, limit)
        reason = f"{block.amount(total)} in {periods.span(length, block.cadence)}; the rule is {rule}"
        return Decision("alarm", "rise", total, limit, reason)

    def _limit(self, block: Block) -> tuple[float, str]:
        """In the unit of the series, and in words. A rate is taken to be per 100,000 already."""
        if self.per_100k is None:
            return float(self.cases or 0), f"{self.cases:,} or more"
        rule = f"{self.per_100k:,g} per 100,000 or more"
        if block.unit == "rate":
            return self.per_100k, rule
        if self.population is None:
            raise InputError("`per_100k` needs its population; give it in a column, or in the feed's `populations`")
        cases = float(np.ceil(round(self.per_100k * self.population / 100_000, 9)))
        return cases, f"{rule}, which here is {block.amount(cases)}"

    def _one_case(self, block: Block, at: int) -> Decision:
        count, scale = float(block.values[at]), SCALES[block.cadence]
        least = 1.0 if block.unit == "count" else 0.0
        if not count:
            return Decision("quiet", None, 0.0, least)
        windows = block.values[at - self.look_back(block.cadence) : at].reshape(-1, scale.periods_in_window)
        is_known = np.logical_or.accumulate(~np.isnan(windows).all(axis=1))
        earlier = np.nansum(windows[is_known], axis=1)
        evidence = {"earlier": len(earlier), "with_cases": int(np.count_nonzero(earlier))}
        if self.history and not is_ordinarily_zero(earlier, scale.year):
            return Decision("quiet", None, 0.0, least, "the series is not ordinarily 0", evidence)
        reason = f"{block.amount(count)}, of a disease for which one case is an outbreak"
        return Decision("alarm", "rise", count, least, reason, evidence)
