"""What a user can say about a table that does not show it: flags of `detect`, or keys of a `file` feed."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from statsis.periods import Cadence, WeekRule

Role = Literal["date", "year", "week", "count", "rate", "place", "disease", "stratum"]


class Hints(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    columns: dict[Role, str] = {}
    layout: Literal["long", "wide", "line-list"] | None = None
    date_format: str | None = None
    week_rule: WeekRule | None = None
    cadence: Cadence | None = None
    sheet: str | None = None
