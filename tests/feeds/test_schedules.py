from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
import yaml
from cronsim import CronSim

from statsis.feeds import SOURCES
from statsis.feeds.schedules import deployments

PLANNED = {source: deployment for deployment in deployments(SOURCES) for source in deployment.sources}


def test_prefect_yaml_has_the_schedules_that_the_sources_declare():
    written = yaml.safe_load((Path(__file__).parents[2] / "prefect.yaml").read_text())["deployments"]
    assert written == [
        {
            "name": deployment.name,
            "entrypoint": f"flows/surveillance.py:{deployment.flow}",
            "parameters": {"config": "{{ $STATSIS_CONFIG }}", **deployment.parameters},
            "work_pool": {"name": "statsis"},
            "schedules": [{"cron": deployment.cron, "timezone": deployment.time_zone}],
        }
        for deployment in deployments(SOURCES)
    ]


def test_the_released_deployments_keep_their_sources_and_their_clocks():
    released = {source: (PLANNED[source].name, PLANNED[source].time_zone) for source in SOURCES}
    assert released.items() >= {
        ("owid", ("daily", "Europe/London")),
        ("file", ("daily", "Europe/London")),
        ("kdca", ("weekly-korea", "Asia/Seoul")),
        ("kdca-portal", ("weekly-korea", "Asia/Seoul")),
        ("data.gov.sg", ("weekly-singapore", "Asia/Singapore")),
    }


@pytest.mark.parametrize("month", [1, 7])
@pytest.mark.parametrize(
    ("source", "day", "hour", "zone", "most_hours"),
    [
        ("owid", "Mon", 6.5, "UTC", 2),
        ("kdca", "Thu", 18, "Asia/Seoul", 24),
        ("nndss", "Wed", 18, "America/New_York", 24),
        ("nhsn", "Wed", 18, "America/New_York", 24),
        ("nhsn", "Fri", 18, "America/New_York", 24),
        ("erviss", "Fri", 18, "Europe/Stockholm", 24),
        ("rki", "Thu", 18, "Europe/Berlin", 24),
    ],
)
def test_a_pull_soon_follows_each_release(source, day, hour, zone, most_hours, month):
    days = (datetime(2026, month, n, tzinfo=ZoneInfo(zone)) for n in range(1, 8))
    released = next(moment for moment in days if f"{moment:%a}" == day) + timedelta(hours=hour)
    pulled = next(CronSim(PLANNED[source].cron, released.astimezone(ZoneInfo(PLANNED[source].time_zone))))
    assert pulled.astimezone(UTC) - released.astimezone(UTC) <= timedelta(hours=most_hours)
