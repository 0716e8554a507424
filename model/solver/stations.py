"""The places along a pipe at which it is judged: its grid points, and each bend of its profile."""

from dataclasses import dataclass

import numpy as np

from surgewise.model.kernel.state import Floats, Integers
from surgewise.model.network.network import Network
from surgewise.model.network.pipe import Pipe


@dataclass(frozen=True, kw_only=True)
class Stations:
    distance: Floats
    """From the pipe's start."""
    elevation: Floats
    on_grid: Floats
    """The distances of the grid points alone."""
    nearest: Integers | None = None
    """The grid point nearest to each station, if some are between points."""


def stations_of(network: Network, pipe: Pipe, reaches: int) -> Stations:
    on_grid = np.arange(reaches + 1, dtype=np.float64) * (pipe.length / reaches)
    bends, elevations = np.array(network.profile(pipe)).T
    if len(bends) == 2:
        return Stations(distance=on_grid, elevation=np.interp(on_grid, bends, elevations), on_grid=on_grid)
    # A summit between two grid points is where the pressure is lowest.
    distance = np.union1d(on_grid[:-1], bends)
    return Stations(
        distance=distance,
        elevation=np.interp(distance, bends, elevations),
        on_grid=on_grid,
        nearest=np.rint(distance / pipe.length * reaches).astype(np.int64),
    )
