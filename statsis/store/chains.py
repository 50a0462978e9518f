"""Hash chains: one for each series' observations and one for each monitor's decisions and reviews.

A row's digest covers its content and the digest before it. A snapshot or a batch keeps a digest of the heads
that it moved, so a cut tail shows even if the head was put back. The ledger seals those digests in turn.
These encodings are part of the stored format.
"""

import hashlib
from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Any

SEPARATOR = "\x1f"
OBSERVATION_FIELDS = ("series_id", "period", "snapshot_id", "value")
DECISION_FIELDS = (
    *("monitor_id", "number", "batch_id", "snapshot_id", "period", "provisional", "backfill"),
    *("count", "score", "threshold", "status", "direction", "reason", "evidence"),
)
REVIEW_FIELDS = (*DECISION_FIELDS, "review")


def text_of(values: Iterable[Any]) -> str:
    """Of some of a row's fields. The texts of two runs of fields, joined in the same way, give that of all."""
    return SEPARATOR.join(map(str, values))


def link_text(before: bytes, text: str) -> bytes:
    return hashlib.sha256(before + text.encode()).digest()[:16]


def link(before: bytes, row: Mapping[Any, Any], fields: tuple[str, ...]) -> bytes:
    return link_text(before, text_of(itemgetter(*fields)(row)))


def seal(heads: Mapping[int, bytes]) -> bytes:
    return hashlib.sha256(b"".join(b"%d:%b" % item for item in sorted(heads.items()))).digest()
