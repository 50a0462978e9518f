"""How often a subscriber hears of a rise in simulated series that have none, with every detector running."""

from collections import Counter
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from statsis import config, pipeline
from statsis.evaluation import flat
from statsis.periods import ADJECTIVE, Cadence
from statsis.store import alerts, database

SERIES, YEARS = 6, 2
SETTINGS = list(product(flat.MEANS, flat.SIZES))
FIRST, WATCHED_FROM = date(2015, 1, 4), date(2021, 1, 3)
FREQUENCIES: dict[Cadence, str] = {"day": "1D", "week": "7D", "month": "MS"}


def episodes_a_year(folder: Path, cadence: Cadence) -> tuple[dict[str, list[float]], int]:
    """For each level, the figure in each setting; and the most days that an alert stayed open after its last alarm."""
    random, days = (
        np.random.default_rng(0),
        pd.date_range(FIRST, WATCHED_FROM + timedelta(365 * YEARS), freq=FREQUENCIES[cadence]),
    )
    rows = [
        pd.DataFrame(
            {
                "date": days,
                "disease": f"{setting} {n}",
                "count": flat.simulate(random, len(days), *setting, weekdays=cadence == "day"),
            }
        )
        for setting, n in product(SETTINGS, range(SERIES))
    ]
    pd.concat(rows).to_csv(folder / "flat.csv", index=False)
    since = WATCHED_FROM - timedelta(60)
    (folder / "statsis.toml").write_text(
        f'[feeds.flat]\nsource = "file"\nurl = "flat.csv"\n[[watch]]\nfeed = "flat"\nsince = {since}'
    )
    settings = config.load(folder / "statsis.toml")
    for until in (WATCHED_FROM, None):
        pipeline.run(settings, until=until)
    with database.engine(settings.database).connect() as connection:
        told = alerts.open_ones(connection) + alerts.ended_since(connection, date.min)
    counts = Counter((a.level, a.series.disease.rpartition(" ")[0]) for a in told if a.began_run_id == 2)
    rates = {level: [counts[level, str(s)] / SERIES / YEARS for s in SETTINGS] for level in ("signal", "confirmed")}
    return rates, max((alert.judged_through - alert.last_day).days for alert in told)


if __name__ == "__main__":
    for cadence in FREQUENCIES:
        name = ADJECTIVE[cadence].capitalize()
        with TemporaryDirectory() as scratch:
            rates, longest = episodes_a_year(Path(scratch), cadence)
        for level, found in rates.items():
            print(f"{name}, {level}: {np.mean(found):.2f} a series and year; {max(found):.1f} in the worst setting")
        print(f"{name}: open for at most {longest} days after the last alarm")
