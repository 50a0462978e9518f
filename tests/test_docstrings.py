"""Every public function and detector has an example in its docstring, and the example is true."""

import doctest
import warnings

import pytest

import statsis
from statsis.detectors import DETECTORS
from tests.office import in_process

DOCUMENTED = {name: getattr(statsis, name) for name in statsis.__all__} | DETECTORS


@pytest.mark.parametrize("name", DOCUMENTED)
def test_it_has_an_example_that_gives_what_it_shows(name):
    # With no names given to it, the example must run as a reader would paste it.
    test = doctest.DocTestParser().get_doctest(DOCUMENTED[name].__doc__ or "", {}, name, None, None)
    source = "".join(example.source for example in test.examples)
    shown = "".join(example.want for example in test.examples)
    assert shown, "add an example that shows its result"
    assert (f'"{name}"' in source) if name in DETECTORS else (name in source + shown)

    report = []
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # a doubt about the data would greet whoever tries the example
        result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test, out=report.append)
    assert result.failed == 0, "".join(report)


def test_the_commands_show_no_example():
    commands = [("--help",), ("detect", "--help"), ("nowcast", "--help"), ("detectors",)]
    for command in [*commands, *(("detectors", name) for name in DETECTORS)]:
        done = in_process(*command)
        assert (done.returncode, ">>>" in done.stdout) == (0, False), command
