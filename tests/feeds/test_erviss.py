import pytest
from epiweeks import Week

from statsis.errors import InputError
from tests.feeds import publishers as p
from tests.feeds.publishers import counts

WEEK = Week(2026, 1, "iso")


def test_only_total_detections_are_counts_and_the_union_is_a_sum(saved):
    rows = p.erviss_rows(**{"Malta": [3, 0, 5], "EU/EEA": [30, 40, 50]})
    table = saved(p.table(rows + rows[:2]))
    assert counts(table) == {"Influenza, Malta": [3, 0, 5], "Influenza, EU/EEA": [30, 40, 50]}
    assert [series.place for series in table if series.aggregate] == ["EU/EEA"]


def test_a_week_with_no_row_is_missing(saved):
    rows = [p.erviss_row("Malta", WEEK + later, 4) for later in (0, 2)]
    assert counts(saved(p.table(rows))) == {"Influenza, Malta": [4, None, 4]}


def test_admissions_and_deaths_are_kept_apart_and_beds_in_use_are_left_out(saved):
    indicators = {"hospitaladmissions": 50, "ICUadmissions": 5, "deaths": 1, "hospitalinpatients": 300}
    rows = [p.erviss_row("Malta", WEEK, value, indicator=name) for name, value in indicators.items()]
    assert counts(saved(p.table(rows))) == {
        "Influenza hospital admissions, Malta": [50],
        "Influenza ICU admissions, Malta": [5],
        "Influenza deaths, Malta": [1],
    }


def test_a_rate_is_one_even_if_it_is_whole(saved):
    row = {"survtype": "primary care syndromic", "countryname": "Malta", "yearweek": "2026-W01"}
    (series,) = saved(p.table([row | {"indicator": "ARIconsultationrate", "age": "total", "value": 1200}]))
    assert (series.disease, series.unit) == ("Acute respiratory infection", "rate")


def test_a_file_of_tests_alone_is_refused(saved):
    with pytest.raises(InputError, match="no rows of detections"):
        saved(p.table([p.erviss_row("Malta", WEEK, 900, indicator="tests")]))


def test_a_stored_file_feed_of_other_rows_goes_on(office):
    rows = [p.erviss_row("Malta", week, value, age="65+") for week, value in p.weeks(p.FLAT, "iso")]
    (office.folder / "old.csv").write_text(p.table(rows))
    config = '[[watch]]\nfeed = "old"\ndetectors = ["ears-c2"]\n[feeds.old]\nsource = "file"\nurl = "old.csv"\n'
    office.write_config(f'{config}layout = "long"')  # as it was read before it was recognised
    assert office.run().decisions == len(p.FLAT)
    office.write_config(config)
    assert office.run().failures == []
