"""The database file, its format version, and transactions that any thread may use."""

import logging
import os
import sqlite3
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from importlib.resources import files
from json import JSONDecodeError
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryDirectory
from typing import Self, TypeVar

from pydantic import ValidationError

from surgewise.connectors.samples import ConnectorError

Stored = TypeVar("Stored")

FORMAT = 2
"""The scripts in schema/N, in the order of their names, turn format N - 1 into format N."""
FILE_NAME = "surgewise.db"
LOCK_NAME = "service.lock"
_SIGNS_OF_USE = (LOCK_NAME, f"{FILE_NAME}-wal")
_HEADER_BYTES = 100
_APPLICATION_ID = 0x53555247
_WAIT_FOR_A_WRITER = 20.0
"""Seconds."""
_CURE = (
    "Its users and records are lost, so it is not used. Put a backup in its place with `surgewise restore`, "
    "or to start again with no users, move the folder away."
)
_PRAGMAS = ("journal_mode = WAL", "journal_size_limit = 16000000", "synchronous = FULL", "foreign_keys = ON")


class StoreError(ConnectorError):
    """The data folder cannot be read or written."""


class DamagedError(StoreError):
    """One record cannot be decoded. The rest may be whole."""


def unless_damaged(read: Callable[..., Stored], *arguments: object) -> Stored | None:
    """For a record that the work can do without. The damage is logged, and the record is left as it is."""
    try:
        return read(*arguments)
    except DamagedError as error:
        logging.getLogger(__name__).error("%s It is passed over.", error)
        return None


class Database:
    def __init__(self, folder: Path) -> None:
        """Makes the folder and the file if they were never there, and upgrades an earlier format.

        A database that has been lost is never made again unasked: with no users, nobody would need to log in.
        """
        self.folder, self.path = folder, folder / FILE_NAME
        self._idle: SimpleQueue[sqlite3.Connection] = SimpleQueue()
        self._identity: tuple[int, int] | None = None
        self._was_emptied = False
        make_folder(folder)
        if not self.path.exists() and not any((folder / name).exists() for name in _SIGNS_OF_USE):
            _create(self.path)
        try:
            with self.transaction() as db:
                _upgrade(db, check_format(db, self.path))
        except StoreError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with suppress(Empty):
            while True:
                self._idle.get_nowait().close()

    def transaction(self) -> AbstractContextManager[sqlite3.Connection]:
        """All or nothing, and on the disk when it ends. Rows read by index or by name."""
        return self._begin("BEGIN IMMEDIATE")

    def reading(self) -> AbstractContextManager[sqlite3.Connection]:
        """A steady view that holds up no writer."""
        return self._begin("BEGIN")

    @contextmanager
    def decoding(self, what: str) -> Iterator[None]:
        try:
            yield
        except (ValidationError, JSONDecodeError, zlib.error):
            raise DamagedError(f"{self.path}: {what} is damaged.") from None

    @contextmanager
    def _begin(self, statement: str) -> Iterator[sqlite3.Connection]:
        self._check_file()
        try:
            db = self._connection()
            try:
                db.execute(statement)
                with self.decoding("a stored record"):
                    yield db
                db.commit()
            finally:
                db.rollback()
                self._idle.put(db)
        except sqlite3.DatabaseError as error:
            if isinstance(error, sqlite3.ProgrammingError | sqlite3.IntegrityError):
                raise
            raise StoreError(f"{self.path}: {error}.") from error

    def _check_file(self) -> None:
        """SQLite goes on writing to a deleted file, and takes an empty one for a new database."""
        try:
            status = self.path.stat()
        except FileNotFoundError:
            raise StoreError(f"{self.path}: the database has been deleted. {_CURE}") from None
        except OSError as error:
            raise StoreError(f"{self.path}: {error.strerror}.") from None
        self._identity = self._identity or (status.st_dev, status.st_ino)
        if self._identity != (status.st_dev, status.st_ino):
            raise StoreError(f"{self.path}: another file has taken the database's place. Restart surgewise.")
        # The write-ahead log may fill a part of it again, which makes it no more whole.
        self._was_emptied |= status.st_size < _HEADER_BYTES
        if self._was_emptied:
            raise StoreError(f"{self.path}: the database has been emptied. {_CURE}")

    def _connection(self) -> sqlite3.Connection:
        with suppress(Empty):
            return self._idle.get_nowait()
        db = sqlite3.connect(
            self.path, timeout=_WAIT_FOR_A_WRITER, isolation_level=None, check_same_thread=False
        )
        db.row_factory = sqlite3.Row
        try:
            for pragma in _PRAGMAS:
                db.execute(f"PRAGMA {pragma}")
        except sqlite3.Error:
            db.close()
            raise
        return db


def _create(path: Path) -> None:
    """It appears whole or not at all, so that an empty file always means a loss."""
    try:
        with TemporaryDirectory(prefix=".new-", dir=path.parent) as scratch:
            new = Path(scratch) / FILE_NAME
            with closing(sqlite3.connect(new, isolation_level=None)) as db:
                db.execute("BEGIN")
                db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                _upgrade(db, 0)
                db.commit()
                db.execute("PRAGMA journal_mode = WAL")
            # Each keeps one that another process has just made. Windows could not remove the link's
            # first name once that process had opened the second.
            put_in_place = os.rename if sys.platform == "win32" else os.link
            try:
                put_in_place(new, path)
            except OSError:
                if not path.exists():
                    new.rename(path)
    except (OSError, sqlite3.Error) as error:
        raise StoreError(f"{path}: the database cannot be made: {error}.") from None
    logging.getLogger(__name__).info("Made %s. It has no users and no records.", path)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(mode=0o750, parents=True, exist_ok=True)
    except OSError as error:
        raise StoreError(f"{folder}: the data folder cannot be made: {error.strerror}.") from None


def check_format(db: sqlite3.Connection, path: Path) -> int:
    """Returns the format, which this version can read."""
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise StoreError(f"{path}: this is not a surgewise database.")
    if (found := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
        raise StoreError(f"{path}: it has format {found}, from a newer surgewise. This one reads {FORMAT}.")
    return int(found)


def _upgrade(db: sqlite3.Connection, found: int) -> None:
    """In the caller's transaction, so an upgrade that fails leaves the file as it was."""
    for number in range(found + 1, FORMAT + 1):
        for script in _scripts(number):
            for statement in _statements(script):
                db.execute(statement)
        db.execute(f"PRAGMA user_version = {number}")


def _scripts(number: int) -> list[str]:
    folder = files(__package__) / "schema" / str(number)
    names = sorted(file.name for file in folder.iterdir() if file.name.endswith(".sql"))
    return [(folder / name).read_text("utf-8") for name in names]


def _statements(script: str) -> Iterator[str]:
    """One by one, because `executescript` would end the transaction."""
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""


def existing_database(folder: Path) -> Database:
    """For a command that reads, where a mistyped folder must not pass for an empty one."""
    if not (folder / FILE_NAME).is_file():
        raise StoreError(f"{folder}: there is no {FILE_NAME} here. Is it the service's data folder?")
    return Database(folder)
