"""Runs in child processes that are about to be killed. A fork server loads this once, so that each starts at once."""

import os
import resource
import signal
from pathlib import Path
from tempfile import TemporaryDirectory

from alembic import command

from statsis import pipeline
from statsis.notify import mail
from statsis.store import episodes
from tests.office import Office, day, wave

PLACES = {"pipeline": pipeline, "mail": mail.MailServer, "episodes": episodes, "command": command}


def run(office, until, ready=None, die_after=None, largest_file=None):
    if die_after:
        module, name = PLACES[die_after.partition(".")[0]], die_after.partition(".")[2]
        real = getattr(module, name)
        setattr(module, name, lambda *given: (real(*given), os.kill(os.getpid(), signal.SIGKILL)))
    if largest_file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    if ready:
        ready.send(True)
    os._exit(1 if office.run(until).failures else 0)


with TemporaryDirectory() as folder:
    warm = Office(Path(folder))
    warm.publish(Japan=wave())
    warm.run(day(59))
