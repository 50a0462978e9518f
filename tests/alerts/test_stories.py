"""Things that happen in a health office, and what its readers are then told. All counts are simulated."""

import re
from datetime import timedelta

import numpy as np
import pytest

from statsis.detectors import DETECTORS
from statsis.detectors.base import Decision
from statsis.detectors.ears.c2 import EarsC2
from tests.clinic import BLANK, KIND, Clinic, flat, growing

pytestmark = pytest.mark.long

OUTBREAK = flat(90) + growing(16)
WAVE = OUTBREAK + growing(16, OUTBREAK[-1], -0.09) + flat(30, seed=2)
WEEKLY_OUTBREAK = flat(40) + growing(4, rate=0.4)
STEADY = [20, 22, 19, 21, 18, 20, 23] * 9
EARS, EVERY_DETECTOR = 'detectors = ["ears-c2"]', ""
SURE = 'level = "confirmed"'


def outbreak(clinic, **others):
    told = clinic.run(Ashby=OUTBREAK, **others)
    assert told.news() == ["rise"]
    return told


@pytest.mark.parametrize("label", ["place", "disease"])
def test_a_wave_is_told_as_it_rises_doubles_turns_and_ends(any_office, mailbox, label):
    clinic = Clinic(any_office, mailbox, label=label)
    told = [clinic.run(Ashby=WAVE[:length]) for length in range(90, len(WAVE), 2)]
    assert [kind for run in told for kind in run.news()] == ["rise", "rise", "still high", "all clear"]
    first, again, _, last = (item for run in told for item in run.items())
    assert again.count >= 2 * first.count
    assert 650 < last.usual < 750
    assert last.count < 2 * last.usual
    assert any_office.verify().faults == []


def test_a_detector_that_fires_after_the_top_of_a_wave_does_not_hide_the_top(clinic):
    clinic.step, clinic.watch = 7, 'detectors = ["ears-c3"]'
    assert clinic.run(Ashby=[*STEADY, 200]).news() == []
    (item,) = clinic.run(Ashby=[*STEADY, 200, 90]).items()
    assert (item.kind, item.count) == ("still high", 90)
    assert "It peaked at 200" in item.line


def test_the_total_of_a_gap_of_blank_days_is_no_doubling(clinic):
    outbreak(clinic)
    plateau = OUTBREAK + flat(30, 420)
    assert clinic.run(Ashby=plateau).news() == ["still high"]
    assert clinic.run(Ashby=plateau + [BLANK] * 11 + [12 * 420] + [420] * 6).news() == []
    assert re.search(r"Still high +2,940 ", clinic.command("status"))


def test_a_rise_during_a_gap_of_blank_days_is_counted_as_reported(clinic, blank_charts):
    outbreak(clinic)
    (item,) = clinic.run(Ashby=OUTBREAK + flat(30, 420) + [BLANK] * 6 + [2000] * 7).items()
    assert (item.kind, item.count) == ("rise", 14_000)


def test_a_subject_says_how_things_stand(clinic):
    assert outbreak(clinic).subject() == f"clinic: rising in Ashby ({sum(OUTBREAK[-7:]):,} a week)"
    assert clinic.run(Ashby=WAVE).subject() == f"clinic: all clear in Ashby ({sum(WAVE[-7:]):,} a week)"


def test_an_open_epidemic_stays_in_the_subject_and_hides_an_end(clinic):
    clinic.label = "disease"
    large = [10 * count for count in OUTBREAK]
    outbreak(clinic, Cholera=large, Mumps=flat(106, 5))
    told = clinic.run(Ashby=WAVE, Cholera=large + flat(46, 4200), Mumps=flat(140, 5) + growing(12, 5, 0.2))
    assert (told.news("Ashby"), told.news("Mumps")) == (["all clear"], ["rise"])
    assert told.subject().startswith("Cholera: still high (")
    assert "; Mumps: rising (" in told.subject()
    assert "clear" not in told.subject()


