"""The fields of an advisory, as typed variables with engineering units (OPC UA Part 8)."""

import math
from dataclasses import dataclass

from asyncua import ua

from surgewise.connectors.opcua.server.nodes import Ids, Nodes, child
from surgewise.connectors.opcua.values import DataType, Value, to_variant

_UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"
# Common codes of UNECE Recommendation 20.
_UNIT_CODES = {
    "m": "MTR",
    "s": "SEC",
    "%": "P1",
    "bar": "BAR",
    "kPa": "KPA",
    "MPa": "MPA",
    "psi": "PS",
    "m/s": "MTS",
    "m3/s": "MQS",
    "m3/h": "MQH",
}


@dataclass(frozen=True)
class Field:
    name: str
    data_type: DataType
    unit: str | None = None
    description: str = ""

    def encode(self, value: Value | None) -> ua.Variant | None:
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            return None
        return to_variant(value, self.data_type)

    async def build(self, nodes: Nodes, parent: ua.NodeId, added: list[ua.NodeId]) -> None:
        """Make the nodes, and note each in `added`."""
        node, name = child(parent, self.name), ua.QualifiedName(self.name, parent.NamespaceIndex)
        kind = Ids.AnalogUnitType if self.unit else Ids.BaseDataVariableType
        nodes.add_variable(node, parent, name, ua.VariantType[self.data_type], kind, self.description)
        added.append(node)
        if self.unit:
            added.append(
                await nodes.add_property(node, "EngineeringUnits", Ids.EUInformation, _unit(self.unit))
            )


def _unit(symbol: str) -> ua.EUInformation:
    code = _UNIT_CODES.get(symbol)
    number = int.from_bytes(code.encode(), "big") if code else -1  # Part 8, 5.6.3
    return ua.EUInformation(_UNECE, number, ua.LocalizedText(symbol), ua.LocalizedText(symbol))
