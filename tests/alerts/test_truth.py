"""Whatever happens, what each reader was last told is true. Counts, faults and acts are drawn from a seed.

The checks use the mail, the published file and plain sums. They share no code with `statsis.alerts`.
"""

import re
from datetime import datetime

import numpy as np
import pytest

from tests.clinic import BLANK, Clinic

PLACES = ("Ashby", "Brill", "Colne")
WATCHES = ('["sast-robust"]', '["ears-c2"]', '["sast-robust", "cusum"]', '["sast-robust", "ears-c1", "rt"]')
OPEN = {"rise", "still high", "near usual", "no data"}


class World:
    def __init__(self, clinic, seed):
        self.clinic, self.random = clinic, np.random.default_rng(seed)
        clinic.step, self.settle = self.pick(1, 7), self.pick(0, 0, 2)
        self.week, self.gap = (7, 7) if clinic.step == 1 else (1, 2)
        self.length = 70 if clinic.step == 1 else 30
        self.true = {place: self.simulate(self.pick(4, 30, 300)) for place in PLACES}
        self.faults = {place: {} for place in PLACES}
        self.detectors, self.watched, self.silenced = self.pick(*WATCHES), PLACES, {}
        self.readers = {"epi": ("signal", PLACES), "sure": ("confirmed", PLACES)}
        self.beliefs = {}

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def simulate(self, level):
        means, unit = [1.0] * self.length, 4 if self.week == 7 else 1
        while len(means) < 400:
            up = np.geomspace(1, self.pick(3, 6, 20), unit * self.pick(2, 4)).tolist()
            wave = up + [up[-1]] * unit * self.pick(0, 0, 6) + up[::-1]
            means += [1.0] * unit * self.pick(2, 5, 9) + self.pick(wave, wave, [12.0])
        return self.random.poisson(level * np.array(means)).tolist()

    def published(self, place):
        return [self.faults[place].get(n, count) for n, count in enumerate(self.true[place][: self.length])]

    def move_on(self):
        place, event = self.pick(*PLACES), self.random.integers(12)
        if event == 0:
            self.faults[place] |= dict.fromkeys(
                range(self.length, self.length + 3 * self.gap), self.pick(None, BLANK, 0)
            )
        elif event == 1:
            self.faults[place][self.length] = 15 * (self.true[place][self.length] + 1)
        elif event in (2, 3):
            self.faults[place] = {}
        elif event == 4 and place not in self.silenced:
            said = self.clinic.command("alerts", "silence", "--place", place, "--reason", "drawn")
            self.silenced[place] = said.split()[1]
        elif event in (5, 6) and self.silenced:
            self.clinic.command("alerts", "silence", "--lift", self.silenced.popitem()[1], "--reason", "drawn")
        elif event == 7:
            self.detectors = self.pick(*WATCHES)
        elif event == 8:
            self.watched = self.pick(PLACES, PLACES, PLACES[:2])
        elif event == 9:
            level = self.pick("signal", "confirmed")
            self.readers[f"late-{level}"] = level, self.pick(PLACES, PLACES[1:])
        self.length += self.pick(1, 1, self.gap // 2, self.gap, 3 * self.gap)

    def run(self):
        clinic = self.clinic
        clinic.feed = f"settle = {self.settle}"
        clinic.watch = f"detectors = {self.detectors}\nplaces = {list(self.watched)}"
        clinic.readers = {
            name: f'level = "{level}"\nplaces = {list(own)}' for name, (level, own) in self.readers.items()
        }
        clinic.publish({place: self.published(place) for place in PLACES} | {"Always": [1] * self.length})
        return clinic.run_until(self.length, accept=["clinic"])

    def weeks(self, place, last, number):
        """The sums of the weeks that end on each of that many periods up to `last`, and the periods missing in each."""
        counts = np.array([np.nan if c in (None, BLANK) else c for c in self.published(place)], dtype=float)
        windows = np.array([counts[end + 1 - self.week : end + 1] for end in range(last + 1 - number, last + 1)])
        return np.nansum(windows, axis=1), np.isnan(windows).sum(axis=1)

    def period_of(self, day):
        return (day - self.clinic.day(0)).days // self.clinic.step


def check_item(world, item):
    """Its count is the file's, and its words agree with its figures."""
    day = re.search(r"in the week to (\d+ \w+ \d+)[^.]*; usual", item.line)[1]
    (count,), _ = world.weeks(item.title, world.period_of(datetime.strptime(day, "%d %b %Y").date()), 1)  # noqa: DTZ007
    assert item.count == count, item.line
    change = re.search(r"([+-][\d,]+)% on the week before", item.line)
    if item.kind == "rise":
        assert not (change and change[1].startswith("-")), item.line
    if item.kind in ("rise", "still high") and "not reported" not in item.line:
        assert item.count > item.usual, item.line
    if item.kind in ("all clear", "near usual", "withdrawn"):
        assert item.count <= max(2 * item.usual, item.usual + 2.5 * (item.usual + 1) ** 0.5) + 1, item.line


def check_all_clear(world, place, alert):
    """Counts that were reported and had settled were near usual for the quiet gap."""
    last = world.period_of(alert.judged_through)
    sums, missing = world.weeks(place, last, world.gap)
    assert last < world.length - world.settle
    assert missing.max() <= 0.3 * world.week
    assert sums.max() <= max(
        alert.usual + alert.noise, min(2 * alert.usual, alert.usual + (alert.peak - alert.usual) / 3)
    )
    assert alert.noise <= max(alert.usual, 2.5 * (alert.usual + 1) ** 0.5)
    true_weeks = np.convolve(world.true[place], np.ones(world.week))[last + 1 - world.gap : last + 1]
    assert true_weeks.min() <= 1.5 * max(2 * alert.usual, alert.usual + alert.noise), "a fault hid an outbreak"


def check_belief(world, place, belief, alerts):
    reasons = {alert.reason for alert in alerts}
    active = reasons - {"near_usual"}
    if place not in world.watched:
        assert not alerts
        assert belief not in OPEN
    elif not alerts:
        last = max(n for n, count in enumerate(world.published(place)) if count)
        now, usual = world.weeks(place, last, world.settle + 1)[0].max(), np.mean(world.true[place][:30]) * world.week
        assert belief not in OPEN or now > 1.7 * usual, "only a new high holds back an all-clear"
    elif active & {"no_reports", "sudden_zeros"}:
        assert belief == "no data"
    elif active:
        assert belief in OPEN - {"no data"}
        if not active & {"alarm", "growing"}:
            assert belief != "rise"
    else:
        assert belief != "no data"


@pytest.mark.long
@pytest.mark.parametrize("seed", range(40))
def test_what_each_reader_was_last_told_is_true(office, mailbox, seed, request):
    if request.node.get_closest_marker("long"):
        request.getfixturevalue("blank_charts")
    world = World(Clinic(office, mailbox), seed)
    for _ in range(18):
        told = world.run()
        assert told.failures == []
        assert world.run().messages == []
        names, run_id = {s.series_id: s.place for s in office.rows("series")}, office.rows("runs")[-2].run_id
        alerts = office.rows("alerts")
        for alert in alerts:
            if (alert.reason, alert.ended_run_id) == ("back_to_usual", run_id):
                check_all_clear(world, names[alert.series_id], alert)

        for reader, (level, places) in world.readers.items():
            for item in told.items(reader) + told.items(reader, "STILL OPEN"):
                assert item.title in places and item.title not in world.silenced
                check_item(world, item)
            news = [item for item in told.items(reader) if item.kind != "past rise"]
            world.beliefs |= {(reader, item.title): item.kind for item in news}
            if news:
                is_grave = any(i.kind in ("rise", "still high") for i in news + told.items(reader, "STILL OPEN"))
                assert is_grave == bool(re.search("rising|still high", told.subject(reader)))
                assert not (is_grave and re.search("clear|withdrawn|past", told.subject(reader)))
            for place in set(places) - set(world.silenced):
                theirs = [a for a in alerts if names[a.series_id] == place and not a.ended_run_id]
                theirs = [a for a in theirs if level == "signal" or a.level == "confirmed"]
                check_belief(world, place, world.beliefs.get((reader, place)), theirs)
        world.move_on()
    assert {"rise", "all clear"} & {row.kind for row in office.rows("news")}
    assert office.verify().faults == []


@pytest.mark.long
@pytest.mark.long
@pytest.mark.usefixtures("blank_charts")
@pytest.mark.parametrize("seed", range(4))
def test_once_mail_works_again_one_bulletin_makes_it_true(office, mailbox, seed):
    world, weather = World(Clinic(office, mailbox), seed), np.random.default_rng(seed)
    for _ in range(18):
        answer = weather.choice(["", "", "451 Later", "550 5.4.5 Quota", "550 5.1.1 Unknown"])
        mailbox.refusals = {f"{reader}@example.org": answer for reader in world.readers if answer}
        told = world.run()
        if not answer:
            assert told.failures == []
            names = {series.series_id: series.place for series in office.rows("series")}
            alerts = [alert for alert in office.rows("alerts") if not alert.ended_run_id]
            for reader, (level, places) in world.readers.items():
                for item in told.items(reader):  # which fails on a second message
                    check_item(world, item)
                    if item.kind != "past rise":
                        world.beliefs[reader, item.title] = item.kind
                for place in set(places) - set(world.silenced):
                    theirs = [a for a in alerts if names[a.series_id] == place and level in ("signal", a.level)]
                    check_belief(world, place, world.beliefs.get((reader, place)), theirs)
        world.move_on()
    assert any(row.status in ("superseded", "refused") for row in office.rows("outbox"))
    assert office.verify().faults == []
