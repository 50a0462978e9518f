"""When feeds are pulled, worked out from when their publishers release."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from statsis.feeds.base import Feed, Weekday

WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
WEEKLY_HOUR = 7
DAYS_TO_SECOND_TRY = 4
"""From the week's last release to the pull that makes up for a day on which the publisher was late or down."""


@dataclass(frozen=True)
class Deployment:
    name: str
    flow: Literal["daily", "weekly", "outbox"]
    cron: str
    time_zone: str
    sources: tuple[str, ...] = ()

    @property
    def parameters(self) -> dict[str, list[str]]:
        """Those of its flow, besides `config`."""
        return {"sources": list(self.sources)} if self.flow == "weekly" else {}


def deployments(sources: Mapping[str, type[Feed]]) -> list[Deployment]:
    """Each source is in exactly one."""
    daily = {name: source for name, source in sources.items() if source.schedule == "daily"}
    weekly: dict[str, dict[str, type[Feed]]] = defaultdict(dict)
    for name, source in sources.items():
        if source.schedule == "weekly":
            weekly[source.deployment or f"weekly-{name}"][name] = source
    return [
        _daily(daily),
        *(_weekly(name, members) for name, members in weekly.items()),
        Deployment("outbox", "outbox", "*/15 * * * *", "UTC"),
    ]


def _daily(sources: Mapping[str, type[Feed]]) -> Deployment:
    """By London's clock, which is an hour ahead of UTC in summer."""
    hour = max(source.released_before_utc_hour for source in sources.values()) + 1
    return Deployment("daily", "daily", f"0 {hour % 24} * * *", "Europe/London", tuple(sources))


def _weekly(name: str, sources: Mapping[str, type[Feed]]) -> Deployment:
    days = _pull_days({day for source in sources.values() for day in source.release_days})
    time_zone = next(iter(sources.values())).time_zone
    return Deployment(name, "weekly", f"0 {WEEKLY_HOUR} * * {','.join(days)}", time_zone, tuple(sources))


def _pull_days(release_days: Collection[Weekday]) -> list[Weekday]:
    """The morning after each release, and once more."""
    released = sorted(map(WEEKDAYS.index, release_days))
    pulled = [day + 1 for day in released] + [released[-1] + DAYS_TO_SECOND_TRY]
    return list(dict.fromkeys(WEEKDAYS[day % 7] for day in pulled))
