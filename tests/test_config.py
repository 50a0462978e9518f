import re

import pytest

from statsis import config
from statsis.errors import InputError
from statsis.starter import starter

FEED = '[feeds.covid]\nsource = "owid"\n'
WATCH = FEED + '[[watch]]\nfeed = "covid"\n'


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "statsis.toml").write_text(text, encoding)
    return config.load(tmp_path / "statsis.toml")


def test_without_a_file_the_papers_series_are_watched(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    loaded = config.load()
    assert {feed.source for feed in loaded.feeds.values()} >= {"owid", "kdca", "data.gov.sg"}
    assert loaded.watches("covid")[0].places == ("South Korea", "Australia")
    assert loaded.database == f"sqlite:///{tmp_path / 'statsis.db'}"


def test_the_starters_commented_settings_are_valid(tmp_path):
    loaded = load(tmp_path, re.sub(r"(?m)^# (?=\[|[\w.\"+]+ = )", "", starter()))
    assert loaded.subscribers[0].email == "epi@example.org"
    assert loaded.watch[0].params["sast+"]["h"] == 30


def test_relative_paths_are_relative_to_the_file(tmp_path):
    loaded = load(tmp_path, f'database = "sqlite:///a/b.db"\nreports = "out"\n{FEED}url = "saved.csv"')
    assert loaded.database == f"sqlite:///{tmp_path}/a/b.db"
    assert loaded.reports == tmp_path / "out"
    assert loaded.feeds["covid"].url == str(tmp_path / "saved.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_notepad_is_read(tmp_path, encoding):
    assert load(tmp_path, WATCH + 'places = ["Curaçao"]', encoding).watch[0].places == ("Curaçao",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FEED + "setle = 2", "feeds.covid.setle: unknown key"),
        ('[feeds.covid]\nsource = "who"', "`source` must be one of owid"),
        (FEED + '[[watch]]\nfeed = "covd"', 'did you mean "covid"'),
        (WATCH + 'detectors = ["sast"]', 'did you mean "sast+"'),
        (WATCH + 'params."sast+" = { alpha = 5 }', "alpha: Input should be less than"),
        (WATCH + 'params."sast+" = { window = 5 }', "window: unknown key"),
        (FEED + '[[subscribers]]\nemail = "a@b.org\\nBcc: c@d.org"', "not one plain mail address"),
        (FEED + "url = ", "line 3"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, text + "\n")


def test_a_bad_database_url_is_not_repeated(tmp_path):
    with pytest.raises(InputError, match="database: it must be like") as error:
        load(tmp_path, f'database = "mysql://me:hunter2@host/db"\n{FEED}')
    assert "hunter2" not in str(error.value)
