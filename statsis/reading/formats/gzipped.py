"""A file that is packed with gzip, like `cases.csv.gz`."""

import gzip
import zlib
from pathlib import Path

from statsis.errors import InputError
from statsis.reading import limits


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(3) == b"\x1f\x8b\x08"


def unpacked(path: Path, folder: Path) -> Path:
    """It keeps its name, from which some publishers' readers take the disease."""
    target = folder / (path.name.removesuffix(".gz") or "table")
    with gzip.open(path) as packed, target.open("wb") as plain:
        try:
            while piece := packed.read(1 << 20):
                limits.FILE_BYTES.check(plain.tell() + len(piece))
                plain.write(piece)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"it is packed with gzip, and could not be unpacked: {error}") from None
    return target
