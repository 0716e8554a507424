"""When a run has seen the worst: no extreme has grown for a whole period of the slowest oscillation."""

from math import pi, sqrt

import numpy as np

from surgewise.model.findings import Finding, Severity
from surgewise.model.kernel.state import Floats
from surgewise.model.solver.simulation import Simulation

_QUIET_PERIODS = 2
"""Of the pressure wave, because waves from several pipes can fall into step late."""
_PATIENCE = 40
_LEAST_PATIENCE = 3600.0
"""A run gives up this many quiet spells after its last event, or this many seconds if that is longer."""
_CAVITY_PATIENCE = 10
_HEAD_GROWTH = 0.005
"""m"""
_SWING_GROWTH = 0.002
"""Growth counts if it exceeds this share of the swing so far, and for a head `_HEAD_GROWTH` too."""


class Settling:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self.last_event = max((event.end for event in simulation.events), default=0.0)
        self._grew_at = self._busy_at = self.last_event
        self._busy: str | None = None
        self._swings = self._present_swings()
        self._least_growth = np.full(len(self._swings), _HEAD_GROWTH)
        self._least_growth[: len(simulation.assembly.devices)] = 1e-4
        self.spell = self._quiet_spell()
        """Seconds that must pass with no growth."""

    def look(self) -> None:
        """Takes note of what has happened since it last looked."""
        simulation, swings = self._simulation, self._present_swings()
        if (swings - self._swings > np.maximum(self._least_growth, _SWING_GROWTH * swings)).any():
            self._swings, self._grew_at = swings, max(simulation.time, self._grew_at)
        self.spell = self._quiet_spell()
        busy = np.flatnonzero(simulation.boundaries.devices["busy"])
        self._busy = simulation.assembly.devices[busy[0]].id if len(busy) else None
        collapsing = simulation.time < self.last_event + _CAVITY_PATIENCE * self.spell
        if self._busy or (collapsing and simulation.pipes.cavity.any()):
            self._busy_at = max(simulation.time, self._busy_at)

    @property
    def settled(self) -> bool:
        return self._simulation.time >= max(self._grew_at, self._busy_at) + self.spell

    @property
    def out_of_patience(self) -> bool:
        return self._simulation.time >= self.last_event + max(_PATIENCE * self.spell, _LEAST_PATIENCE)

    def why_not(self) -> Finding:
        rule, time = "still_active" if self._busy else "not_settled", self._simulation.time
        return Finding(rule=rule, severity=Severity.UNKNOWN, element=self._busy, value=time, unit="s")

    def _present_swings(self) -> Floats:
        (nodes, devices, *_), pipes = self._simulation.boundaries, self._simulation.pipes
        return np.concatenate(
            [
                devices["reading_max"] - devices["reading_min"],
                nodes["head_max"] - nodes["head_min"],
                (pipes.highest - pipes.lowest)[: self._simulation.model.grid.points],
            ]
        )

    def _quiet_spell(self) -> float:
        simulation, model = self._simulation, self._simulation.model
        records = simulation.boundaries.devices
        area = sum(
            d.storage_area(records[i]) for i, d in enumerate(simulation.assembly.devices) if d.protects
        )
        wave_period = 4 * max(model.grid.travel_time, model.grid.time_step)
        return max(_QUIET_PERIODS * wave_period, 2 * pi * sqrt(model.inertance * area) if area else 0.0)
