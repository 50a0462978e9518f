from datetime import UTC, datetime, timedelta

from tests.feeds import publishers as p
from tests.services import Reply, free_port, kdca_gateway_error


def flunet(web, name="who", watch=""):
    last_week = datetime.now(UTC).date() - timedelta(14)
    rows = p.flunet_rows("Chile", "CHL", [1, 2, 3, 0, 1500], last=last_week)
    rows += p.flunet_rows("Peru", "PER", [7, 8], last=last_week - timedelta(70))
    feed = f'[feeds.{name}]\nsource = "flunet"\nurl = "{web.serve("/VIW_FNT", p.xmart(rows))}"\n'
    return f'{feed}[[watch]]\nfeed = "{name}"\n{watch}\n', rows[4]["ISO_WEEKSTARTDATE"]


def test_it_shows_the_series_and_stores_nothing(office, web):
    settings, monday = flunet(web)
    office.write_config(settings)
    done = office.command("feeds", "check")
    (line,) = [line for line in done.stdout.splitlines() if line.startswith("Influenza, Chile, sentinel")]
    assert line.endswith("2  3  0  1,500")
    assert f"from {monday.day} {monday:%b %Y}" in line
    assert "who: ok: counts to" in done.stdout
    assert "no counts of Peru after" in done.stdout
    assert (done.returncode, list(office.folder.iterdir())) == (0, [office.file])


def test_a_feed_that_fails_gives_its_cause_and_stops_no_other(office, web):
    down = f'[feeds.down]\nsource = "rki"\nurl = "http://127.0.0.1:{free_port()}/"\nretries = 0\n'
    office.write_config(down + flunet(web)[0])
    done = office.command("feeds", "check")
    assert done.returncode == 1
    assert all(words in done.stdout for words in ("connection refused", "who: ok", "1 of 2 failed: down"))
    assert office.command("feeds", "check", "--feed", "who").returncode == 0
    assert office.command("feeds", "check", "--feed", "whom").returncode == 2


def test_a_watch_that_would_fail_the_run_fails_the_check(office, web):
    office.write_config(flunet(web, watch='places = ["Chili"]')[0])
    done = office.command("feeds", "check")
    assert (done.returncode, 'no place "Chili"; did you mean "Chile"?' in done.stdout) == (1, True)


def test_a_feed_with_no_key_is_skipped_and_no_failure(office, web):
    url = web.serve("/api", Reply(kdca_gateway_error(30), 403))
    office.write_config(f'[feeds.korea]\nsource = "kdca"\nurl = "{url}"')
    done = office.command("feeds", "check")
    assert (done.returncode, "korea: skipped: KDCA's API needs a free key" in done.stdout) == (0, True)


def test_it_shows_no_secret_though_the_servers_quote_them(office, web, monkeypatch):
    def quoting(request):
        return Reply({"message": f"{request.headers.get('x-app-token')} {request.query} {request.path}"}, status)

    monkeypatch.setenv("STATSIS_KDCA_KEY", "hunter2+key")
    monkeypatch.setenv("STATSIS_CDC_TOKEN", "hunter2token")
    link = web.serve("/s/hunter2Xq8Zk1/data.json", quoting).replace("//", "//me:hunter2pw@")
    site = p.CdaSite(web)
    site.upload(2024, p.xlsx(p.cda_rows(2024, {"Dengue": [1]})))
    feeds = [
        f'[feeds.{s}]\nsource = "{s}"\nurl = "{link}?sig=hunter2sig"\n' for s in ("kdca", "nhsn", "flunet", "file")
    ]
    office.write_config("".join(feeds) + f'[feeds.sg]\nsource = "cda"\nurl = "{site.url}"\nhistory_url = "{link}"')
    for status in (200, 403):  # noqa: B007
        done = office.command("feeds", "check")
        assert ("***" in done.stdout, "hunter2" in done.stdout + done.stderr) == (True, False)
