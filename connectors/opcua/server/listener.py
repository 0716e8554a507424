"""An asyncua server that listens only where it is told, and can be stopped and started again."""

from collections.abc import Sequence
from datetime import UTC, datetime

from asyncua import Server, ua
from asyncua.server.binary_server_asyncio import BinaryServer
from asyncua.server.internal_server import InternalServer

from surgewise.connectors.product import VERSION
from surgewise.connectors.samples import ConnectorError
from surgewise.connectors.socket_errors import cause_of

_MAX_CONNECTIONS = 100
_MAX_MESSAGE_BYTES = 16 * 2**20


class Listener(Server):  # type: ignore[misc]
    def __init__(
        self,
        core: InternalServer,
        name: str,
        host: str,
        port: int,
        policies: Sequence[ua.SecurityPolicyType],
        socket_server: type[BinaryServer] = BinaryServer,
    ) -> None:
        super().__init__(core)
        self.name, self.manufacturer_name, self.product_uri = name, "surgewise", "urn:surgewise"
        self.application_type = ua.ApplicationType.Server
        self.limits.max_message_size = _MAX_MESSAGE_BYTES
        self.set_security_policy(list(policies))
        self._host, self._port, self._socket_server = host, port, socket_server
        core.allow_remote_admin = False
        core.max_connections = _MAX_CONNECTIONS

    @property
    def url(self) -> str:
        """The endpoint. If any free port was asked for, it is known once the server has started."""
        host = f"[{self._host}]" if ":" in self._host else self._host
        return f"opc.tcp://{host}:{self._port}"

    async def prepare(self, application_uri: str) -> None:
        """Load the standard address space, which takes seconds."""
        await self.init()
        await self.set_application_uri(application_uri)
        now = datetime.now(UTC)
        await self.set_build_info(self.product_uri, self.manufacturer_name, self.name, VERSION, "0", now)

    async def start(self) -> None:
        self._policies.clear()
        self.iserver.endpoints.clear()
        sockets = self._socket_server(self.iserver, self._host, self._port, self.limits)
        sockets.set_policies(self._policies)
        try:
            await sockets.start()
        except OSError as error:
            raise ConnectorError(f"OPC UA server: cannot listen at {self.url}: {cause_of(error)}.") from None
        self.bserver, self._port = sockets, sockets.port
        self.set_endpoint(self.url)
        await self._setup_server_nodes()
        await self.iserver.start()

    async def stop(self) -> None:
        sockets, self.bserver = self.bserver, None
        if sockets is None:
            return
        if self.iserver.time_task:
            self.iserver.time_task.cancel()
        if sockets._server:
            sockets._server.close()  # asyncua does this last, and so accepts clients while it stops.
        for transport in list(self.iserver.asyncio_transports):
            transport.abort()  # A plain close waits for ever on a client that has stopped reading.
        await sockets.stop()
        for session in list(self.iserver._external_sessions.values()):
            await session.close_session()
