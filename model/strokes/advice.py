"""The fastest safe strokes of one valve."""

from collections.abc import Iterable
from dataclasses import replace

from surgewise.model.criteria import Criteria
from surgewise.model.devices.valve import StrokeShape
from surgewise.model.findings import Verdict, verdict_of
from surgewise.model.network.network import Network
from surgewise.model.strokes.bench import Bench
from surgewise.model.strokes.first_phase import first_phase
from surgewise.model.strokes.obstacles import furthest_opening, obstacle_to
from surgewise.model.strokes.results import CrossCheck, Obstacle, Stroke, StrokeAdvice
from surgewise.model.strokes.timing import Timing, time_it
from surgewise.model.strokes.travel import Travel, travel_of
from surgewise.model.uncertainty import Uncertainty

__all__ = ["Stroke", "StrokeAdvice", "advise", "without_margin"]


def advise(
    network: Network,
    criteria: Criteria,
    valve_id: str,
    to: float,
    *,
    uncertainty: Uncertainty | None = None,
    shapes: Iterable[StrokeShape] | None = None,
) -> StrokeAdvice:
    """By default in every shape that the actuator can do. Raises InputError for a move it cannot make."""
    travel = travel_of(network, valve_id, to)
    bench = Bench(network, criteria, uncertainty, travel.linear(0.0))
    advice = StrokeAdvice(
        valve=valve_id, start=travel.start, to=to, verdict=Verdict.UNKNOWN, tolerance=bench.tolerance
    )
    if bench.doubt:
        return replace(advice, obstacle=Obstacle.UNKNOWN, finding=bench.doubt)
    if bench.best_verdict == Verdict.UNSAFE:
        return _outside_at_rest(advice, bench, travel)
    timing = _linear(bench, travel)
    obstacle, finding = obstacle_to(bench, timing.assessment)
    advice = replace(
        advice,
        verdict=timing.assessment.verdict,
        slowest_tested=timing.scan.slowest,
        obstacle=obstacle,
        finding=finding,
    )
    if not (linear := _stroke(travel, timing)):
        return advice
    nominal = Bench(network, without_margin(criteria), None, travel.linear(0.0))
    linear = replace(linear, nominal_seconds=_linear(nominal, travel).fastest)
    return replace(
        advice,
        strokes={StrokeShape.LINEAR: linear},
        least_safe_seconds=timing.least_safe,
        cross_check=_cross_check(bench, travel, linear.seconds),
    )


def without_margin(criteria: Criteria) -> Criteria:
    return replace(criteria, limits=replace(criteria.limits, margin=0.0))


def _linear(bench: Bench, travel: Travel) -> Timing:
    check = _cross_check(bench, travel, travel.shortest)
    return time_it(bench, travel.linear, travel.shortest, check.seconds if check else None)


def _stroke(travel: Travel, timing: Timing) -> Stroke | None:
    if timing.fastest is None:
        return None
    return Stroke(
        seconds=timing.fastest,
        path=((timing.fastest, travel.to),),
        start=travel.start,
        verdict=timing.assessment.verdict,
        tightest=timing.assessment.tightest,
        unsafe_slower=timing.scan.gaps_after(timing.fastest),
    )


def _outside_at_rest(advice: StrokeAdvice, bench: Bench, travel: Travel) -> StrokeAdvice:
    obstacle, finding = obstacle_to(bench)
    advice = replace(advice, verdict=Verdict.UNSAFE, obstacle=obstacle, finding=finding)
    if obstacle == Obstacle.FINAL_STATE:
        return replace(advice, reachable=furthest_opening(bench, travel))
    if verdict_of(bench.after) == Verdict.UNSAFE:
        return advice
    return replace(advice, least_harmful=_stroke(travel, _linear(bench, travel)))


def _cross_check(bench: Bench, travel: Travel, over: float) -> CrossCheck | None:
    if phase := first_phase(bench.network, replace(travel.valve, opening=travel.start)):
        limit = bench.criteria.of(phase.pipe).highest
        if seconds := phase.least_time(travel.to, limit):
            return CrossCheck(seconds=seconds, limit=limit, peak=phase.peak(travel.to, over))
    return None
