"""What every feed is: checked settings, a way to fetch one file, a way to parse it, and facts about its publisher."""

import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, field_validator

from statsis.errors import InputError, StatsisError
from statsis.feeds.http import DEADLINE_SECONDS, Http
from statsis.periods import SCALES, Cadence
from statsis.reading.assemble import Parsed
from statsis.reading.sheet import InputFile
from statsis.series import Series, Timeline

Weekday = Literal["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
Part = Literal["place", "disease"]


class FeedSkipped(StatsisError):
    """The feed is not set up yet. That is no failure; the message says what to do."""


@dataclass(frozen=True)
class Purpose:
    """What a pull is for, so that a feed need not fetch more."""

    places: Collection[str] | None = None
    diseases: Collection[str] | None = None
    """Those that the watches name, as they are stored. None stands for all."""
    stored: Mapping[Series, Timeline] = field(default_factory=dict)

    def includes(self, series: Series) -> bool:
        pairs = ((series.place, self.places), (series.disease, self.diseases))
        return all(names is None or name.casefold() in map(str.casefold, names) for name, names in pairs)


class Feed(BaseModel, ABC):
    """One `[feeds.NAME]` table of the configuration. Its fields are the keys, and its class variables the facts."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    default_url: ClassVar[str]
    about: ClassVar[str] = ""
    """What it gives, in a few words."""
    terms: ClassVar[str] = ""
    starter: ClassVar[str] = ""
    """The feeds and watches that `statsis init` writes for it, as TOML."""
    is_off_until_asked_for: ClassVar[bool] = False
    continues: ClassVar[str] = ""
    """The source whose series it carries on, in a feed that changes from that one to this."""

    schedule: ClassVar[Literal["daily", "weekly"]] = "daily"
    release_days: ClassVar[tuple[Weekday, ...]] = ("THU",)
    """When a weekly publisher releases, in its own time zone."""
    released_before_utc_hour: ClassVar[int] = 5
    """When a daily publisher has released."""
    time_zone: ClassVar[str] = "UTC"
    """The publisher's, which says what day it is there; the machine's own zone never matters."""
    deployment: ClassVar[str] = ""
    """For weekly sources that are pulled together. Any other has one of its own, `weekly-SOURCE`."""

    is_narrowed_by_watch: ClassVar[bool] = False
    """Whether `download` leaves out what `purpose` does not include. A series that it lacks stays as stored."""
    is_fetched_in_parts: ClassVar[bool] = False
    """Whether each year is a request of its own. Periods of which a pull has nothing then keep their stored counts."""
    sum_stratum: ClassVar[str | None] = None
    """The stratum that holds, or may hold, the cases of the others."""
    watches_strata_on_request: ClassVar[bool] = False
    """Whether a watch that names no strata has only the series that are not divided."""

    source: str
    url: str | None = Field(None, repr=False)
    credit: str
    settle: int = Field(0, ge=0)
    nowcast: bool = True
    stale_after_days: int | None = Field(None, ge=1)
    overdue_after_hours: float | None = Field(None, gt=0)
    absent: Literal["missing", "zero"] = "missing"
    complete: bool = False
    """Whether each pull holds all history, so that rows before its first are withdrawn too."""
    populations: dict[str, float] | float = {}
    """By "place" or "place, stratum"; or one number, for a feed with one place or none."""
    timeout_seconds: float = Field(60, gt=0)
    retries: int = Field(3, ge=0, le=10)
    deadline_seconds: float = Field(DEADLINE_SECONDS, gt=0)

    _purpose: Purpose = PrivateAttr(default_factory=Purpose)

    @field_validator("populations", mode="before")
    @classmethod
    def _are_positive_numbers(cls, given: object) -> object:
        for name, size in given.items() if isinstance(given, dict) else [(None, given)]:
            if isinstance(size, dict):
                raise ValueError(f'put quotes around the name that begins with "{name}.", like "St. Louis" = 280_000')
            if isinstance(size, bool) or not isinstance(size, int | float) or not 0 < size <= sys.float_info.max:
                subject = "it" if name is None else f'that of "{name}"'
                raise ValueError(f"{subject} must be a finite number above 0, without quotes, like 13_100_000")
        return given

    @classmethod
    def recognises(cls, source: InputFile) -> bool:
        """Whether it is this publisher's file, which `statsis detect` and a `file` feed then read as it does."""
        return False

    @property
    def purpose(self) -> Purpose:
        return self._purpose

    def with_purpose(self, purpose: Purpose) -> Self:
        feed = self.model_copy()
        feed._purpose = purpose
        return feed

    @property
    def overdue_after(self) -> timedelta:
        """How long after its last pull the next is overdue."""
        return timedelta(hours=self.overdue_after_hours or {"daily": 30, "weekly": 8 * 24}[self.schedule])

    def stale_after(self, cadence: Cadence) -> int:
        """The age in days beyond which a newest count of that cadence is overdue."""
        return self.stale_after_days or SCALES[cadence].stale_after_days

    def old_after(self, cadence: Cadence) -> int:
        """The age in days beyond which a bulletin says how old a count is, however slow its publisher."""
        is_set_by_user = "stale_after_days" in self.model_fields_set
        return self.stale_after(cadence) if is_set_by_user else SCALES[cadence].stale_after_days

    @property
    def address(self) -> str:
        return self.url or self.default_url

    def address_of(self, file: str) -> str:
        """For a publisher with several files: `url` may name their folder, or one of them."""
        address = self.url or self.default_url
        return address + file if address.endswith("/") else address

    @property
    def addresses(self) -> dict[str, str]:
        """Those that the user has set, by their keys. Each may be a saved file, or a share link with a token."""
        return {key: value for key, value in self if key.endswith("url") and value}

    @property
    def is_saved_file(self) -> bool:
        return not is_web_address(self.address)

    def fetch(self, http: Http, today: date, scratch: Path) -> Path:
        """The file to parse: the saved one, or `scratch` with the download in it."""
        if not self.is_saved_file:
            self.download(http, today, scratch)
            return scratch
        if not Path(self.address).is_file():
            raise InputError(f"{self.address}: there is no such file; check the feed's `url`")
        return Path(self.address)

    def download(self, http: Http, today: date, target: Path) -> None:
        http.save(self.address, target)

    def parse(self, path: Path, name: str) -> Parsed:
        """The series in the file, for the feed called `name`."""
        return self.read(InputFile(path), name)

    @abstractmethod
    def read(self, source: InputFile, name: str) -> Parsed: ...

    def disease_name(self, name: str) -> str:
        """The name that a disease is stored under, given any name that the publisher has used for it."""
        return name

    def place_name(self, name: str) -> str:
        """The name that a place is stored under, given any name that the publisher has used for it."""
        return name

    def stored_name(self, part: Part, name: str) -> str:
        return self.place_name(name) if part == "place" else self.disease_name(name)


def is_web_address(address: str) -> bool:
    return bool(re.match(r"https?://", address, re.IGNORECASE))
