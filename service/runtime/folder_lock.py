"""Keeps a second service out of a data folder."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from surgewise.service.store.database import StoreError


@contextmanager
def sole_use_of(folder: Path) -> Iterator[None]:
    """SQLite's lock works on Windows too, and the system frees it when a process is killed."""
    with closing(sqlite3.connect(folder / "service.lock", timeout=0, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            busy = error.sqlite_errorname == "SQLITE_BUSY"
            raise StoreError(
                f"{folder}: {'another surgewise is using this folder' if busy else error}."
            ) from None
        yield
