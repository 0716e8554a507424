"""Reads a fit: which instruments are wrong, what has really changed, and how well each setting is known."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import sqrt

import numpy as np

from surgewise.model.core.quantities import Quantity
from surgewise.model.devices.valve import Valve
from surgewise.model.estimation.estimate import Anomaly, Cause, Doubt
from surgewise.model.estimation.fit import COVERED_FLOW, Fit, Fitted
from surgewise.model.estimation.instruments import Fault, Health
from surgewise.model.estimation.settings import Source
from surgewise.model.estimation.unknowns import UnknownRole
from surgewise.model.estimation.window import Floats
from surgewise.model.network.pipe import Pipe
from surgewise.model.network.topology import chainages

COVERED = 2.5
"""Standard deviations, either way, that a verdict must hold across."""
_SERIOUS = 0.1
"""The share of the zone's flow from which a change that no tag reported ends every `safe`."""
_UNBOUNDED = 0.3
"""The share of the zone's flow, either way, from which a valve's flow is not known."""
_UNPLACED = 0.5
"""The range of travel from which nothing can be said of moving a valve."""
_UNKNOWN_HEAD = 10.0
"""Metres either way."""
_STILL_WRONG = 8.0
"""Standard deviations"""


@dataclass
class Diagnosis:
    health: dict[str, Health] = field(default_factory=dict)
    biased: list[int] = field(default_factory=list)
    """The gauges that are left out."""
    anomalies: list[Anomaly] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    spreads: dict[int, tuple[float, float]] = field(default_factory=dict)
    """How far under and over its estimate a setting may be, where that is more than usual."""
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The same by "ID.field", to take in every other explanation that fits as well."""
    flow_spread: float = 0.0
    """The most by which a flow may differ from its estimate, for either reason."""
    ambiguous: bool = False
    """Whether what is named may be something else, with another state of the main."""


def diagnose(fit: Fit, fitted: Fitted, tagged: Sequence[float]) -> Diagnosis:
    found, solution = Diagnosis(), fitted.solution
    values = fit.values(tagged, fitted.x)
    if fitted.drifted:
        (name, error), *rivals = ((fit.gauges[index].name, size) for index, size in fitted.drifted.items())
        found.health[name] = Health(fault=Fault.BIASED, error=error, rivals=tuple(each for each, _ in rivals))
    for at in solution.suspects:
        _name(found, fit, fitted, at, tagged, values)
    found.ranges = _other_explanations(fit, fitted, tagged)
    shifts = (np.abs(fitted.slopes[len(fit.nodes) :] @ (x - fitted.x)).max() for x in fitted.others)
    found.flow_spread = float(max(shifts, default=0.0))
    found.ambiguous = bool(found.ranges) and any(solution.rivals.values())
    for index in fit.of_setting:
        _spread(found, fit, fitted, index, values[index])
    working = sum(gauge.usable for gauge in fit.gauges)
    if solution.worst > _STILL_WRONG or len(found.biased) > max(working / 2, 1):
        tags = tuple(fit.gauges[index].name for index in found.biased) or tuple(g.name for g in fit.gauges)
        found.doubts.append(Doubt(cause=Cause.DISAGREES, tags=tags))
    return found


def _name(
    found: Diagnosis, fit: Fit, fitted: Fitted, at: int, tagged: Sequence[float], values: Sequence[float]
) -> None:
    unknown, size = fit.unknowns[at], float(fitted.x[at])
    rivals = _tags(fit, fitted.solution.rivals[at] or fitted.unlearned.rivals.get(at, ()))
    if unknown.role == UnknownRole.BIAS and unknown.index < len(fit.gauges):
        found.biased.append(unknown.index)
        leaks = [each for each in fitted.solution.rivals[at] if fit.unknowns[each].role == UnknownRole.LEAK]
        found.health[fit.gauges[unknown.index].name] = Health(
            fault=Fault.BIASED,
            error=fitted.errors[unknown.index],
            rivals=rivals,
            or_leak_in=_whole(fit, [p.id for p in _pipes_at(fit, leaks)]),
        )
    elif unknown.role == UnknownRole.BIAS:
        regulator = fit.regulators[unknown.index - len(fit.gauges)]
        if 0 < fitted.steady.openings[regulator.valve.id] < 0.99 * regulator.valve.widest:
            found.health |= {
                t.instrument.name: Health(fault=Fault.CONTRADICTED, error=size) for t in regulator.tags
            }
    elif unknown.role == UnknownRole.LEAK:
        found.anomalies.append(_leak(fit, fitted, at))
    elif unknown.role == UnknownRole.SCALE:
        pump = unknown.field == "head_scale"
        found.anomalies.append(
            Anomaly(
                element=unknown.elements[0],
                quantity="pump_head" if pump else "friction",
                value=1 + unknown.deviation * size,
                expected=1.0,
                reach=() if pump else _whole(fit, unknown.elements),
                serious=pump and _is_serious(fit, fitted, at),
            )
        )
    else:
        setting, told, value = fit.settings[unknown.index], tagged[unknown.index], values[unknown.index]
        found.health |= {
            tag.instrument.name: Health(fault=Fault.CONTRADICTED, error=told - value, rivals=rivals)
            for tag in setting.tags
        } or {name: Health(fault=Fault.CONTRADICTED, rivals=rivals) for name in setting.names}
        found.anomalies.append(
            Anomaly(
                element=setting.element,
                quantity=setting.quantity,
                value=value,
                expected=told,
                serious=_is_serious(fit, fitted, at),
            )
        )


def _tags(fit: Fit, unknowns: Iterable[int]) -> tuple[str, ...]:
    names: list[str] = []
    for unknown in (fit.unknowns[at] for at in unknowns):
        if unknown.role == UnknownRole.SETTING:
            names += fit.settings[unknown.index].names
        elif unknown.role == UnknownRole.BIAS and unknown.index < len(fit.gauges):
            names.append(fit.gauges[unknown.index].name)
    return tuple(names)


def _other_explanations(fit: Fit, fitted: Fitted, tagged: Sequence[float]) -> dict[str, tuple[float, float]]:
    own, elements = fit.fields(fit.values(tagged, fitted.x), fitted.x), fit.network.elements
    regulated = {each.valve.id: each for each in fit.regulators}
    spreads: dict[str, tuple[float, float]] = {}

    def widen(name: str, change: float) -> None:
        under, over = spreads.get(name, (0.0, 0.0))
        spreads[name] = max(under, -change), max(over, change)

    for x in fitted.others:
        for key, other in fit.fields(fit.values(tagged, x), x).items():
            for name, value in other.items() if key not in regulated else ():
                here = own.get(key, {}).get(name, getattr(elements[key], name))
                if (
                    not isinstance(value, bool)
                    and here is not None
                    and abs(value - here) > _least(name, here)
                ):
                    widen(f"{key}.{name}", value - here)
        shift = fitted.slopes @ (x - fitted.x)
        for key, regulator in regulated.items():
            least = COVERED_FLOW * fit.flow_scale(fitted.steady) if regulator.is_flow else 1.0
            if abs(change := float(shift[fit.row[regulator.place]])) > least:
                widen(f"{key}.setting", change)
    return spreads


def _least(name: str, value: float) -> float:
    """The smallest change of a field that is worth a range."""
    return {"level": 0.3, "opening": 0.005, "demand": 1e-4}.get(name, 0.01 * abs(value))


def _is_serious(fit: Fit, fitted: Fitted, at: int) -> bool:
    flows = fitted.slopes[len(fit.nodes) :, at] * fitted.x[at]
    shut_now = fit.unknowns[at].role == UnknownRole.SETTING and not np.any(fitted.slopes[:, at])
    return shut_now or float(np.abs(flows).max()) > _SERIOUS * fit.flow_scale(fitted.steady)


def _whole(fit: Fit, pipes: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(pipe.whole for pipe in fit.network.open_pipes if pipe.id in pipes))


def _pipes_at(fit: Fit, unknowns: Iterable[int]) -> list[Pipe]:
    """That meet the junctions of those which are leaks."""
    junctions = {fit.unknowns[at].elements[0] for at in unknowns if fit.unknowns[at].role == UnknownRole.LEAK}
    return [pipe for pipe in fit.network.open_pipes if not junctions.isdisjoint((pipe.start, pipe.end))]


def _leak(fit: Fit, fitted: Fitted, at: int) -> Anomaly:
    """It may be in any pipe that meets a junction where it would fit."""
    pipes, starts = _pipes_at(fit, (at, *fitted.solution.rivals[at])), chainages(fit.network)
    return Anomaly(
        element=fit.unknowns[at].elements[0],
        quantity="leak",
        value=float(fitted.x[at]),
        expected=0.0,
        reach=_whole(fit, [pipe.id for pipe in pipes]),
        chainages=(min(starts[p.id] for p in pipes), max(starts[p.id] + p.length for p in pipes)),
        serious=True,
    )


def _spread(found: Diagnosis, fit: Fit, fitted: Fitted, index: int, value: float) -> None:
    setting, at = fit.settings[index], fit.of_setting[index]
    drifting = any(tag.signal.drift for tag in setting.tags) and not setting.rests_at(setting.value)
    inferred = setting.source == Source.LOST or at in fitted.solution.suspects
    regulated = any(each.valve.id == setting.element for each in fit.regulators)
    if regulated or not (inferred or drifting or setting.contradicted):
        return
    lost = Doubt(cause=Cause.LOST, element=setting.element, tags=setting.names)
    if not (valve := fit.valve_of(setting)):
        either_way = _either_way(fitted.solution.covariance[at, at])
        found.spreads[index] = either_way, either_way
        if setting.quantity == Quantity.LEVEL and either_way > _UNKNOWN_HEAD:
            found.doubts.append(lost)
        return
    low, high, flows = _openings(fit, fitted, valve, at, value, fitted.solution.covariance)
    scale = fit.flow_scale(fitted.steady)
    if flows > 2 * COVERED_FLOW * scale or inferred or high - low > _UNPLACED / 2:
        found.spreads[index] = max(value - low, 0.0), max(high - value, 0.0)
        found.flow_spread = max(found.flow_spread, flows / 2)
    if not inferred or (flows <= 2 * _UNBOUNDED * scale and high - low <= _UNPLACED):
        return
    # Gauges that will place it once the main is still are no reason for silence until then.
    low, high, still_flows = _openings(fit, fitted, valve, at, value, fitted.covariance_at_rest)
    if still_flows > 2 * _UNBOUNDED * scale:
        found.doubts.append(lost)
    elif high - low > _UNPLACED:
        found.doubts.append(replace(lost, only_if_moved=True))
    if flows > 2 * _UNBOUNDED * scale >= still_flows:
        found.anomalies = [each for each in found.anomalies if each.element != valve.id]
        found.anomalies.append(
            Anomaly(
                element=valve.id, quantity=setting.quantity, value=value, expected=setting.value, serious=True
            )
        )


def _either_way(variance: float) -> float:
    return COVERED * sqrt(max(variance, 0.0))


def _openings(
    fit: Fit, fitted: Fitted, valve: Valve, at: int, opening: float, covariance: Floats
) -> tuple[float, float, float]:
    """The least and the most that fit the gauges, and the range of flow between them."""
    area, either_way = valve.area_at(opening) / valve.area_scale, _either_way(covariance[at, at])
    flow, slopes = fitted.steady.flows[valve.id], fitted.slopes[fit.row[valve.id]]
    slope = float(slopes[at])
    least, most = (fit.area_after(valve, area, side * either_way, flow, slope) for side in (-1, 1))
    low, high = (valve.opening_for(each * valve.area_scale) for each in (least, most))
    # A meter tells the flow, even where the position cannot be told from the valve's capacity.
    metered = 2 * _either_way(slopes @ covariance @ slopes)
    return low, high, min(sum(_flow_changes(abs(flow), abs(slope), area, least, most, either_way)), metered)


def _flow_changes(
    flow: float, slope: float, area: float, least: float, most: float, either_way: float
) -> Iterator[float]:
    yield flow if least == 0 else min(flow, slope * either_way)
    yield slope * min(either_way, most - area)
