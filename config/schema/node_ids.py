"""OPC UA node ids, as far as needed to tell whether two spellings may be one node."""

import base64
import re
import uuid
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import unquote

from surgewise.config.errors import ConfigError, shown
from surgewise.config.schema.entry import Context
from surgewise.config.schema.values import Value, Words

_FORM = re.compile(r"(?:ns=([0-9]{1,5});\s*|nsu=([^;]+);\s*)?([isgb])=(.+)")


@dataclass(frozen=True)
class NodeName:
    namespace: int | str
    identifier: object

    def may_be(self, other: "NodeName") -> bool:
        """Only the server knows which index a namespace has, so an index may be any URI."""
        comparable = type(self.namespace) is type(other.namespace)
        return self.identifier == other.identifier and (self.namespace == other.namespace or not comparable)


def node_name(text: str) -> NodeName:
    if (match := _FORM.fullmatch(text)) and int(match[1] or 0) < 2**16:
        namespace = unquote(match[2]).strip().rstrip("/").casefold() if match[2] else int(match[1] or 0)
        with suppress(ValueError):
            return NodeName(namespace, _identifier(match[3], match[4]))
    raise ConfigError(f'{shown(text)} is not a node id, like "nsu=urn:plant;s=ZT-300" or "ns=2;i=1001".')


def _identifier(kind: str, name: str) -> object:
    if kind == "s":
        # Some servers ignore letter case, and Siemens takes a name with or without quotation marks.
        return unquote(name).replace('"', "").strip().casefold()
    if kind == "g":
        return uuid.UUID(name)
    if kind == "b":
        return base64.b64decode(name, validate=True)
    if not 0 <= int(name) < 2**32:
        raise ValueError(name)
    return int(name)


class NodeIdValue(Value):
    def read(self, value: object, context: Context) -> str:
        text = Words(4096).read(value, context)
        node_name(text)
        return text
