"""Finding node ids on the plant's server."""

from collections import deque
from collections.abc import AsyncIterator
from dataclasses import dataclass

from asyncua import ua

from surgewise.connectors.opcua.client.connection import explained
from surgewise.connectors.opcua.client.session import Session, first_session
from surgewise.connectors.opcua.node_ids import NodeAddress, node_id, spell
from surgewise.connectors.opcua.settings import ConnectionSettings
from surgewise.connectors.opcua.values import content, status_name, to_sample
from surgewise.connectors.samples import ConnectorError, Sample

_OBJECTS = "i=85"
_PAGE = 500
_SERVER = node_id(ua.ObjectIds.Server)
_PROPERTY = node_id(ua.ObjectIds.HasProperty)


@dataclass(frozen=True)
class FoundTag:
    path: tuple[str, ...]
    """Browse names, from below the starting node down to the tag."""
    node_id: str
    """Spelled with its namespace's URI, ready for a site file."""
    data_type: str
    writable: bool
    sample: Sample


@dataclass(frozen=True)
class Browsed:
    tags: tuple[FoundTag, ...]
    complete: bool
    """False if a limit was reached or a folder was refused. Browse from a deeper node to see the rest."""
    folders: dict[str, str]
    """The browse name of each object directly below the starting node, by its node id."""


async def browse(
    settings: ConnectionSettings, start: str = _OBJECTS, *, max_nodes: int = 5000, max_depth: int = 12
) -> Browsed:
    """The variables below a node, without properties and without the server's own diagnostics."""
    address = NodeAddress.parse(start)
    async with first_session(settings) as session:
        walk = _Walk(session, max_nodes, max_depth)
        with explained():
            await walk.run(address.resolve(session.namespaces))
        return Browsed(await _describe(session, walk.variables), walk.complete, walk.folders)


class _Walk:
    """Breadth first, so that a limit cuts off the depths and not whole branches."""

    def __init__(self, session: Session, max_nodes: int, max_depth: int) -> None:
        self._session = session
        self._room = max_nodes
        self._max_depth = max_depth
        self.variables: dict[ua.NodeId, tuple[str, ...]] = {}
        self.folders: dict[str, str] = {}
        self.complete = True

    async def run(self, root: ua.NodeId) -> None:
        seen = {root, _SERVER}
        queue: deque[tuple[ua.NodeId, tuple[str, ...]]] = deque([(root, ())])
        while queue:
            parent, path = queue.popleft()
            async for reference in self._children(parent, required=parent == root):
                node = node_id(reference.NodeId.Identifier, reference.NodeId.NamespaceIndex)
                elsewhere = getattr(reference.NodeId, "ServerIndex", 0)
                if node in seen or elsewhere or reference.ReferenceTypeId == _PROPERTY:
                    continue
                if self._room <= 0 or len(path) >= self._max_depth:
                    self.complete = False
                    return
                self._room -= 1
                seen.add(node)
                queue.append((node, (*path, reference.BrowseName.Name or "")))
                if reference.NodeClass == ua.NodeClass.Variable:
                    self.variables[node] = queue[-1][1]
                elif parent == root:
                    self.folders[spell(node, self._session.namespaces)] = queue[-1][1][0]

    async def _children(self, parent: ua.NodeId, required: bool) -> AsyncIterator[ua.ReferenceDescription]:
        client = self._session.client.uaclient
        wanted = ua.BrowseDescription(
            NodeId=parent,
            BrowseDirection=ua.BrowseDirection.Forward,
            ReferenceTypeId=node_id(ua.ObjectIds.HierarchicalReferences),
            IncludeSubtypes=True,
            NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable,
            ResultMask=ua.BrowseResultMask.All,
        )
        request = ua.BrowseParameters(RequestedMaxReferencesPerNode=_PAGE, NodesToBrowse=[wanted])
        request.View.Timestamp = (
            ua.get_win_epoch()
        )  # The default, "now", asks for a view that few servers have.
        page = (await client.browse(request))[0]
        if required and not page.StatusCode.is_good():
            name = spell(parent, self._session.namespaces)
            raise ConnectorError(f'cannot browse "{name}": the server reports {status_name(page.StatusCode)}')
        while True:
            self.complete &= page.StatusCode.is_good()
            for reference in page.References or ():
                yield reference
            if not (page.ContinuationPoint and page.References):
                return
            page = (await client.browse_next(ua.BrowseNextParameters(False, [page.ContinuationPoint])))[0]


async def _describe(session: Session, paths: dict[ua.NodeId, tuple[str, ...]]) -> tuple[FoundTag, ...]:
    nodes = sorted(paths, key=paths.__getitem__)
    values = await session.read(nodes)
    types = await session.read(nodes, ua.AttributeIds.DataType)
    rights = await session.read(nodes, ua.AttributeIds.UserAccessLevel)
    return tuple(
        FoundTag(
            paths[node], spell(node, session.namespaces), _type_name(kind), _writable(right), to_sample(value)
        )
        for node, value, kind, right in zip(nodes, values, types, rights, strict=True)
    )


def _type_name(answer: ua.DataValue) -> str:
    kind = content(answer)
    if not isinstance(kind, ua.NodeId):
        return ""
    standard = kind.NamespaceIndex == 0 and isinstance(kind.Identifier, int)
    return str(ua.ObjectIdNames.get(kind.Identifier, "")) if standard else kind.to_string()


def _writable(answer: ua.DataValue) -> bool:
    level = content(answer)
    return isinstance(level, int) and bool(level & ua.AccessLevel.CurrentWrite.mask)