@pytest.mark.parametrize("watch", ['detectors = ["sast-robust"]', EVERY_DETECTOR])
def test_a_plateau_is_still_high_and_is_told_once(clinic, watch):
    clinic.watch = watch
    outbreak(clinic)
    plateau = OUTBREAK + flat(90, 420)
    assert [kind for n in range(127, 196, 7) for kind in clinic.run(Ashby=plateau[:n]).news()] == ["still high"]


def test_a_series_that_wavers_does_not_mail_each_time(clinic):
    outbreak(clinic)
    swell = growing(10, 330, 0.05) + growing(10, 540, -0.05)
    counts = OUTBREAK + swell * 5
    told = [kind for n in range(108, len(counts), 4) for kind in clinic.run(Ashby=counts[:n]).news()]
    assert told == ["still high"]
    assert sum(change.situation == "rising" for change in clinic.office.rows("situations")) > 4


def test_a_series_that_was_said_to_be_falling_is_news_when_it_passes_its_peak(clinic):
    clinic.step, counts = 7, [*WEEKLY_OUTBREAK, 400, 400, 520, 700]
    told = [clinic.run(Ashby=counts[:n]) for n in range(44, 49)]
    assert [run.news() for run in told] == [["rise"], ["still high"], [], [], ["rise"]]
    assert "above its earlier peak" in told[-1].items()[0].line


def test_slow_steady_growth_stays_a_rise(clinic):
    clinic.step, clinic.watch, counts = 7, EVERY_DETECTOR, [2000] * 60 + growing(30, 2000, 0.03)
    assert [kind for n in range(62, 91, 4) for kind in clinic.run(Ashby=counts[:n]).news()] == ["rise", "rise"]


def test_a_week_that_is_still_being_counted_is_not_compared_with_a_complete_one(clinic):
    clinic.step, clinic.feed = 7, "settle = 1"
    line = clinic.run(Ashby=[*WEEKLY_OUTBREAK, 515]).items()[0].line
    assert "515 cases" in line
    assert "(still being counted); usual" in line


def test_days_without_a_report_are_not_missing_once_their_backlog_has_come(clinic):
    (item,) = clinic.run(Ashby=[*OUTBREAK, 0, 0, 0, 2100]).items()
    assert (item.count, "not reported" in item.line) == (sum(OUTBREAK[-3:]) + 2100, False)


def test_each_spike_of_a_long_pull_is_told(clinic):
    clinic.watch = EARS
    clinic.run(Ashby=STEADY)
    told = clinic.run(Ashby=[*STEADY, 200, *STEADY, 150, *STEADY])
    assert [item.line.split("peaked at ")[1][:3] for item in told.items()] == ["325", "275"]


def test_a_second_wave_is_news_though_it_is_lower_than_the_first(clinic):
    first = flat(90) + growing(32)
    trough = first + growing(20, first[-1], -0.08) + flat(20, 350)
    assert [clinic.run(Ashby=counts).news() for counts in (first, trough[:130], trough)] == [
        ["rise"],
        ["still high"],
        [],
    ]
    assert clinic.run(Ashby=trough + growing(14, 350)).news() == ["rise"]


@pytest.mark.parametrize("nothing", [None, BLANK, 0, 2], ids=["no rows", "blanks", "zeros", "next to nothing"])
@pytest.mark.parametrize(("step", "counts", "gap"), [(1, OUTBREAK, 15), (7, WEEKLY_OUTBREAK, 3)], ids=["days", "weeks"])
def test_a_place_that_stops_has_no_data_until_it_reports_again(clinic, nothing, step, counts, gap):
    clinic.step, others = step, flat(200, seed=3)
    assert clinic.run(Ashby=counts, Brill=others[: len(counts)]).news() == ["rise"]
    for more, news in [
        ([nothing] * gap, ["no data"]),
        ([nothing] * 2 * gap, []),
        ([nothing] * 2 * gap + [9000], ["rise"]),
    ]:
        assert clinic.run(Ashby=counts + more, Brill=others[: len(counts + more)]).news() == news


