"""Lays out the elastic pipes as the kernel's arrays, at their steady state."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from surgewise.model.kernel.pipes import MOST_STEPS, SLIDE, frames
from surgewise.model.kernel.state import END, SPAN, WEIGHTS, Floats, Pipes
from surgewise.model.network.network import Network
from surgewise.model.scenario import Friction
from surgewise.model.solver.grid import Grid
from surgewise.model.solver.pipe_friction import loss_of, unsteady_weights
from surgewise.model.solver.steady import SteadyState

_VECTOR = 32
"""The row of points is padded to a multiple of this, so that no scalar loop has to finish it."""
NO_FLOOR = -1e30


class PipeArrays:
    def __init__(self, network: Network, grid: Grid, steady: SteadyState, friction: Friction) -> None:
        self._network, self._grid, self._steady = network, grid, steady
        self.size = -(-grid.points // _VECTOR) * _VECTOR
        self.heads = np.zeros(self.size)
        self._vapour = network.water.vapour_pressure
        losses = {
            key: loss_of(f.pipe, steady.flows[key], network.water, friction) for key, f in grid.fits.items()
        }
        curved = any(loss.root or loss.linear for loss in losses.values())
        self._friction = [_aligned(self.size), *(_aligned(self.size * curved, np.float32) for _ in range(2))]
        for key, fit in grid.fits.items():
            pipe, along = fit.pipe, np.arange(fit.reaches + 1) / fit.reaches
            start, end = steady.heads[pipe.start], steady.heads[pipe.end]
            self.heads[fit.points] = start + (end - start) * along
            for array, term, power in zip(self._friction, losses[key], (2, 1.5, 1), strict=True):
                array[fit.points] = term / fit.impedance**power / (2 * fit.reaches)
        self._spans = np.zeros(len(grid.fits) if friction == Friction.UNSTEADY else 0, SPAN)
        for index, (key, fit) in zip(range(len(self._spans)), grid.fits.items(), strict=False):
            weights = unsteady_weights(fit.pipe, steady.flows[key], network.water, grid.time_step)
            self._spans[index] = (fit.points.start, fit.points.stop, *weights)

    @cached_property
    def _elevations(self) -> Floats:
        elevations = np.zeros(self.size)
        for fit in self._grid.fits.values():
            bends, heights = np.array(self._network.profile(fit.pipe)).T
            along = np.arange(fit.reaches + 1) / fit.reaches
            elevations[fit.points] = np.interp(along * fit.pipe.length, bends, heights)
        return elevations

    def at_pressures(self, pressures: Mapping[str, float], otherwise: float) -> Floats:
        """The head at each point at which it has its pipe's pressure; `otherwise` in the padding."""
        heads = np.full(self.size, otherwise)
        for key, fit in self._grid.fits.items():
            heads[fit.points] = self._elevations[fit.points] + pressures[key]
        return heads

    def boiling(self) -> Floats:
        """The head at which each point boils. A pipe's end points leave that to their nodes."""
        heads = self.at_pressures(dict.fromkeys(self._grid.fits, self._vapour), NO_FLOOR)
        for fit in self._grid.fits.values():
            heads[fit.first_point] = heads[fit.points.stop - 1] = NO_FLOOR
        return heads

    def start(self, node_index: Mapping[str, int], cavities: bool) -> Pipes:
        square, root, linear = self._friction
        flows = np.zeros(self.size)
        for key, fit in self._grid.fits.items():
            flows[fit.points] = self._steady.flows[key] * fit.impedance
        per_flow = square * abs(flows) + (root * abs(flows) ** 0.5 + linear if len(root) else 0.0)
        waves = _aligned(2 * (self.size + SLIDE))
        down, up = frames(waves, 0)
        down[:] = self.heads / 2 + flows * (0.5 - per_flow)
        up[:] = self.heads - down
        highest, lowest = _aligned(self.size), _aligned(self.size)
        highest[:] = lowest[:] = (self.heads.view(np.int64) & -MOST_STEPS).view(np.float64)
        pipes = Pipes(self._ends(node_index), waves, highest, lowest, square, root, linear)
        if len(self._spans):
            memory = np.zeros(self.size * WEIGHTS)
            pipes = pipes._replace(spans=self._spans, memory=memory, flow_before=flows)
        if cavities:
            empty = {name: _aligned(self.size) for name in ("cavity", "cavity_max", "cavity_steps")}
            pipes = pipes._replace(boiling=self.boiling(), **empty)
        return pipes

    def _ends(self, node_index: Mapping[str, int]) -> np.ndarray:
        """Two for each pipe: its start, then its end."""
        rows, going_up = [], self.size + SLIDE
        for key, fit in self._grid.fits.items():
            first, last, flow = fit.first_point, fit.points.stop - 1, self._steady.flows[key]
            for node, direction, incoming, outgoing in (
                (fit.pipe.start, -1, going_up + first, SLIDE + first),
                (fit.pipe.end, 1, SLIDE + last, going_up + last),
            ):
                wave = self._steady.heads[node] + direction * fit.impedance * flow
                numbers = (1 / fit.impedance, fit.delay, wave, wave, flow, flow, flow, 0.0)
                rows.append((*numbers, node_index[node], direction, incoming, outgoing))
        return np.array(rows, END)


def _aligned(size: int, kind: type[np.floating] = np.float64) -> NDArray[Any]:
    """Zeros that start on a cache line."""
    spare = np.zeros(size + 16, kind)
    skip = -spare.ctypes.data % 64 // spare.itemsize
    return spare[skip : skip + size]
