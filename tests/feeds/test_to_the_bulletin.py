"""Each source that is still published, from `statsis init --feed` and a server like its own to the mail."""

import json
import re
from dataclasses import replace

import pytest

from statsis.starter import feeds_of
from tests.feeds import publishers as p
from tests.feeds.publishers import FLAT, WAVE
from tests.services import Reply

pytestmark = pytest.mark.usefixtures("waits", "blank_charts")
BUSY = Reply(status=429), Reply(status=503)


def cda(web, wave):
    site = p.CdaSite(web)
    site.publish(wave)
    return site.url


def flunet(web, wave):
    rows = p.flunet_rows("Republic of Korea", "KOR", wave) + p.flunet_rows("Chile", "CHL", FLAT)
    return web.serve("/FLUMART/VIW_FNT", *BUSY, p.xmart(rows))


def nndss(web, wave):
    labels = {"Pertussis": wave, "Measles, Imported": FLAT, "Mumps": FLAT}
    rows = [r for state in ("U.S. Residents", "Ohio") for n, v in labels.items() for r in p.nndss_rows(state, n, v)]
    web.serve("/resource/x9gk-5huc.json", Reply(status=202), *BUSY, p.socrata(rows, largest_page=100))
    return web.serve("/resource/", Reply())


def nhsn(web, wave):
    web.serve("/resource/ua7e-t2fy.json", *BUSY, Reply(status=202), p.socrata(p.nhsn_rows(USA=wave, OH=FLAT), 50))
    return web.serve("/resource/", Reply())


def erviss(web, wave):
    rows = p.erviss_rows(**{"EU/EEA": wave, "Malta": FLAT})
    web.serve("/data/nonSentinelTestsDetections.csv", *BUSY, Reply(p.table(rows)))
    return web.serve("/data/", Reply())


def rki(web, wave):
    flu, rsv = p.rki_rows(Deutschland=wave, Bremen=FLAT), p.rki_rows(("00+", "80+"), Deutschland=FLAT)
    web.serve("/Influenzafaelle_in_Deutschland/main/IfSG_Influenzafaelle.tsv", Reply("\ufeff" + p.table(flu, "\t")))
    rsv_path = "/Respiratorische_Synzytialvirusfaelle_in_Deutschland/main/IfSG_RSVfaelle.tsv"
    web.serve(rsv_path, *BUSY, Reply(p.table(rsv, "\t")))
    return web.serve("/", Reply())


TOLD = {
    cda: ("Dengue Fever: rising in Singapore", "25 Apr 2026", "Communicable Diseases Agency"),
    flunet: ("Influenza: rising in Republic of Korea, sentinel", "26 Apr 2026", "CC BY-NC-SA 3.0 IGO"),
    nndss: ("Pertussis: rising in U.S. Residents", "25 Apr 2026", "NNDSS"),
    nhsn: ("Influenza: rising in US", "25 Apr 2026", "NHSN"),
    erviss: ("Influenza: rising in EU/EEA", "26 Apr 2026", "EUPL"),
    rki: ("Influenza: rising in Deutschland", "26 Apr 2026", "Robert Koch Institute"),
}
each_source = pytest.mark.parametrize("serve", TOLD, ids=lambda serve: serve.__name__)


def configure(office, mailbox, source, url):
    text = re.sub(r"(?m)^source = .*", lambda line: f'{line[0]}\nurl = "{url}"', feeds_of(source))
    office.write_config(text.replace("[[watch]]", '[[watch]]\ndetectors = ["ears-c2"]'), mailbox.port)


@each_source
def test_a_wave_reaches_the_reader(office, web, mailbox, serve):
    configure(office, mailbox, serve.__name__, serve(web, WAVE))
    assert office.run().failures == []
    (mail,) = mailbox.messages
    subject, week_end, credit = TOLD[serve]
    assert mail["Subject"].startswith(f"{subject} (450 a week")
    text = mail.get_body(("plain",)).get_content()
    assert f"450 cases in the week to {week_end}" in text
    assert credit in text.rpartition("Data: ")[2]

    assert (office.run().decisions, len(mailbox.messages)) == (0, 1)
    assert office.verify().faults == []


@each_source
def test_flat_counts_reach_nobody(office, web, mailbox, serve):
    configure(office, mailbox, serve.__name__, serve(web, FLAT))
    summary = office.run()
    assert (summary.failures, mailbox.messages) == ([], [])
    assert summary.decisions >= 70


def cut_in_transit(reply):
    return replace(reply, cut_at=len(reply.body) // 2)


def cut_at_the_source(reply):
    """Whole as HTTP goes, but it ends within a row."""
    body = reply.body.encode() if isinstance(reply.body, str) else reply.body
    separator = body.find(b"\n", len(body) * 2 // 3) + 1
    return replace(reply, body=body[: separator + 3 if separator else len(body) // 2])


def error_page(reply):
    return Reply("<!DOCTYPE html><html><body>We are down for maintenance</body></html>")


def error_in_plain_words(reply):
    return Reply("Service unavailable, try again later")


def error_in_json(reply):
    return Reply(json.dumps({"error": True, "message": "Internal error"}))


@each_source
@pytest.mark.parametrize("fault", [cut_in_transit, cut_at_the_source, error_page, error_in_plain_words, error_in_json])
def test_a_bad_reply_stores_nothing(office, web, mailbox, serve, fault):
    """Where there are pages, the first comes whole."""

    def spoiled(answer):
        def spoil(request):
            reply = answer(request)
            is_spared = request.query.get("$offset") == "0" or "$group" in request.query or "bulletin-" in request.path
            return reply if is_spared or reply.status != 200 else fault(reply)

        return spoil

    configure(office, mailbox, serve.__name__, serve(web, WAVE))
    web.routes = {path: spoiled(answer) for path, answer in web.routes.items()}
    failures = office.run().failures
    assert failures
    assert not any("Error" in failure for failure in failures)  # each is in our own words
    assert ({row.outcome for row in office.rows("snapshots")}, office.rows("observations")) == ({"failed"}, [])
