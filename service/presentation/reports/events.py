"""A scenario's events in words."""

from collections.abc import Callable

from surgewise.model.core.findings import format_chainage
from surgewise.model.core.quantities import Quantity
from surgewise.model.core.scenario import Action, Event, Rows
from surgewise.model.network.network import Network
from surgewise.service.presentation.reports.cells import flow, metres
from surgewise.service.records.message import Measure, Message, listed, message, percent, pressure, seconds

_NOUNS = {
    Action.MOVE: message("common.opening"),
    Action.START: message("common.speed"),
    Action.SPEED: message("common.speed"),
    Action.LEVEL: message("common.level"),
    Action.DEMAND: message("common.demand"),
    Action.SETTING: message("event.set_point"),
}


def event_message(event: Event, network: Network) -> Message:
    return message("event.at_time_event", time=seconds(event.at), event=_what(event, network))


def _what(event: Event, network: Network) -> Message:
    key = event.target
    if event.values:
        return message(
            "event.quantity_goes", quantity=_NOUNS[event.action], id=key, where=goes_to(event, network)
        )
    if event.action == Action.BURST and event.chainage is not None:
        return message("event.id_bursts_at_place", id=key, place=format_chainage(event.chainage))
    return {
        Action.STICK: message("event.id_sticks", id=key),
        Action.TRIP: message("event.id_loses_power", id=key),
        Action.START: message("event.id_starts", id=key),
        Action.STOP: message("event.id_is_stopped", id=key),
        Action.BURST: message("event.id_bursts", id=key),
    }[event.action]


def goes_to(event: Event, network: Network) -> Message:
    shown = {Action.MOVE: percent, Action.LEVEL: metres, Action.DEMAND: flow}.get(event.action, _rpm)
    if event.action == Action.SETTING:
        shown = pressure if network.elements[event.target].quantities[Quantity.SETTING].unit == "m" else flow
    stroke = stages(event.path or ((event.over, event.values[0]),), shown)
    return (
        stroke if event.exponent == 1 else message("event.stroke_exponent_n", stroke=stroke, n=event.exponent)
    )


def stages(path: Rows, shown: Callable[[float], Measure]) -> Message:
    return listed(
        message("event.value_in_time", value=shown(value), time=seconds(time)) for time, value in path
    )


def _rpm(value: float) -> Measure:
    return Measure(value, "rpm")
