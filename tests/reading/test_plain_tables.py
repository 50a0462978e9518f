"""The fast way through a large plain file gives what the general reader gives, or leaves the file to it."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statsis import spool
from statsis.errors import InputError
from statsis.reading import plain_tables, sheet
from statsis.reading.hints import Hints
from statsis.reading.sheet import InputFile
from statsis.reading.table import read_source
from statsis.series import Series

LIKE = Series("feed", "", "")


def outcome(file, hints):
    try:
        table = read_source(InputFile(file), LIKE, hints)
    except InputError as error:
        return str(error)
    series = [(vars(s), t.first, t.cadence, [repr(value) for value in t.values.tolist()]) for s, t in table.items()]
    said = "notes", "warnings", "question", "is_line_list", "reports", "populations_from"
    choices = {name: list(own) if isinstance(own, list | tuple) else own for name, own in vars(table.choices).items()}
    return series, list(table.withheld), {name: getattr(table, name) or None for name in said}, choices


def both_ways(file, hints):
    """Whether the fast way took it. Its batches and slabs are made tiny, so that a small file has many."""
    general = outcome(file, hints)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sheet, "LARGE_BYTES", 0)
        patch.setattr(plain_tables, "ROWS_IN_A_BATCH", 17)
        patch.setattr(plain_tables, "VALUES_AT_ONCE", 40)
        patch.setattr(spool, "BYTES_IN_MEMORY", 200)
        assert outcome(file, hints) == general
        return plain_tables.read(InputFile(file), LIKE, hints) is not None


def rows_of(places=("North", "South", "West"), step=7, first=date(2024, 1, 7), length=20, seed=0):
    random = np.random.default_rng(seed)
    return [
        [str(first + timedelta(step * n)), place, str(random.poisson(20))] for place in places for n in range(length)
    ]


def saved(folder, rows, header=("date", "place", "count"), separator=",", encoding="utf-8", ending="\n"):
    text = "".join(separator.join(row) + ending for row in [header, *rows])
    (folder / "table.csv").write_bytes(text.encode(encoding))
    return folder / "table.csv"


@pytest.mark.parametrize(
    ("rows", "how", "hints"),
    [
        (rows_of(), {}, {}),
        (rows_of()[::-1], {"separator": ";", "ending": "\r\n", "encoding": "utf-8-sig"}, {}),
        (sorted(rows_of(["서울", "Total", '"Hull, East"'])), {}, {}),
        (rows_of(["North", " NORTH. ", "South"])[10:30] + rows_of(["West"], first=date(2025, 1, 5)), {}, {}),
        (rows_of(first=date(2024, 1, 6)), {"header": ("Week ending", "District", "Cases")}, {}),
        (rows_of(step=1, length=40), {}, {"cadence": "week"}),
        (rows_of(step=1), {}, {"renamed": {"North": "South"}, "absent": "zero"}),
        (rows_of(), {}, {"cumulative": True}),
        ([[f"2023-{m:02}-01", p, str(m)] for p in "AB" for m in range(1, 13)], {}, {}),
        ([[*row, age] for row in rows_of() for age in ("0-4", "5+")], {"header": ("date", "place", "n", "age")}, {}),
        (
            rows_of(),
            {"header": ("Seen", "Ward", "Ill")},
            {"columns": {"date": "seen", "place": "Ward", "count": "Ill"}},
        ),
        ([[day, place, "NA" if day < "2024-02" else ""] for day, place, _ in rows_of()[:9]] + rows_of()[9:], {}, {}),
    ],
)
def test_plain_files_take_the_fast_way(tmp_path, rows, how, hints):
    assert both_ways(saved(tmp_path, rows, **how), Hints(**hints))


@pytest.mark.parametrize(
    "last_row",
    [
        ["2024-01-07", "North", "999"],
        ["Total", "", "1200"],
        ["2025-01-05", "", "3"],
        ["2025-01-05", "North", "<5"],
        ["2025-01-05", "North", "2.5"],
        ["2025-01-05", "North", "-2"],
        ["05/01/2025", "North", "2"],
        ["2025-01-05", "North"],
        ["2025-01-05", "North", "2", "3"],
        ["2025-01-05", ' "North"', "2"],
        ["date", "place", "count"],
        ["1825-01-02", "North", "2"],
    ],
)
def test_a_row_that_is_not_plain_leaves_the_file_to_the_general_reader(tmp_path, last_row):
    assert not both_ways(saved(tmp_path, [*rows_of(), last_row]), Hints())


@pytest.mark.parametrize("places", [("0", "1"), ("cases", "deaths"), ("Total", "All")])
def test_names_that_may_be_no_places_are_left_to_the_general_reader(tmp_path, places):
    assert not both_ways(saved(tmp_path, rows_of(places)), Hints())


@settings(max_examples=80)
@given(
    cells=st.dictionaries(
        st.tuples(st.integers(0, 15), st.sampled_from(["A", "a", "B", "Total", "deaths"]), st.sampled_from("FM")),
        st.sampled_from(["0", "1", "7", "12.0", "340", "", "NA"]),
        min_size=1,
        max_size=60,
    ),
    step=st.sampled_from([1, 7, 10, 31]),
    weekday=st.integers(0, 6),
    headings=st.sampled_from([("date", "place", "count", "sex"), ("week_ending", "pathogen", "cases", "state")]),
    hints=st.sampled_from([{}, {"cadence": "week"}, {"cadence": "month"}, {"week_rule": "mmwr"}, {"layout": "long"}]),
)
def test_any_small_table_is_read_alike(tmp_path_factory, cells, step, weekday, headings, hints):
    first = date(2024, 1, 1 + weekday)
    rows = [[str(first + timedelta(step * n)), place, count, sex] for (n, place, sex), count in cells.items()]
    both_ways(saved(tmp_path_factory.mktemp("plain"), rows, headings), Hints(**hints))
