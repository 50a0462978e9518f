"""Slow feeds, and clocks that are wrong."""

from datetime import timedelta

import pytest

from statsis import config, pipeline
from statsis.pipeline.context import utc_now
from tests.office import day, owid_csv, wave
from tests.services import Reply, tarpit


def beside_covid(office, mailbox, url, settings):
    """A feed called slow, which is pulled first."""
    office.configure(mail_port=mailbox.port)
    slow = f'[feeds.slow]\nsource = "owid"\nurl = "{url}"\n{settings}\n'
    watch = '[[watch]]\nfeed = "slow"\ndetectors = ["ears-c1"]\nsince = 2021-03-01\n'
    office.file.write_text(office.file.read_text().replace("[feeds.covid]", f"{slow}{watch}[feeds.covid]"))
    office.publish(Japan=wave())


@pytest.mark.long
@pytest.mark.parametrize(
    "start",
    [
        b"HTTP/1.1 200 OK\r\nContent-Length: 9999999\r\n\r\n",
        b"HTTP/1.1 200 OK\r\n\r\n" + b"a fast start earns no long wait" * 99_999,
        b"HTTP/1.1 200 OK\r\nX-Header: ",
        b"HTTP/1.1 503 Busy\r\n\r\n",
    ],
    ids=["body", "after a fast start", "headers", "error page"],
)
def test_a_feed_that_trickles_is_dropped_and_the_others_alert(office, mailbox, start):
    with tarpit(start) as port:
        beside_covid(office, mailbox, f"http://127.0.0.1:{port}/owid.csv", "timeout_seconds = 0.15")
        (failure,) = office.run(day(59)).failures
    assert "was too slow" in failure
    assert "rising in Japan" in mailbox.messages[0]["Subject"]


@pytest.mark.parametrize(("setting", "failures"), [("timeout_seconds = 0.2", 0), ("deadline_seconds = 1", 1)])
def test_a_slow_and_steady_download_is_waited_for_until_its_deadline(office, mailbox, web, setting, failures):
    """It takes over ten times `timeout_seconds`."""
    body = owid_csv(**{f"p{n}": [5] * 60 for n in range(30)})
    url = web.serve("/owid.csv", Reply(body, pace=(len(body) // 130, 0.02)))
    beside_covid(office, mailbox, url, setting)
    assert ["raise `deadline_seconds`" in failure for failure in office.run(day(59)).failures] == [True] * failures


def scheduled(office, due_at):
    try:
        with pipeline.started(config.load(office.file), (), None, due_at=due_at) as run:
            pipeline.pull(run, "covid")
            pipeline.finish(run)
    except pipeline.AlreadyDone:
        return "skipped"
    return "ran"


def test_a_run_with_the_clock_ahead_does_not_stop_the_scheduled_ones(any_office):
    any_office.publish(Japan=[1])
    any_office.run(now=utc_now() + timedelta(400))
    late = utc_now() - timedelta(hours=1)
    assert [scheduled(any_office, late), scheduled(any_office, late)] == ["ran", "skipped"]
    assert scheduled(any_office, utc_now()) == "ran"


def test_a_run_with_the_clock_ahead_does_not_hide_that_runs_are_overdue(office):
    office.publish(Japan=[1])
    for days in (-3, 400):
        office.run(now=utc_now() + timedelta(days))
    assert office.command("status").returncode == 1


@pytest.mark.parametrize("days_ahead", [7, 60, 800])
def test_after_a_run_with_the_clock_ahead_readers_still_hear_of_rises_and_get_their_summary(
    office, mailbox, days_ahead
):
    def run(length, ahead=0):
        office.publish(Japan=wave(rising=20)[:length], Laos=wave(flat=60)[:length])
        office.run(now=utc_now().replace(*day(length + ahead).timetuple()[:3]))
        return mailbox.messages[-1]

    office.configure(mail_port=mailbox.port)
    office.file.write_text(office.file.read_text() + "weekly_summary = true")
    run(60)
    run(60, ahead=days_ahead)
    run(61)
    message = run(70)
    assert "rising in Japan and Laos" in message["Subject"]
    assert "series are watched for you" in message.get_body(("plain",)).get_content()
