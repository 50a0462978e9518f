"""What a user can say about a table that does not show it: flags of `detect`, or keys of a `file` feed."""

import re
from collections.abc import Mapping
from typing import Literal

from pydantic import BaseModel, ConfigDict, field_validator

from statsis.periods import Cadence, WeekRule

Role = Literal[
    "date",
    "end",
    "reported",
    "year",
    "month",
    "week",
    "day",
    "count",
    "rate",
    "population",
    "place",
    "disease",
    "stratum",
]
Layout = Literal["long", "wide", "line-list"]
LABELS: tuple[Role, ...] = ("place", "disease", "stratum")

_KEYS = {
    "--column": "columns",
    "--layout": "layout",
    "--date-format": "date_format",
    "--week-rule": "week_rule",
    "--cadence": "cadence",
    "--sheet": "sheet",
    "--cumulative": "cumulative = true",
    "--no-cumulative": "cumulative = false",
    "--rename": "renamed",
    "--absent": "absent",
}
_ARGUMENTS = _KEYS | {"--cumulative": "cumulative=True", "--no-cumulative": "cumulative=False"}


class Hints(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    columns: dict[Role, str] = {}
    layout: Layout | None = None
    date_format: str | None = None
    week_rule: WeekRule | None = None
    cadence: Cadence | None = None
    sheet: str | None = None
    cumulative: bool | None = None
    absent: Literal["missing", "zero"] = "missing"
    renamed: dict[str, str] = {}
    """The new name of each place that has had another."""

    @property
    def names_hxl_tags(self) -> bool:
        return any(heading.startswith("#") for heading in self.columns.values())

    @property
    def asked_cadence(self) -> Cadence | None:
        """To name a week rule is to ask for weeks."""
        return self.cadence or ("week" if self.week_rule else None)

    @field_validator("renamed")
    @classmethod
    def _to_latest_names(cls, renamed: dict[str, str]) -> dict[str, str]:
        later = {old.casefold(): new for old, new in renamed.items()}

        def latest(name: str) -> str:
            for _ in renamed:
                name = later.get(name.casefold(), name)
            if not name or name.casefold() in later:
                raise ValueError(f'"{name}" needs a new name that does not lead back to it')
            return name

        return {old: latest(old) for old in renamed}


def with_keys(message: str, where: str) -> str:
    """A message that names flags, for someone who has settings instead: "... (in statsis.toml: `layout`)"."""
    return _with_equivalents(message, where, _KEYS)


def with_arguments(message: str) -> str:
    """A message that names flags, for a caller in Python: "... (as arguments: `cumulative=True`)"."""
    return _with_equivalents(message, "as arguments", _ARGUMENTS)


def _with_equivalents(message: str, where: str, by_flag: Mapping[str, str]) -> str:
    named = [f"`{by_flag[flag]}`" for flag in dict.fromkeys(re.findall(r"--[a-z-]+", message)) if flag in by_flag]
    return f"{message} ({where}: {', '.join(named)})" if named else message


def in_keys(remark: str) -> str:
    """A remark in passing, with each flag replaced by its setting."""
    return re.sub(r"--[a-z-]+", lambda flag: f"`{_KEYS[flag[0]]}`" if flag[0] in _KEYS else flag[0], remark)
