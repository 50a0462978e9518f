import pytest

from statsis import config
from statsis.feeds import SOURCES
from tests.office import in_process


@pytest.fixture
def file(tmp_path):
    return tmp_path / "statsis.toml"


def init(file, *sources):
    return in_process("init", "--config", file, *(word for source in sources for word in ("--feed", source)))


def sources_in(file):
    return {feed.source for feed in config.load(file).feeds.values()}


def test_plain_init_lists_every_source_and_leaves_cda_off(file):
    listed = {line.split()[0]: line.split()[1] for line in init(file).stdout.splitlines()[1 : len(SOURCES) + 1]}
    assert list(listed) == list(SOURCES)
    assert {source for source, state in listed.items() if state == "on"} == sources_in(file)
    assert sources_in(file) == set(SOURCES) - {"cda", "file"}
    assert all(f'"{source}"' in file.read_text() for source in SOURCES)


@pytest.mark.parametrize("source", SOURCES)
def test_one_source_is_written_with_its_terms(file, source):
    done = init(file, source.upper())
    assert (done.returncode, sources_in(file)) == (0, {source})
    assert SOURCES[source].terms in done.stdout
    assert SOURCES[source].terms in file.read_text()


def test_a_source_is_added_to_a_file_once(file):
    file.write_text(mine := '[feeds.covid]\nsource = "owid"\n[[subscribers]]\nemail = "epi@example.org"')
    assert init(file, "rki", "nhsn").returncode == 0
    assert (file.read_text().startswith(mine), sources_in(file)) == (True, {"owid", "rki", "nhsn"})
    before = file.read_text()
    assert "has [feeds.us-admissions] already" in init(file, "erviss", "nhsn").stderr
    assert file.read_text() == before


@pytest.mark.parametrize(
    ("text", "encoding"),
    [('[feeds.covid]\nsource = "owid"\n', "utf-16"), ('feeds = {covid = {source = "owid"}}\n', "utf-8")],
)
def test_a_file_that_cannot_be_added_to_is_left_as_it_was(file, text, encoding):
    file.write_text(text, encoding)
    assert (init(file, "rki").returncode, file.read_text(encoding)) == (2, text)


def test_cda_is_not_added_beside_the_feed_that_it_continues(file):
    init(file)
    done = init(file, "cda")
    assert (done.returncode, "cda" in sources_in(file)) == (2, False)
    assert 'change its source from "data.gov.sg" to "cda"' in done.stderr


def test_an_unknown_source_writes_nothing(file):
    assert 'did you mean "nndss"' in init(file, "nndds").stderr
    assert not file.exists()
