"""The highest and lowest heads along a pipe, at its grid points and at each bend of its profile."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surgewise.model.kernel.pipes import unstamp
from surgewise.model.kernel.state import Floats
from surgewise.model.network.pipe import Pipe
from surgewise.model.solver.simulation import Simulation


@dataclass(frozen=True, kw_only=True)
class Envelope:
    distance: Floats
    """From the pipe's start."""
    elevation: Floats
    head_max: Floats
    head_min: Floats
    time_of_max: Floats
    time_of_min: Floats
    first_chainage: float

    @cached_property
    def chainage(self) -> Floats:
        return self.first_chainage + self.distance

    @property
    def pressure_max(self) -> Floats:
        return self.head_max - self.elevation

    @property
    def pressure_min(self) -> Floats:
        return self.head_min - self.elevation


def envelope_of(simulation: Simulation, pipe: Pipe) -> Envelope:
    model = simulation.model
    fit, stations = model.grid.fits.get(pipe.id), model.stations[pipe.id]
    extremes = np.empty((4, len(stations.on_grid)))
    if fit:
        unstamp(simulation.pipes.highest[fit.points], extremes[0], extremes[2])
        unstamp(simulation.pipes.lowest[fit.points], extremes[1], extremes[3])
        extremes[2:] *= model.grid.time_step
    for column, key in ((0, pipe.start), (-1, pipe.end)):
        node = simulation.boundaries.nodes[simulation.assembly.node_index[key]]
        extremes[:, column] = node["head_max"], node["head_min"], node["time_of_max"], node["time_of_min"]
    if stations.nearest is not None:
        heads = [np.interp(stations.distance, stations.on_grid, row) for row in extremes[:2]]
        if model.scenario.cavitation:
            heads[1] = np.maximum(heads[1], stations.elevation + model.network.water.vapour_pressure)
        extremes = np.array([*heads, *extremes[2:, stations.nearest]])
    return Envelope(
        distance=stations.distance,
        elevation=stations.elevation,
        head_max=extremes[0],
        head_min=extremes[1],
        time_of_max=extremes[2],
        time_of_min=extremes[3],
        first_chainage=model.chainages[pipe.id],
    )
