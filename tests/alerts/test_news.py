import pytest

from tests.office import day, owid_csv, wave
from tests.services import Reply, free_port, kdca_gateway_error


def subjects(mailbox):
    return [message["Subject"] for message in mailbox.messages]


def test_a_rise_is_mailed_once_with_a_chart_and_a_text_part(any_office, mailbox):
    any_office.configure(mail_port=mailbox.port)
    any_office.publish(Japan=wave(), Laos=[100] * 60)
    any_office.run(day(49))
    assert mailbox.messages == []
    (page,) = any_office.run(day(57)).written
    any_office.run(day(57))
    any_office.run(day(58))

    (message,) = mailbox.messages
    week, before = wave()[51:58].sum(), wave()[44:51].sum()
    assert message["Subject"] == f"COVID-19: rising in Japan ({week:,.0f} a week, unconfirmed)"
    for kind in ("plain", "html"):
        text = message.get_body((kind,)).get_content()
        assert (
            f"{week:,.0f} cases in the week to 1 Mar 2021, {week / before - 1:+.0%} on the week before; usual is 700"
            in text
        )
        assert "Our World in Data" in text
        assert "Laos" not in text
    (chart,) = [part for part in message.walk() if part.get_content_type() == "image/png"]
    assert f'src="cid:{chart["Content-ID"][1:-1]}"' in text
    assert "data:image/png;base64,iVBOR" in page.read_text()
    assert page.with_suffix(".eml").exists()


def test_the_first_run_leaves_out_waves_that_are_over_and_later_runs_do_not(office, mailbox):
    office.configure(mail_port=mailbox.port)
    office.publish(Japan=[*wave(after=30), *wave(after=30)])
    office.run(day(89))
    assert mailbox.messages == []
    office.run(day(179))
    assert subjects(mailbox) == ["COVID-19: past rise in Japan (peak in the week to 6 Jun 2021)"]


def test_an_ended_feed_is_told_once_and_its_alarm_has_its_age(office, mailbox):
    office.configure(mail_port=mailbox.port)
    office.publish(Japan=wave())
    assert office.run().failures == office.run().failures == []
    assert subjects(mailbox) == ["COVID-19: past rise in Japan (peak in the week to 3 Mar 2021)"]
    assert "PAST RISE (unconfirmed, 5 years ago)" in mailbox.messages[0].get_body(("plain",)).get_content()
    assert "covid ended: counts to 3 Mar 2021" in mailbox.messages[0].get_body(("plain",)).get_content()


def test_staleness_is_judged_from_until_and_recovery_is_told(office, mailbox):
    office.configure(feed="stale_after_days = 5", mail_port=mailbox.port)
    for days, until in [(10, 14), (10, 15), (10, 16), (17, 16)]:
        office.publish(Japan=[1] * days)
        office.run(day(until))
    assert subjects(mailbox) == ["Feed covid is stale", "Feed covid recovered"]


def test_subscribers_hear_only_of_their_own_places_and_level(office, mailbox):
    wishes = {"japan": 'places = ["japan"]', "laos": 'places = ["Laos"]', "sure": 'level = "confirmed"'}
    more = "".join(f'[[subscribers]]\nemail = "{name}@example.org"\n{wish}\n' for name, wish in wishes.items())
    office.configure(more, mail_port=mailbox.port, readers=())
    office.publish(Japan=wave(), Laos=[100] * 60)
    office.run(day(59))
    assert [message["To"] for message in mailbox.messages] == ["japan@example.org"]


@pytest.mark.long
@pytest.mark.parametrize(
    "reply",
    [
        None,
        Reply(owid_csv(Laos=[5] * 50), cut_at=700),
        Reply(owid_csv(Laos=[5] * 50)[:-9]),
        Reply("<html>Sorry</html>"),
        Reply("<html>Sorry</html>", 503),
    ],
    ids=["down", "connection cut", "file cut", "error page", "error status"],
)
def test_a_broken_feed_stores_nothing_is_named_and_stops_no_other(office, web, mailbox, reply):
    url = web.serve("/x", reply) if reply else f"http://127.0.0.1:{free_port()}/x"
    office.configure(f'[feeds.mirror]\nsource = "owid"\nurl = "{url}"\nretries = 0', mail_port=mailbox.port)
    office.publish(Japan=wave())
    done = office.command("run", "--until", day(59))
    assert done.returncode == 1
    assert done.stderr.startswith(f"Failed: mirror: {url}")
    assert len(office.rows("observations")) == len(office.decisions()) == 60
    assert subjects(mailbox)[0].endswith("; Feed mirror failed")
    assert f"mirror failed: {url}" in mailbox.messages[0].get_body(("plain",)).get_content()


def test_a_missing_key_is_neither_failure_nor_news(office, web):
    url = web.serve("/api", Reply(kdca_gateway_error(30), 403))
    office.write_config(f'[feeds.korea]\nsource = "kdca"\nurl = "{url}"')
    summary = office.run()
    assert (summary.failures, summary.written, summary.conditions[0].state) == ([], [], "skipped")


def test_a_key_that_the_server_echoes_is_kept_nowhere(office, web, monkeypatch):
    monkeypatch.setenv("STATSIS_KDCA_KEY", "hunter2+x")
    url = web.serve("/api", lambda request: Reply({"error": request.query["serviceKey"]}))
    office.write_config(f'[feeds.korea]\nsource = "kdca"\nurl = "{url}"')
    assert "***" in office.run().failures[0]
    assert not [path for path in office.folder.rglob("*") if path.is_file() and b"hunter2" in path.read_bytes()]


def test_a_name_from_a_feed_stays_text(office, mailbox):
    office.configure(mail_port=mailbox.port)
    office.publish(**{'"=1+1<script>x</script>\nBcc: x@example.org"': wave()})
    (page,) = office.run(day(59)).written
    assert "<script>" not in page.read_text()
    assert "&lt;script&gt;" in page.read_text()
    assert mailbox.messages[0]["Bcc"] is None
    assert ",'=1+1<script>" in office.command("audit", "export").stdout
