"""What the pixels of a mail's chart show. All counts are simulated."""

from datetime import date
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageColor

from statsis.reports import png
from statsis.reports.count_chart import count_chart
from statsis.reports.shapes import ALARM, BAR, BOUND
from statsis.series import Timeline

FIRST = date(2024, 1, 1)


def pixels(values, cadence="week", unit="count", footer="Source: Simulated", **more):
    chart = count_chart(Timeline(FIRST, cadence, np.array(values, dtype=float)), unit, **more)
    return np.array(Image.open(BytesIO(png.paint(chart, footer))).convert("RGB"), dtype=int)


def where(image, colour):
    return (abs(image - ImageColor.getrgb(colour)) < 8).all(axis=2)


def test_bars_are_as_high_as_their_counts_and_a_gap_has_none():
    heights = where(pixels([100, np.nan, 50, 25]), BAR).sum(axis=0)
    widths = np.bincount(heights)[50:]
    found = 50 + np.flatnonzero(widths > 100)
    assert found / found.max() == pytest.approx([0.25, 0.5, 1], abs=0.01)


def test_a_mark_stands_over_its_bar_and_a_line_at_its_value():
    image = pixels([10, 80, 40], confirming=[date(2024, 1, 8)], lines={"A": np.zeros(3), "B": np.full(3, 40.0)})
    plot = image[png.LEGEND_ROW : -png.UNDER_PLOT]
    bars = where(plot, BAR)
    tallest = np.flatnonzero(bars.sum(axis=0) > 0.9 * bars.sum(axis=0).max())
    rows, columns = where(plot, ALARM).nonzero()
    assert columns.mean() == pytest.approx(tallest.mean(), abs=2)
    assert rows.max() < bars[:, tallest[0]].argmax()
    line = np.flatnonzero(where(plot, BOUND).sum(axis=1) > 500)
    assert line.mean() == pytest.approx(bars[:, tallest[-1] + 200].argmax(), abs=3)


def test_the_mark_of_a_rise_points_up():
    plot = pixels([10, 80, 40], confirming=[date(2024, 1, 8)])[png.LEGEND_ROW : -png.UNDER_PLOT]
    widths = np.trim_zeros(where(plot, ALARM).sum(axis=1))
    assert 3 * widths[0] < widths[-1]


def test_a_bound_over_the_top_of_the_chart_is_not_drawn_as_if_it_were_on_it():
    image = pixels([10, 10, 10], lines={"A": np.zeros(3), "B": np.full(3, 500.0)})
    assert not where(image[png.LEGEND_ROW :], BOUND).any()


@given(
    st.lists(st.sampled_from([0, 1e-5, 0.3, 7, -4, 3e9, np.nan]), min_size=1, max_size=9),
    st.sampled_from([1, 20, 90]),
    st.sampled_from(["day", "week", "month"]),
    st.sampled_from(["count", "rate"]),
)
def test_any_counts_and_any_source_give_a_dated_chart_on_white(pattern, repeats, cadence, unit):
    image = pixels(pattern * repeats, cadence, unit, footer="Source: 질병관리청 $x$\n" * repeats, settled_through=FIRST)
    assert image.shape == (png.HEIGHT, png.WIDTH, 3)
    assert (image[0, 0] == 255).all()
    assert (image[-png.UNDER_PLOT + 15 : -40] < 128).any()


@pytest.mark.parametrize(
    ("cadence", "length", "labels"),
    [
        ("day", 15, ["01 Jan\n2024", "08 Jan\n2024", "15 Jan\n2024"]),
        ("day", 100, ["01 Jan\n2024", "01 Feb\n2024", "01 Mar\n2024", "01 Apr\n2024"]),
        ("week", 200, ["Jan\n2024", "Jan\n2025", "Jan\n2026", "Jan\n2027"]),
        ("month", 8, ["Feb\n2024", "May\n2024", "Aug\n2024"]),
    ],
)
def test_dates_are_few_and_round(cadence, length, labels):
    assert list(count_chart(Timeline(FIRST, cadence, np.ones(length)), "count").dates.values()) == labels
