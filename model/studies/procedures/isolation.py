"""The valves that shut a pipe off, the pumps that must stop first, and the way back."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from surgewise.model.core.errors import NoSteadyStateError
from surgewise.model.core.findings import Severity
from surgewise.model.core.scenario import Action
from surgewise.model.devices.pump import Pump
from surgewise.model.devices.valve import Valve
from surgewise.model.evaluation.criteria import Criteria
from surgewise.model.network.network import Network
from surgewise.model.network.nodes import Junction
from surgewise.model.network.pipe import Pipe
from surgewise.model.network.topology import Branch, branches, groups
from surgewise.model.network.zones import disturbed
from surgewise.model.solver.steady import steady_state
from surgewise.model.studies.procedures.aftermath import not_full
from surgewise.model.studies.procedures.draft import Draft, Order, Stage, moves, timed
from surgewise.model.studies.procedures.pumps import Pumping
from surgewise.model.studies.procedures.refusals import Refusal, StepError
from surgewise.model.studies.strokes.moves import after
from surgewise.model.studies.strokes.travel import present_opening
from surgewise.model.studies.strokes.variants import at_rest

_CLEAR_OF_MINIMUM = 1.25
"""Times its minimum flow that a pump must keep, to be left running."""
_NOT_AS_USUAL = 0.05
"""The travel by which a valve must fall short of its usual opening to be worth opening."""


@dataclass(frozen=True, kw_only=True)
class ValvedSection:
    """All that is shut off together with a pipe."""

    nodes: frozenset[str]
    pipes: tuple[str, ...]
    pumps: tuple[str, ...]
    valves: tuple[str, ...]
    """Around it, open or shut."""
    open_ends: tuple[str, ...]
    """The reservoirs and outlets from which no valve parts it."""


def section_of(network: Network, pipe_id: str) -> ValvedSection:
    """A valve that is stuck open bounds nothing, so the section goes on to the next."""
    pipe = network.get(pipe_id, Pipe)
    bounds = {link.id for link in network.taking(Action.MOVE) if link.in_service or link.shut}
    ways: list[Branch] = [pipe, *(way for way in branches(network) if way.id not in bounds)]
    junctions = {junction.id for junction in network.junctions}
    pairs = ((way.id, end) for way in ways for end in (way.start, way.end))
    found = set(next(g for g in groups([*(way.id for way in ways), *junctions], pairs) if pipe.id in g))
    inside, nodes = [way for way in ways if way.id in found], frozenset(found & junctions)
    around = (link for link in network.links if link.id in bounds)
    return ValvedSection(
        nodes=nodes,
        pipes=tuple(dict.fromkeys(each.whole for each in network.pipes if each.id in found)),
        pumps=tuple(link.id for link in network.links if link.lifts and link.id in found),
        valves=tuple(link.id for link in around if (link.start in nodes) != (link.end in nodes)),
        open_ends=tuple(dict.fromkeys(e for way in inside for e in (way.start, way.end) if e not in nodes)),
    )


def pumps_to_stop(pumping: Pumping, section: ValvedSection, criteria: Criteria) -> list[str]:
    """Downstream first: those inside it, and as many more as leave the rest enough flow and no overload."""
    network, zone = pumping.network, disturbed(pumping.network, section.pipes).elements
    running = [key for key in reversed(pumping.running) if key in zone]
    stopped = [key for key in running if key in section.pumps]
    flows, overloaded = _flows(network), _is_overloaded(network, criteria)
    while left := [key for key in running if key not in stopped]:
        final = final_state(pumping, section, stopped)
        flows_left = _flows(final)
        starved = [key for key in left if _is_starved(final, key, flows.get(key, 0), flows_left.get(key, 0))]
        if not (starved or (not overloaded and _is_overloaded(final, criteria))):
            break
        stopped.append((starved or left)[0])
    return [key for key in running if key in stopped]


def pumps_to_balance(
    pumping: Pumping, section: ValvedSection, stopped: Sequence[str], tank: str
) -> list[str]:
    """Those to stop as well, so that a tank neither empties nor overflows: downstream first."""

    def imbalance(pumps: Sequence[str]) -> float:
        flows = _flows(final_state(pumping, section, [*stopped, *pumps]))
        ways = branches(pumping.network)
        return abs(sum(((w.end == tank) - (w.start == tank)) * flows.get(w.id, 0.0) for w in ways))

    options: list[list[str]] = [[]]
    for station in pumping.stations:
        if tank in (*station.suction, *station.delivery):
            own = {unit.pump for unit in station.units} - set(stopped)
            running = [key for key in reversed(pumping.running) if key in own]
            options += [running[: count + 1] for count in range(len(running))]
    return min(options, key=imbalance)


def final_state(pumping: Pumping, section: ValvedSection, stopped: Sequence[str]) -> Network:
    shut = moves(*((key, 0.0) for key in section.valves))
    final = after(pumping.network, timed(pumping.network, (*pumping.stopping(stopped), shut)))
    return final.replaced(*(replace(junction, demand=0.0) for junction in _unfed(final)))


def drains_left(final: Network, criteria: Criteria, section: ValvedSection) -> list[str]:
    """The valves through which the rest of the main would empty, once its supply has gone."""
    emptying = set(not_full(final, criteria, section.valves)) - set(section.pipes)
    nodes = {p.start for p in final.open_pipes if p.whole in emptying}
    nodes |= {each.node for each in final.attachments if each.id in emptying} - section.nodes
    shut = {link.id for link in final.links if link.shut}
    pairs = ((way.start, way.end) for way in branches(final) if way.id not in shut)
    parts = groups((junction.id for junction in final.junctions), pairs)
    inside = {key for part in parts if not nodes.isdisjoint(part) for key in part}
    movable = (valve for valve in final.taking(Action.MOVE) if valve.in_service and not valve.shut)
    return [valve.id for valve in movable if (valve.start in inside) != (valve.end in inside)]


def isolating(
    pumping: Pumping, section: ValvedSection, stopped: Sequence[str], drains: Sequence[str] = ()
) -> list[Draft]:
    """Closing where the water leaves first keeps the pipe full, so that order is the first to be tried."""
    network, stops = pumping.network, pumping.stopping(stopped)
    offtakes = moves(*((key, 0.0) for key in drains))
    idle = after(network, timed(network, (*stops, offtakes)))
    flows = _flows(idle)
    valves = [key for key in section.valves if present_opening(idle, key) > 0]
    if not (valves or stopped):
        raise StepError(Refusal.SHUT_OFF if section.valves else Refusal.NO_VALVE, section.pipes[0])

    def outflow(key: str) -> float:
        return flows.get(key, 0.0) * (1 if network.get(key, Valve).start in section.nodes else -1)

    valves.sort(key=lambda key: (outflow(key) <= 0, abs(outflow(key))))
    cut_off = _unfed(after(idle, timed(idle, (moves(*((key, 0.0) for key in valves)),))))
    draws = Stage((*offtakes.orders, *(Order(Action.DEMAND, junction.id, 0.0) for junction in cut_off)))
    one_by_one = [moves((key, 0.0)) for key in valves]
    orders = (one_by_one, one_by_one[::-1], [moves(*((key, 0.0) for key in valves))])
    drafts = [(*stops, draws, *order) for order in orders]
    # Where no tank feeds back, the offtakes empty the main as soon as the pumps stop.
    return list(dict.fromkeys(drafts + [(draws, *stops, *one_by_one)] * bool(draws.orders)))


def valves_to_reopen(pumping: Pumping, section: ValvedSection) -> dict[str, float]:
    """With their usual openings, and the one with the highest head outside it first."""
    network, usual = pumping.network, pumping.usual
    of_pumps = {valve.id for link in network.links if link.lifts for valve in pumping.valves(link.id)}
    valves = [network.get(key, Valve) for key in section.valves if key not in of_pumps]
    wanted = {valve.id: round(present_opening(usual, valve.id), 2) for valve in valves if valve.in_service}
    if not any(wanted.values()):
        # With no usual state to go by, a cross-connection stays shut.
        in_line = (
            valve for valve in valves if valve.in_service and not _branches_off(network, valve, section)
        )
        wanted = {valve.id: valve.widest for valve in in_line}
    heads: Mapping[str, float] = {}
    with suppress(NoSteadyStateError):
        heads = steady_state(network).heads
    valves.sort(key=lambda v: -heads.get(v.end if v.start in section.nodes else v.start, 0.0))
    short = (v.id for v in valves if wanted.get(v.id, 0) > present_opening(network, v.id) + _NOT_AS_USUAL)
    return {key: wanted[key] for key in short}


def pumps_to_bring_back(pumping: Pumping, section: ValvedSection) -> list[str]:
    """Those of the stations that stand still, and whose water passes it in the usual state."""
    zone = disturbed(pumping.usual, section.pipes).elements
    dark = (each for each in pumping.stations if pumping.is_dark(each) and each.units[0].pump in zone)
    return [key for station in dark for key in pumping.missing(station)]


def _branches_off(network: Network, valve: Valve, section: ValvedSection) -> bool:
    node = valve.start if valve.start in section.nodes else valve.end
    return sum(node in (pipe.start, pipe.end) for pipe in network.open_pipes) > 1


def _flows(network: Network) -> Mapping[str, float]:
    try:
        return steady_state(network).flows
    except NoSteadyStateError:
        return {}


def _is_starved(network: Network, key: str, before: float, flow: float) -> bool:
    pump = network.get(key, Pump)
    return flow < _CLEAR_OF_MINIMUM * pump.flow_range[0] * pump.relative_speed and flow <= 0.9 * before


def _is_overloaded(network: Network, criteria: Criteria) -> bool:
    findings = at_rest(network, criteria).findings
    return any(f.rule == "highest_pressure" and f.severity != Severity.KEPT for f in findings)


def _unfed(network: Network) -> list[Junction]:
    """The junctions that draw water, and that nothing open joins to a reservoir."""
    shut = {link.id for link in network.links if link.shut}
    pairs = ((way.start, way.end) for way in branches(network) if way.id not in shut)
    fed = {reservoir.id for reservoir in network.reservoirs}
    apart = {key for part in groups(network.elevations, pairs) if fed.isdisjoint(part) for key in part}
    return [junction for junction in network.junctions if junction.demand and junction.id in apart]
