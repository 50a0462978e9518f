"""From the first alarm to the all-clear. All series are simulated."""

import csv
import io
import json
from datetime import timedelta

import numpy as np
import pytest

from statsis.evaluation import flat
from tests.clinic import ITEM, items_of
from tests.office import NOW, day, wave
from tests.services import Reply

ROBUST = 'detectors = ["sast-robust"]'
SURE = '[[subscribers]]\nemail = "sure@example.org"\nlevel = "confirmed"\n'


def kinds(mailbox, reader="epi"):
    """For each of the reader's bulletins, the headline of its first news, or else its subject."""

    def headline(message):
        news = [item for item in items_of(message) if item.section == "NEWS"]
        return ITEM.match(news[0].line)["headline"].capitalize() if news else message["Subject"].split("; ")[-1]

    return [headline(message) for message in mailbox.messages if message["To"] == f"{reader}@example.org"]


def text(message, kind="plain"):
    return message.get_body((kind,)).get_content()


def test_each_level_is_told_its_own_news_once(any_office, mailbox):
    any_office.configure(SURE, watch='detectors = ["sast-robust", "rt"]', mail_port=mailbox.port)
    any_office.publish(
        Japan=[*[1000] * 40, *[1100] * 3, *(1100 * 1.1 ** np.arange(10)).round(), *[2600] * 20, *[1000] * 20]
    )
    for n in range(39, 93):
        any_office.run(day(n))
    assert kinds(mailbox) == ["Signal of a rise", "Confirmed rise", "Confirmed rise", "Still high", "All clear"]
    assert kinds(mailbox, "sure") == kinds(mailbox)[1:]
    assert [row.why for row in any_office.rows("news") if row.recipient == "epi@example.org"][1:3] == [
        "level_changed",
        "doubled",
    ]
    reasons = {row.reason for row in any_office.rows("routings") if row.recipient == "sure@example.org"}
    assert {"", "part of a rise that was already announced"} < reasons
    with any_office.connect() as connection:
        unexplained = "news = '' AND reason = '' OR reason = 'not reported yet'"
        counted = f"SELECT count(*), count(CASE WHEN {unexplained} THEN 1 END) FROM alarm_deliveries"
        alarms = sum(row["status"] == "alarm" for row in any_office.decisions())
        assert tuple(connection.exec_driver_sql(counted).one()) == (3 * alarms, 0)


def test_a_second_wave_in_one_long_pull_is_new(office, mailbox):
    office.configure(watch=ROBUST, mail_port=mailbox.port)
    office.publish(Japan=[*wave(after=30), *wave()])
    office.run(day(59))
    office.run(day(149))
    assert kinds(mailbox) == ["Confirmed rise"] * 2


def test_changing_subscribers_or_parameters_resends_nothing(office, mailbox):
    office.publish(Japan=wave())
    for readers, params in [(["epi"], ""), (["epi", "new"], ""), (["epi"], '\nparams."sast-robust".alpha = 0.04')]:
        office.configure(watch=ROBUST + params, mail_port=mailbox.port, readers=readers)
        office.run(day(59))
    assert [message["To"] for message in mailbox.messages] == ["epi@example.org", "new@example.org"]


def test_a_series_that_is_no_longer_watched_gets_no_all_clear(office, mailbox):
    office.publish(Japan=wave(), Laos=[5] * 60)
    for place in ("Japan", "Laos"):
        office.configure(watch=f'{ROBUST}\nplaces = ["{place}"]', mail_port=mailbox.port)
        office.run(day(59))
    assert kinds(mailbox) == ["Confirmed rise", "No longer watched"]
    assert "No open alerts" in office.command("alerts", "list").stdout


def test_what_a_silence_held_back_is_told_when_it_expires(office, mailbox):
    office.configure(watch=ROBUST, mail_port=mailbox.port)
    office.publish(Japan=wave())
    office.run(day(49))
    assert office.command("alerts", "silence", "--place", "Japn", "--reason", "x").returncode == 2
    office.command("alerts", "silence", "--place", "japan", "--days", "2", "--reason", "a drill", "--by", "desk")
    (silence,) = office.rows("actions")
    office.run(day(59), now=silence.done_at + timedelta(days=1))
    assert mailbox.messages == []
    assert "epi@example.org: not sent; silenced by desk until" in office.command("audit", "show").stdout
    office.run(day(59), now=silence.done_at + timedelta(days=3))
    assert kinds(mailbox) == ["Confirmed rise"]


