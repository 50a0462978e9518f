"""What a command loads and compiles before it can answer."""

import re

import pytest

from tests.office import day, statsis, wave

NUMERICAL_OR_PLOTTING = {"numpy", "pandas", "scipy", "numba", "llvmlite", "statsmodels", "matplotlib", "plotly", "PIL"}


def imported_by(*arguments):
    done = statsis(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"})
    names = set(re.findall(r"\| +(\w+)", done.stderr))
    assert "typer" in names
    return names, done.stdout


def test_help_loads_no_numerical_or_plotting_library():
    assert not imported_by("--help")[0] & {*NUMERICAL_OR_PLOTTING, "prefect", "sqlalchemy"}


@pytest.mark.parametrize("command", [["status"], ["alerts", "list"]])
def test_nor_does_a_look_at_the_open_alerts(office, command):
    office.configure(watch='detectors = ["sast-robust", "threshold"]\n[watch.params.threshold]\ncases = 300')
    office.publish(Japan=wave(), Laos=[3] * 60)
    assert office.run(day(59)).failures == []
    names, said = imported_by(*command, "--config", office.file)
    assert "Japan" in said
    assert not names & {*NUMERICAL_OR_PLOTTING, "prefect", "alembic"}


def test_only_the_kernels_that_are_needed_are_compiled_and_that_is_said_once(office, tmp_path):
    office.publish(Japan=wave())
    command, cache = ("detect", office.folder / "owid.csv", "-d", "ears-c1"), tmp_path / "kernels"
    first, second = (statsis(*command, env={"NUMBA_CACHE_DIR": str(cache)}) for _ in range(2))
    assert (first.notices_of_compiling, second.notices_of_compiling) == (1, 0)
    assert first.stdout == second.stdout
    assert {file.name.split(".")[0] for file in cache.rglob("*.nbi")} == {"moving"}
