"""Callers that are not the plant. test_node_plant.py has one that is."""

import asyncio
import socket
import struct
from contextlib import suppress

import pytest

from surgewise.connectors.opcua.client import reverse
from surgewise.connectors.opcua.client.reverse import CallListener
from surgewise.connectors.samples import ConnectorError
from tests.support.opcua import unused_port

pytestmark = pytest.mark.anyio

PLANT = "opc.tcp://127.0.0.1:4841/UA"


def hello(endpoint):
    """Part 6, 7.1.2.6."""
    body = b"".join(struct.pack("<i", len(text)) + text for text in (b"urn:plant", endpoint.encode()))
    return b"RHEF" + struct.pack("<I", 8 + len(body)) + body


async def is_hung_up_on(port, message):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(message)
    with suppress(ConnectionError):
        assert (await asyncio.wait_for(reader.read(), 60))[:3] in (b"", b"ERR")
    writer.close()


async def test_strangers_and_silent_callers_do_not_keep_the_plant_out():
    port = unused_port()
    async with CallListener(f"opc.tcp://127.0.0.1:{port}", PLANT) as calls:
        _, silent = await asyncio.open_connection("127.0.0.1", port)
        for message in (
            b"GET / HTTP/1.1\r\n\r\n",
            b"RHEF\xff\xff\xff\x7f",
            b"RHEF\x09\0\0\0x",
            hello(PLANT + "2"),
        ):
            await is_hung_up_on(port, message)
        _, plant = await asyncio.open_connection("127.0.0.1", port)
        for byte in hello(PLANT.lower() + "/"):
            plant.write(bytes([byte]))
            await asyncio.sleep(0)
        transport, endpoint = await calls.take()
        assert endpoint == PLANT.lower() + "/"
        for each in (transport, plant, silent):
            each.close()


async def test_a_wait_in_vain_says_who_called_instead(monkeypatch):
    monkeypatch.setattr(reverse, "_WAIT_SECONDS", 0.01)
    port = unused_port()
    async with CallListener(f"opc.tcp://127.0.0.1:{port}", PLANT) as calls:
        with pytest.raises(ConnectorError, match=f"has not called opc.tcp://127.0.0.1:{port} within"):
            await calls.take()
        await is_hung_up_on(port, hello("opc.tcp://localhost:4841"))
        with pytest.raises(ConnectorError, match=r"names its endpoint 'opc\.tcp://localhost:4841'"):
            await calls.take()


async def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"opc.tcp://127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(ConnectorError, match=f"cannot listen at {address} .*(in use|10048)"):
            await CallListener(address, PLANT).__aenter__()
