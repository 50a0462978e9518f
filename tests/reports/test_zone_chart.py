"""The charts of the detectors with zones, and what the store gives for them. All counts are simulated."""

import json

import numpy as np
import pytest
import sqlalchemy as sa
from matplotlib.colors import to_rgb

from statsis.detectors import DETECTORS
from statsis.reports import detection_chart, figures, zone_chart
from statsis.reports.shapes import Steps
from statsis.store import zones
from tests.office import in_process

WEEKS = 161
"""From January 2023 to January 2026."""


def winters(weeks=WEEKS):
    """A peak in each February, and then three weeks that reach far above them."""
    from_peak = (np.arange(weeks) + 20) % 52.18 - 26
    counts = np.random.default_rng(0).poisson(20 + 300 * np.exp(-0.5 * (from_peak / 2) ** 2))
    return [*counts[:-3].tolist(), 200, 400, 600]


def key_of(chart):
    return [[zone.name, zone.limit] for zone in chart.zones]


def latest(clinic):
    """Of each detector with zones: its latest period, and the edges then."""
    with clinic.office.connect() as connection:
        found = zones.bands(connection, {1: clinic.day(0)}).get(1, ())
    return [(max(b.decisions), b.detector.zone_edges(b.decisions[max(b.decisions)])) for b in found]


def test_each_zone_is_darker_than_the_one_below():
    for kind in DETECTORS.values():
        if kind.zones:
            greys = [np.dot(to_rgb(colour), (0.3, 0.59, 0.11)) for colour in zone_chart.colours(len(kind.zones))]
            assert np.diff(greys).max() < -0.05


def test_a_bulletin_draws_the_stored_thresholds_and_what_is_incomplete(clinic, painted):
    clinic.step, clinic.feed, clinic.watch = 7, "settle = 1", 'detectors = ["mem"]'
    assert not (told := clinic.run(Ashby=winters())).failures
    (chart,) = painted
    row = clinic.office.rows("decisions")[-1]
    evidence = json.loads(row.evidence)
    edges = [row.threshold, evidence["medium"], evidence["high"], evidence["very_high"]]
    assert [line.values[-1] for line in chart.shapes if isinstance(line, Steps)][:5] == [
        *edges,
        evidence["post_epidemic"],
    ]
    assert [name for name, _ in key_of(chart)] == ["Baseline", "Low", "Medium", "High", "Very high"]
    assert key_of(chart)[1][1] == f"> {row.threshold:.0f}"
    assert [height for height in chart.labelled["Still counting"].high if height >= 0] == [600]
    assert latest(clinic) == [(row.period, tuple(edges))]
    assert told.items()[0].line.endswith("MEM intensity: very high so far.")


def test_a_daily_series_is_charted_by_the_week(clinic, painted):
    clinic.watch = 'detectors = ["endemic-channel"]'
    assert not (told := clinic.run(Ashby=[10] * (7 * 160 - 1) + [90] * 14)).failures
    assert told.items()[0].line.endswith("Zone of the endemic channel: epidemic.")
    (chart,) = painted
    assert chart.axis_title == "Cases per week"
    assert key_of(chart) == [["Success", "≤ 70"], ["Safety", "empty"], ["Alert", "empty"], ["Epidemic", "> 70"]]
    assert clinic.command("report")


def test_a_series_too_young_for_zones_keeps_the_plain_chart(clinic, painted):
    clinic.step, clinic.watch = 7, 'detectors = ["mem", "ears-c1"]'
    told = clinic.run(Ashby=[20] * 30 + [200])
    assert (told.news(), told.failures, key_of(*painted), latest(clinic)) == (["rise"], [], [], [])


@pytest.mark.parametrize("any_office", ["sqlite", "postgresql"], indirect=True)
def test_the_latest_zones_pass_over_skips_follow_reviews_and_end_with_the_monitor(any_office, clinic, blank_charts):
    clinic.office, clinic.step, clinic.watch = any_office, 7, 'detectors = ["endemic-channel"]'
    counts = [*[10] * 52, *[20] * 52, *[40] * 52, *[30] * 6, -5]
    clinic.run(Ashby=counts)
    assert latest(clinic) == [(clinic.day(161), (15, 20, 30))]

    counts[161 - 52], counts[161] = 80, 3
    clinic.run(Ashby=counts)
    assert latest(clinic) == [(clinic.day(161), (15, 20, 50))]
    with any_office.connect() as connection:
        (bands,) = zones.bands(connection, {1: clinic.day(160)})[1]
    assert {day: d.threshold for day, d in bands.decisions.items()} == {clinic.day(160): 30, clinic.day(161): 50}

    clinic.watch, statements = 'detectors = ["ears-c1"]', []
    clinic.run(Ashby=counts)
    with any_office.connect() as connection:
        sa.event.listen(connection, "before_execute", lambda _, statement, *rest: statements.append(statement))
        assert (zones.bands(connection, {1: clinic.day(0)}), len(statements)) == ({}, 1)


def test_detect_plots_a_panel_for_each_detector_with_zones(clinic, monkeypatch):
    drawn = []
    monkeypatch.setattr(detection_chart, "draw", lambda axes, chart: (figures.draw(axes, chart), drawn.append(axes)))
    clinic.step = 7
    clinic.publish({"Ashby": winters(), "Young": [5] * 20})
    names, plot = ("-d", "mem", "-d", "endemic-channel", "-d", "ears-c1"), clinic.office.folder / "plot.png"
    assert in_process("detect", clinic.office.folder / "cases.csv", *names, "--plot", plot).returncode == 0
    assert [axes.get_title("left") for axes in drawn if axes.child_axes] == ["Zones of mem", "Zones of endemic-channel"]
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_site_draws_the_zones_and_names_the_zone_of_each_count(clinic, blank_charts, page):
    clinic.step, clinic.feed, clinic.watch = 7, "settle = 1", 'detectors = ["mem", "endemic-channel"]'
    clinic.run(Ashby=winters())
    clinic.command("report")
    page.goto((clinic.office.folder / "reports/site/series/1.html").as_uri())
    mem, channel = page.evaluate("[...document.querySelectorAll('.zones')].map((holder) => holder.data)")
    assert [trace.get("name") for trace in channel] == [
        "Epidemic",
        "Alert",
        "Safety",
        "Success",
        None,
        "Still counting",
    ]
    traces = {trace.get("name"): trace for trace in mem}
    assert traces["Baseline"]["y"][-1] == latest(clinic)[0][1][0]
    assert traces["Post-epidemic"]["y"][-1] > 0
    assert traces["Still counting"]["y"][-2:] == [None, 600]
    assert (traces[None]["text"][0], traces[None]["text"][-1]) == ("baseline", "very high")
