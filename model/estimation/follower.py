"""Keeps a zone's transient model running beside the plant, and says how far the zone may yet swing."""

from collections.abc import Collection, Sequence
from math import exp, inf, pi

import numpy as np

from surgewise.model.core.quantities import Quantity
from surgewise.model.estimation.fit import Fit
from surgewise.model.estimation.gauges import Averages
from surgewise.model.estimation.settings import Source
from surgewise.model.estimation.swing import Departures, swing_shape
from surgewise.model.estimation.twin import Twin
from surgewise.model.estimation.window import Floats

SETTLED = 4.0
"""Metres of swing under which a fit is good enough to learn from."""
_QUIET = 1.0
"""Metres of swing under which the transient model may start again at rest."""
_REBUILD_AFTER = 90.0
_DIED_AWAY = 0.6
"""The share of the model's swing under which the gauges show that the main damps it sooner."""
_ALLOWANCE = 1.15
"""On the model's swing, for its wave speeds and its coarse grid."""
_ALLOWANCE_FROM_A_SWING = 1.6
"""The same if it was started from a plant that was swinging, and so has the wrong gas in its vessels."""
_IN_A_FRONT = 0.2
"""Of the largest swing, that counts even beside a reservoir. The swing moves no head there, but it changes
the flow that an event stops, and so the event's front, which arrives undiminished."""
_UNTOLD_MOVE_TAKES = 10.0
_LONGEST_LAG = 30.0
_SURPRISE_LASTS = 60.0
_FIRST_WATCH = 30.0
_MEMORY = 10.0
"""Periods in which a swing that neither the model nor a gauge can follow any more falls by 1/e."""


