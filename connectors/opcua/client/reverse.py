"""Reverse connect (Part 6, 7.1.3): the server opens the connection, since its firewall lets nothing in."""

import asyncio
import struct
from collections.abc import Callable
from typing import Self, cast
from urllib.parse import urlsplit

from asyncua import ua

from surgewise.connectors.reasons import reason
from surgewise.connectors.samples import ConnectorError
from surgewise.connectors.socket_errors import cause_of

_WAIT_SECONDS = 70.0
"""Servers that found nobody listening call again as seldom as once a minute."""
_MOST_CALLERS = 32
_HEADER = struct.Struct("<4sI")
_LENGTH = struct.Struct("<i")
_LONGEST_HELLO = _HEADER.size + 2 * (_LENGTH.size + 4096)


class _Caller(asyncio.Protocol):
    """A connection, until it has said in a ReverseHello who it is."""

    def __init__(self, callers: list["_Caller"], on_hello: Callable[["_Caller"], None]) -> None:
        self._callers, self._on_hello = callers, on_hello
        self._received = b""
        self.endpoint: str | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._callers.append(self)
        if len(self._callers) > _MOST_CALLERS:
            self._callers.pop(0).refuse(ua.StatusCodes.BadTcpServerTooBusy)

    def connection_lost(self, _: Exception | None) -> None:
        if self in self._callers:
            self._callers.remove(self)

    def data_received(self, data: bytes) -> None:
        self._received += data
        try:
            self.endpoint = _announced_endpoint(self._received)
        except (ValueError, struct.error):
            self.endpoint = None
            self.transport.abort()
        if self.endpoint is not None:
            self._on_hello(self)

    def refuse(self, status: int) -> None:
        """With an Error message. After a bare close, node-opcua never calls again."""
        body = struct.pack("<Ii", status, -1)
        self.transport.write(_HEADER.pack(b"ERRF", _HEADER.size + len(body)) + body)
        self.transport.close()


class CallListener:
    """Takes calls from the server at one endpoint. Who it really is, only its certificate proves.

    It listens only while a connection is being made, so that a command can connect beside the service.
    """

    def __init__(self, address: str, endpoint: str) -> None:
        self._address, self._endpoint = address, endpoint
        self._callers: list[_Caller] = []
        self._called = asyncio.Event()
        self._other: str | None = None

    async def __aenter__(self) -> Self:
        url = urlsplit(self._address)
        try:
            self._server = await asyncio.get_running_loop().create_server(
                lambda: _Caller(self._callers, self._on_hello), url.hostname, url.port or 0
            )
        except OSError as error:
            cause = cause_of(error)
            raise ConnectorError(reason("cannot_listen", address=self._address, cause=cause)) from None
        return self

    async def __aexit__(self, *_: object) -> None:
        self._server.close()
        for caller in list(self._callers):
            caller.refuse(ua.StatusCodes.BadTcpServerTooBusy)

    async def take(self) -> tuple[asyncio.Transport, str]:
        """The next connection from the server, and the endpoint as the server spells it."""
        try:
            async with asyncio.timeout(_WAIT_SECONDS):
                while True:
                    for caller in self._callers:
                        if caller.endpoint and not caller.transport.is_closing():
                            self._callers.remove(caller)
                            return caller.transport, caller.endpoint
                    self._called.clear()
                    await self._called.wait()
        except TimeoutError:
            if self._other is not None:
                raise ConnectorError(
                    reason("other_caller", address=self._address, endpoint=ascii(self._other[:200]))
                ) from None
            raise ConnectorError(
                reason("no_call", address=self._address, seconds=f"{_WAIT_SECONDS:g}")
            ) from None

    def _on_hello(self, caller: _Caller) -> None:
        if (caller.endpoint or "").casefold().rstrip("/") == self._endpoint.casefold().rstrip("/"):
            self._called.set()
        else:
            self._other = caller.endpoint
            caller.refuse(ua.StatusCodes.BadTcpEndpointUrlInvalid)


def _announced_endpoint(data: bytes) -> str | None:
    """None while the message is incomplete. It holds two strings: the server's URI, then its endpoint."""
    if len(data) < _HEADER.size:
        return None
    kind, size = _HEADER.unpack_from(data)
    if kind[:3] != b"RHE" or not len(data) <= size <= _LONGEST_HELLO:
        raise ValueError("not a ReverseHello")
    if len(data) < size:
        return None
    second = _HEADER.size + _LENGTH.size + max(_LENGTH.unpack_from(data, _HEADER.size)[0], 0)
    endpoint = data[second + _LENGTH.size :]
    if _LENGTH.unpack_from(data, second)[0] != len(endpoint):
        raise ValueError("not a ReverseHello")
    return endpoint.decode()
