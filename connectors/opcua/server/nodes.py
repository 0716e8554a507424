"""Adding, setting and removing the nodes of one of our servers."""

from collections.abc import Awaitable, Callable, Iterable, Sized
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.server.internal_server import InternalServer

from surgewise.connectors.opcua.node_ids import node_id
from surgewise.connectors.samples import ConnectorError

Ids = ua.ObjectIds
OBJECTS = node_id(Ids.ObjectsFolder)
Method = Callable[..., Awaitable[ua.StatusCode | list[ua.Variant]]]


class Nodes:
    def __init__(self, core: InternalServer) -> None:
        self._core = core
        self._space = core.aspace
        # Removed nodes that a client still subscribes to. They read as unknown and cannot be browsed to.
        self._removed: set[ua.NodeId] = set()

    def exists(self, node: ua.NodeId) -> bool:
        return node in self._space and node not in self._removed

    def add_object(
        self,
        node: ua.NodeId,
        parent: ua.NodeId,
        name: ua.QualifiedName,
        kind: ua.NodeId,
        reference: int = Ids.Organizes,
        description: str = "",
    ) -> None:
        attributes = ua.ObjectAttributes(Description=ua.LocalizedText(description))
        self._add(node, parent, name, ua.NodeClass.Object, kind, reference, attributes)

    def add_folder(self, node: ua.NodeId, parent: ua.NodeId, name: str) -> None:
        self.add_object(node, parent, ua.QualifiedName(name, node.NamespaceIndex), node_id(Ids.FolderType))

    def add_object_type(self, node: ua.NodeId, name: str) -> None:
        browse_name, base = ua.QualifiedName(name, node.NamespaceIndex), node_id(Ids.BaseObjectType)
        attributes = ua.ObjectTypeAttributes(IsAbstract=False)
        self._add(node, base, browse_name, ua.NodeClass.ObjectType, ua.NodeId(), Ids.HasSubtype, attributes)

    def add_variable(
        self,
        node: ua.NodeId,
        parent: ua.NodeId,
        name: ua.QualifiedName,
        data_type: int,
        kind: int = Ids.BaseDataVariableType,
        description: str = "",
        writable: bool = False,
        rank: ua.ValueRank = ua.ValueRank.Scalar,
    ) -> None:
        access = ua.AccessLevel.CurrentRead.mask | (ua.AccessLevel.CurrentWrite.mask if writable else 0)
        attributes = ua.VariableAttributes(
            Description=ua.LocalizedText(description),
            DataType=node_id(data_type),
            ValueRank=rank,
            AccessLevel=access,
            UserAccessLevel=access,
        )
        reference = Ids.HasProperty if kind == Ids.PropertyType else Ids.HasComponent
        self._add(node, parent, name, ua.NodeClass.Variable, node_id(kind), reference, attributes)
        waiting = ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadWaitingForInitialData))
        self._space[node].attributes[ua.AttributeIds.Value].value = waiting

    async def add_property(self, parent: ua.NodeId, name: str, data_type: int, value: Any) -> ua.NodeId:
        """Add a standard property whose value is a structure, or a list of them."""
        node = child(parent, name)
        rank = ua.ValueRank.OneDimension if isinstance(value, list) else ua.ValueRank.Scalar
        self.add_variable(node, parent, ua.QualifiedName(name), data_type, Ids.PropertyType, rank=rank)
        await self.set(node, ua.Variant(value, ua.VariantType.ExtensionObject))
        return node

    def add_method(self, parent: ua.NodeId, name: str, handler: Method, description: str) -> ua.NodeId:
        node, browse_name = child(parent, name), ua.QualifiedName(name, parent.NamespaceIndex)
        attributes = ua.MethodAttributes(
            Description=ua.LocalizedText(description), Executable=True, UserExecutable=True
        )
        self._add(node, parent, browse_name, ua.NodeClass.Method, ua.NodeId(), Ids.HasComponent, attributes)
        self.handle(node, handler)
        return node

    def handle(self, method: ua.NodeId, handler: Method) -> None:
        self._space.add_method_callback(method, handler)

    def refer(self, source: ua.NodeId, reference: int, target: ua.NodeId, *, both_ways: bool = True) -> None:
        """Only a reference that goes both ways is removed with its target."""
        ways = [(source, True, target), (target, False, source)][: 1 + both_ways]
        items = [
            ua.AddReferencesItem(
                SourceNodeId=here,
                ReferenceTypeId=node_id(reference),
                IsForward=forward,
                TargetNodeId=there,
                TargetNodeClass=ua.NodeClass.Unspecified,
            )
            for here, forward, there in ways
        ]
        for status in self._core.node_mgt_service.add_references(items):
            status.check()

    async def set(self, node: ua.NodeId, value: ua.Variant | None, status: int = ua.StatusCodes.Good) -> None:
        now = datetime.now(UTC)
        data = ua.DataValue(
            value or ua.Variant(), ua.StatusCode(status), SourceTimestamp=now, ServerTimestamp=now
        )
        (await self._space.write_attribute_value(node, ua.AttributeIds.Value, data)).check()

    async def remove(self, nodes: Iterable[ua.NodeId]) -> None:
        """asyncua's own deletion tells no subscriber, so an HMI would go on showing the last value."""
        for node in nodes:
            data = self._space[node]
            if ua.AttributeIds.Value in data.attributes:
                await self.set(node, None, ua.StatusCodes.BadNodeIdUnknown)
            for reference in data.references:
                if not reference.IsForward and (parent := self._space.get(reference.NodeId)):
                    parent.references = [other for other in parent.references if other.NodeId != node]
            data.references = []
            self._removed.add(node)
        for node in list(self._removed):
            if not any(value.datachange_callbacks for value in self._space[node].attributes.values()):
                del self._space[node]
                self._removed.remove(node)

    def _add(
        self,
        node: ua.NodeId,
        parent: ua.NodeId,
        name: ua.QualifiedName,
        node_class: ua.NodeClass,
        kind: ua.NodeId,
        reference: int,
        attributes: Any,
    ) -> None:
        if self.exists(node):
            raise ConnectorError(f'OPC UA server: the node "{node.Identifier!s}" is declared twice.')
        former = self._space.get(node)
        if former:
            del self._space[node]
            self._removed.remove(node)
        attributes.DisplayName = ua.LocalizedText(name.Name)
        item = ua.AddNodesItem(parent, node_id(reference), node, name, node_class, attributes, kind)
        self._core.node_mgt_service.add_nodes([item])[0].StatusCode.check()
        if former:  # Its subscribers carry on with the new node.
            for attribute, value in former.attributes.items():
                fresh = self._space[node].attributes.setdefault(attribute, value)
                fresh.datachange_callbacks = value.datachange_callbacks


def miscount(arguments: Sized, takes: int) -> ua.StatusCode | None:
    """The refusal of a call with too few arguments or too many."""
    if len(arguments) == takes:
        return None
    few = len(arguments) < takes
    return ua.StatusCode(ua.StatusCodes.BadArgumentsMissing if few else ua.StatusCodes.BadTooManyArguments)


def child(parent: ua.NodeId, name: str) -> ua.NodeId:
    return node_id(f"{parent.Identifier!s}.{name}", parent.NamespaceIndex)