def test_the_only_place_of_a_feed_has_no_data_once_the_feed_is_stale(clinic):
    outbreak(clinic)
    assert clinic.run_until(120).messages == []
    assert clinic.run_until(130).subject() == f"clinic: no data from Ashby (last seen at {sum(OUTBREAK[-7:]):,} a week)"
    assert clinic.run_until(500).news() == ["no longer watched"]


def test_a_place_that_is_always_late_has_not_stopped(clinic):
    clinic.step, counts = 7, flat(40) + growing(6, rate=0.4)
    told = [clinic.run(Ashby=counts[:n], Brill=flat(n + 2, seed=3)).news() for n in (43, 44, 45, 46)]
    assert {kind for news in told for kind in news} == {"rise"}


@pytest.mark.parametrize("digits", [0, 2], ids=["few cases", "a rate"])
def test_sudden_zeros_are_not_believed_of_a_small_series_either(clinic, digits):
    clinic.step, clinic.watch = 7, EARS
    counts = [round(n * 0.0371, digits) for n in [*flat(40), 300, 500]]
    assert [clinic.run(Ashby=counts + more).news() for more in ([], [0] * 4)] == [["rise"], ["no data"]]


def test_a_cluster_of_a_rare_disease_may_end_at_once(clinic):
    clinic.step, clinic.watch = 7, EARS
    rare = [0, 1, 0, 0] * 8
    assert [clinic.run(Ashby=rare + more).news() for more in ([], [30], [30, 0, 0, 0])] == [[], ["rise"], ["all clear"]]


@pytest.mark.parametrize("weekend", [None, 0])
def test_a_clinic_that_is_shut_at_weekends_gets_its_all_clear(clinic, weekend):
    counts = [weekend if n % 7 > 4 else count for n, count in enumerate(WAVE)]
    assert [clinic.run(Ashby=counts[:n]).news() for n in (106, 150)] == [["rise"], ["all clear"]]


def test_an_all_clear_waits_for_counts_to_settle(clinic):
    clinic.feed = "settle = 10"
    outbreak(clinic)
    partial = OUTBREAK + [420] * 10 + [90] * 10
    assert "all clear" not in clinic.run(Ashby=partial).news() + clinic.run(Ashby=partial + [90] * 10).news()
    assert clinic.run(Ashby=partial + [90] * 20).news() == ["all clear"]


@pytest.mark.parametrize(("days_later", "news"), [(3, "rise"), (20, "past rise")])
@pytest.mark.parametrize("nothing", [None, BLANK, 0], ids=["no row", "blank", "zero"])
def test_a_late_report_is_decided_and_told_once(clinic, nothing, days_later, news):
    clinic.watch = EARS
    assert clinic.run(Ashby=[*STEADY, nothing, *STEADY[:days_later]]).news() == []
    assert clinic.run(Ashby=[*STEADY, 900, *STEADY[:days_later]]).news() == [news]
    later = clinic.run(Ashby=[*STEADY, 900, *STEADY[:40]]).news()
    assert later == (["all clear"] if news == "rise" else [])


@pytest.mark.parametrize("watch", [EARS, 'detectors = ["cusum"]', EVERY_DETECTOR])
@pytest.mark.parametrize("settle", [0, 3], ids=["settled", "provisional"])
def test_a_typing_error_is_withdrawn_and_stays_so(clinic, settle, watch):
    clinic.feed, clinic.watch, clinic.readers["sure"] = f"settle = {settle}", watch, SURE
    clinic.run(Ashby=STEADY)
    announced, told = clinic.run(Ashby=[*STEADY, 2100]), clinic.run(Ashby=[*STEADY, 21, 20])
    assert (announced.news(), told.news()) == (["rise"], ["withdrawn"])
    assert bool(told.message("sure")) == bool(announced.message("sure"))
    assert "2,100 became 21, a count behind an alarm" in told.message().get_body(("plain",)).get_content()
    assert [kind for n in (9, 16, 23) for kind in clinic.run(Ashby=[*STEADY, 21, 20, *STEADY[2:n]]).news()] == []
    assert clinic.office.verify().faults == []


