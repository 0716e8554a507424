"""A long section: the axes of a plot along a route, and what stands on the main."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from html import unescape
from typing import Any, Literal
from unicodedata import east_asian_width

import numpy as np

from surgewise.model.core.findings import format_chainage
from surgewise.model.core.scenario import Action
from surgewise.model.devices.air_valve import AirValve
from surgewise.model.devices.burst import Burst
from surgewise.model.devices.pump import Pump
from surgewise.model.devices.storage import Store
from surgewise.model.evaluation.criteria import Criteria
from surgewise.model.kernel.state import Floats
from surgewise.model.network.device import Attachment, Device, Link
from surgewise.model.network.network import Network
from surgewise.model.network.pipe import Pipe
from surgewise.model.network.routes import Leg, Route
from surgewise.model.network.topology import chainages
from surgewise.service.presentation.formatter import Formatter
from surgewise.service.presentation.plots import style
from surgewise.service.presentation.plots.style import Figure, PlottedQuantity, Trace, label
from surgewise.service.presentation.plots.thinning import peaks_kept
from surgewise.service.records.message import Measure, Message, message, pressure

View = Literal["head", "pressure"]
"""Heads above the datum with the pipe under them, or pressures above the pipe."""

_QUANTITIES = {
    "head": PlottedQuantity(message("common.elevation_and_head"), Measure(1, "m")),
    "pressure": PlottedQuantity(message("common.pressure"), pressure(1)),
}
_SYMBOLS = {Pump: "circle", Link: "bowtie", Store: "square", Burst: "x", AirValve: "triangle-up"}
_SOLID = {"color": style.INK, "opacity": 1, "line": {"color": style.INK}}
_BUCKETS, _MOST_LARGE = 300, 15
_LETTERS_ACROSS = 56
"""Of the labels, that fit across a narrow plot. Those that would overlap are left to the hover text."""


def route_name(route: Route) -> Message:
    if route.via:
        return message("plot.start_to_end_by_pipe", start=route.start, end=route.end, pipe=route.via)
    return message("plot.start_to_end", start=route.start, end=route.end)


class LongSection:
    def __init__(self, network: Network, route: Route, formatter: Formatter, view: View) -> None:
        self.network, self.route, self.formatter, self.view = network, route, formatter, view
        self.quantity = _QUANTITIES[view]
        self.pipes = [(leg, leg.branch) for leg in route.legs(network) if isinstance(leg.branch, Pipe)]
        self.nodes = route.nodes(network)
        self._starts = chainages(network)
        first = self._starts[self.pipes[0][1].id]
        self._by_chainage = all(
            leg.forwards and abs(self._starts[pipe.id] - first - leg.offset) < 1 for leg, pipe in self.pipes
        )
        self._origin = first if self._by_chainage else 0.0

    def x(self, along: Floats | list[float]) -> list[float | None]:
        """Kilometres in any units, because findings give their place as a chainage such as 18+140."""
        return style.numbers((np.asarray(along) + self._origin) / 1000)

    def y(self, heads: Floats | list[float], elevations: Floats | list[float]) -> list[float | None]:
        above = np.asarray(elevations) if self.view == "pressure" else 0.0
        return self.quantity.numbers(self.formatter, np.asarray(heads) - above)

    def laid_out(self, leg: Leg, distance: Floats, elevation: Floats, *heads: Floats) -> Floats:
        """Rows of distance along the route, elevation and each of `heads`: thinned, in the route's order."""
        buckets = max(1, round(_BUCKETS * leg.length / self.route.length))
        kept = peaks_kept(elevation, *heads, *(head - elevation for head in heads), buckets=buckets)
        along = leg.offset + (distance if leg.forwards else leg.length - distance)
        return np.array([along, elevation, *heads])[:, kept if leg.forwards else kept[::-1]]

    def curve(self, trace: Trace, along: Floats, elevation: Floats, heads: Floats) -> Trace:
        hover = self.quantity.hover(self.formatter)
        return {"x": self.x(along), "y": self.y(heads, elevation), "hovertemplate": hover} | trace

    def line(self, name: Message, colour: str, width: float = 1.5, dash: str = "solid", **more: Any) -> Trace:
        return style.line(label(self.formatter, name), colour, width, dash, **more)

    def main(self) -> list[Trace]:
        """The pipe itself, with the ground under it."""
        parts = [self._profile(leg, pipe) for leg, pipe in self.pipes]
        along, elevation = np.concatenate(parts, axis=1)
        places = [
            f"{label(self.formatter, pipe.whole)} {self._chainage(leg, pipe, at)}"
            for (leg, pipe), part in zip(self.pipes, parts, strict=True)
            for at in part[0]
        ]
        hover = f"{self.quantity.hover(self.formatter)}, %{{text}}"
        pipe_line = self.line(message("common.pipe"), style.INK, 3, text=places, hovertemplate=hover)
        if self.view == "pressure":
            return []
        floor = elevation.min() - max(2.0, 0.1 * float(np.ptp(elevation)))
        unseen: Trace = {"showlegend": False, "hoverinfo": "skip", "hovertemplate": None}
        ground = style.line("", style.GROUND, 0, fill="toself", fillcolor=style.GROUND, **unseen)
        outline = np.array([*elevation, floor, floor])
        return [
            self.curve(ground, np.array([*along, along[-1], along[0]]), outline, outline),
            self.curve(pipe_line, along, elevation, elevation),
        ]

    def limits(self, criteria: Criteria) -> Iterator[Trace]:
        parts = []
        for leg, pipe in self.pipes:
            (along, elevation), limits = self._profile(leg, pipe), criteria.of(pipe)
            parts.append([along, elevation, elevation + limits.highest, elevation + limits.lowest])
        along, elevation, *heads = np.concatenate(parts, axis=1)
        for (name, dash), head in zip(style.LIMITS, heads, strict=True):
            yield self.curve(self.line(name, style.GREY, 1.2, dash), along, elevation, head)

    def grade_line(self, trace: Trace, heads: Mapping[str, float]) -> Trace:
        """Steady heads, which run straight from node to node."""
        parts = []
        for leg, pipe in self.pipes:
            along, elevation = self._profile(leg, pipe)
            ends = [heads[leg.entry], heads[leg.exit]] if pipe.in_service else [np.nan, np.nan]
            parts.append([along, elevation, np.interp(along, [leg.offset, leg.offset + leg.length], ends)])
        return self.curve(trace, *np.concatenate(parts, axis=1))

    def devices(self) -> list[Trace]:
        """A symbol for each place, hollow if a device there is out of service. Names go in a strip below."""
        places: dict[float, list[tuple[Device, str]]] = defaultdict(list)
        for device in self.network.devices:
            if (node := self._node_of(device)) is not None:
                places[self.nodes[node]].append((device, node))
        if not places:
            return []
        along = sorted(places)
        elevations = [self.network.elevations[places[at][0][1]] for at in along]
        groups = [sorted((device for device, _ in places[at]), key=_prominence) for at in along]
        # Dozens of air valves must not hide the pipe.
        small = AirValve if len(groups) > _MOST_LARGE else ()
        sizes = [5 if isinstance(group[0], small) else 10 for group in groups]
        symbols = {
            "type": "scatter",
            "mode": "markers",
            "name": label(self.formatter, message("plot.devices")),
            "showlegend": False,
            "cliponaxis": False,
            "x": self.x(along),
            "hovertext": [self._names(group, most=12) for group in groups],
            "hovertemplate": "%{hovertext}",
            "marker": {"symbol": [_symbol(group) for group in groups], "size": sizes, **_SOLID},
        }
        strip = symbols | {
            "mode": "markers+text",
            "yaxis": "y2",
            "y": [0.0] * len(along),
            "text": list(self._labels(along, groups)),
            "textposition": [f"top {self.inwards(at)}" for at in along],
            "textfont": {"size": 10},
        }
        return [strip, symbols | {"y": self.y(elevations, elevations)}] if self.view == "head" else [strip]

    def inwards(self, along: float) -> str:
        """The side on which a label at this place stays inside the plot."""
        share = along / self.route.length
        return "right" if share < 0.1 else "left" if share > 0.9 else "center"

    def figure(self, traces: list[Trace]) -> Figure:
        name = message("common.chainage") if self._by_chainage else message("plot.distance_along_route")
        span = self.x([-0.015 * self.route.length, 1.015 * self.route.length])
        across = style.axis(
            f"{label(self.formatter, name)} (km)", hoverformat=".3f", range=span, zeroline=False
        )
        up = style.axis(self.quantity.title(self.formatter), zeroline=self.view == "pressure")
        if not any(trace.get("yaxis") for trace in traces):
            return style.figure(traces, xaxis=across, yaxis=up)
        up["domain"] = [0.11, 1]
        strip = {"domain": [0, 0.1], "range": [-0.35, 1], "visible": False, "fixedrange": True}
        return style.figure(traces, xaxis=across | {"anchor": "y2"}, yaxis=up, yaxis2=strip)

    def _profile(self, leg: Leg, pipe: Pipe) -> Floats:
        return self.laid_out(leg, *np.array(self.network.profile(pipe)).T)

    def _chainage(self, leg: Leg, pipe: Pipe, along: float) -> str:
        walked = along - leg.offset
        return format_chainage(self._starts[pipe.id] + (walked if leg.forwards else leg.length - walked))

    def _node_of(self, device: Device) -> str | None:
        ends = [device.node] if isinstance(device, Attachment) else []
        ends += [device.end, device.start] if isinstance(device, Link) else []
        return next((end for end in ends if end in self.nodes), None)

    def _names(self, group: list[Device], most: int) -> str:
        def name(device: Device) -> Message | str:
            if Action.BURST in device.actions:
                return message("plot.burst")
            return device.id if device.in_service else message("common.out_of_service", id=device.id)

        names = [label(self.formatter, name(device)) for device in group]
        return ", ".join(names[:most]) + (f" +{len(names) - most}" if len(names) > most else "")

    def _labels(self, along: list[float], groups: list[list[Device]]) -> Iterator[str]:
        names = [self._names(group, most=2) for group in groups]
        taken: dict[int, tuple[float, float]] = {}
        for index in sorted(range(len(along)), key=lambda index: _prominence(groups[index][0])):
            # A Chinese character is as wide as two letters.
            letters = sum(1 + (east_asian_width(each) == "W") for each in unescape(names[index])) + 2
            width = letters / _LETTERS_ACROSS * self.route.length
            start = along[index] - width * {"right": 0, "center": 0.5, "left": 1}[self.inwards(along[index])]
            if all(start + width < low or high < start for low, high in taken.values()):
                taken[index] = start, start + width
        return (name if index in taken else "" for index, name in enumerate(names))


def _prominence(device: Device) -> int:
    order = (Burst, Store, Pump, Link)
    return next((rank for rank, kind in enumerate(order) if isinstance(device, kind)), len(order))


def _symbol(group: list[Device]) -> str:
    symbol = next((name for kind, name in _SYMBOLS.items() if isinstance(group[0], kind)), "diamond")
    return symbol if all(device.in_service for device in group) else f"{symbol}-open"
