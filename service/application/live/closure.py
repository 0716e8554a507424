"""A closure that is under way as advised. Its own surge is no news, so the advice stands until it ends."""

from dataclasses import replace
from math import inf

from surgewise.model.core.errors import InputError
from surgewise.model.estimation.estimate import Estimate, State, ZoneEstimate
from surgewise.model.solver.steady import steady_state
from surgewise.service.application.live.start import StartingPoint
from surgewise.service.application.live.strokes import HeldStroke

_POSITION_NOISE = 0.005
_SLOWEST = 0.4
"""Of the advised pace. A closure that is slower, or that pauses, is judged afresh."""
_LEEWAY = 0.025
"""Of the advised time, by which the valve may run ahead of it or fall behind."""
_SHOWN_WHEN_SHUT = 15.0
"""Seconds, at the most, while the advice on the shut valve is worked out."""
_MODEL_ERROR = 0.25
"""Of the swing, that the gauges may show beyond the model's."""
_FITTED = ("area_scale", "friction_scale", "head_scale")


class Closure:
    def __init__(self, stroke: HeldStroke, now: StartingPoint) -> None:
        """The stroke must hold now, and give a time."""
        assert stroke.advice.least_safe_seconds
        self.stroke, self._valve = stroke, stroke.advice.valve
        self._pace = stroke.advice.start / stroke.advice.least_safe_seconds
        self._leeway = _POSITION_NOISE + _LEEWAY * stroke.advice.start
        self._before, self._from = now, self._opening(now)
        self._ahead, self._behind, self._shut_at = -inf, inf, inf
        self.has_begun = self.has_ended = False

    def goes_on(self, now: StartingPoint) -> bool:
        """Call it at each look. It is over for good once this is false."""
        if now.basis is not self._before.basis or now.snapshot is None or now.estimate is None:
            return False
        assert self._before.snapshot
        time, opening = (
            (now.snapshot.taken_at - self._before.snapshot.taken_at).total_seconds(),
            self._opening(now),
        )
        self.has_begun |= self._from - opening > _POSITION_NOISE
        if self.has_ended or opening <= _POSITION_NOISE:
            self.has_ended, self._shut_at = True, min(self._shut_at, time)
            if opening > _POSITION_NOISE or time - self._shut_at > _SHOWN_WHEN_SHUT:
                return False
        keeps_pace = self._keeps_pace(min(time, self._shut_at), opening)
        return keeps_pace and (not self.has_begun or self._is_all_that_changes(now))

    def _keeps_pace(self, time: float, opening: float) -> bool:
        """Over every stretch of it, and not only on the whole."""
        self._ahead = max(self._ahead, self._from, fastest := opening + self._pace * time)
        self._behind = min(self._behind, self._from, slowest := opening + _SLOWEST * self._pace * time)
        return self._ahead - fastest <= self._leeway and slowest - self._behind <= self._leeway / 2

    def _opening(self, now: StartingPoint) -> float:
        """Infinite if only the gauges place the valve, which they do too late to show its pace."""
        assert now.estimate
        for zone in now.estimate.zones:
            if (extent := zone.openings.get(self._valve)) and extent.low == extent.high:
                return extent.low
        return inf

    def _is_all_that_changes(self, now: StartingPoint) -> bool:
        """Whether the advice would still hold had the valve stayed where it was."""
        assert now.estimate
        assert self._before.estimate
        try:
            zones = [
                self._without_the_move(then, zone, now) if self._valve in zone.elements else zone
                for then, zone in zip(self._before.estimate.zones, now.estimate.zones, strict=True)
            ]
        except (InputError, ValueError):
            return False
        return None not in zones and self.stroke.validity.holds_for(
            Estimate(zones=tuple(filter(None, zones)))
        )

    def _without_the_move(
        self, then: ZoneEstimate, zone: ZoneEstimate, now: StartingPoint
    ) -> ZoneEstimate | None:
        if (
            zone.exceeded
            or zone.unexpected > self.stroke.validity.room + _MODEL_ERROR * zone.state.largest_swing
        ):
            return None
        fields = dict(then.state.fields)
        for key, new in zone.state.fields.items():
            if key != self._valve and key not in zone.stored:
                driven = {name: value for name, value in new.items() if name not in _FITTED}
                fields[key] = {**fields.get(key, {}), **driven}
        steady = steady_state(State(fields={**now.state.fields, **fields}).applied_to(now.before))
        # The move itself makes the flows less sure. That counts only if something else is amiss too.
        amiss = _suspects(now) - _suspects(self._before)
        return replace(
            then,
            state=replace(then.state, anomalies=zone.state.anomalies),
            flow_spread=(zone if amiss else then).flow_spread,
            switches=zone.switches,
            stored=zone.stored,
            heads=steady.heads,
            flows=steady.flows,
        )


def _suspects(start: StartingPoint) -> set[str]:
    """The instruments and the elements that are not as they should be."""
    assert start.estimate
    return {*start.estimate.instruments, *(each.element for each in start.estimate.state.anomalies)}