def test_a_correction_withdraws_nothing_while_other_alarms_stand(clinic):
    assert clinic.run(Ashby=[*OUTBREAK, 4600]).news() == ["rise"]
    assert clinic.run(Ashby=[*OUTBREAK, 460, 500]).news() == []
    assert "Confirmed rise" in clinic.command("alerts", "list")


def test_counts_that_vanish_were_not_corrected(clinic):
    outbreak(clinic, Brill=flat(106, seed=3))
    assert clinic.run(Ashby=OUTBREAK[:90], Brill=flat(107, seed=3)).news() == ["no data"]


def test_a_reader_who_joins_or_widens_is_told_what_is_open_and_no_history(clinic):
    clinic.readers["narrow"] = 'places = ["Brill"]'
    outbreak(clinic, Brill=flat(106, seed=3), Colne=WAVE[46:])
    clinic.readers |= {"new": "", "narrow": ""}
    told = clinic.run(Ashby=flat(90) + growing(17), Brill=flat(107, seed=3), Colne=[*WAVE[46:], 100])
    assert [[(i.title, i.kind) for i in told.items(name)] for name in clinic.readers] == [
        [],
        *[[("Ashby", "rise")]] * 2,
    ]


def test_a_first_run_tells_of_a_plateau_and_not_of_a_wave_that_has_passed(clinic):
    told = clinic.run(Ashby=OUTBREAK + flat(46, 420), Brill=WAVE)
    assert [(item.title, item.kind) for item in told.items()] == [("Ashby", "still high")]


def test_a_detector_that_alarms_long_after_a_wave_neither_holds_it_open_nor_opens_it_again(clinic, monkeypatch):
    class Unforgetting(EarsC2):
        def judge(self, block, positions, state):
            fired = np.maximum.accumulate(block.values[positions] > 1000) | state.get("fired", False)
            return [Decision("alarm", "rise") if on else Decision("quiet") for on in fired], {"fired": bool(fired[-1])}

    monkeypatch.setitem(DETECTORS, "ears-c2", Unforgetting)
    clinic.watch, counts = EARS, flat(90) + [3000] * 4 + flat(80, seed=2)
    assert [clinic.run(Ashby=counts[:n], Brill=flat(n)).news() for n in (90, 94, 112)] == [[], ["rise"], ["all clear"]]
    assert [episode.monitor_id for episode in clinic.office.rows("episodes") if not episode.ended_batch_id] == [1]
    told = [clinic.run(Ashby=counts[:n], Brill=flat(n), Colne=counts[:n]) for n in (112, 120, 130)]
    assert [run.news("Ashby") + run.news("Colne") for run in told] == [[]] * 3


def test_news_that_was_refused_is_told_by_the_next_bulletin(clinic):
    clinic.mailbox.refusals = {"epi@example.org": "550 Full"}
    assert clinic.run(Ashby=OUTBREAK).failures
    clinic.mailbox.refusals = {}
    assert [clinic.run(Ashby=OUTBREAK).news() for _ in range(2)] == [["rise"], []]


@pytest.mark.parametrize(
    ("told_first", "counts", "news"),
    [(True, WAVE, ["all clear"]), (False, WAVE, ["past rise"]), (False, OUTBREAK + flat(46, 420), ["still high"])],
)
def test_the_end_of_a_silence_tells_what_it_hid(clinic, told_first, counts, news):
    clinic.run(Ashby=counts[: 106 if told_first else 90])
    clinic.command("alerts", "silence", "--place", "Ashby", "--reason", "Backlog")
    assert [clinic.run(Ashby=counts[:n]).messages for n in (107, 120, 150)] == [[]] * 3
    clinic.command("alerts", "silence", "--lift", "1", "--reason", "Cleared")
    assert [clinic.run(Ashby=counts).news() for _ in range(2)] == [news, []]


