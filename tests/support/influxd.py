"""A real InfluxDB 1.x on loopback, which a test can stop, kill, freeze and start again."""

import base64
import json
import shutil
import signal
import socket
import ssl
import subprocess
import time
from contextlib import contextmanager
from urllib.parse import urlencode
from urllib.request import HTTPSHandler, ProxyHandler, Request, build_opener
from uuid import uuid4

import pytest

from surgewise.connectors.influx.settings import InfluxSettings

USER, PASSWORD = "surgewise", "pass:word-for-tests"
CONFIG = """
reporting-enabled = false
reporting-disabled = true
bind-address = "127.0.0.1:{rpc_port}"
[meta]
dir = '{folder}/meta'
[data]
dir = '{folder}/data'
wal-dir = '{folder}/wal'
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
log-enabled = false
auth-enabled = {auth}
max-row-limit = {max_row_limit}
{https}
"""
HTTPS = "https-enabled = true\nhttps-certificate = '{}'\nhttps-private-key = '{}'"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Influxd:
    """Use as `with Influxd(folder) as server`. Its port and data last through a restart."""

    def __init__(self, folder, *, auth=False, max_row_limit=0, tls=None):
        """`tls` is the paths of a certificate and its key."""
        if shutil.which("influxd") is None:
            pytest.skip("influxd is not installed: apt-get install influxdb")
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._auth, self._max_row_limit = folder, auth, max_row_limit
        self._port = free_port()
        self._process = None
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._port}"
        self._https = HTTPS.format(*tls) if tls else ""
        self._trust = HTTPSHandler(context=ssl.create_default_context(cafile=tls[0]) if tls else None)

    def __enter__(self):
        self.start()
        if self._auth:
            self.query(f"CREATE USER {USER} WITH PASSWORD '{PASSWORD}' WITH ALL PRIVILEGES")
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        config, log = self._folder / "influxd.conf", self._folder / "influxd.log"
        config.write_text(
            CONFIG.format(
                folder=self._folder.as_posix(),
                port=self._port,
                rpc_port=free_port(),
                auth=str(self._auth).lower(),
                max_row_limit=self._max_row_limit,
                https=self._https,
            )
        )
        with log.open("ab") as output:
            self._process = subprocess.Popen(
                ["influxd", "run", "-config", config], stdout=output, stderr=output
            )
        deadline = time.monotonic() + 60
        while not self._answers():
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                pytest.fail(f"influxd did not start:\n{log.read_text()[-2000:]}")
            time.sleep(0.02)

    def stop(self):
        self._process.terminate()
        self._process.wait(60)

    def kill(self):
        self._process.kill()
        self._process.wait(60)

    def restart(self):
        self.kill()
        self.start()

    def freeze(self):
        """Connections are still accepted, but nothing answers."""
        self._process.send_signal(signal.SIGSTOP)
        while self._answers(timeout=0.1):
            pass

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)

    @contextmanager
    def frozen(self):
        self.freeze()
        try:
            yield
        finally:
            self.thaw()

    def new_database(self):
        """The settings for a new, empty database."""
        name = f"test_{uuid4().hex}"
        self.query(f"CREATE DATABASE {name}")
        login = {"user": USER, "password": PASSWORD} if self._auth else {}
        return InfluxSettings(self.url, name, timeout=60, **login)

    def query(self, statement, database=""):
        """The statement's result, got without the code under test."""
        reply = self._request(f"/query?{urlencode({'q': statement, 'db': database, 'epoch': 'ms'})}", b"")
        return json.loads(reply)["results"][0]

    def write(self, database, lines):
        """Store line protocol, with times in seconds, without the code under test."""
        self._request(f"/write?db={database}&precision=s", "\n".join(lines).encode())

    def _answers(self, timeout=5):
        try:
            self._request("/ping", None, timeout)
        except OSError:
            return False
        return True

    def _request(self, target, body, timeout=60):
        login = base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()
        request = Request(self.url + target, body, {"Authorization": f"Basic {login}"})
        with build_opener(ProxyHandler({}), self._trust).open(request, timeout=timeout) as reply:
            return reply.read()
