"""Simulated feeds and stores for the benchmarks of scale."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from uuid import uuid4

import numpy as np
import pandas as pd
import sqlalchemy as sa

from statsis import config, periods
from statsis.periods import Cadence
from statsis.store import database

LAST = date(2025, 6, 8)


def simulate(series: int, length: int, cadence: Cadence) -> pd.DataFrame:
    """Seasons and noise at all levels, a column for each place."""
    random, year = np.random.default_rng(0), 365 / periods.DAYS[cadence]
    season = np.sin(2 * np.pi * (np.arange(-length, 0)[:, None] / year + random.random(series)))
    means = np.exp(random.uniform(0.5, 6, series) + random.uniform(0, 1.5, series) * season)
    days = pd.Index([periods.shift(LAST, i, cadence) for i in range(1 - length, 1)], name="date")
    return pd.DataFrame(random.negative_binomial(30, 30 / (30 + means)), days).add_prefix("place ")


def publish(folder: Path, counts: pd.DataFrame) -> None:
    """A row for each place and period."""
    days = list(map(str, counts.index))
    with (folder / "counts.csv").open("w") as file:
        file.write("date,place,count\n")
        for place, own in zip(counts.columns, counts.to_numpy().T, strict=True):
            file.write("".join([f"{day},{place},{count}\n" for day, count in zip(days, own.tolist(), strict=True)]))


def configure(folder: Path, url: str = "sqlite:///statsis.db", feed: str = "", more: str = "") -> config.Config:
    text = f'database = "{url}"\n[feeds.own]\nsource = "file"\nurl = "counts.csv"\n{feed}\n{more}'
    (folder / "statsis.toml").write_text(text)
    return config.load(folder / "statsis.toml")


def scalar(settings: config.Config, query: str) -> float:
    with database.engine(settings.database).connect() as connection:
        return float(connection.exec_driver_sql(query).scalar_one())


@contextmanager
def postgres() -> Iterator[str]:
    """A new database on the server that the tests use."""
    server = sa.make_url(os.environ.get("STATSIS_TEST_POSTGRES", "postgresql+psycopg:///postgres"))
    name = f"statsis_benchmark_{uuid4().hex}"
    with sa.create_engine(server, isolation_level="AUTOCOMMIT").connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            yield server.set(database=name).render_as_string(hide_password=False)
        finally:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
