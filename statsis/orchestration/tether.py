"""Run a command, and end it and all that it started when standard input closes, as it does however our parent dies.

This is run by its path, as the leader of a process group, and imports nothing of statsis.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

ORPHAN_GRACE_SECONDS = 3


def main(command: list[str]) -> None:
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    signal.signal(signal.SIGTERM, lambda *_: child.terminate())

    def end_everything() -> None:
        if hasattr(os, "killpg"):
            os.killpg(0, signal.SIGKILL)
        child.kill()

    def watch_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        child.terminate()
        with suppress(subprocess.TimeoutExpired):
            child.wait(ORPHAN_GRACE_SECONDS)
        end_everything()

    threading.Thread(target=watch_parent, daemon=True).start()
    child.wait()
    end_everything()


if __name__ == "__main__":
    main(sys.argv[1:])