@pytest.mark.parametrize("reader", ["", SURE])
def test_an_alert_outlives_a_change_of_detectors(clinic, reader):
    clinic.readers["epi"] = reader
    outbreak(clinic)
    clinic.watch = EARS
    assert [clinic.run(Ashby=counts).news() for counts in (OUTBREAK, WAVE)] == [[], ["all clear"]]


def test_a_series_that_is_no_longer_watched_is_told_so_and_taken_up_again(clinic):
    brill, plateau = flat(140, seed=3), OUTBREAK + flat(34, 420)
    outbreak(clinic, Brill=brill[:106])
    watch, clinic.watch = clinic.watch, f'{clinic.watch}\nplaces = ["Brill"]'
    assert clinic.run(Ashby=plateau[:130], Brill=brill[:130]).news() == ["no longer watched"]
    clinic.watch = watch
    assert clinic.run(Ashby=plateau, Brill=brill).news() == ["still high"]


def test_a_renamed_feed_closes_its_alerts_and_opens_them_anew(clinic):
    outbreak(clinic)
    clinic.feed_name = "surgery"
    assert clinic.run(Ashby=OUTBREAK).news() == ["rise", "no longer watched"]


def test_a_year_at_one_level_makes_it_usual(clinic):
    clinic.step, counts = 7, WEEKLY_OUTBREAK + flat(70, 500)
    told = [(n, kind) for n in range(44, len(counts), 3) for kind in clinic.run(Ashby=counts[:n]).news()]
    assert [kind for _, kind in told] == ["rise", "still high", "new level"]
    assert 92 <= told[-1][0] <= 98
    assert 450 < clinic.run(Ashby=counts + growing(4, 500, 0.4)).items()[0].usual < 550


def test_an_old_alert_closes_when_its_wave_has_left_a_low_new_level(clinic):
    clinic.step = 7
    waves = flat(40, 5) + (growing(12, 5, 0.5) + growing(12, 2000, -0.3)) * 2
    assert clinic.run(Ashby=waves[:50]).news() == ["rise"]
    assert clinic.run(Ashby=waves + flat(4, 60)).news() == ["still high", "past rise"]
    assert clinic.run(Ashby=waves + flat(14, 60)).news() == ["new level"]


def test_an_operator_can_declare_a_new_level(clinic):
    clinic.watch, counts = EVERY_DETECTOR, flat(90) + flat(60, 400)
    clinic.run(Ashby=counts[:105])
    clinic.command("alerts", "new-level", "1", "--reason", "A wider case definition", "--by", "desk")
    assert [clinic.run(Ashby=counts[:n]).news() for n in (105, 120, 150)] == [["new level"], [], []]
    assert 2600 < clinic.run(Ashby=counts + growing(10, 400)).items()[0].usual < 3000
    assert "desk declared alert 1 a new level: A wider case definition" in clinic.command("audit", "show", "A1")


def test_a_new_level_is_the_one_that_the_operator_saw(clinic):
    clinic.step, counts = 7, [*WEEKLY_OUTBREAK, 500, 510, 490, 500, 490]
    clinic.run(Ashby=counts)
    assert "490 cases, as in the week to" in clinic.command("alerts", "new-level", "1", "--reason", "A new test")
    (item,) = clinic.run(Ashby=[*counts, 510, 900, 2000, 5000]).items()
    assert (item.kind, item.usual) == ("rise", 490)


def test_a_silenced_place_does_not_come_through_the_sum_of_all_places(clinic):
    clinic.watch = 'detectors = ["sast-robust", "space-time"]'
    clinic.run(Ashby=OUTBREAK[:90], Brill=[50] * 90)
    clinic.command("alerts", "silence", "--place", "Ashby", "--reason", "Backlog")
    assert clinic.run(Ashby=OUTBREAK, Brill=[50] * 106).messages == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('places = ["Ashbey"]', 'place "Ashbey", which no feed has; did you mean "Ashby"?'),
        ('diseases = ["Mumps"]', "Mumps"),
    ],
)
def test_a_name_that_no_feed_has_fails_the_run_after_the_rest_is_done(clinic, keys, message):
    clinic.readers["lost"] = keys
    (failure,) = outbreak(clinic).failures
    assert "lost@example.org" in failure
    assert message in failure


