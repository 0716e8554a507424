import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from surgewise.service.records.user import Role, User
from surgewise.service.store import users
from surgewise.service.store.database import FORMAT, Database, StoreError
from tests.support.command import surgewise


def add(database, name):
    users.add(database, User(name, Role.VIEWER), "hash")


def names_in(folder):
    with Database(folder) as database:
        return [user.name for user in users.everyone(database)]


def run(file, statement):
    with closing(sqlite3.connect(file)) as db:
        db.execute(statement)


@pytest.fixture
def folder(tmp_path):
    with Database(tmp_path / "data #1 100%") as database:
        add(database, "ana")
    return database.folder


@pytest.fixture
def backup(tmp_path, folder):
    assert surgewise("backup", tmp_path / "备份.db", "--data-dir", folder).status == 0
    return tmp_path / "备份.db"


def test_a_restore_keeps_what_it_replaces_with_the_last_writes_of_a_killed_service(tmp_path, folder, backup):
    with Database(folder) as database:
        add(database, "bo")
        killed = shutil.copytree(folder, tmp_path / "killed")
    ran = surgewise("restore", backup, "--data-dir", killed)
    (kept,) = killed.glob("replaced-*")
    assert (ran.status, str(kept) in ran.out) == (0, True)
    assert (names_in(killed), names_in(kept)) == (["ana"], ["ana", "bo"])


def test_a_restore_makes_a_new_folder_and_mends_a_ruined_one(tmp_path, folder, backup):
    (folder / "surgewise.db").write_bytes(b"ruined" * 1000)
    for target in (folder, tmp_path / "new"):
        assert surgewise("restore", backup, "--data-dir", target).status == 0
        assert names_in(target) == ["ana"]


def test_a_backup_is_private_and_replaces_nothing(folder, backup):
    ran = surgewise("backup", backup, "--data-dir", folder)
    assert (ran.status, "would replace" in ran.err) == (2, True)
    assert sys.platform == "win32" or backup.stat().st_mode & 0o077 == 0


def test_a_mistyped_folder_is_not_backed_up_as_an_empty_one(tmp_path):
    ran = surgewise("backup", tmp_path / "copy.db", "--data-dir", tmp_path / "mistyped")
    assert (ran.status, list(tmp_path.iterdir())) == (2, [])


def scribble(file):
    with file.open("r+b") as opened:
        opened.seek(4096 * 3)
        opened.write(b"\xff" * 4096)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda file: file.unlink(), "no such file"),
        (lambda file: file.write_bytes(b""), "not a surgewise database"),
        (lambda file: file.write_text("name = 'a site file'\n" * 50), "not a database"),
        (lambda file: file.write_bytes(file.read_bytes()[:20_000]), "malformed"),
        (scribble, "(damaged|malformed)"),
        (lambda file: run(file, f"PRAGMA user_version = {FORMAT + 1}"), "from a newer surgewise"),
    ],
)
def test_a_bad_backup_is_refused_and_nothing_is_touched(folder, backup, spoil, words):
    spoil(backup)
    ran = surgewise("restore", backup, "--data-dir", folder)
    assert (ran.status, bool(re.search(words, ran.err))) == (2, True), ran.err
    assert (names_in(folder), [each for each in folder.iterdir() if each.is_dir()]) == (["ana"], [])


def test_a_database_from_a_newer_surgewise_is_refused_and_left_as_it_is(folder):
    run(folder / "surgewise.db", f"PRAGMA user_version = {FORMAT + 1}")
    before = (folder / "surgewise.db").read_bytes()
    with pytest.raises(StoreError, match=f"format {FORMAT + 1}, from a newer surgewise"):
        Database(folder)
    assert (folder / "surgewise.db").read_bytes() == before


KILLED_MIDWAY = """
import os, sys, psutil
from pathlib import Path
from surgewise.service.store import copies
os.fsync = lambda _: psutil.Process().kill()
copies.back_up(Path(sys.argv[1]), Path(sys.argv[2]))
"""


def test_a_killed_backup_leaves_no_partial_copy(tmp_path, folder):
    (target := tmp_path / "backups").mkdir()
    # The cleaner shares the standard error, so this waits for it too.
    command = [sys.executable, "-c", KILLED_MIDWAY, folder, target / "copy.db"]
    killed = subprocess.run(command, capture_output=True, check=False)
    assert killed.returncode
    assert (killed.stderr, list(target.iterdir())) == (b"", [])


def test_the_next_backup_removes_what_a_power_cut_left_but_not_one_under_way(tmp_path, folder):
    for name in (".copying-old", ".copying-now"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "surgewise.db").touch()
        os.utime(tmp_path / name, (0, 0))
    os.utime(tmp_path / ".copying-old" / "surgewise.db", (0, 0))
    assert surgewise("backup", tmp_path / "copy.db", "--data-dir", folder).status == 0
    assert [path.name for path in tmp_path.glob(".copying-*")] == [".copying-now"]
