"""A health office in a temporary folder: its files, its configuration, and ways to run statsis on them."""

import io
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
import sqlalchemy as sa

from statsis import cli, config, pipeline
from statsis.audit.verify import verify
from statsis.store import database, decisions, observations, tables
from statsis.store.selection import Selection

START = date(2021, 1, 3)
NOW = datetime(2026, 5, 3, 3, tzinfo=UTC)


def day(n):
    return START + timedelta(days=n)


def wave(flat=50, rising=10, after=0):
    """Simulated: a constant 100, growth of 15% a day, and then a decline."""
    peak = 100 * 1.15**rising
    return np.r_[np.full(flat, 100), 100 * 1.15 ** np.arange(1, rising + 1), peak * 0.95 ** np.arange(after)].round()


def owid_csv(**places):
    rows = [
        f"{place},{day(i)},{'' if value is None else value},XXX,{'' if place == 'World' else 'Asia'}\n"
        for place, values in places.items()
        for i, value in enumerate(values)
    ]
    return "country,date,new_cases,code,continent\n" + "".join(rows)


def environment(more=None):
    return {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")} | (more or {})


def statsis(*arguments, cwd=None, env=None, python=sys.executable):
    """The command, in a new process. Whether it compiles depends on earlier tests, so that is counted apart."""
    command = [python, "-m", "statsis", *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, env=environment(env), capture_output=True, text=True, timeout=600)
    done.notices_of_compiling = done.stderr.count(cli.COMPILING)
    done.stderr = done.stderr.replace(f"{cli.COMPILING}\n", "")
    return done


def in_process(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(err):
        patch.setattr(sys, "argv", ["statsis", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            cli.run_command()
    return subprocess.CompletedProcess(arguments, ending.value.code or 0, out.getvalue(), err.getvalue())


def behind_the_triggers(office, statement):
    with office.connect() as connection:
        for table in ("decisions", "observations"):
            sqlite = [f"DROP TRIGGER {table}_no_{action}" for action in ("update", "delete")]
            for dropping in sqlite if "sqlite" in office.url else [f"ALTER TABLE {table} DISABLE TRIGGER USER"]:
                connection.exec_driver_sql(dropping)
        for part in statement.split(";"):
            assert connection.exec_driver_sql(part).rowcount


class Office:
    def __init__(self, folder, url=None):
        folder.mkdir(exist_ok=True)
        self.folder, self.url, self.file = folder, url or f"sqlite:///{folder / 'statsis.db'}", folder / "statsis.toml"
        self.configure()

    def configure(self, more="", *, feed="", watch='detectors = ["sast+"]', mail_port=None, readers=("epi",)):
        """One OWID feed, `covid`, read from the file that `publish` writes."""
        text = f'[feeds.covid]\nsource = "owid"\nurl = "owid.csv"\n{feed}\n[[watch]]\nfeed = "covid"\n{watch}\n{more}'
        self.write_config(text, mail_port, readers)

    def write_config(self, text, mail_port=None, readers=("epi",)):
        if mail_port:
            text += f'\n[email]\nhost = "127.0.0.1"\nport = {mail_port}\nsecurity = "none"\nsender = "s@example.org"\n'
            text += "".join(f'[[subscribers]]\nemail = "{name}@example.org"\n' for name in readers)
        self.file.write_text(f'database = "{self.url}"\n{text}', "utf-8")

    def publish(self, **places):
        (self.folder / "owid.csv").write_text(owid_csv(**places), "utf-8")

    def run(self, until=None, feeds=(), now=NOW, accept=()):
        return pipeline.run(config.load(self.file), feeds, until, lambda: now, accept)

    def command(self, *arguments, env=None):
        """A run gets a process of its own. The other commands are spared the seconds that starting one takes."""
        if arguments[0] != "run":
            return in_process(*arguments, "--config", self.file)
        home = {"PREFECT_HOME": str(self.folder / "prefect")}
        return statsis(*arguments, "--config", self.file, env=home | (env or {}))

    def connect(self):
        return database.engine(self.url).begin()

    def rows(self, name):
        table = tables.metadata.tables[name]
        with self.connect() as connection:
            return connection.execute(sa.select(table).order_by(*table.primary_key)).all()

    def verify(self):
        with database.frozen(database.engine(self.url)) as connection:
            return verify(connection, Selection())

    def known(self, at=None):
        """Each series' timeline by its title: as it is known now, or from the observations as it was known then."""
        with self.connect() as connection:
            known = observations.catalogue(connection)
            table = observations.current(connection, known)
            if at:
                last = max((row.snapshot_id for row in self.rows("snapshots") if row.pulled_at <= at), default=0)
                table = {
                    series: observations.versions(connection, series, known[series]).after(last) for series in table
                }
        return {series.title: timeline for series, timeline in table.items() if len(timeline.values)}

    def decisions(self):
        """What was decided, without when."""
        with self.connect() as connection:
            rows = list(decisions.export(connection, Selection()))
        when = (
            "backfill",
            "snapshot_id",
            "run_id",
            "decided_at",
            "batch_id",
            "last_snapshot_id",
            "monitor_id",
            "number",
            "decision",
        )
        plain = [{name: value for name, value in row.items() if name not in when} for row in rows]
        return sorted(plain, key=lambda row: (row["monitor"], row["period"], row["provisional"]))
