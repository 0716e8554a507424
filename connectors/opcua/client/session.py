"""One session with one server: its namespaces, and requests cut to the sizes that it accepts."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import TypeVar

from asyncua import Client, ua
from asyncua.client.ua_client import UaClientState

from surgewise.connectors.opcua.client.connection import connected, explained
from surgewise.connectors.opcua.node_ids import NodeAddress, node_id
from surgewise.connectors.opcua.settings import ConnectionSettings
from surgewise.connectors.opcua.values import content
from surgewise.connectors.samples import ConnectorError

_T = TypeVar("_T")

_MAX_BATCH = 500
# A server may answer from a cache this fresh, instead of polling its controllers again for us.
_MAX_AGE_MS = 500.0
_STATE = node_id(ua.ObjectIds.Server_ServerStatus_State)
_NAMESPACES = node_id(ua.ObjectIds.Server_NamespaceArray)
_LIMITS = {
    "read": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    "write": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
    "monitor": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
}


class Session:
    def __init__(self, client: Client, endpoint: str) -> None:
        self.client = client
        self.endpoint = endpoint
        self.namespaces: list[str] = []
        self._limits = dict.fromkeys(_LIMITS, 1)

    async def prepare(self) -> None:
        for service, node in _LIMITS.items():
            limit = content((await self.read([node_id(node)]))[0])
            self._limits[service] = min(limit, _MAX_BATCH) if isinstance(limit, int) and limit else _MAX_BATCH
        self.namespaces = await self._namespaces_if_running()

    async def pause(self, seconds: float) -> None:
        """Sleep, but raise ConnectorError the moment that the connection closes."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds), self.client.subscribe_state() as states:
                await states.wait_for_state(UaClientState.DISCONNECTED)
                raise ConnectorError("the connection was lost")

    async def check_health(self) -> None:
        """Raise ConnectorError if the server has stopped, or if our node ids may now mean other nodes."""
        if await self._namespaces_if_running() != self.namespaces:
            raise ConnectorError("the server has changed its namespaces")

    async def _namespaces_if_running(self) -> list[str]:
        state, namespaces = map(content, await self.read([_STATE, _NAMESPACES]))
        if state != ua.ServerState.Running:
            name = next((known.name for known in ua.ServerState if known == state), "not given")
            raise ConnectorError(f"the server is not running: its state is {name}")
        if not isinstance(namespaces, list):
            raise ConnectorError("the server does not list its namespaces")
        return namespaces

    def resolve(self, addresses: Mapping[str, NodeAddress]) -> tuple[dict[str, ua.NodeId], dict[str, str]]:
        """The ids of the nodes on this server, and the reason for each that has none."""
        nodes, problems = {}, {}
        for name, address in addresses.items():
            try:
                nodes[name] = address.resolve(self.namespaces)
            except ConnectorError as error:
                problems[name] = str(error)
        return nodes, problems

    def batches(self, items: Sequence[_T], service: str) -> Iterator[list[_T]]:
        size = self._limits[service]
        return (list(items[start : start + size]) for start in range(0, len(items), size))

    async def read(
        self, nodes: Sequence[ua.NodeId], attribute: ua.AttributeIds = ua.AttributeIds.Value
    ) -> list[ua.DataValue]:
        """One attribute of each node, with its own status."""
        results: list[ua.DataValue] = []
        for batch in self.batches(nodes, "read"):
            request = ua.ReadParameters(
                MaxAge=_MAX_AGE_MS,
                TimestampsToReturn=ua.TimestampsToReturn.Source,
                NodesToRead=[ua.ReadValueId(NodeId=node, AttributeId=attribute) for node in batch],
            )
            with explained():
                results += await self.client.uaclient.read(request)
        if len(results) != len(nodes):
            raise ConnectorError(f"the server gave {len(results)} values for {len(nodes)} nodes")
        return results


def parse_tags(tags: Mapping[str, str]) -> dict[str, NodeAddress]:
    addresses = {}
    for name, text in tags.items():
        try:
            addresses[name] = NodeAddress.parse(text)
        except ConnectorError as error:
            raise ConnectorError(f'tag "{name}": {error}') from None
    return addresses


@asynccontextmanager
async def open_session(settings: ConnectionSettings, endpoint: str) -> AsyncIterator[Session]:
    """A session at one endpoint. Any ConnectorError raised within it gains the endpoint's name."""
    try:
        async with connected(settings, endpoint) as client:
            session = Session(client, endpoint)
            await session.prepare()
            yield session
    except ConnectorError as error:
        raise ConnectorError(f"{endpoint}: {error}") from error


@asynccontextmanager
async def first_session(settings: ConnectionSettings) -> AsyncIterator[Session]:
    """A session at the first endpoint that gives one."""
    problems = []
    async with AsyncExitStack() as stack:
        for endpoint in settings.endpoints:
            try:
                session = await stack.enter_async_context(open_session(settings, endpoint))
            except ConnectorError as error:
                problems.append(str(error))
            else:
                yield session
                return
    raise ConnectorError("; ".join(problems))
