"""The plant's present state, for everything that starts from it."""

import asyncio
import time

from surgewise.connectors.samples import Sample
from surgewise.service.live.deadband import Deadband
from surgewise.service.live.feed import Feed
from surgewise.service.live.snapshot import Snapshot
from surgewise.service.live.start import Basis, StartingPoint, as_it_runs

_FRESH_FOR = 1.0
"""Seconds for which questions share one reconciled state."""
_STALLED_AFTER = 2.0


class Monitor:
    def __init__(self, basis: Basis, feed: Feed) -> None:
        self.basis, self.feed = basis, feed
        self.samples: dict[str, Sample] = {}
        self.disturbances = 0
        """Counts the looks that had doubts, so that a run can tell if one came and went."""
        self._snapshot, self._looked_at = feed.snapshot({}), 0.0
        self._shared: tuple[Basis, int, Deadband, float, asyncio.Future[StartingPoint]] | None = None

    @property
    def snapshot(self) -> Snapshot:
        return self.look() if time.monotonic() - self._looked_at > _STALLED_AFTER else self._snapshot

    def look(self) -> Snapshot:
        self.samples = self.feed.samples()
        self._snapshot, self._looked_at = self.feed.snapshot(self.samples), time.monotonic()
        self.disturbances += bool(self._snapshot.doubts)
        return self._snapshot

    async def starting_point(self) -> StartingPoint:
        snapshot, now = self.snapshot, time.monotonic()
        if snapshot.doubts:
            return as_it_runs(self.basis, snapshot)
        if self._shared:
            basis, disturbances, band, made_at, start = self._shared
            same = basis is self.basis and disturbances == self.disturbances and band.holds(snapshot)
            if same and now - made_at < _FRESH_FOR:
                return await asyncio.shield(start)
        start = asyncio.ensure_future(asyncio.to_thread(as_it_runs, self.basis, snapshot))
        self._shared = self.basis, self.disturbances, Deadband(self.basis.site, snapshot), now, start
        return await asyncio.shield(start)
