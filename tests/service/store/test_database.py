"""A database that is lost is never replaced by an empty one, which would need no login."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from surgewise.service.records.user import Role, User
from surgewise.service.store import users
from surgewise.service.store.database import Database, StoreError
from surgewise.service.store.folder_lock import sole_use_of
from tests.support.command import surgewise
from tests.support.short_main import write_site
from tests.support.systems import deletes_open_files

LOSSES = {
    "emptied": lambda database: os.truncate(database.path, 0),
    "deleted": lambda database: database.path.unlink(),
}


@pytest.fixture
def database(tmp_path):
    with Database(tmp_path / "data") as database:
        with sole_use_of(database.folder):
            users.add(database, User("ana", Role.ENGINEER), "hash")
        yield database


@pytest.mark.parametrize("loss", LOSSES)
def test_the_service_does_not_start_on_a_lost_database_until_it_is_restored(tmp_path, database, loss):
    folder, backup = database.folder, tmp_path / "backup.db"
    assert surgewise("backup", backup, "--data-dir", folder).status == 0
    database.close()
    LOSSES[loss](database)
    left = {path.name: path.stat().st_size for path in folder.iterdir()}
    for command in (["serve", write_site(tmp_path), "--port", 0, "--opcua-port", 0], ["users", "list"]):
        ran = surgewise(*command, "--data-dir", folder)
        assert ran.status == 2
        assert command[0] == "users" or f"has been {loss}" in ran.err
    assert {path.name: path.stat().st_size for path in folder.iterdir()} == left
    assert surgewise("restore", backup, "--data-dir", folder).status == 0
    with Database(folder) as restored:
        assert users.count(restored) == 1


@pytest.mark.parametrize("loss", ["emptied", pytest.param("deleted", marks=deletes_open_files)])
def test_an_open_database_notices_at_once(database, loss):
    LOSSES[loss](database)
    with pytest.raises(StoreError, match=f"has been {loss}"):
        users.count(database)


@deletes_open_files
def test_a_new_folder_in_place_of_the_old_one_is_not_taken_for_it(database):
    shutil.rmtree(database.folder)
    Database(database.folder).close()
    with pytest.raises(StoreError, match="another file has taken the database's place"):
        users.count(database)


def test_several_may_open_a_new_folder_together(tmp_path):
    def add(name):
        with Database(tmp_path) as database:
            users.add(database, User(name, Role.VIEWER), "hash")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, "abcd"))
    with Database(tmp_path) as database:
        assert users.count(database) == 4
