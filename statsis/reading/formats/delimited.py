"""The rows of a CSV or TSV file."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from statsis.errors import InputError
from statsis.libraries import np, pd
from statsis.reading import limits
from statsis.reading.formats.text import opened

SEPARATORS = ",;\t|"
HEAD_ROWS = 60


def separator_of(path: Path, encoding: str) -> str:
    with opened(path, encoding) as file:
        head = file.read(1 << 20).splitlines()[:HEAD_ROWS]
    if head and (stated := re.fullmatch(r'"?sep=(.)"?', head[0].strip(" "))):  # as Excel writes it
        return stated[1]
    return max(SEPARATORS, key=lambda candidate: _regularity(head, candidate))


def _regularity(lines: list[str], separator: str) -> tuple[int, int]:
    """How many lines this separator cuts into one and the same number of cells, and that number."""
    try:
        widths = Counter(len(row) for row in csv.reader(lines, delimiter=separator) if len(row) > 1)
    except csv.Error:
        return 0, 0
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def rows(path: Path, encoding: str, separator: str) -> Iterator[list[str]]:
    with opened(path, encoding) as file:
        reader = csv.reader(file, delimiter=separator, skipinitialspace=True)
        try:
            yield from reader
        except csv.Error as error:
            raise InputError(f"row {reader.line_num}: it cannot be read as a table of text ({error})") from None


def read_regular(path: Path, separator: str, width: int, kept: list[int]) -> pd.DataFrame | None:
    """These columns of a UTF-8 file, below its first line, at pandas' speed; None unless every row is whole.

    pandas would pad a short row and cut a long one without a word, so the separators are counted first.
    """
    if not (lines := _count_lines(path, separator, width)):
        return None
    frame = pd.read_csv(path, sep=separator, usecols=kept, dtype=object, na_filter=False)
    return frame.set_axis(range(2, lines + 1)) if len(frame) == lines - 1 else None


def _count_lines(path: Path, separator: str, width: int) -> int:
    lines = 0
    with path.open("rb") as file:
        while block := file.read(1 << 18) + file.readline():
            if not (whole := _whole_lines(block, separator, width)):
                return 0
            lines += whole
            limits.ROWS.check(lines)
    return lines


def _whole_lines(block: bytes, separator: str, width: int) -> int:
    """How many lines there are, or 0 if one has another width or needs more care than pandas takes."""
    if b"\0" in block:
        return 0
    codes = np.frombuffer(block, np.uint8)
    starts = np.r_[0, np.flatnonzero(codes[:-1] == ord("\n")) + 1]
    # Summed in bytes, which is several times faster, and so modulo 256.
    whole = np.add.reduceat((codes == ord(separator)).view(np.uint8), starts, dtype=np.uint8) == (width - 1) % 256
    if b'"' in block:
        ends = np.r_[starts[1:], len(block)]
        for line in np.unique(np.searchsorted(ends, np.flatnonzero(codes == ord('"')), "right")).tolist():
            pieces = block[starts[line] : ends[line]].split(b'"')
            bare = b'"'.join(pieces[::2])
            whole[line] = len(pieces) % 2 and bare.count(separator.encode()) == width - 1 and b' "' not in bare
    return len(starts) if whole.all() else 0
