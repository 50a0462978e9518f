"""The tutorial shows what its commands print."""

import re
import sys

import openpyxl
import pytest

from tests import tutorial
from tests.office import in_process


def test_each_command_prints_what_the_page_shows(tmp_path):
    assert len(tutorial.STEPS) == len(re.findall(r"(?m)^\$ ", tutorial.PAGE)) > 10
    assert tutorial.differences(tutorial.STEPS_WITHOUT_SERVE, tmp_path / "practice") == []


@pytest.mark.long
def test_each_command_prints_it_as_a_process_too_and_so_does_serve(tmp_path):
    assert tutorial.STEPS != tutorial.STEPS_WITHOUT_SERVE
    assert tutorial.differences(tutorial.STEPS, tmp_path / "practice", sys.executable) == []


@pytest.mark.parametrize(
    ("shown", "is_match"),
    [
        ("75 cases\nin run 1\ndone\n", True),
        ("… cases\n…\n", True),
        ("76 cases\n…\n", False),
        ("75 cases\ndone\n", False),
        ("75 …\ndone\n", False),
        ("75 cases\nin run 1\n", False),
    ],
)
def test_output_may_differ_only_where_the_page_has_dots(shown, is_match):
    assert tutorial.is_as_shown(shown, "75 cases\nin run 1\ndone\n") == is_match


def test_the_spreadsheet_says_that_it_is_simulated_and_begins_as_the_page_shows(tmp_path):
    file = tmp_path / "new folder" / "cases.xlsx"
    assert in_process("demo", "--spreadsheet", file).returncode == 0
    title, headings, *rows = openpyxl.load_workbook(file).active.iter_rows(max_row=6, values_only=True)
    assert "Simulated" in title[0]
    assert f"| {' | '.join(headings)} |" in tutorial.PAGE
    for week, district, disease, cases in rows:
        assert f"| {week:%Y-%m-%d} | {district} | {disease} | {cases} |" in tutorial.PAGE


def test_the_spreadsheet_replaces_no_file(tmp_path):
    file = tmp_path / "cases.xlsx"
    file.write_text("mine")
    done = in_process("demo", "--spreadsheet", file)
    assert (done.returncode, file.read_text()) == (2, "mine")
    assert "is there already" in done.stderr


def test_the_spreadsheet_is_not_written_under_the_name_of_another_format(tmp_path):
    done = in_process("demo", "--spreadsheet", tmp_path / "cases.csv")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert ".xlsx" in done.stderr
