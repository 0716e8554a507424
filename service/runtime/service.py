"""The service as a whole. The console, the API and OPC UA methods reach everything through it."""

import asyncio
import logging
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from typing import Protocol, Self, TypeVar

from surgewise.config.site import Site
from surgewise.model.core.errors import InputError, NoSteadyStateError
from surgewise.model.core.scenario import Scenario
from surgewise.model.estimation.validity import Validity
from surgewise.model.solver.recording import Recording
from surgewise.model.solver.steady import steady_state
from surgewise.service.application.calibrations.applied import apply_accepted
from surgewise.service.application.live.start import Basis, StartingPoint
from surgewise.service.application.live.strokes import HeldStroke, held_stroke
from surgewise.service.application.overrides import in_force_after
from surgewise.service.application.questions import what_if
from surgewise.service.presentation.formatter import Formatter
from surgewise.service.presentation.messages.advisories import unknown
from surgewise.service.records.snapshot import Snapshot
from surgewise.service.records.what_if import WhatIfResult
from surgewise.service.runtime.adviser import Adviser
from surgewise.service.runtime.asking import Asking
from surgewise.service.runtime.board import Board
from surgewise.service.runtime.certificates import CertificateWatch
from surgewise.service.runtime.dispatch import Dispatch
from surgewise.service.runtime.jobs import Jobs
from surgewise.service.runtime.log import ShiftLog
from surgewise.service.runtime.memory import give_back_free_memory
from surgewise.service.runtime.operations import Operations
from surgewise.service.runtime.outages import Outages
from surgewise.service.runtime.outputs.destinations import destinations_of
from surgewise.service.runtime.problems import Problems
from surgewise.service.runtime.reasons import MOVED
from surgewise.service.runtime.recent import Recent
from surgewise.service.runtime.routines import Routines
from surgewise.service.runtime.simulation import PlantControls
from surgewise.service.runtime.site_file import SiteFile
from surgewise.service.runtime.tasks import Tasks
from surgewise.service.store import advisories, calibrations, overrides
from surgewise.service.store.database import Database
from surgewise.service.store.folder_lock import sole_use_of

logger = logging.getLogger(__name__)

Result = TypeVar("Result")
_LOOK_FOR_CHANGES_EVERY = 1.0
_FREE_EVERY = 60.0


class Server(Protocol):
    """Shows the board to clients for as long as the service runs."""

    def serving(self, service: "Service") -> AbstractAsyncContextManager[object]: ...


