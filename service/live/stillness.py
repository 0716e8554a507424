"""Whether the plant has been at rest for long enough that a steady state describes it."""

from collections import deque
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from surgewise.config.site import Site
from surgewise.service.live.snapshot import live_tags
from surgewise.service.live.tolerances import tolerance


class Stillness:
    """The last `still_for` seconds of every tag."""

    def __init__(self, site: Site) -> None:
        self._site, self._tags = site, live_tags(site)
        self._window: deque[tuple[float, NDArray[np.float64]]] = deque()

    def moving(self, values: Mapping[str, float], now: float) -> tuple[str, ...]:
        """Takes in the usable values at a monotonic time, and names the tags that swing, widest first."""
        row = np.array([values.get(tag.name, np.nan) for tag in self._tags])
        if self._window:
            # A tag keeps its last value through a gap, so that a move during an outage shows when it ends.
            row = np.where(np.isnan(row), self._window[-1][1], row)
        self._window.append((now, row))
        while len(self._window) > 2 and self._window[1][0] < now - self._site.live.still_for:
            self._window.popleft()
        rows = np.array([values for _, values in self._window])
        swings = np.fmax.reduce(rows) - np.fmin.reduce(rows)
        shares = {
            self._tags[index].name: swings[index] / (2 * tolerance(self._site, self._tags[index], row[index]))
            for index in np.flatnonzero(swings > 0)
        }
        return tuple(
            sorted((name for name, share in shares.items() if share > 1), key=lambda name: -shares[name])
        )
