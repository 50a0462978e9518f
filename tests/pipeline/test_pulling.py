"""Revisions and broken feeds."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from statsis import periods
from statsis.reports.count_chart import count_chart
from tests.office import NOW, Office, day


def watch_file(office, feed="", detector="ears-c1", **mail):
    text = (
        f'[feeds.own]\nsource = "file"\nurl = "own.csv"\n{feed}\n[[watch]]\nfeed = "own"\ndetectors = ["{detector}"]\n'
    )
    office.write_config(text, **mail)
    return office.folder / "own.csv"


def subjects(mailbox):
    return [message["Subject"] for message in mailbox.messages]


@pytest.mark.parametrize("broken", [[50] * 10, [0] * 60], ids=["rows", "cases"])
def test_a_pull_that_lost_most_of_its_past_is_kept_out_and_told_once(any_office, mailbox, broken):
    any_office.configure(mail_port=mailbox.port)
    failures = []
    for counts in ([50] * 60, broken, broken, [50] * 60):
        any_office.publish(Japan=counts)
        failures += any_office.run(day(59)).failures
    assert len(any_office.rows("observations")) == 60
    assert len(failures) == 2
    assert "statsis run --accept covid" in failures[0]
    assert subjects(mailbox) == ["Feed covid is held", "Feed covid recovered"]


def test_mending_one_huge_count_is_no_loss(office):
    for last in (90_000, 9):
        office.publish(Japan=[9] * 59 + [last])
        assert office.run(day(59)).failures == []
    assert office.known()["COVID-19, Japan"].values[-1] == 9


def test_a_held_pull_is_stored_once_it_is_accepted(office):
    for counts in ([50] * 60, [5] * 60):
        office.publish(Japan=counts)
        done = office.command("run")
    assert done.returncode == 1
    assert office.command("run", "--accept", "covid").returncode == 0
    assert set(office.known()["COVID-19, Japan"].values) == {5}


def test_changed_columns_and_a_rewritten_history_are_each_told_once(office, mailbox):
    file = watch_file(office, mail_port=mailbox.port)
    for extra, count in [("", 50), (",note", 50), (",note", 50), ("", 50), ("", 55), ("", 55)]:
        file.write_text(f"date,count{extra}\n" + "".join(f"{day(i)},{count}{extra}\n" for i in range(40)))
        office.run(day(39))
    assert subjects(mailbox) == ["Feed own changed its columns"] * 2 + ["Feed own rewrote its history"]
    assert "gone: note" in mailbox.messages[1].get_body(("plain",)).get_content()


def test_dropped_rows_are_withdrawn_and_each_revision_of_a_day_is_kept(any_office):
    file = watch_file(any_office, "complete = true")
    for minute, counts in enumerate([{0: 1, 1: 2, 2: 3, 3: 4, 4: 5}, {1: 7, 3: 4}, {1: 8, 3: 4}]):
        file.write_text("date,count\n" + "".join(f"{day(i)},{n}\n" for i, n in counts.items()))
        any_office.run(now=NOW + timedelta(minutes=minute))
    later = [(row.period, row.value) for row in any_office.rows("observations") if row.snapshot_id > 1]
    assert later == [(day(0), None), (day(1), 7), (day(1), 8), (day(2), None), (day(4), None)]


def test_a_name_in_another_encoding_or_case_is_the_same_place(office):
    file = watch_file(office)
    for place, encoding in [
        ("München", "cp1252"),
        ("München", "utf-8"),
        ("Mu\u0308nchen", "utf-8"),
        ("MÜNCHEN", "utf-16"),
    ]:
        file.write_text(f"date,place,count\n{day(0)},{place},1\n", encoding)
        office.run()
    assert (len(office.rows("series")), len(office.rows("observations"))) == (1, 1)


def test_a_file_continues_a_publishers_series_under_the_same_feed_name(office):
    (office.folder / "old.csv").write_text("epi_week,disease,no._of_cases\n2022-W51,Dengue,1\n2022-W52,Dengue,2\n")
    office.write_config('[feeds.own]\nsource = "data.gov.sg"\nurl = "old.csv"')
    office.run()
    watch_file(office, 'place = "Singapore"\nweek_rule = "mmwr"').write_text("year,week,Dengue\n2023,1,3\n")
    office.run()
    assert office.known()["Dengue, Singapore"].values.tolist() == [1, 2, 3]


def test_the_last_days_of_december_are_in_week_1_everywhere(office, mailbox):
    weeks = [date(2024, 12, 30) - timedelta(weeks=n) for n in range(12)]
    file = watch_file(office, 'week_rule = "iso"', mail_port=mailbox.port)
    file.write_text("date\n" + "".join(f"{week}\n" for week in weeks) + "2024-12-30\n" * 40)
    office.run(date(2025, 1, 5), now=NOW)
    stored = office.known()["own"]
    assert (periods.week_of(stored.last, office.rows("series")[0].week_rule), stored.values[-1]) == ((2025, 1), 41)
    assert "2025-W01" in mailbox.messages[0].get_body(("html",)).get_content()
    assert list(count_chart(stored, "count", rule="iso").dates.values())[-1].startswith("2025-W01")


def test_cases_entered_late_alarm_within_settle_and_its_absence_is_pointed_out(office):
    usual = "onset\n" + "".join(f"{day(i)}\n" * (2 + i % 2) for i in range(20))
    watch_file(office).write_text(usual)
    assert "set `settle`" in office.run(day(19)).conditions[0].message
    watch_file(office, "settle = 3").write_text(usual + f"{day(20)}\n{day(21)}\n")
    assert office.run(day(21)).open_alerts == []
    watch_file(office, "settle = 3").write_text(usual + f"{day(20)}\n" * 12 + f"{day(21)}\n")
    assert office.run(day(21)).open_alerts[0].provisional


def test_the_machines_time_zone_changes_nothing(tmp_path):
    offices = {zone: Office(tmp_path / zone[-3:]) for zone in ("Asia/Seoul", "UTC")}
    for zone, office in offices.items():
        times = [f"{day(i)}T{hour}:30:00Z" for i in range(20) for hour in ("00", "23")[: 1 + i % 2]]
        watch_file(office).write_text("\n".join(["reported", *times]))
        assert office.command("run", env={"TZ": zone}).returncode == 0
    seoul, utc = (office.decisions() for office in offices.values())
    assert seoul == utc
    assert [(row["period"], row["count"]) for row in utc[:2]] == [(day(0), 1), (day(1), 2)]


@pytest.mark.realdata
def test_singapores_six_revisions_are_recorded_and_rewrite_no_decision(office, shared):
    def run(name):
        url = shared / "data/singapore" / name
        office.write_config(
            f'[feeds.sg]\nsource = "data.gov.sg"\nurl = "{url}"\n[[watch]]\nfeed = "sg"\ndetectors = ["sast+"]'
        )
        assert office.run().failures == []
        return office.rows("decisions")

    before, after = run("bulletin_as_of_2020w36.csv"), run("bulletin.csv")
    assert set(before) < set(after)
    versions = pd.DataFrame(office.rows("observations"))
    revised = versions[versions.duplicated(["series_id", "period"])]
    assert revised.period.tolist() == [periods.week_start(2020, 36, "mmwr")] * 6


@pytest.mark.realdata
def test_uncounted_zeros_get_no_final_decision(office, shared):
    week_29, seen = periods.week_start(2024, 29, "kdca"), []
    for saved in ("07-23", "11-20"):
        url = shared / f"data/kdca/portal_ari_virus_2024-{saved}.xlsx"
        office.write_config(
            f'[feeds.k]\nsource = "kdca-portal"\nurl = "{url}"\n[[watch]]\nfeed = "k"\ndetectors = ["sast+"]'
        )
        assert office.run().failures == []
        seen.append([row["count"] for row in office.decisions() if row["period"] == week_29])
    assert (seen[0], sum(seen[1])) == ([], 975)


@pytest.mark.realdata
@pytest.mark.long
def test_tainans_vintages_read_back_as_they_were_and_the_rise_is_told_before_it_settles(office, shared):
    file = watch_file(office, 'settle = 14\nabsent = "zero"', "sast+")
    vintages = dict(list(pd.read_csv(shared / "data/taiwan/tainan_dengue_2015_vintages.csv").groupby("as_of")))
    held, first_bulletin = [], None
    for as_of, rows in vintages.items():
        rows.drop(columns="as_of").to_csv(file, index=False)
        summary = office.run(now=datetime.fromisoformat(as_of))
        held += [as_of] * len(summary.failures)
        first_bulletin = first_bulletin or summary.written
    assert (len(vintages), held) == (149, ["2015-09-17T19:13:19+08:00"])
    for as_of, rows in vintages.items():
        if as_of not in held:
            known = office.known(datetime.fromisoformat(as_of))["own"]
            read_back = {str(known.period(int(i))): known.values[i] for i in np.flatnonzero(known.values > 0)}
            assert read_back == {d: n for d, n in zip(rows.notification_date, rows.cases, strict=True) if n}
    assert "provisional" in first_bulletin[0].read_text()
    alarms = [row for row in office.rows("decisions") if row.period == date(2015, 8, 25) and row.status == "alarm"]
    assert alarms[0].provisional
    assert alarms[0].snapshot_id < min(row.snapshot_id for row in alarms if not row.provisional)