def test_a_silence_can_be_lifted_and_an_acknowledged_alert_takes_one_line(office, mailbox):
    office.configure(watch=ROBUST, mail_port=mailbox.port)
    office.publish(Japan=[*wave(50, 10), *[250] * 10], Laos=wave(60, 10))
    office.run(day(59))
    alert = office.command("alerts", "list").stdout.splitlines()[1].split()[0]
    for arguments in (["silence", alert], ["silence", "--lift", "1"], ["ack", alert]):
        assert office.command("alerts", *arguments, "--reason", "on it", "--by", "desk").returncode == 0
    office.run(day(69))
    html = text(mailbox.messages[-1], "html")
    assert (html.count("<img"), "acknowledged by desk" in html) == (1, True)
    log = " ".join(office.command("alerts", "list", "--all").stdout.split())
    assert f"desk acknowledged alert {alert} on it" in log


def test_acknowledging_an_alert_that_is_not_listed_acknowledges_the_listed_one_too(office):
    office.configure(watch=ROBUST)
    office.publish(Japan=wave(), Laos=wave())
    listed = {alert.series.place: alert for alert in office.run(day(59)).open_alerts}
    japan, laos = listed["Japan"], listed["Laos"]
    (hidden,) = [r.alert_id for r in office.rows("alerts") if (r.series_id, r.level) == (japan.series_id, "signal")]
    said = office.command("alerts", "ack", hidden, "--by", "desk").stdout
    assert f"Also acknowledged alert {japan.alert_id} (confirmed)" in said
    lines = office.command("alerts", "list").stdout.splitlines()
    assert [line.split()[0] for line in lines if "desk" in line] == [str(japan.alert_id)]
    said = office.command("alerts", "ack", laos.alert_id).stdout
    assert said == f"Acknowledged alert {laos.alert_id}: COVID-19, Laos.\n"
    assert [row.alert_id for row in office.rows("actions")] == [hidden, japan.alert_id, laos.alert_id]


def test_an_all_clear_says_that_it_was_the_alert_that_was_acknowledged(office, mailbox):
    office.configure(watch=ROBUST, mail_port=mailbox.port)
    office.publish(Japan=[*wave(), *[100] * 40])
    (alert,) = office.run(day(59)).open_alerts
    office.command("alerts", "ack", alert.alert_id, "--by", "desk")
    office.run(day(99))
    assert kinds(mailbox) == ["Confirmed rise", "All clear"]
    for form in ("plain", "html"):
        assert "its alert had been acknowledged by desk" in text(mailbox.messages[-1], form)


def test_subscribers_with_no_mail_server_are_a_warning_and_no_failure(office, mailbox):
    office.configure(f'{SURE}[[subscribers]]\nemail = "epi@example.org"', watch=ROBUST)
    office.publish(Japan=wave())
    summary = office.run(day(59))
    warning = "Nothing is mailed to sure@example.org and 1 more: no mail server is set under [email]."
    assert (warning in summary.warnings, summary.failures) == (True, [])
    assert warning in office.command("status").stdout
    for port, subscribers in ((None, ""), (mailbox.port, SURE)):
        office.configure(subscribers, watch=ROBUST, mail_port=port)
        assert "[email]" not in " ".join([*office.run(day(59)).warnings, office.command("status").stdout])


def test_a_file_that_has_ended_is_not_blamed_on_a_publisher_and_other_words_are_no_news(office, mailbox, web):
    office.publish(Japan=[5] * 60)
    url = web.serve("/owid.csv", Reply((office.folder / "owid.csv").read_bytes()))
    for address, cause in ((url, "the publisher seems to have stopped"), ("owid.csv", "seems to be no longer updated")):
        office.configure(mail_port=mailbox.port)
        office.file.write_text(office.file.read_text().replace("owid.csv", address))
        (health,) = office.run().conditions
        assert health.message.endswith(cause)
        assert cause in office.command("feeds", "check").stdout
        assert kinds(mailbox) == ["Feed covid has stopped"]


def test_a_refused_bulletin_can_be_sent_again_and_delivery_can_be_tested(office, mailbox):
    office.configure(mail_port=mailbox.port)
    office.publish(Japan=wave())
    mailbox.refusals = {"epi@example.org": "550 Full"}
    office.run(day(59))
    assert office.command("alerts", "test").returncode == 1
    mailbox.refusals = {}
    assert office.command("alerts", "resend", "1").stdout == "Sent to epi@example.org.\n"
    assert office.command("alerts", "test", "--to", "it@example.org").returncode == 0
    assert (kinds(mailbox), kinds(mailbox, "it")) == (["Signal of a rise"], ["Test of statsis bulletins"])
    assert "refused" not in office.command("status").stdout


