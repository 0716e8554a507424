"""A site file being written, in the units of the model that it comes from."""

import json
from collections import defaultdict
from collections.abc import Iterable
from textwrap import wrap

from surgewise.config.epanet.solved import Solved
from surgewise.config.schema.elements import ELEMENTS
from surgewise.config.units import Kind, unit_size

_FLOW_UNITS = {
    **{"CFS": "cfs", "GPM": "gpm", "MGD": "MGD", "IMGD": "IMGD", "AFD": "cfs"},
    **{"LPS": "L/s", "LPM": "L/min", "MLD": "ML/d", "CMH": "m3/h", "CMD": "m3/d"},
}
_MOST_NAMED = 8


class Remarks:
    """Sentences, each with the elements that it is about."""

    def __init__(self) -> None:
        self._elements: dict[str, list[str]] = defaultdict(list)

    def add(self, sentence: str, *elements: str) -> None:
        self._elements[sentence] += elements

    def sentences(self) -> tuple[str, ...]:
        return tuple(f"{sentence}{_listed(names)}." for sentence, names in self._elements.items())


class Draft:
    def __init__(self, solved: Solved) -> None:
        self.solved = solved
        self.assumed, self.left_out = Remarks(), Remarks()
        self.elevations: dict[str, float] = {}
        self.widest: dict[str, float] = defaultdict(float)
        """The largest bore of the pipes at each node."""
        for _, pipe in solved.model.pipes():
            for end in (pipe.start_node_name, pipe.end_node_name):
                self.widest[end] = max(self.widest[end], pipe.diameter)
        self._tables: dict[str, list[str]] = {section: [] for section in ELEMENTS}
        self._nodes = set(solved.heads)
        self._taken = self._nodes | set(solved.links)
        self._flow_unit = _FLOW_UNITS[solved.model.options.hydraulic.inpfile_units]

    def add(self, section: str, keys: dict[str, object]) -> None:
        """Keys whose value is None are left out."""
        lines = [f"{key} = {_toml(value)}" for key, value in keys.items() if value is not None]
        self._tables[section].append("\n".join([f"[[{section}]]", *lines]))

    def link_id(self, name: str, kind: str) -> str:
        """EPANET lets a link share its id with a node, and a site does not."""
        if name not in self._nodes:
            return name
        new = self.new_id(f"{kind}-{name}")
        self.assumed.add("A link whose id is also a node's has a prefix", new)
        return new

    def new_id(self, wanted: str) -> str:
        while wanted in self._taken:
            wanted += "_"
        self._taken.add(wanted)
        return wanted

    def add_junction_beside(self, node: str, wanted_id: str) -> str:
        name = self.new_id(wanted_id)
        self.add("junction", {"id": name, "elevation": self.length(self.elevations[node])})
        return name

    def length(self, metres: float, digits: int = 8) -> str:
        return _written(metres, Kind.LENGTH, "ft" if self.solved.is_us else "m", digits)

    def diameter(self, metres: float) -> str:
        return _written(metres, Kind.DIAMETER, "in" if self.solved.is_us else "mm")

    def flow(self, flow: float, digits: int = 8) -> str:
        return _written(flow, Kind.FLOW, self._flow_unit, digits)

    def text(self, name: str) -> str:
        comments = [
            "# Imported from an EPANET model. Check these assumptions before trusting a verdict.",
            *_comments(self.assumed.sentences()),
        ]
        if left_out := self.left_out.sentences():
            comments += ["#", "# Not carried over:", *_comments(left_out)]
        heading = ["format = 1", f"name = {_toml(name)}", *(['units = "us"'] * self.solved.is_us)]
        tables = (table for section in self._tables.values() for table in section)
        return "\n\n".join(["\n".join(comments), "\n".join(heading), *tables]) + "\n"


def _written(value: float, kind: Kind, unit: str, digits: int = 8) -> str:
    return f"{value / unit_size(unit, kind):.{digits}g} {unit}"


def _toml(value: object) -> str:
    if isinstance(value, list) and len(value) > 2:
        return "\n".join(["[", *(f"    {_toml(row)}," for row in value), "]"])
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return f"{value:.8g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _comments(sentences: Iterable[str]) -> list[str]:
    return [
        line
        for each in sentences
        for line in wrap(each, 110, initial_indent="# - ", subsequent_indent="#   ")
    ]


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f": {', '.join(names[:_MOST_NAMED])}{more}" if names else ""
