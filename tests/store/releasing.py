"""Keep a release's database as SQL text: `python -m tests.store.releasing 0.1.0`. All its data is simulated."""

import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from statsis import config
from statsis.pipeline.actions import Actor
from tests.office import NOW, Office, day, owid_csv
from tests.services import Reply, Web

FOLDER = Path(__file__).parent / "releases"
KEPT_UNTIL, LAST = day(1249), day(1266)


def configure(office, web, revised=True):
    """Every detector, by day and by week, on counts that follow a formula and so never change."""
    days = np.arange(1267)
    counts = (100 + days * 7919 % 23) * 1.12 ** (days - 1242).clip(0, 12)
    counts[1200] += 60 * revised
    weeks = "".join(f"{day(n)},{int(counts[n : n + 7].sum())}\n" for n in range(0, 1267, 7))
    daily = web.serve("/daily.csv", Reply(owid_csv(North=counts.astype(int), South=20 + days % 3)))
    weekly = web.serve("/weekly.csv", Reply(f"date,count\n{weeks}"))
    office.write_config(
        f'[feeds.daily]\nsource = "owid"\nurl = "{daily}"\nsettle = 1\ncredit = "Simulated"\n'
        f'[feeds.weekly]\nsource = "file"\nurl = "{weekly}"\ncredit = "Simulated"\n'
        f'[[watch]]\nfeed = "daily"\nplaces = ["North"]\nsince = {day(1243)}\n'
        f'[[watch]]\nfeed = "daily"\ndetectors = ["space-time"]\nsince = {day(1243)}\n'
        f'[[watch]]\nfeed = "weekly"\nsince = {day(1225)}\n'
    )


def replay(office, web):
    for until, revised in [(day(1243), False), (KEPT_UNTIL, True)]:
        configure(office, web, revised)
        office.run(until)
    with office.connect() as connection:
        Actor(connection, config.load(office.file), NOW, "duty officer", "simulated").acknowledge(1)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        replay(made := Office(Path(folder)), server := Web())
        server.close()
        with closing(sqlite3.connect(made.folder / "statsis.db")) as stored:
            text = "\n".join(["-- Simulated data, as this release stored it. Never edit it.", *stored.iterdump(), ""])
    (FOLDER / f"{sys.argv[1]}.sql").write_text(text, "utf-8")