class Service:
    """Enter it to start it. Use it on that event loop only."""

    adviser: Adviser
    routines: Routines

    def __init__(
        self,
        site: Site,
        database: Database,
        opcua: Server | None = None,
        plant: PlantControls | None = None,
    ) -> None:
        """With no `opcua` it has no server. With a simulated `plant` it never reloads the site."""
        self.site, self.database, self.plant = site, database, plant
        self.problems, self.jobs = Problems(), Jobs()
        self.board = Board(database, self.problems)
        self.log = ShiftLog(database, self.problems)
        self._outages = Outages(database, self.log)
        self.recent = Recent(database)
        self.asking, self.operations = Asking(self), Operations(self)
        self.opcua = opcua
        self.certificates = CertificateWatch()
        self._dispatch = Dispatch(database, self.board, self.problems)
        self._questions = ThreadPoolExecutor(4, "question")
        self._changing, self._overriding = asyncio.Lock(), asyncio.Lock()
        self._revision, self._open = AsyncExitStack(), AsyncExitStack()

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as opened:
            opened.enter_context(sole_use_of(self.database.folder))
            await self._with_the_log(self._outages.started)
            opened.push_async_callback(self._with_the_log, self._outages.stopped)
            opened.callback(self.board.close)
            opened.callback(self._questions.shutdown, wait=False, cancel_futures=True)
            opened.push_async_callback(self._dispatch.close)
            if self.opcua:
                # It starts before the advice and ends after it, so it never shows what the board does not.
                await opened.enter_async_context(self.opcua.serving(self))
            opened.push_async_callback(self.jobs.close)
            opened.push_async_callback(self._revision.aclose)
            await self._with_the_log(lambda: self.recent.restore(self.site))
            await self._take_on(self.site)
            tasks = await opened.enter_async_context(Tasks(self.problems))
            tasks.repeat("calibration in force", self.follow_calibration, _LOOK_FOR_CHANGES_EVERY)
            tasks.repeat("overrides", self.follow_overrides, _LOOK_FOR_CHANGES_EVERY)
            tasks.repeat("shift log", self._keep_the_log, _LOOK_FOR_CHANGES_EVERY)
            tasks.repeat("certificates", self._look_at_certificates, 10 * _LOOK_FOR_CHANGES_EVERY)
            tasks.repeat("freeing memory", partial(asyncio.to_thread, give_back_free_memory), _FREE_EVERY)
            await self.operations.start(tasks)
            if not self.plant:
                tasks.repeat("site file", SiteFile(self.site, self._reload).follow, _LOOK_FOR_CHANGES_EVERY)
            # A stop waits for a reload, which it would otherwise cut off before the plant had been told.
            opened.push_async_callback(self._changing.acquire)
            self._open = opened.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._open.aclose()

    @property
    def formatter(self) -> Formatter:
        return Formatter(self.site.language, self.site.units)

    @property
    def basis(self) -> Basis:
        return self.adviser.monitor.basis

    @property
    def snapshot(self) -> Snapshot:
        return self.adviser.monitor.snapshot

    @property
    def is_ready(self) -> bool:
        """Whether it knows enough of the plant to advise, and has its model and its store."""
        now, subjects = self.adviser.monitor.now, self.adviser.subjects
        known = any(not now.about(each.targets).doubts for each in subjects) or not now.doubts
        can_advise = self.adviser.has_answered and self.adviser.monitor.basis_in_force
        return known and can_advise and "store" not in self.problems.current

    async def starting_point(self) -> StartingPoint:
        return await self.adviser.starting_point()

    def still_holds(self, validities: Iterable[Validity]) -> bool:
        """Whether an answer with these validities holds for the plant as it is now."""
        now, watched = self.adviser.monitor.now, time.monotonic() < self.adviser.monitor.holds_until
        return watched and all(
            each.holds_for(now.estimate) and not now.about(each.targets).doubts for each in validities
        )

    async def what_if(
        self, scenario: Scenario, recording: Recording | None = None
    ) -> tuple[StartingPoint, WhatIfResult]:
        """From the live state. Raises InputError for a scenario that does not fit. Ask it in a job."""

        def ask(start: StartingPoint) -> tuple[WhatIfResult, Sequence[Validity]]:
            def ready(valve: str, to: float) -> HeldStroke | None:
                return (
                    self.adviser.valves[valve].stroke_to(to, start) if valve in self.adviser.valves else None
                )

            result = what_if(start, scenario, recording, ready)
            return result, result.validities

        start, result = await self.from_live_state({event.target for event in scenario.events}, ask)
        return start, result or WhatIfResult(unknown(start.doubts))

    async def strokes(self, valve: str, to: float) -> tuple[StartingPoint, HeldStroke | None]:
        """In every shape. None if the starting point has doubts."""

        def ask(start: StartingPoint) -> tuple[HeldStroke, Sequence[Validity]]:
            stroke = held_stroke(start, valve, to, shapes=None)
            return stroke, [stroke.validity]

        return await self.from_live_state([valve], ask)

    async def follow_overrides(self) -> None:
        """Puts to use what an engineer has taken out of use or entered, here or by command."""
        async with self._overriding:
            found = await asyncio.to_thread(in_force_after, self.site, self.database, self.snapshot)
            self.adviser.monitor.overrides = found

    async def follow_calibration(self) -> None:
        """Puts to use whatever has been accepted or rolled back, here or by command."""
        async with self._changing:
            try:
                in_force = await asyncio.to_thread(calibrations.id_in_force, self.database)
                if in_force != self.basis.calibrated.id or not self.adviser.monitor.basis_in_force:
                    self.adviser.rebase(await asyncio.to_thread(self._basis_for, self.site))
            except Exception:
                self.adviser.suspend()
                raise

    async def worked_out(self, ask: Callable[[StartingPoint], Result], start: StartingPoint) -> Result:
        # The context tells the solver when the job that asks has been cancelled.
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._questions, copy_context().run, ask, start)

    async def from_live_state(
        self,
        targets: Collection[str],
        ask: Callable[[StartingPoint], tuple[Result, Sequence[Validity]]],
        *,
        whole: bool = False,
    ) -> tuple[StartingPoint, Result | None]:
        """With `whole`, `ask` also gets the doubts of other zones, and must narrow the state itself."""
        everything = await self.starting_point()
        if (start := everything.about(targets)).doubts:
            return start, None
        result, validities = await self.worked_out(ask, everything if whole else start)
        now = (await self.starting_point()).about(targets)
        if start.basis is not self.basis or not self.still_holds(validities):
            return replace(start, refusals=now.doubts or (MOVED,)), None
        return start, result

    async def _with_the_log(self, work: Callable[[], None]) -> None:
        with self.problems.caught("shift log"):
            await asyncio.to_thread(work)

    async def _keep_the_log(self) -> None:
        await self.recent.look(self.adviser.monitor.now)
        if self.adviser.has_answered:
            await self._outages.look(self.adviser.monitor.now)

    async def _look_at_certificates(self) -> None:
        link = self.adviser.monitor.feed.link
        await self.certificates.look(self.site.opcua, link.certificate_expiries if link else {})

    def _basis_for(self, site: Site) -> Basis:
        return Basis(site, apply_accepted(site, self.database))

    async def _take_on(self, site: Site, earlier: Adviser | None = None) -> None:
        # All that can fail on a bad site comes before the old one is let go.
        try:
            await asyncio.to_thread(steady_state, site.network)
        except NoSteadyStateError as error:
            raise InputError(f"{site.path}: it has no steady state: {error}") from None
        adviser = Adviser(await asyncio.to_thread(self._basis_for, site), self.board, self.problems)
        adviser.monitor.overrides = await asyncio.to_thread(overrides.in_force, self.database)
        destinations = destinations_of(site)
        routines = Routines(adviser, self.database, self.board, self.jobs, self.problems)
        await asyncio.to_thread(advisories.keep_site, self.database, site)
        if earlier:
            adviser.succeed(earlier)
        with Problems().caught("ending the earlier revision"):
            await self._revision.aclose()
        self.site, self.adviser, self.routines = site, adviser, routines
        await self._dispatch.follow(destinations)
        await self._revision.enter_async_context(adviser)
        await self._revision.enter_async_context(routines)

    async def _reload(self, site: Site) -> None:
        async with self._changing:
            await self._take_on(site, self.adviser)
        logger.info("The site file has been reloaded.", extra={"revision": site.revision})