def test_a_weekly_summary_goes_out_once_a_week_when_all_is_quiet(office, mailbox):
    office.configure(f"{SURE}weekly_summary = true", mail_port=mailbox.port)
    office.publish(Japan=[5] * 60)
    for n in range(50, 59):
        office.run(day(n))
    assert [(m["To"], m["Subject"]) for m in mailbox.messages] == [
        ("sure@example.org", "Weekly summary: all quiet")
    ] * 2


def test_a_webhook_goes_through_the_outbox_and_its_address_is_kept_nowhere(office, web, monkeypatch):
    monkeypatch.setenv("HOOK", web.serve("/hunter2", Reply(status=500), Reply()).replace("http", "json"))
    office.configure('[[subscribers]]\napprise_variable = "HOOK"')
    office.publish(Japan=wave())
    assert "HOOK" in office.run(day(59)).failures[0]
    assert office.run(day(59)).failures == office.run(day(59)).failures == []
    assert [json.loads(r.body)["message"].partition(":")[0] for r in web.requests] == ["Signal of a rise"] * 2
    assert not [path for path in office.folder.rglob("*") if path.is_file() and b"hunter2" in path.read_bytes()]


def test_only_a_large_revision_is_news_and_one_behind_an_alarm_reaches_everyone(office, mailbox):
    office.configure(SURE, watch=ROBUST, mail_port=mailbox.port)
    counts = wave()
    for at, value in [(0, 100), (3, 105), (4, 300), (58, 90)]:
        counts[at] = value
        office.publish(Japan=counts)
        office.run(day(59))
    assert kinds(mailbox) == ["Confirmed rise", "counts revised", "counts revised"]
    assert kinds(mailbox, "sure") == ["Confirmed rise", "counts revised"]
    assert "2 Mar 2021: 352 became 90, a count behind an alarm" in text(mailbox.messages[-1])


def test_a_rising_series_that_is_withdrawn_whole_is_still_reported(office, mailbox):
    office.configure(watch=ROBUST, mail_port=mailbox.port)
    for places in ({"Japan": wave()}, {}):
        office.publish(Laos=[5] * 60, **places)
        assert office.run(day(59), accept=["covid"]).failures == []
    assert "405 was removed" in text(mailbox.messages[-1])
    assert office.command("report").returncode == 0


@pytest.mark.long
def test_the_html_stays_small_and_the_rest_is_attached(office, mailbox):
    office.configure(mail_port=mailbox.port)
    office.publish(**{f"={n}{'&' * 200}": wave(31, 6) for n in range(300)})
    office.run(day(36))
    (message,) = mailbox.messages
    assert len(message.get_body(("html",)).as_bytes()) < 100_000
    rows = list(
        csv.DictReader(io.StringIO(next(message.iter_attachments()).get_payload(decode=True).decode("utf-8-sig")))
    )
    assert len(rows) == 300
    assert all(row["place"].startswith("'=") for row in rows)


@pytest.mark.parametrize(("template", "works"), [("Ours: {{ bulletin.subject }}", True), ("{{ nonsense }}", False)])
def test_a_template_can_be_overridden_and_a_broken_one_loses_nothing(office, mailbox, template, works):
    (office.folder / "mine").mkdir()
    (office.folder / "mine/bulletin.txt").write_text(template)
    office.configure(mail_port=mailbox.port)
    office.file.write_text('templates = "mine"\n' + office.file.read_text())
    office.publish(Japan=wave())
    assert (office.run(day(59)).failures == []) == works
    assert text(mailbox.messages[0]).startswith("Ours: COVID-19: rising" if works else "Outbreak bulletin")


def test_a_name_cannot_smuggle_a_header_in_an_encoded_word(office, mailbox):
    office.configure(mail_port=mailbox.port)
    office.publish(**{"=?utf-8?q?x=0D=0ABcc:_x@example.org?=": wave()})
    office.run(day(59))
    assert (mailbox.messages[0]["Bcc"], "\n" in mailbox.messages[0]["Subject"]) == (None, False)


@pytest.mark.long
@pytest.mark.parametrize(("mean", "size"), [(20, 10), (500, 50), (500, 10)])
def test_flat_series_bring_at_most_3_false_confirmed_rises_a_year(office, mean, size):
    random, years = np.random.default_rng(mean), 2
    office.configure(watch=f'detectors = ["sast-robust", "farrington"]\nsince = {day(1500)}')
    office.publish(**{f"p{n}": flat.simulate(random, 1530 + 365 * years, mean, size, weekdays=True) for n in range(20)})
    for until in (1529, 1529 + 365 * years):
        office.run(day(until), now=NOW.replace(year=2030))
    confirmed = [row for row in office.rows("alerts") if row.level == "confirmed" and row.began_run_id == 2]
    assert 0 < len(confirmed) <= 3 * 20 * years
    assert max((row.judged_through - row.last_day).days for row in office.rows("alerts")) < 60
