"""Helpers for tests that speak OPC UA."""

import asyncio
import socket
import time


def unused_port():
    """A loopback port on which nothing listens."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


async def eventually(condition, seconds=60):
    """Wait until `condition()` is true, and return what it returned."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        await asyncio.sleep(0.02)
    return result


class Cable:
    """A loopback relay in front of a server, which a test can unplug or freeze."""

    def __init__(self, endpoint):
        self._target = int(endpoint.rpartition(":")[2])
        self._port = unused_port()
        self.endpoint = f"opc.tcp://127.0.0.1:{self._port}"
        self._flowing = asyncio.Event()
        self._flowing.set()
        self._listener = None
        self._writers = set()
        self.sent = bytearray()
        """All that clients have sent."""

    async def __aenter__(self):
        await self.plug()
        return self

    async def __aexit__(self, *_):
        self.unplug()
        self.thaw()

    @property
    def connections(self):
        return len(self._writers) // 2

    async def plug(self):
        self._listener = await asyncio.start_server(self._relay, "127.0.0.1", self._port)

    def unplug(self):
        self._listener.close()
        for writer in self._writers:
            writer.transport.abort()

    def freeze(self):
        """Keep connections open, and pass nothing on."""
        self._flowing.clear()

    def thaw(self):
        self._flowing.set()

    async def _relay(self, from_client, to_client):
        from_server, to_server = await asyncio.open_connection("127.0.0.1", self._target)
        self._writers |= {to_client, to_server}
        await asyncio.gather(
            self._pass_on(from_client, to_server, self.sent),
            self._pass_on(from_server, to_client, bytearray()),
            return_exceptions=True,
        )
        self._writers -= {to_client, to_server}

    async def _pass_on(self, reader, writer, record):
        try:
            while data := await reader.read(65536):
                record += data
                await self._flowing.wait()
                writer.write(data)
        finally:
            writer.close()
