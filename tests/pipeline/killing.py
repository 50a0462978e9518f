"""Kill runs at random moments, and compare what is left with a twin office that was left in peace.

The counts are simulated. Both offices see the same waves, corrections, mail outages and acts of an operator.
`benchmarks/kills.py` does this a thousand times, and the tests a few.
"""

import multiprocessing
import os
import re
import signal
import time
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from statsis import config, pipeline
from statsis.pipeline.actions import Actor
from statsis.store import alerts, database
from tests.office import NOW, Office, day
from tests.services import Mailbox

STAGES = ("start", "pull", "shards", "detect", "report", "deliver", "finish", "act")
"""`start` has the migration, the lock and the burial of dead runs. `act` is an operator's acknowledgement."""
RUNS_IN_A_ROUND, MOST_KILLS_OF_A_RUN = 12, 5


@dataclass
class Tally:
    kills: Counter = field(default_factory=Counter)
    """By stage."""
    repeats: int = 0
    rows: Counter = field(default_factory=Counter)
    """What the killed offices came to hold, by table or by the status of a message."""


class _Announcing(pipeline.Runner):
    def __init__(self, announce):
        super().__init__()
        self.announce = announce

    def call(self, stage, *arguments):
        self.announce(stage.__name__)
        result = stage(*arguments)
        if stage is pipeline.deliver:
            self.announce("finish")
        return result


def work(office, until, announce):
    settings = config.load(office.file)
    announce("start")
    pipeline.run(settings, (), until, lambda: NOW, runner=_Announcing(announce))
    announce("act")
    with database.writing(database.engine(office.url)) as connection:
        for alert in alerts.open_ones(connection):
            if alert.series.place == "Laos" and not alert.acknowledged_by:
                Actor(connection, settings, NOW, "duty officer", "simulated").acknowledge(alert.alert_id)
    announce("end")


def _work_in_child(office, until, pipe):
    work(office, until, pipe.send)
    os._exit(0)


def _work_and_kill(office, until, stage, delay):
    """Gives the stage that it died in, or None if it got to its end."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.pipeline.dying", __name__])
    mine, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_work_in_child, args=(office, until, theirs))
    child.start()
    theirs.close()
    reached = None
    try:
        while (reached := mine.recv()) != stage:
            pass
        time.sleep(delay)
        child.kill()
        while True:
            reached = mine.recv()
    except EOFError:
        child.join()
    assert child.exitcode in (0, -signal.SIGKILL), "a run failed by itself"
    return None if reached == "end" else reached


def _seconds_by_stage(office, until):
    began = {}
    work(office, until, lambda stage: began.setdefault(stage, time.perf_counter()))
    return dict(zip(began, np.diff(list(began.values())), strict=False))


def _waves(random):
    days = np.arange(40 + 7 * RUNS_IN_A_ROUND)
    return {
        place: random.poisson(80 + 900 * np.exp(-(((days - random.uniform(55, 85)) / 8) ** 2)))
        for place in ("Japan", "Laos")
    }


def _read(mailbox):
    """Each bulletin once, without its head. Only the killed office has crashes to tell its operator of."""
    unique = {message["Message-ID"]: message for message in mailbox.messages if message["To"] != "it@example.org"}
    texts = ((m["To"], m["Subject"], m.get_body(("plain",)).get_content()) for m in unique.values())
    return [(to, subject, text.partition("Audit head")[0]) for to, subject, text in texts]


def _repeats(mailbox):
    return len(mailbox.messages) - len({message["Message-ID"] for message in mailbox.messages})


def _record(office):
    """Alerts go by what they are of, because on PostgreSQL a transaction that is cut off uses up their numbers."""
    places = {row.series_id: row.place for row in office.rows("series")}
    alert = {row.alert_id: (places[row.series_id], row.level, row.first_day) for row in office.rows("alerts")}
    return {
        "decisions": office.decisions(),
        "situations": [(alert[r.alert_id], r.reason, r._mapping["count"]) for r in office.rows("situations")],
        "news": [(row.recipient, alert[row.alert_id], row.kind, row.why, row.day) for row in office.rows("news")],
        "acts": [alert[row.alert_id] for row in office.rows("actions")],
        "files": len(list(office.folder.glob("reports/*.html"))),
    }


def play_round(folder, url, random, tally, most_kills):
    """From an empty database through two waves, a week a run. It stops early once `tally` has that many kills."""
    killed, clean, counts = Office(folder / "killed", url), Office(folder / "clean"), _waves(random)
    with Mailbox() as mailbox, Mailbox() as expected:
        for office, box in ((killed, mailbox), (clean, expected)):
            office.configure(feed="settle = 1", mail_port=box.port, readers=("a", "b"))
            office.file.write_text(f'operator = "it@example.org"\n{office.file.read_text()}')
        for week in range(1, RUNS_IN_A_ROUND + 1):
            last = 39 + 7 * week
            if random.random() < 0.3:
                counts["Japan"][last - 10] *= 2
            is_down = random.random() < 0.3 and week < RUNS_IN_A_ROUND
            mailbox.refusals = expected.refusals = {"b@example.org": "550 5.4.5 Quota"} if is_down else {}
            for office in (killed, clean):
                office.publish(**counts)
            seconds, repeats, kills_in_sending = _seconds_by_stage(clean, day(last)), _repeats(mailbox), 0
            for stage in sorted(random.choice(list(seconds), MOST_KILLS_OF_A_RUN), key=STAGES.index):
                delay = random.uniform(0, 1.5) * seconds[stage]  # a new process is slower than this one
                if died_in := _work_and_kill(killed, day(last), stage, delay):
                    tally.kills[died_in] += 1
                    kills_in_sending += died_in in ("deliver", "finish")
            work(killed, day(last), lambda stage: None)

            assert _read(mailbox) == _read(expected), (_read(mailbox)[-2:], _read(expected)[-2:])
            assert _repeats(mailbox) - repeats <= kills_in_sending
            if tally.kills.total() >= most_kills and mailbox.messages:
                break
    for (name, found), wanted in zip(_record(killed).items(), _record(clean).values(), strict=True):
        assert found == wanted, (name, found, wanted)
    heads = [("--head", head) for head in {re.sub(r"\s", "", m["X-Statsis-Head"]) for m in mailbox.messages}]
    done = killed.command("audit", "verify", *(word for pair in heads for word in pair))
    assert (done.returncode, "The head matches" in done.stdout) == (0, True), done.stdout

    tally.repeats += _repeats(mailbox)
    tally.rows.update({name: len(killed.rows(name)) for name in ("ledger", "situations", "news", "actions")})
    tally.rows.update(f"messages {row.status}" for row in killed.rows("outbox") if row.role == "subscriber")
    tally.rows.update("reviews" if row.review else "decisions" for row in killed.rows("decisions"))
