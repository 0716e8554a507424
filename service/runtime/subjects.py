"""What the service keeps live advice on: the site's checks and its operable valves."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

from surgewise.config.site import Check
from surgewise.model.devices.valve import Valve
from surgewise.model.strokes.results import StrokeAdvice
from surgewise.service.advisories.questions import both_ways, stroke_opinion, what_if
from surgewise.service.advisories.record import Kind, Opinion, unknown
from surgewise.service.live.deadband import Deadband
from surgewise.service.live.start import StartingPoint
from surgewise.service.runtime.timetable import next_due
from surgewise.service.wording import phrase

_GRACE = 10.0
"""Seconds that an advisory outlasts the time at which the next is due."""
_RENEW_STROKES_EVERY = 10.0


class Subject(ABC):
    kind: Kind
    every: float | None = None
    cron: str | None = None

    def __init__(self, name: str, workers: Executor) -> None:
        self.name, self._workers = name, workers
        self.due = asyncio.Event()
        self.band: Deadband | None = None
        """Around the state that its advisory was made for. None while that is unknown."""

    def lifetime(self, zone: tzinfo | None) -> float:
        """Seconds for which an advisory made now holds."""
        now = datetime.now(UTC)
        coming = next_due(self.cron, now, zone) if self.cron else None
        wait = (coming - now).total_seconds() if coming else self.every or 0.0
        return wait + _GRACE

    @abstractmethod
    async def opinion(self, start: StartingPoint) -> tuple[Opinion, StartingPoint]:
        """With the starting point that it was worked out for, which has no doubts."""


@dataclass(frozen=True)
class _Ready:
    start: StartingPoint
    band: Deadband
    strokes: tuple[StrokeAdvice, ...]


class OperableValve(Subject):
    """Its strokes are searched for again only when the state leaves the deadband."""

    kind = Kind.STROKE
    every = _RENEW_STROKES_EVERY
    _ready: _Ready | None = None

    def ready_for(self, start: StartingPoint) -> tuple[StrokeAdvice, ...]:
        ready = self._ready
        if ready and start.snapshot and ready.start.basis is start.basis and ready.band.holds(start.snapshot):
            return ready.strokes
        return ()

    async def opinion(self, start: StartingPoint) -> tuple[Opinion, StartingPoint]:
        assert start.snapshot
        if not start.network.get(self.name, Valve).in_service:
            return unknown([phrase("{element} is out of service.", element=self.name)]), start
        if not (self._ready and self.ready_for(start)):
            strokes = await asyncio.get_running_loop().run_in_executor(
                self._workers, both_ways, start, self.name
            )
            self._ready = _Ready(start, Deadband(start.basis.site, start.snapshot), strokes)
        return stroke_opinion(self._ready.start, self._ready.strokes), self._ready.start


class ScheduledCheck(Subject):
    kind = Kind.CHECK

    def __init__(self, check: Check, workers: Executor, valves: Mapping[str, OperableValve]) -> None:
        super().__init__(check.id, workers)
        self.every, self.cron = check.every, check.cron
        self._scenario, self._valves = check.scenario, valves

    async def opinion(self, start: StartingPoint) -> tuple[Opinion, StartingPoint]:
        def ready(valve: str, to: float) -> StrokeAdvice | None:
            return ready_advice(self._valves, start, valve, to)

        loop = asyncio.get_running_loop()
        answer = await loop.run_in_executor(self._workers, what_if, start, self._scenario, None, ready)
        return answer.opinion, start


def ready_advice(
    valves: Mapping[str, OperableValve], start: StartingPoint, valve: str, to: float
) -> StrokeAdvice | None:
    strokes = valves[valve].ready_for(start) if valve in valves else ()
    return next((advice for advice in strokes if advice.to == to), None)
