"""What can be checked of Windows' needs on another system."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import PureWindowsPath

from surgewise.service.store.copies import read_only_uri
from tests.support.systems import not_on_windows


@not_on_windows("It takes a POSIX path for a share.")
def test_a_database_on_a_network_share_has_a_uri_that_sqlite_takes(tmp_path):
    assert read_only_uri(PureWindowsPath(r"\\nas\backups\a b.db")) == "file:////nas/backups/a%20b.db?mode=ro"
    assert read_only_uri(PureWindowsPath(r"C:\data\a.db")) == "file:///C:/data/a.db?mode=ro"
    with closing(sqlite3.connect(tmp_path / "a.db")) as db:
        db.execute("PRAGMA user_version = 7")
    # Here //tmp/x is /tmp/x, so a share's path names a real file.
    with closing(sqlite3.connect(read_only_uri(PureWindowsPath(f"/{tmp_path}/a.db")), uri=True)) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (7,)


def test_the_service_runs_on_a_selector_loop_whatever_the_systems_default():
    script = """
import asyncio
from surgewise.service.runtime.hosting import run_until_stopped

class Unusable(asyncio.DefaultEventLoopPolicy):
    _loop_factory = None

async def show():
    print(isinstance(asyncio.get_running_loop(), asyncio.SelectorEventLoop))

asyncio.set_event_loop_policy(Unusable())
run_until_stopped(show())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120) == "True\n"
