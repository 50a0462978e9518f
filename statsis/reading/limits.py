"""How large an input may be. Each limit is well above real use, and is checked before the work that it guards."""

from dataclasses import dataclass

from statsis.errors import InputError


@dataclass(frozen=True)
class Limit:
    most: int
    what: str
    way_out: str = "split it, or check that it is the right file"

    def check(self, amount: int) -> None:
        if amount > self.most:
            raise InputError(f"it has more than {self.most:,} {self.what}, which is the limit; {self.way_out}")


FILE_BYTES = Limit(2_000_000_000, "bytes")
JSON_BYTES = Limit(300_000_000, "bytes of JSON", "save it as CSV")
WORKBOOK_BYTES = Limit(300_000_000, "bytes when unpacked", "save it as CSV")
ROWS = Limit(20_000_000, "rows")
COLUMNS = Limit(16_384, "columns")
CELLS = Limit(50_000_000, "cells", "save it as CSV")
SERIES = Limit(200_000, "series", "check which columns hold the place and the disease")
NAME = Limit(500, "characters in one series' name", "check which columns hold the place and the disease")
PAGES = Limit(1_000, "pages", "download it as one file")
SPAN_DAYS = Limit(36_600, "days", "correct the date that is wrong")
VALUES = Limit(200_000_000, "periods in all its series together")
