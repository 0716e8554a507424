"""The pressure limits of each pipe. They come from the site as designed, not from the live state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from surgewise.model.devices.base import Link
from surgewise.model.devices.pump import Pump
from surgewise.model.errors import NoSteadyStateError
from surgewise.model.limits import Limits
from surgewise.model.network.network import Network
from surgewise.model.network.nodes import Junction, Outlet, Reservoir
from surgewise.model.network.pipe import Pipe
from surgewise.model.network.topology import Branch, branches, groups, zones
from surgewise.model.solver.steady import steady_state
from surgewise.model.water import Water


@dataclass(frozen=True, kw_only=True)
class PipeLimits:
    highest: float
    lowest: float
    assumed: bool
    """Whether `highest` comes from the working pressure, for want of a rating or a design pressure."""


@dataclass(frozen=True, kw_only=True)
class Criteria:
    limits: Limits
    pipes: Mapping[str, PipeLimits]
    lowest_at_nodes: float
    """For a junction that has no pipe."""

    def of(self, pipe: Pipe) -> PipeLimits:
        return self.pipes[pipe.part_of or pipe.id]

    def pressures(self, network: Network) -> dict[str, tuple[float, float]]:
        return {pipe.id: (self.of(pipe).lowest, self.of(pipe).highest) for pipe in network.pipes}


def pressure_factor(pressure: float, pumped: bool) -> float:
    """Highest over design pressure, by the pump's working or the outlet's static pressure (guide 3.2.7)."""
    pressure = round(pressure, 6)
    if pressure >= 300:
        return 1.3
    return 1.4 if pressure > 100 or (pressure == 100 and not pumped) else 1.5


def criteria_for(design: Network, limits: Limits | None = None) -> Criteria:
    limits = limits or Limits()
    thinner_air = Water(temperature=design.water.temperature).atmosphere - design.water.atmosphere
    lowest, siphon = (
        limit + max(thinner_air, 0.0) for limit in (limits.lowest_pressure, limits.siphon_pressure)
    )
    working = _working_heads(design)
    # A pipe that is out of service today still needs its limits.
    network = design.replaced(*(replace(pipe, in_service=True) for pipe in design.pipes))
    static = _static_heads(network)
    pipes = {}
    for zone in zones(network):
        pumps = [branch for branch in zone if isinstance(branch, Pump)]
        heads = {
            key: max(static[key], working.get(key, static[key])) for b in zone for key in (b.start, b.end)
        }
        band = _band_pressure(network, zone, pumps, heads)
        factor = limits.pressure_factor or pressure_factor(band, pumped=bool(pumps))
        for pipe in (branch for branch in zone if isinstance(branch, Pipe)):
            given = [
                limit
                for limit in (pipe.rating, pipe.design_pressure and factor * pipe.design_pressure)
                if limit
            ]
            own_lowest = siphon if pipe.siphon else lowest
            pipes[pipe.id] = PipeLimits(
                highest=min(given) if given else factor * _highest_pressure(network, pipe, heads),
                lowest=own_lowest if pipe.lowest_pressure is None else pipe.lowest_pressure,
                assumed=not given,
            )
    return Criteria(limits=limits, pipes=pipes, lowest_at_nodes=lowest)


def _working_heads(design: Network) -> Mapping[str, float]:
    try:
        return steady_state(design).heads
    except NoSteadyStateError:
        return {}


def _static_heads(network: Network) -> dict[str, float]:
    """With the flow stopped. A length of main stands at its own reservoirs' level, or at that of its feed."""
    every = branches(network)
    open_to = [(b.start, b.end) for b in every if isinstance(b, Pipe)]
    junctions = [junction.id for junction in network.every(Junction)]
    levels = {node.id: node.level for node in network.nodes if isinstance(node, Reservoir | Outlet)}
    section_of = {key: index for index, group in enumerate(groups(junctions, open_to)) for key in group}
    own: dict[int, float] = {}
    for pair in open_to:
        for key, other in (pair, pair[::-1]):
            if key in section_of and other in levels:
                own[section_of[key]] = max(own.get(section_of[key], levels[other]), levels[other])
    fed: dict[int, float] = {}

    def head(key: str) -> float | None:
        return levels[key] if key in levels else own.get(section_of[key], fed.get(section_of[key]))

    links = [link for link in every if isinstance(link, Link) and link.end in section_of]
    for _ in links:
        before = dict(fed)
        for link in links:
            if (upstream := head(link.start)) is not None:
                beyond = (
                    upstream if isinstance(link, Pump) else link.head_at_rest(upstream, network.elevations)
                )
                fed[section_of[link.end]] = max(fed.get(section_of[link.end], beyond), beyond)
        if fed == before:
            break
    found = {node.id: head(node.id) for node in network.nodes}
    return {key: network.elevations[key] if value is None else value for key, value in found.items()}


def _band_pressure(
    network: Network, zone: Sequence[Branch], pumps: Sequence[Pump], heads: Mapping[str, float]
) -> float:
    if pumps:
        return max(heads[pump.end] - network.elevations[pump.end] for pump in pumps)
    pipes = [branch for branch in zone if isinstance(branch, Pipe)]
    starts = {pipe.start for pipe in pipes}
    tails = [pipe for pipe in pipes if pipe.end not in starts] or pipes
    return max((max(heads[p.start], heads[p.end]) - network.elevations[p.end] for p in tails), default=0.0)


def _highest_pressure(network: Network, pipe: Pipe, heads: Mapping[str, float]) -> float:
    start, end = heads[pipe.start], heads[pipe.end]
    return max(0.0, *(start + (end - start) * along / pipe.length - z for along, z in network.profile(pipe)))
