"""What the plant has just done: the last minutes of its tags, and when each pump last started or stopped."""

import asyncio
import math
from collections import deque
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta

import numpy as np

from surgewise.config.site import Site
from surgewise.model.core.quantities import Quantity
from surgewise.model.core.scenario import Action
from surgewise.model.devices.pump import STANDING
from surgewise.model.kernel.state import Floats
from surgewise.service.application.live.start import StartingPoint
from surgewise.service.records.log import EntryKind, LogEntry
from surgewise.service.records.message import Message, message
from surgewise.service.store import history, log
from surgewise.service.store.database import Database

PERIOD = 900.0
"""Seconds."""
_GAP = 10.0
"""Seconds with no values that break a plotted line."""
_UNDER_LOAD = 0.3
"""Of its rated flow. A pump is throttled or slowed before a normal stop."""
_LOAD_REMEMBERED = 3
"""Looks, because the flow may fall before the run status does."""
_CHANGES_SHOWN_FOR = timedelta(hours=24)
_MOST_CHANGES = 500
TRIPPED = "now.pump_tripped"


class Recent:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._rows: deque[tuple[float, Floats]] = deque()
        self._columns: dict[str, int] = {}
        """By tag. A row from before a tag was first seen is too short to have it."""
        self._running: dict[str, bool] = {}
        self._last_known: dict[str, bool] = {}
        self._loads: deque[Mapping[str, float]] = deque(maxlen=_LOAD_REMEMBERED)
        self._changes: dict[str, LogEntry] = {}

    def restore(self, site: Site) -> None:
        """From the store, after a restart."""
        now, tags = datetime.now(UTC), {tag.name: tag for tag in site.tags}
        wanted = log.LogFilter(kind=EntryKind.PUMP, since=now - _CHANGES_SHOWN_FOR)
        for entry in reversed(log.entries(self._database, wanted, _MOST_CHANGES)[0]):
            self._changes[str(entry.what and entry.what.values["pump"])] = entry
        for block in history.blocks(self._database, now.timestamp() - PERIOD, now.timestamp()):
            columns = {
                n: tags[n].to_si(raw) for n, raw in zip(block.tags, block.values.T, strict=True) if n in tags
            }
            self._rows += (
                (float(time), self._row({name: values[row] for name, values in columns.items()}))
                for row, time in enumerate(block.times)
            )

    @property
    def changes(self) -> dict[str, LogEntry]:
        """Each pump's last start or stop in the past day."""
        oldest = datetime.now(UTC) - _CHANGES_SHOWN_FOR
        return {pump: entry for pump, entry in self._changes.items() if entry.at > oldest}

    def series(self, names: list[str]) -> tuple[list[float], dict[str, Floats]]:
        """Times, and SI values with NaN where there was no good one."""
        rows: list[tuple[float, Floats]] = []
        for time, values in list(self._rows):
            if rows and time - rows[-1][0] > _GAP:
                rows.append((rows[-1][0] + 1, np.empty(0)))
            rows.append((time, values))
        columns = {name: self._columns.get(name, len(self._columns)) for name in names}
        found = {
            name: np.array([row[column] if column < len(row) else math.nan for _, row in rows])
            for name, column in columns.items()
        }
        return [time for time, _ in rows], found

    async def look(self, now: StartingPoint) -> None:
        if now.snapshot is None:
            return
        time, values = now.snapshot.taken_at.timestamp(), now.snapshot.values
        # A clock that is set back leaves rows in the future.
        while self._rows and self._rows[-1][0] >= time:
            self._rows.pop()
        self._rows.append((time, self._row(values)))
        while self._rows[0][0] < time - PERIOD:
            self._rows.popleft()
        changes = {
            pump: LogEntry(kind=EntryKind.PUMP, what=what) for pump, what in self._pump_changes(now, values)
        }
        self._changes |= changes
        for entry in changes.values():
            await asyncio.to_thread(log.write, self._database, entry)

    def _row(self, values: Mapping[str, float]) -> Floats:
        """A tenth of the size of the mapping."""
        columns = [self._columns.setdefault(name, len(self._columns)) for name in values]
        row = np.full(len(self._columns), math.nan)
        row[columns] = list(values.values())
        return row

    def _pump_changes(self, now: StartingPoint, values: Mapping[str, float]) -> Iterator[tuple[str, Message]]:
        site, zones = now.basis.site, now.estimate.zones if now.estimate else ()
        read = {(tag.element, tag.quantity): values[tag.name] for tag in site.tags if tag.name in values}
        before, self._running, loads = self._running, {}, {}
        for pump in site.network.taking(Action.TRIP):
            key, declared = pump.id, pump.quantities
            if (key, Quantity.RUNNING) in read:
                self._running[key] = bool(read[key, Quantity.RUNNING])
            elif (key, Quantity.SPEED) in read:
                self._running[key] = read[key, Quantity.SPEED] > STANDING * declared[Quantity.SPEED].scale
            estimated = next((zone.flows[key] for zone in zones if key in zone.flows), 0.0)
            loads[key] = read.get((key, Quantity.FLOW), estimated) / declared[Quantity.FLOW].scale
            was, running = self._last_known.get(key), self._running.get(key)
            if was is None or running is None or was == running:
                continue
            if key not in before:
                yield (
                    key,
                    message("now.pump_found_running" if running else "now.pump_found_stopped", pump=key),
                )
            elif running:
                yield key, message("now.pump_started", pump=key)
            elif any(each.get(key, 0.0) > _UNDER_LOAD for each in self._loads):
                yield key, message("now.pump_tripped", pump=key)
            else:
                yield key, message("now.pump_stopped", pump=key)
        self._last_known |= self._running
        self._loads.append(loads)
