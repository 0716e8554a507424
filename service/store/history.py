"""The service's own record of its tags, in blocks of a few seconds that hold every tag.

Each value is stored as its difference in bits from the one before, and the block is compressed, so a tag
takes room only when it changes.
"""

import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from surgewise.service.store.database import Database, StoreError

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Block:
    tags: tuple[str, ...]
    times: NDArray[np.float64]
    values: NDArray[np.float64]
    """A row for each time and a column for each tag, in the tag's own unit. NaN is a bad value."""
    lags: NDArray[np.int16]
    """Milliseconds from the source's stamp on a changed value to the row's time."""


def add(database: Database, block: Block) -> None:
    tags, data = json.dumps(block.tags), _packed(block)
    with database.transaction() as db:
        db.execute("INSERT OR IGNORE INTO history_layouts (tags) VALUES (?)", (tags,))
        db.execute(
            "INSERT INTO history_blocks (began, ended, layout, format, data) "
            "SELECT ?, ?, id, ?, ? FROM history_layouts WHERE tags = ?",
            (block.times.min(), block.times.max(), FORMAT, data, tags),
        )


def blocks(database: Database, start: float, end: float) -> Iterator[Block]:
    """Those that overlap the period, oldest first."""
    with database.reading() as db:
        rows = db.execute(
            "SELECT tags, format, data FROM history_blocks "
            "JOIN history_layouts ON layout = history_layouts.id "
            "WHERE ended >= ? AND began <= ? ORDER BY ended",
            (start, end),
        )
        for tags, version, data in rows:
            if version > FORMAT:
                raise StoreError(f"{database.path}: its history is from a newer surgewise.")
            try:
                yield _unpacked(_names(tags), data)
            except (zlib.error, ValueError):
                raise StoreError(f"{database.path}: a block of its history is damaged.") from None


def forget(database: Database, before: float) -> None:
    with database.transaction() as db:
        db.execute("DELETE FROM history_blocks WHERE ended < ?", (before,))


@lru_cache(4)
def _names(tags: str) -> tuple[str, ...]:
    return tuple(json.loads(tags))


def _packed(block: Block) -> bytes:
    bits = np.column_stack([block.times, block.values]).astype("<f8").view("<u8")
    bits[1:] ^= bits[:-1].copy()
    # Bytes of like rank lie together, because the high ones seldom change.
    planes = (each.ravel()[:, None].view(np.uint8).T for each in (bits.T, block.lags.astype("<i2").T))
    return zlib.compress(b"".join(plane.tobytes() for plane in planes), 1)


def _unpacked(tags: tuple[str, ...], data: bytes) -> Block:
    raw, width = np.frombuffer(zlib.decompress(data), np.uint8), len(tags)
    split = len(raw) // (10 * width + 8) * 8 * (width + 1)
    bits = raw[:split].reshape(8, -1).T.copy().view("<u8").reshape(width + 1, -1).T
    numbers = np.bitwise_xor.accumulate(bits, axis=0).view("<f8")
    lags = raw[split:].reshape(2, -1).T.copy().view("<i2").reshape(width, -1).T
    return Block(tags=tags, times=numbers[:, 0], values=numbers[:, 1:], lags=lags)
