"""Keeps the live advisories of one revision of a site true to the plant."""

import asyncio
import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, ExitStack
from functools import partial
from typing import Self

from surgewise.model.devices.valve import Valve
from surgewise.model.errors import InputError
from surgewise.model.findings import Verdict
from surgewise.service.advisories.record import Opinion, unknown
from surgewise.service.live.deadband import Deadband
from surgewise.service.live.feed import Feed
from surgewise.service.live.snapshot import Snapshot
from surgewise.service.live.start import Basis, StartingPoint
from surgewise.service.outputs import plant
from surgewise.service.outputs.outbox import Courier, destinations_of
from surgewise.service.runtime.board import EXPIRED, Board
from surgewise.service.runtime.monitor import Monitor
from surgewise.service.runtime.problems import Problems
from surgewise.service.runtime.subjects import OperableValve, ScheduledCheck, Subject
from surgewise.service.runtime.tasks import Tasks
from surgewise.service.runtime.timetable import Timetable
from surgewise.service.store.database import Database
from surgewise.service.wording import Phrase, phrase, verbatim

logger = logging.getLogger(__name__)

_LOOK_EVERY = 0.5
_FIRST_VALUES_WITHIN = 10.0
_FIRST_WATCH = 1.5
"""Seconds of watching before the first advice, in which a valve on the move shows."""
_COMPARE_EVERY = 5.0
_WRITE_EVERY = 1.0

STARTING = phrase("The service has only just started.")
_STOPPED = phrase("The service has stopped.")
_RECALIBRATED = phrase("The calibration has changed, and the advice is being worked out again.")
MOVED = phrase("The plant changed while this was being worked out.")
_FAULT = phrase("The run failed through a fault in surgewise. Its log has more.")


