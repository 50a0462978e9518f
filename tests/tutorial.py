"""The commands of docs/tutorial.md, and a way to run them as its reader does."""

import io
import re
import shlex
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest

from statsis import cli
from tests.office import environment
from tests.prefect_server import running, wait_until
from tests.services import free_port

PAGE = (Path(__file__).parents[1] / "docs/tutorial.md").read_text("utf-8")
(CONFIGURATION,) = re.findall(r"(?s)```toml\n(.*?)```", PAGE)
PORT_ON_THE_PAGE = 4200


class Step(NamedTuple):
    command: str
    """What follows `statsis`."""
    shown: str


STEPS = [
    Step(*step.split("\n", 1))
    for box in re.findall(r"(?s)```console\n(.*?)```", PAGE)
    for step in box.split("$ statsis ")[1:]
]
STEPS_WITHOUT_SERVE = [step for step in STEPS if step.command != "serve"]


def is_as_shown(shown, printed):
    """`…` is any text within a line, and on a line of its own, any lines."""
    lines = (
        r"(.*\n)+" if line == "…" else ".+".join(map(re.escape, line.split("…"))) + "\n" for line in shown.splitlines()
    )
    return re.fullmatch("".join(lines), printed) is not None


def differences(steps, folder, python=None):
    """Run the steps in a new folder. Gives each command that printed something else than the page shows.

    With `python`, each command is a process of that interpreter. Without, they run in this process, which is quicker.
    """
    folder.mkdir()
    found = []
    for step in steps:
        if step.command.startswith("run"):  # the reader saves it just before the first
            (folder / "statsis.toml").write_text(CONFIGURATION, "utf-8")
        if step.command == "serve":
            printed = _serve(step, folder, python)
        elif python:
            printed = _run_as_a_process(step, folder, python)
        else:
            printed = _run_in_this_process(step, folder)
        printed = printed.replace(f"{cli.COMPILING}\n", "")  # it depends on what has run on this machine before
        if not is_as_shown(step.shown, printed):
            found.append(f"$ statsis {step.command}\n{printed}")
    return found


def _run_as_a_process(step, folder, python):
    done = subprocess.run(
        [python, "-u", "-m", "statsis", *shlex.split(step.command)],
        cwd=folder,
        env=environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=600,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def _run_in_this_process(step, folder):
    """Both streams go to one place, as on a terminal."""
    terminal = io.StringIO()
    with chdir(folder), pytest.MonkeyPatch.context() as patch, redirect_stdout(terminal), redirect_stderr(terminal):
        patch.setattr(sys, "argv", ["statsis", *shlex.split(step.command)])
        with pytest.raises(SystemExit) as ending:
            cli.main()
    assert not ending.value.code, terminal.getvalue()
    return terminal.getvalue()


def _serve(step, folder, python):
    """What it has printed by the time that it has shown its schedules. Port 4200 may be in use, so it gets another."""
    log, port = folder / "serve.txt", free_port()
    env = {"PREFECT_HOME": str(folder / ".prefect")}
    with running("statsis", "serve", "--port", port, env=env, log=log, cwd=folder, python=python) as serve:
        wait_until(lambda: serve.poll() is not None or log.read_text().count("\n") >= step.shown.count("\n"))
        return log.read_text().replace(f":{port}", f":{PORT_ON_THE_PAGE}")
