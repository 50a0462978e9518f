"""What every feed is: checked settings, a way to fetch one file, and a way to parse it."""

import re
from abc import ABC, abstractmethod
from datetime import date, timedelta
from pathlib import Path
from typing import ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field

from statsis.errors import InputError, StatsisError
from statsis.feeds.http import DEADLINE_SECONDS, Http
from statsis.periods import SCALES, Cadence
from statsis.reading.assemble import Parsed
from statsis.reading.sheet import InputFile


class FeedSkipped(StatsisError):
    """The feed is not set up yet. That is no failure; the message says what to do."""


class Feed(BaseModel, ABC):
    """One `[feeds.NAME]` table of the configuration."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    default_url: ClassVar[str]
    schedule: ClassVar[Literal["daily", "weekly"]] = "daily"
    time_zone: ClassVar[str] = "UTC"
    """The publisher's, which says what day it is there; the machine's own zone never matters."""

    source: str
    url: str | None = Field(None, repr=False)
    credit: str
    settle: int = Field(0, ge=0)
    stale_after_days: int | None = Field(None, ge=1)
    overdue_after_hours: float | None = Field(None, gt=0)
    absent: Literal["missing", "zero"] = "missing"
    complete: bool = False
    """Whether each pull holds all history, so that rows before its first are withdrawn too."""
    timeout_seconds: float = Field(60, gt=0)
    retries: int = Field(3, ge=0, le=10)
    deadline_seconds: float = Field(DEADLINE_SECONDS, gt=0)

    @property
    def overdue_after(self) -> timedelta:
        """How long after its last pull the next is overdue."""
        return timedelta(hours=self.overdue_after_hours or {"daily": 30, "weekly": 8 * 24}[self.schedule])

    def stale_after(self, cadence: Cadence) -> int:
        """The age in days beyond which a newest count of that cadence is overdue."""
        return self.stale_after_days or SCALES[cadence].stale_after_days

    @property
    def address(self) -> str:
        return self.url or self.default_url

    @property
    def is_saved_file(self) -> bool:
        return not re.match(r"https?://", self.address, re.IGNORECASE)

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
