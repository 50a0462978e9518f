"""Hold a whole feed's timelines without holding them all in memory."""

from __future__ import annotations

import weakref
from tempfile import TemporaryFile
from typing import IO, Any

from statsis.libraries import np
from statsis.series import Timeline

BYTES_IN_MEMORY = 16_000_000


class Spool:
    """The first timelines stay as they are. The rest wait in a temporary file, which goes when they do."""

    def __init__(self) -> None:
        self._room = BYTES_IN_MEMORY
        self._file: IO[bytes] | None = None

    def keep(self, timeline: Timeline) -> Timeline:
        """An equal timeline, whose values must not be changed."""
        if "values" not in vars(timeline):
            return timeline
        self._room -= timeline.values.nbytes
        if self._room >= 0:
            return timeline
        if self._file is None:
            self._file = TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        place = self._file.seek(0, 2), self._file.write(timeline.values.astype(float).tobytes())
        spooled = object.__new__(_Spooled)
        vars(spooled).update(first=timeline.first, cadence=timeline.cadence, spool=self, place=place)
        return spooled

    def read(self, start: int, size: int) -> bytes:
        assert self._file is not None
        self._file.seek(start)
        return self._file.read(size)


class _Spooled(Timeline):
    """It has no `values` of its own, so each use of them reads the file."""

    def __getattr__(self, name: str) -> Any:
        if name != "values":
            raise AttributeError(name)
        return np.frombuffer(vars(self)["spool"].read(*vars(self)["place"]))