@pytest.mark.parametrize("years", [1, 30])
def test_a_mistyped_year_in_a_line_list_invents_no_zeros(clinic, years):
    days = [clinic.day(n) for n, count in enumerate(flat(90, 30) + growing(16, 30)) for _ in range(count)]
    for extra, until, news in [([], 106, ["rise"]), ([clinic.day(105) + timedelta(365 * years)], 119, [])]:
        (clinic.office.folder / "cases.csv").write_text("onset,place\n" + "".join(f"{d},Ashby\n" for d in days + extra))
        assert clinic.run_until(until).news() == news
    assert clinic.office.known()["Ashby"].last == clinic.day(105)


@pytest.mark.parametrize("label", ["place", "disease"])
def test_a_series_that_appears_has_been_0_since_its_feed_began(clinic, label):
    clinic.label, clinic.feed, clinic.watch = label, 'absent = "zero"', EVERY_DETECTOR
    clinic.run(Brill=flat(90, 5))
    told = clinic.run(Brill=[None] * 85 + flat(94, 5)[85:], Ashby=[*[None] * 90, 12, 25, 48, 90])
    assert [(item.kind, item.count, item.usual) for item in told.items() if item.title == "Ashby"] == [("rise", 175, 0)]
    assert clinic.office.known()["Ashby"].first == clinic.day(0)


@pytest.mark.parametrize("known_before", [True, False])
def test_one_cell_with_a_fraction_is_pointed_out_and_changes_no_unit(clinic, known_before):
    clinic.watch = EVERY_DETECTOR
    if known_before:
        clinic.run(Ashby=flat(90))
    told = clinic.run(Ashby=[*flat(90), 101.5, *growing(16)])
    assert (told.failures, told.news()) == ([], ["rise"])
    assert f"check them (1, as in Ashby on {clinic.day(90)})" in told.message().get_body(("plain",)).get_content()
    assert [series.unit for series in clinic.office.rows("series")] == ["count"]


@pytest.mark.parametrize("row", ['"date": "{}", "cases": "\\ud83d\\u0000"', '"date": "\\u0000\\udc00", "cases": 5'])
def test_a_broken_cell_in_one_feed_stops_no_mail(any_office, mailbox, row):
    clinic = Clinic(any_office, mailbox, more='[feeds.lab]\nsource = "file"\nurl = "lab.json"')
    rows = [(row if n == 30 else '"date": "{}", "cases": 5').format(clinic.day(n)) for n in range(40)]
    (any_office.folder / "lab.json").write_text("[{" + "},{".join(rows) + "}]")
    (failure,) = outbreak(clinic).failures
    assert "row 31" in failure


def test_feed_trouble_goes_to_those_who_follow_it_and_to_the_operator(clinic):
    clinic.top, clinic.more = 'operator = "it@example.org"', '[feeds.lab]\nsource = "file"\nurl = "lab.csv"'
    clinic.readers = {"ashby": 'places = ["Ashby"]', "brill": 'places = ["Brill"]'}
    (clinic.office.folder / "lab.csv").write_text(
        f"date,place,cases\n{clinic.day(0)},Brill,1\n{clinic.day(1)},Brill,2\n"
    )
    told = clinic.run(Ashby=flat(40))
    assert {m["To"]: m["Subject"] for m in told.messages} == {
        "brill@example.org": "Feed lab is stale",
        "it@example.org": "statsis: Feed lab is stale",
    }


def test_only_an_items_own_line_puts_a_kind_beside_its_place(clinic):
    clinic.watch = EVERY_DETECTOR
    places = dict.fromkeys(("Ashby", "Brill", "Colne", "Derry"), OUTBREAK)
    told = clinic.run(**places, Ewell=flat(106, seed=3))
    lines = told.message().get_body(("plain",)).get_content().splitlines()
    assert [sum(name in line and bool(KIND.search(line)) for line in lines) for name in places] == [1] * 4
    assert told.news("all places") == ["rise"]
