"""Find out how a text file is encoded."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from statsis.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The byte pairs of each code page's everyday characters, and of its punctuation.
_EVERYDAY = {
    "cp949": re.compile(rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]"),
    "cp950": re.compile(rb"[\xa1-\xc6][\x40-\x7e\xa1-\xfe]"),
}


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("statsis-cp1252", _as_cp1252)


def opened(path: Path, encoding: str) -> TextIO:
    """Files that were pasted together mix cp1252 and UTF-8, so what is valid UTF-8 is read as that."""
    if encoding in ("cp1252", "utf-8-sig"):
        return path.open(encoding="utf-8-sig", errors="statsis-cp1252", newline="")
    return path.open(encoding=encoding, errors="replace", newline="")


def read_text(path: Path) -> str:
    with opened(path, encoding_of(path)) as file:
        return file.read()


def encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(4096)
        for mark, name in _MARKS:
            if head.startswith(mark):
                return name
        if head.count(0) > len(head) / 5:
            return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        file.seek(0)
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while chunk := file.read(1 << 18):
                if not chunk.isascii() or decoder.getstate()[0]:
                    decoder.decode(chunk)
        except UnicodeDecodeError:
            file.seek(0)
            return _code_page(b"".join({line for line in file if not line.isascii()}))
    return "utf-8"


def _code_page(lines: bytes) -> str:
    """General detectors guess badly on a few place names among digits, so only the usual pages are tried."""
    for name, everyday in _EVERYDAY.items():
        try:
            words = set(re.findall(r"[^\x00-\x7f]+", lines.decode(name)))
        except UnicodeDecodeError:
            continue
        letters = set("".join(words))
        usual = sum(bool(everyday.fullmatch(letter.encode(name))) for letter in letters)
        # An accent and the letter after it can pass for one Chinese character, but not for a word.
        if usual >= 0.9 * len(letters) and (name == "cp949" or max(map(len, words)) > 1):
            return name
    western = lines.decode("utf-8", errors="statsis-cp1252")
    if "\ufffd" in western or "\0" in western or re.search(r"[^\x00-\x7f]{4}", western):
        raise InputError("it is not text in UTF-8, UTF-16, cp1252, CP949 or Big5; save it as CSV UTF-8")
    return "cp1252"
