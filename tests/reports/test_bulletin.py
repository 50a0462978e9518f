"""What a bulletin shows. All counts are simulated."""

import json
import re
from email import message_from_bytes, policy
from pathlib import Path

import numpy as np
import pytest

from statsis.notify.messages import blank_mail
from statsis.reports import png
from tests.clinic import KIND, flat, growing
from tests.office import NOW, statsis
from tests.services import Reply

RELEASED = f'templates = "{Path(__file__).parent / "templates-0.1.0"}"'
OUTBREAK = flat(90) + growing(16)


def part(message, kind):
    return message.get_body((kind,)).get_content()


def test_a_country_among_its_places_is_not_counted_twice(clinic):
    places = {f"Place {n}": [n * count for count in OUTBREAK] for n in range(1, 6)} | {"Quiet": [50] * 106}
    country = np.sum(list(places.values()), axis=0).tolist()
    clinic.watch = 'detectors = ["sast-robust", "space-time"]'
    told = clinic.run(**places, Freedonia=country)
    assert {item.count for item in told.items() if item.title in ("Freedonia", "all places")} == {sum(country[-7:])}
    assert told.subject() == f"clinic: rising in 5 places ({sum(country[-7:]):,} a week in Freedonia)"
    rows = re.findall(r"<tr><td>(Place \d|Freedonia|Quiet)</td>(.*?)</tr>", part(told.message(), "html"))
    assert [name for name, _ in rows] == [f"Place {n}" for n in range(5, 0, -1)]
    assert re.findall(r'class="s(\d)"', rows[0][1]) == list("0000000112")


@pytest.mark.long
def test_a_thousand_open_alerts_fit_in_100_kb_and_each_has_its_line(clinic, web, monkeypatch):
    monkeypatch.setenv("HOOK", web.serve("/hook", Reply()).replace("http", "json"))
    clinic.step, clinic.more = 7, '[[subscribers]]\napprise_variable = "HOOK"'
    names = [f"{n} {'long name ' * 4}區" for n in range(1000)]
    climb = [100] * 12 + [150, 230, 350]
    for counts, one_more in ((climb, []), ([*climb, 400], [900])):
        told = clinic.run(**dict.fromkeys(names, counts) | {names[0]: climb + one_more})
        assert len(told.message().get_body(("html",)).as_bytes()) < 100_000
        assert len(told.items() + told.items(section="STILL OPEN")) == 1000
    first = json.loads(web.requests[0].body)
    assert first["title"] == "clinic: rising in 1,000 places (350,000 a week)"
    assert len(first["title"] + first["message"]) < 2000
    assert f"And {1000 - first['message'].count('Confirmed rise')} more, in the full bulletin" in first["message"]


def test_a_chart_draws_usual_the_bound_and_what_is_incomplete(clinic, painted):
    clinic.feed, clinic.watch = "settle = 2", 'detectors = ["ears-c2"]'
    clinic.run(Ashby=[20, 22, 19, 21, 18, 20, 20] * 9 + [90, 20, 20, 20])
    (chart,) = painted
    assert set(chart.labelled["Usual"].values) == {20}
    assert chart.labelled["Bound (ears-c2)"].values[63] == clinic.office.rows("decisions")[63].threshold
    assert np.isfinite(chart.labelled["Still counting"].high).sum() == 2


def test_a_run_draws_its_bulletin_without_a_plotting_library(clinic):
    clinic.publish({"Ashby": OUTBREAK})
    clinic.configure()
    until, report_imports = str(clinic.day(len(OUTBREAK) - 1)), {"PYTHONPROFILEIMPORTTIME": "1"}
    done = statsis("run", "--until", until, cwd=clinic.office.folder, env=report_imports)
    assert "image/png" in [part.get_content_type() for part in clinic.mailbox.messages[0].walk()]
    assert "PIL" in done.stderr
    assert "matplotlib" not in done.stderr
    assert "plotly" not in done.stderr


def test_a_chart_that_cannot_be_drawn_loses_no_news(clinic, monkeypatch):
    monkeypatch.setattr(png, "paint", None)
    told = clinic.run(Ashby=OUTBREAK)
    assert told.news() == ["rise"]
    assert "the chart of Ashby could not be drawn" in told.failures[0]


@pytest.mark.parametrize("length", [*range(28, 46, 3), 150])
@pytest.mark.parametrize("letter", ["x", "區"])
def test_a_subject_of_any_length_arrives_as_it_was_written(letter, length):
    subject = f"COVID-19: rising in {letter * length} (1,300 a week); and {letter}, more"
    message = blank_mail(subject, NOW)
    for _ in range(2):
        message = message_from_bytes(message.as_bytes(), policy=policy.SMTP)
    assert message["Subject"] == subject


def test_the_released_templates_render_and_say_nothing_false(clinic, page):
    clinic.top = RELEASED
    steady = flat(152, seed=3)
    clinic.run(**dict.fromkeys(("Climbs", "Stays", "Stops", "Ends", "Typo"), OUTBREAK))
    told = clinic.run(
        Climbs=OUTBREAK + growing(46, 420, 0.04),
        Stays=OUTBREAK + flat(46, 420),
        Stops=OUTBREAK,
        Ends=OUTBREAK + growing(16, 420, -0.09) + flat(30),
        Typo=steady,
    )
    assert told.failures == []
    kinds = {"Climbs": "rise", "Stays": "still high", "Stops": "no data", "Ends": "all clear", "Typo": "withdrawn"}
    text, html = part(told.message(), "plain"), part(told.message(), "html")
    for place, kind in kinds.items():
        (line,) = [line for line in text.splitlines()[2:] if re.match(rf"[A-Z ]+ \([\w ]+\): {place}", line)]
        assert [found.lower() for found in KIND.findall(line)] == [kind]
    assert len(re.findall("See a rise", text)) == len(re.findall("see a rise", html)) == html.count("<img") == 1
    assert not re.search("has stopped|any more|No rise to report", text + html)
    assert sorted(re.findall(r'tag clear"[^>]*>([^<]+)', html)) == ["All clear", "Withdrawn"]

    clinic.command("report")
    page.goto((clinic.office.folder / "reports/site/index.html").as_uri())
    said = dict(row.split("\t")[:2] for row in page.locator("#series tbody tr").all_inner_texts())
    assert said["Climbs"].startswith("Confirmed rise")
    assert (said["Stays"], said["Stops"]) == (
        "Past confirmed rise, now: still high",
        "Past confirmed rise, now: no data",
    )
    page.click("text=Stays")
    assert page.wait_for_selector("#chart .point")


def test_the_site_and_the_commands_use_the_words_of_the_bulletin(clinic, page):
    places = {"Climbs": flat(100) + growing(16), "Falls": OUTBREAK + growing(10, 420, -0.09), "Stops": OUTBREAK}
    clinic.run(**{name: counts[:106] for name, counts in places.items()})
    told = clinic.run(**places, Fourth=flat(100) + growing(16))
    kinds = {item.title: item.kind for item in told.items()}
    assert kinds == {"Climbs": "rise", "Fourth": "rise", "Falls": "still high", "Stops": "no data"}
    clinic.command("report")
    page.goto((clinic.office.folder / "reports/site/index.html").as_uri())
    assert page.locator(".map a").count() == 4
    site = [" ".join(row.split()) for row in page.locator("#series tbody tr").all_inner_texts()]
    for lines in (site, clinic.command("status").splitlines(), clinic.command("alerts", "list").splitlines()):
        assert {place: KIND.search(line)[0].lower() for line in lines for place in kinds if place in line} == kinds
