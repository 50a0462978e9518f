"""The folder of the site. It ends up with exactly the files of this build, and those that are right already stay."""

import hashlib
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from statsis.errors import InputError

MARKER_FILE = ".statsis-site"
SUBFOLDERS = ("series", "decisions", "bulletins")
_COMMENTS = {".html": "\n<!-- {} -->\n", ".js": "\n// {}\n"}


class SiteFolder:
    def __init__(self, path: Path) -> None:
        if path.is_dir() and any(path.iterdir()) and not (path / MARKER_FILE).exists():
            raise InputError(f"{path} holds files that `statsis report` did not write; name another with --out")
        path.mkdir(parents=True, exist_ok=True)
        (path / MARKER_FILE).touch()
        for name in SUBFOLDERS:
            (path / name).mkdir(exist_ok=True)
        self._path, self._version = path, version("statsis")
        self._wanted: set[str] = set()

    def fingerprint(self, *sources: object) -> int:
        """Stands for whatever this version of statsis makes from these values."""
        return int.from_bytes(hashlib.sha256(repr((self._version, sources)).encode()).digest()[:12])

    def write(self, name: str, content: bytes) -> None:
        self._wanted.add(name)
        file = self._path / name
        if not (file.is_file() and file.stat().st_size == len(content) and file.read_bytes() == content):
            file.write_bytes(content)

    def write_unless_current(self, name: str, fingerprint: int, make: Callable[[], str]) -> None:
        """For a file that is slow to make. It ends with its fingerprint, so one that was cut short is made again."""
        self._wanted.add(name)
        file = self._path / name
        ending = _COMMENTS[file.suffix].format(fingerprint).encode()
        if not _ends_with(file, ending):
            file.write_bytes(make().encode() + ending)

    def remove_the_rest(self) -> None:
        for name in SUBFOLDERS:
            for file in (self._path / name).iterdir():
                if f"{name}/{file.name}" not in self._wanted and not file.is_dir():
                    file.unlink()


def _ends_with(file: Path, ending: bytes) -> bool:
    try:
        with file.open("rb") as opened:
            opened.seek(-len(ending), 2)
            return opened.read() == ending
    except OSError:  # it is missing, or shorter
        return False
