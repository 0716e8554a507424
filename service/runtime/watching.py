"""Puts on the board what the replay of real events finds: a limit exceeded, or a model that has drifted."""

import asyncio
import threading
from datetime import UTC, datetime, timedelta

from surgewise.model.findings import Verdict
from surgewise.service.advisories.record import Kind, Opinion
from surgewise.service.calibrations.watch import DRIFT, Advice, watch
from surgewise.service.runtime.adviser import Adviser
from surgewise.service.runtime.board import Board
from surgewise.service.store import advisories
from surgewise.service.store.database import Database

_DRIFT_STANDS_FOR = timedelta(hours=3)
_EVENT_STANDS_FOR = timedelta(days=1)


class Watching:
    def __init__(self, adviser: Adviser, database: Database, board: Board) -> None:
        self._adviser, self._database, self._board = adviser, database, board
        self.stopping = threading.Event()

    async def restore(self) -> None:
        for advisory in await asyncio.to_thread(advisories.latest, self._database, Kind.WATCH):
            if advisory.expires_at > datetime.now(UTC):
                self._board.restore(advisory)

    async def look(self) -> None:
        for advisory in self._board.current().values():
            if advisory.kind == Kind.WATCH and advisory.expires_at <= datetime.now(UTC):
                self._board.remove(advisory.subject)
        for advice in await asyncio.to_thread(watch, self._adviser.site, self._database, None, self.stopping):
            if advice.id == DRIFT and not self._is_standing(advice):
                await self._post(DRIFT, advice, _DRIFT_STANDS_FOR)
            # Each event has its own subject, so that a harmless one does not hide the one before it.
            elif advice.id != DRIFT and advice.verdict != Verdict.SAFE:
                await self._post(f"event-{advice.replay}", advice, _EVENT_STANDS_FOR)

    def _is_standing(self, drift: Advice) -> bool:
        shown = self._board.current().get(Kind.WATCH.subject(DRIFT))
        fresh = shown is not None and shown.expires_at - datetime.now(UTC) > _DRIFT_STANDS_FOR * 0.9
        return shown is not None and fresh and shown.verdict == drift.verdict

    async def _post(self, name: str, advice: Advice, stands_for: timedelta) -> None:
        opinion = Opinion(verdict=advice.verdict, advice=advice.advice, findings=advice.findings)
        inputs = self._adviser.monitor.basis.inputs(None)
        await self._board.post(Kind.WATCH, name, opinion, inputs, stands_for.total_seconds())
