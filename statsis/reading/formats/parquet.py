"""The rows of a Parquet file. arro3 reads it, since pandas would import pyarrow at every start if that were there."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from statsis.errors import InputError
from statsis.libraries import pd
from statsis.reading import limits
from statsis.reading.formats.grid import Grid, text_of


def is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(5) == b"PAR1\x15"


def read_grid(path: Path) -> Grid:
    from arro3.io import read_parquet

    with path.open("rb") as file:
        file.seek(-4, os.SEEK_END)
        if file.read() != b"PAR1":
            raise InputError("it is not a whole Parquet file (it is cut off); fetch it again")
    try:
        batches = read_parquet(path)
        fields = [batches.schema.field(at) for at in range(len(batches.schema))]
        grid = [[field.name for field in fields]]
        for batch in batches:
            limits.CELLS.check((len(grid) + batch.num_rows) * len(fields))
            columns = (_texts(batch.column(at).to_pylist(), field.metadata_str) for at, field in enumerate(fields))
            grid += map(list, zip(*columns, strict=True))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # arro3 panics at a damaged footer, and a panic is no Exception
        raise InputError(f"it is not a whole Parquet file ({type(error).__name__}); save it again") from None
    return grid


def _texts(values: Any, metadata: dict[str, str]) -> list[str]:
    if metadata.get("ARROW:extension:name") == "pandas.period":
        step = json.loads(metadata["ARROW:extension:metadata"])["freq"]
        values = [None if value is None else pd.Period(ordinal=value, freq=step).start_time for value in values]
    return list(map(text_of, values))
