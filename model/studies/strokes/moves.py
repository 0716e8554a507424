"""The events of a move: at another pace, and the network that they leave."""

from collections.abc import Sequence
from dataclasses import replace

from surgewise.model.core.scenario import Action, Event
from surgewise.model.network.network import Network
from surgewise.model.studies.strokes.travel import held_at

Events = Sequence[Event]


def paced(events: Events, pace: float) -> tuple[Event, ...]:
    """The same events with each delay and each valve's stroke taking `pace` times as long."""
    if pace == 1:
        return tuple(events)
    return tuple(
        event.stretched(pace) if event.action == Action.MOVE else replace(event, at=event.at * pace)
        for event in events
    )


def after(network: Network, events: Events) -> Network:
    """The network as the events leave it."""
    for event in sorted(events, key=lambda event: event.end):
        if event.action == Action.MOVE:
            network = held_at(network, event.target, event.values[-1])
        else:
            network = network.changed(event.target, running=event.action == Action.START)
    return network