class SwingFollower:
    def __init__(self, fit: Fit, averages: Averages, least_memory: float) -> None:
        self._fit, self._averages, self._least_memory = fit, averages, least_memory
        self._is_flow = np.array([gauge.is_flow for gauge in fit.gauges], bool)
        self._shape = swing_shape(fit.network)[0]
        self._departures: Departures | None = None
        self.twin: Twin | None = None
        self.expected = np.zeros(len(fit.gauges))
        """How far the model has each gauge from its steady value."""
        self.largest = self.unexpected = 0.0
        """Metres: of the whole swing, and of what the gauges show beyond the model's."""
        self._allowance = _ALLOWANCE
        self._surely_biased: Sequence[int] = ()
        self._remembered, self._remembered_at = 0.0, -inf
        self._watched_since, self._surprised_at = inf, -inf

    def should_be_still(self, time: float) -> bool:
        """By the model, once it has run for long enough to know."""
        known = self.twin is not None and time - self._watched_since > max(self.twin.period, _FIRST_WATCH)
        return known and self.largest - self.unexpected < _QUIET

    def was_surprised(self, time: float) -> bool:
        """Whether two gauges have lately shown a surge that no tag accounts for. One fault cannot."""
        return time - self._surprised_at < _SURPRISE_LASTS

    def remember(self, time: float, swing: float) -> None:
        """Of a swing that began before the transient model did."""
        self._remembered, self._remembered_at = max(swing, self._still_remembered(time)), time

    def lose_sight(self) -> None:
        self._watched_since = inf

    def follow(
        self,
        time: float,
        values: Sequence[float],
        steady: Floats,
        biased: Sequence[int],
        shut_in: Collection[str],
    ) -> Floats:
        """The swing along each pipe. `values` are the settings, and `steady` the gauges' readings at rest."""
        self._watched_since, twin = min(self._watched_since, time), self.twin
        if twin and twin.can_reach(time):
            twin.follow(time, values, [self._lag(i, value, twin) for i, value in enumerate(values)], shut_in)
        if twin and not twin.can_reach(time):
            self.remember(time, self.largest if time - twin.time < twin.period else 0.0)
            twin = None
        twin = twin or self._start_twin(time, values)
        memory = max(1.1 * twin.period, self._least_memory)
        self._departures = self._departures or Departures(self._fit.gauges, self._fit.network, memory)
        self.expected = twin.at_gauges()
        self._departures.add(time, steady, self.expected, twin, shut_in)
        *_, second, self.unexpected = sorted([0.0, 0.0, *self._departures.unexpected(biased).tolist()])
        amplitude, age = float(twin.amplitudes.max()), time - twin.began
        if second > max(amplitude, _QUIET) and time - self._watched_since > memory:
            self._surprised_at = time
        may_have_died = amplitude > _QUIET and age > memory and not twin.is_growing
        seen = self._departures.share_seen(amplitude, biased) if may_have_died else 1.0
        if seen < _DIED_AWAY or (age > max(_REBUILD_AFTER, memory) and amplitude < _QUIET):
            self.remember(time, self._allowance * seen * amplitude)
            twin = self._start_twin(time, values)
        # After half a period a gauge has shown the swing's whole height.
        by_trends = self._by_trends(time, twin) if time - self._watched_since < twin.period / 2 else 0.0
        more = max(self.unexpected, by_trends, self._still_remembered(time), self._crest(time, biased, twin))
        if twin.stores_water and time - twin.began < twin.period / 4 and more > SETTLED:
            self._allowance = _ALLOWANCE_FROM_A_SWING
        swing: Floats = self._allowance * twin.amplitudes + more * self._shape
        self.largest = float(swing.max())
        least = np.minimum(swing.max(axis=1, keepdims=True), _IN_A_FRONT * self.largest)
        return swing.clip(min=least)

    def heads(self, doubted: Sequence[int]) -> Floats:
        """How far each node is from rest now. A surge that the gauges have failed to show is scaled down."""
        assert self.twin
        assert self._departures
        away = self.twin.heads()
        if (furthest := float(np.abs(away).max())) > _QUIET:
            return away * min(self._departures.share_seen(furthest, doubted), 1.0)
        return away

    def slow_swing(self, time: float) -> Floats:
        """How far a swing that is too slow to average out may hold each gauge from its steady value."""
        twin = self.twin
        if twin is None or not twin.stores_water:
            return np.zeros(len(self._fit.gauges))
        heights = self._averages.expected_heights(twin.period / 2)
        metres = self._by_trends(time, twin)
        return np.maximum(heights, metres * np.where(self._is_flow, 1 / twin.slow_impedance, 1.0))

    def _crest(self, time: float, biased: Sequence[int], twin: Twin) -> float:
        """Metres. Until a wave has had time to come back, the crest of an older swing looks like a bias."""
        assert self._departures
        if time - self._watched_since >= twin.round_trip:
            self._surely_biased = biased
            return 0.0
        wrong = [index for index in biased if index in self._surely_biased]
        return float(self._departures.unexpected(wrong).max(initial=0.0))

    def _by_trends(self, time: float, twin: Twin) -> float:
        """Metres of a swing that began before the plant was watched, which the model knows nothing of."""
        if not twin.stores_water or time - self._watched_since > twin.period:
            return 0.0
        per_trend = np.where(self._is_flow, twin.inertance, twin.period / (2 * pi))
        return float(np.max(self._averages.trends() * per_trend, initial=0.0))

    def _start_twin(self, time: float, values: Sequence[float]) -> Twin:
        self.twin, self._allowance = Twin(self._fit, values, time), _ALLOWANCE
        return self.twin

    def _lag(self, index: int, value: float, twin: Twin) -> float:
        """Seconds that a setting takes to reach its new value, where no prompt tag shows that."""
        fit = self._fit
        setting = fit.settings[index]
        element = fit.network.elements[setting.element]
        inferred = setting.source == Source.LOST or fit.of_setting.get(index) in fit.suspects
        if setting.quantity == Quantity.SPEED and not setting.value:
            return 2 * float(element.run_down_time(fit.network.water))  # type: ignore[union-attr]
        if setting.prompt and setting.tags and not inferred:
            return 0.0
        travel = abs(value - twin.target(index))
        if setting.quantity == Quantity.SPEED:
            return travel / setting.declared.scale * float(getattr(element, "ramp_time", 0.0))
        periods = [min(tag.signal.period, _LONGEST_LAG) for tag in setting.tags if tag.signal.between_reports]
        untold = _UNTOLD_MOVE_TAKES * (inferred or not setting.names)
        return max(travel * (getattr(element, "fastest_stroke", 0.0) or 0.0), untold, *periods)

    def _still_remembered(self, time: float) -> float:
        period = self.twin.period if self.twin else inf
        watched = any(gauge.usable and gauge.signal.prompt for gauge in self._fit.gauges)
        if not self._remembered or (watched and time - self._remembered_at > period):
            return 0.0
        return self._remembered * exp(-(time - self._remembered_at) / (_MEMORY * period))