class Adviser:
    def __init__(self, basis: Basis, database: Database, board: Board, problems: Problems) -> None:
        """Raises for settings that cannot be used, before anything has started."""
        self.site, self._database, self._board, self._problems = basis.site, database, board, problems
        self.monitor = Monitor(basis, Feed(self.site))
        self.timetable = Timetable(self.site.timezone)
        self._clients = ExitStack()
        self._destinations = list(destinations_of(self.site, self._clients))
        # A search for strokes takes seconds, and must not hold up a check.
        self._workers = ThreadPoolExecutor(2, "check"), ThreadPoolExecutor(1, "strokes")
        operable = (valve.id for valve in self.site.network.every(Valve) if valve.operable)
        self.valves = {key: OperableValve(key, self._workers[1]) for key in operable}
        checks = (ScheduledCheck(check, self._workers[0], self.valves) for check in self.site.checks)
        self.subjects: list[Subject] = [*checks, *self.valves.values()]
        self._watched = asyncio.Event()
        self._unanswered = set(self.subjects)
        self._in_doubt = self._disagrees = False
        self._open = AsyncExitStack()

    async def __aenter__(self) -> Self:
        self._open.enter_context(self._clients)
        for workers in self._workers:
            self._open.callback(workers.shutdown, wait=False, cancel_futures=True)
        self._board.destinations = {each.key: each.takes_renewals for each in self._destinations}
        await self._withdraw(self.subjects, [STARTING])
        await self._open.enter_async_context(self.monitor.feed)
        self._open.push_async_callback(self._sign_off)
        self._open.enter_context(self.timetable)
        self._start(await self._open.enter_async_context(Tasks(self._problems)))
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._open.aclose()

    @property
    def has_answered(self) -> bool:
        """Whether every subject has had its first run."""
        return self._watched.is_set() and not self._unanswered

    async def starting_point(self) -> StartingPoint:
        await self._watched.wait()
        return await self.monitor.starting_point()

    def rebase(self, basis: Basis) -> None:
        """Takes another calibration of the same site."""
        self.monitor.basis = basis
        self._withdraw(self.subjects, [_RECALIBRATED])
        for subject in self.subjects:
            subject.due.set()

    def _start(self, tasks: Tasks) -> None:
        tasks.repeat("watching the plant", self._look, _LOOK_EVERY)
        tasks.repeat("first look", self._first_watch, None)
        tasks.repeat("checking the gauges", self._compare_with_gauges, _COMPARE_EVERY)
        for subject in self.subjects:
            tasks.repeat(
                subject.kind.subject(subject.name), partial(self._advise, subject), None, subject.due
            )
            self.timetable.add(subject.due.set, every=subject.every, cron=subject.cron)
        if self.site.write_backs:
            tasks.repeat("write-back", self.write_back, _WRITE_EVERY, self._board.listen())
        for destination in self._destinations:
            courier = Courier(self._database, destination)
            tasks.repeat(f"sending to {destination.key}", courier.deliver, _WRITE_EVERY, self._board.listen())

    async def _first_watch(self) -> None:
        await self.monitor.feed.first_values(_FIRST_VALUES_WITHIN)
        await asyncio.sleep(min(_FIRST_WATCH, self.site.live.still_for))
        self.monitor.look()
        self._watched.set()

    async def _look(self) -> None:
        """Ends advice that its data no longer supports, without waiting for its next run."""
        snapshot = self.monitor.look()
        standing = [subject for subject in self.subjects if subject.band]
        if snapshot.doubts:
            self._withdraw(standing, snapshot.doubts, snapshot)
        else:
            expired = {advisory.subject for advisory in self._board.expired()}
            for subject in self.subjects:
                if subject.kind.subject(subject.name) in expired:
                    self._post(subject, EXPIRED, snapshot)
                    subject.due.set()
                elif self._in_doubt or (subject.band and not subject.band.holds(snapshot)):
                    subject.due.set()
        self._in_doubt = bool(snapshot.doubts) and self._watched.is_set()
        if jump := self.timetable.follow_the_clock():
            logger.warning("The clock has jumped by %.0f s, so all advice is being renewed.", jump)
            for subject in self.subjects:
                subject.due.set()

    async def _compare_with_gauges(self) -> None:
        """A model that stops agreeing with the plant, or starts to again, does not wait for a daily check."""
        start = await self.starting_point()
        disagreed, self._disagrees = self._disagrees, bool(start.doubts)
        if disagreed != self._disagrees:
            for subject in self.subjects:
                subject.due.set()

    async def _advise(self, subject: Subject) -> None:
        try:
            await self._run(subject)
        except InputError as error:
            await self._withdraw([subject], [verbatim(str(error))], self.monitor.snapshot)
        except Exception:
            self._withdraw([subject], [_FAULT])
            raise
        finally:
            self._unanswered.discard(subject)

    async def _run(self, subject: Subject) -> None:
        start = await self.starting_point()
        if start.doubts:
            await self._post(subject, unknown(start.doubts), start.snapshot)
            return
        disturbances = self.monitor.disturbances
        opinion, used = await subject.opinion(start)
        now = self.monitor.look()
        if disturbances != self.monitor.disturbances or start.basis is not self.monitor.basis:
            subject.due.set()
            await self._withdraw([subject], now.doubts or [MOVED], now)
        else:
            await self._post(subject, opinion, used.snapshot)

    def _post(self, subject: Subject, opinion: Opinion, snapshot: Snapshot | None) -> asyncio.Future[None]:
        known = snapshot is not None and opinion.verdict != Verdict.UNKNOWN
        subject.band = Deadband(self.site, snapshot) if snapshot and known else None
        inputs, seconds = self.monitor.basis.inputs(snapshot), subject.lifetime(self.site.timezone)
        return self._board.post(subject.kind, subject.name, opinion, inputs, seconds)

    def _withdraw(
        self, subjects: Sequence[Subject], reasons: Sequence[Phrase], snapshot: Snapshot | None = None
    ) -> asyncio.Future[list[None]]:
        """Takes effect at once. The result completes when it is stored too."""
        return asyncio.gather(*(self._post(subject, unknown(reasons), snapshot) for subject in subjects))

    async def write_back(self) -> None:
        if link := self.monitor.feed.link:
            await plant.write_back(self.site, link, self._board.current())

    async def _sign_off(self) -> None:
        """A clean stop leaves no verdict standing in the plant."""
        stored = self._withdraw(self.subjects, [_STOPPED])
        with self._problems.caught("write-back"):
            await self.write_back()
        await stored
        for subject in self.subjects:
            self._board.remove(subject.kind.subject(subject.name))
