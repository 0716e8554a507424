"""An advisory server with a stand-in for the service behind it."""

import asyncio
import threading
from contextlib import asynccontextmanager

from asyncua import Client

from surgewise.connectors.opcua.server.advisories import AdvisoryServer
from surgewise.connectors.opcua.server.fields import Field

FIELDS = [
    Field("verdict", "String"),
    Field("verdict_code", "Int32"),
    Field("expires_at", "DateTime"),
    Field("pressure_max", "Double", "m", "The highest pressure"),
]
PASSWORD = "correct horse"


class Service:
    """Each user is named after their role."""

    def __init__(self, settings):
        self.acknowledgements = []
        self.login_threads = set()
        self.proceed = asyncio.Event()
        self.proceed.set()
        self.waiting = 0
        self.server = AdvisoryServer(
            settings, authenticate=self._authenticate, on_acknowledge=self._store, check_move=self._check
        )

    @asynccontextmanager
    async def client(self, user=None, password=PASSWORD):
        client = Client(self.server.endpoint, 30, watchdog_intervall=30)
        if user:
            client.set_user(user)
            client.set_password(password)
        async with client:
            yield client

    def _authenticate(self, name, password):
        self.login_threads.add(threading.current_thread())
        return name if password == PASSWORD else None

    async def _store(self, advisory, user, comment):
        await self._pause()
        if comment == "disk full":
            raise OSError(comment)
        self.acknowledgements.append((advisory, user, comment))

    async def _check(self, valve, opening, seconds):
        await self._pause()
        return {"V1": 3}[valve], f"{valve} to {opening} in {seconds}"

    async def _pause(self):
        self.waiting += 1
        await self.proceed.wait()
        self.waiting -= 1
