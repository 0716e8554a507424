"""The transient model, run beside the plant and driven as the plant is. It tells how the main swings."""

from collections.abc import Collection, Sequence
from math import ceil, pi, sqrt

import numpy as np

from surgewise.model.core.quantities import Quantity
from surgewise.model.core.scenario import Action, Event, Friction, Scenario
from surgewise.model.estimation.estimate import SWING_POINTS
from surgewise.model.estimation.fit import Fit
from surgewise.model.estimation.window import Floats, SlidingWindow
from surgewise.model.kernel.pipes import MOST_STEPS
from surgewise.model.network.topology import longest_path
from surgewise.model.solver.envelope import envelope_of
from surgewise.model.solver.model import Model
from surgewise.model.solver.simulation import Simulation
from surgewise.model.solver.steady import steady_state

_STEPS_ALONG_THE_MAIN = 50
_LOOK_AHEAD_EVERY = 4.0
"""Seconds, unless the drive has changed by more than the next."""
_WORTH_A_LOOK = 0.5
"""m"""
_STILL = 0.05
"""m"""
_OUT_OF_PHASE = 0.15
"""The share of a period by which the plant may reach a crest later than the model."""
_LONGEST_GAP = 3600.0
"""Seconds without a look, after which it starts again at rest."""


class Twin:
    """It starts at rest. Its own steady state is the datum, so an error in its friction is no swing."""

    def __init__(self, fit: Fit, values: Sequence[float], time: float) -> None:
        """Raises NoSteadyStateError."""
        self._fit, self._x, self.began = fit, fit.x.copy(), time
        network = fit.network_with(fit.fields(values, self._x))
        travel_time = longest_path(network, lambda pipe: pipe.travel_time)
        model = Model(
            network, Scenario(time_step=travel_time / _STEPS_ALONG_THE_MAIN, friction=Friction.UNSTEADY)
        )
        self._simulation = Simulation(model, (), cavities=False)
        self._nodes = [self._simulation.assembly.node_index[key] for key in fit.nodes]
        self._targets, self._steady = list(values), fit.in_a_row(model.steady)
        self._paths: dict[int, tuple[tuple[float, float], tuple[float, float]]] = {}
        self.time, self._looked_at, self._steady_then = time, time, self._steady
        records = self._simulation.boundaries.devices
        area = sum(
            d.storage_area(records[i]) for i, d in enumerate(self._simulation.assembly.devices) if d.protects
        )
        self.period = max(4 * travel_time, 2 * pi * sqrt(model.inertance * area))
        """Of the slowest oscillation."""
        self.round_trip = 2 * travel_time
        self.stores_water = self.period > 4 * travel_time
        """Whether that is the oscillation of a tank or a vessel, and not of the wave."""
        self.inertance, self.impedance = model.inertance, model.inertance / travel_time
        self.slow_impedance = 2 * pi * model.inertance / self.period
        """Metres of that oscillation for each m³/s in it."""
        self.amplitudes = np.zeros((len(network.open_pipes), SWING_POINTS))
        """How far the head would yet go from the steady state, if nothing more moved."""
        self._ahead = SlidingWindow(self.amplitudes.size, _OUT_OF_PHASE * self.period)
        self._heights = SlidingWindow(1, self.period)
        self._heights.add(time, np.zeros(1))

    def can_reach(self, time: float) -> bool:
        steps = (time - self.began + 4 * _LONGEST_GAP + self.period) / self._simulation.model.grid.time_step
        spent = steps >= MOST_STEPS and self._simulation.step > MOST_STEPS // 2
        return time - self.time < _LONGEST_GAP and not spent and self._simulation.failed_at is None

    def follow(
        self, time: float, values: Sequence[float], lags: Sequence[float], shut_in: Collection[str]
    ) -> None:
        """Runs on to `time`. Each setting reaches its value then, or `lags` seconds after the last look."""
        simulation, before = self._simulation, self.time - self.began
        self.time, now = time, time - self.began
        moved = [index for index in self._fit.of_setting if values[index] != self._targets[index]]
        for index in moved:
            (t0, v0), (t1, v1) = self._paths.get(
                index, ((-1.0, self._targets[index]), (0.0, self._targets[index]))
            )
            at_present = v1 if before >= t1 else v0 + (v1 - v0) * (before - t0) / (t1 - t0)
            self._paths[index] = (
                (before, at_present),
                (max(now, before + lags[index], before + 1e-3), values[index]),
            )
            self._targets[index] = values[index]
        if moved:
            simulation.follow([self._event(index) for index in self._paths])
            network = self._fit.network_with(self._fit.fields(self._targets, self._x))
            self._steady = self._fit.in_a_row(steady_state(network))
        if (steps := int(now / simulation.model.grid.time_step) - simulation.step) > 0:
            simulation.advance(steps)
        change = np.abs(self._steady - self._steady_then)
        change[len(self._nodes) :] *= self.impedance
        due = (
            time - self._looked_at >= _LOOK_AHEAD_EVERY and max(change.max(), self.amplitudes.max()) > _STILL
        )
        if (due or change.max() > _WORTH_A_LOOK) and simulation.failed_at is None:
            self._look_ahead(shut_in)
        self._heights.add(time, self.amplitudes.max(keepdims=True)[0])

    @property
    def is_growing(self) -> bool:
        """Whether a wave has been sent out within the last period, which a gauge may not have seen yet."""
        heights = self._heights.last()[:, 0]
        return bool(heights[-1] > 1.1 * heights.min())

    def target(self, index: int) -> float:
        return self._targets[index]

    def heads(self) -> Floats:
        """How far each node is from the steady state now."""
        heads: Floats = self._simulation.boundaries.nodes["head"][self._nodes]
        return heads - self._steady[: len(self._nodes)]

    def at_gauges(self) -> Floats:
        """The same for each gauge."""
        now = [self._simulation.value(g.instrument.element, g.declared.column) for g in self._fit.gauges]
        away: Floats = np.array(now) - self._steady[self._fit.gauge_rows[: len(now)]]
        return np.nan_to_num(away)

    def level(self, element: str) -> float:
        return self._simulation.value(element, "level")

    def _event(self, index: int) -> Event:
        setting = self._fit.settings[index]
        action = Action.START if setting.quantity == Quantity.SPEED else setting.declared.action
        assert action
        return Event(action=action, target=setting.element, path=self._paths[index])

    def _look_ahead(self, shut_in: Collection[str]) -> None:
        ahead, model = self._simulation.fork(), self._simulation.model
        still_moving = max((path[1][0] for path in self._paths.values()), default=0.0) - ahead.time
        ahead.advance(ceil((max(still_moving, 0.0) + self.period) / model.grid.time_step))
        if ahead.failed_at is not None:
            self._simulation.failed_at = ahead.failed_at
            return
        row, amplitudes = self._fit.row, np.empty_like(self.amplitudes)
        for index, pipe in enumerate(model.network.open_pipes):
            envelope = envelope_of(ahead, pipe)
            shares = envelope.distance / pipe.length
            start, end = self._steady[row[pipe.start]], self._steady[row[pipe.end]]
            middle = start + (end - start) * shares
            if pipe.start in shut_in:
                middle = (envelope.head_max + envelope.head_min) / 2
            away = np.maximum(envelope.head_max - middle, middle - envelope.head_min)
            amplitudes[index] = np.interp(np.linspace(0, 1, SWING_POINTS), shares, away)
        self._ahead.add(self.time, amplitudes.ravel())
        self.amplitudes = self._ahead.last().max(axis=0).reshape(amplitudes.shape)
        self._looked_at, self._steady_then = self.time, self._steady
