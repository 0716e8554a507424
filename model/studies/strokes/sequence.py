"""The order and the delays in which to move several valves."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations

from surgewise.model.core.errors import InputError
from surgewise.model.core.findings import PASSING, WORST_FIRST, Finding, Verdict
from surgewise.model.core.scenario import Action, Event
from surgewise.model.evaluation.assessment import Assessment
from surgewise.model.evaluation.criteria import Criteria
from surgewise.model.evaluation.uncertainty import Uncertainty
from surgewise.model.network.network import Network
from surgewise.model.studies.strokes.budget import Budget, BudgetSpentError
from surgewise.model.studies.strokes.evaluator import StrokeEvaluator
from surgewise.model.studies.strokes.moves import Events, after
from surgewise.model.studies.strokes.obstacles import obstacle_to
from surgewise.model.studies.strokes.results import Obstacle, Span
from surgewise.model.studies.strokes.scan import round_up, scan, tick
from surgewise.model.studies.strokes.timing import StrokeTiming, time_it
from surgewise.model.studies.strokes.travel import Travel, travel_of

MOST_VALVES = 12
_EVERY_ORDER_UP_TO = 3
_LAGS = (1.0, 0.5)
"""The share of a valve's stroke after which the next one starts."""
_WORTH_HAVING = 0.95
_SLOWER = (1.25, 1.6, 2.0, 2.5, 3.0)


@dataclass(frozen=True, kw_only=True)
class Step:
    valve: str
    start: float
    to: float
    at: float
    over: float
    unsafe_starts: tuple[Span, ...] = ()
    """Later values of `at` that do not hold, with the steps after it delayed as much."""

    @property
    def event(self) -> Event:
        return Event(action=Action.MOVE, target=self.valve, at=self.at, to=self.to, over=self.over)


@dataclass(frozen=True, kw_only=True)
class SequenceAdvice:
    verdict: Verdict
    steps: tuple[Step, ...] = ()
    """Linear strokes, in order. Empty unless the verdict is `safe` or `caution`."""
    tightest: Finding | None = None
    obstacle: Obstacle | None = None
    finding: Finding | None = None

    @property
    def seconds(self) -> float | None:
        return max((round(step.at + step.over, 1) for step in self.steps), default=None)


def advise_sequence(
    network: Network,
    criteria: Criteria,
    openings: Mapping[str, float],
    *,
    uncertainty: Uncertainty | None = None,
) -> SequenceAdvice:
    """The quickest way to those openings among all at once, overlapping, and one after another."""
    if not 0 < len(openings) <= MOST_VALVES:
        raise InputError(f"a sequence has from 1 to {MOST_VALVES} valves, not {len(openings)}.")
    travels = [travel_of(network, valve, to) for valve, to in openings.items()]
    try:
        return _quickest(network, criteria, uncertainty, travels)
    except BudgetSpentError as spent:
        return SequenceAdvice(verdict=Verdict.UNKNOWN, obstacle=Obstacle.UNKNOWN, finding=spent.finding)


def _quickest(
    network: Network, criteria: Criteria, uncertainty: Uncertainty | None, travels: Sequence[Travel]
) -> SequenceAdvice:
    sample, budget = [event for travel in travels for event in travel.linear(0.0)], Budget()
    evaluator = StrokeEvaluator(network, criteria, uncertainty, sample, budget)
    if evaluator.best_verdict not in PASSING:
        obstacle, finding = obstacle_to(evaluator)
        return SequenceAdvice(verdict=evaluator.best_verdict, obstacle=obstacle, finding=finding)
    alone = {travel: _alone(evaluator, travel, sample) for travel in travels}
    best: _Attempt | None = None
    for pattern in _patterns(alone):
        # A evaluator may settle for less than `safe`, which must not carry over to the next pattern.
        evaluator = StrokeEvaluator(network, criteria, uncertainty, sample, budget)
        if best is None or best.may_lose_to(pattern, evaluator):
            attempt = _Attempt(pattern, evaluator, time_it(evaluator, pattern.events, pattern.shortest))
            best = min(best or attempt, attempt, key=lambda each: each.rank)
    assert best is not None
    return best.advice()


@dataclass(frozen=True)
class _Pattern:
    """An order of strokes in fixed proportion, to be stretched until it holds."""

    strokes: Sequence[tuple[Travel, float]]
    lag: float

    @property
    def _length(self) -> float:
        times = [seconds for _, seconds in self.strokes]
        return max(self.lag * sum(times[:index]) + seconds for index, seconds in enumerate(times))

    @property
    def shortest(self) -> float:
        return self._length * max(travel.shortest / seconds for travel, seconds in self.strokes)

    @property
    def goes_one_way(self) -> bool:
        """Otherwise it is a change-over, which relies on its valves moving together."""
        return len({travel.to < travel.start for travel, _ in self.strokes}) == 1

    def steps(self, seconds: float) -> Iterator[Step]:
        at, step = 0.0, tick(seconds)
        for travel, share in self.strokes:
            over = round_up(share * seconds / self._length, step)
            yield Step(valve=travel.valve.id, start=travel.start, to=travel.to, at=at, over=over)
            at = round_up(at + self.lag * over, step)

    def events(self, seconds: float) -> list[Event]:
        return [step.event for step in self.steps(seconds)]


@dataclass(frozen=True)
class _Attempt:
    pattern: _Pattern
    evaluator: StrokeEvaluator
    timing: StrokeTiming

    @property
    def rank(self) -> tuple[int, float]:
        """Sorts the best first."""
        return -WORST_FIRST.index(self.timing.assessment.verdict), self.timing.fastest or 0.0

    def may_lose_to(self, pattern: _Pattern, evaluator: StrokeEvaluator) -> bool:
        if self.timing.fastest is None or self.timing.assessment.verdict.code > evaluator.best_verdict.code:
            return True
        seconds = _WORTH_HAVING * (1 - evaluator.tolerance) * self.timing.fastest
        return seconds >= pattern.shortest and evaluator.holds(pattern.events(seconds))

    def advice(self) -> SequenceAdvice:
        assessment, seconds = self.timing.assessment, self.timing.fastest
        if self.timing.least_safe and self.timing.least_safe != seconds:
            seconds = self.timing.least_safe
            assessment = self.evaluator.assess(self.pattern.events(seconds))
        steps = self._steps(seconds) if seconds else ()
        if seconds and any(step.unsafe_starts for step in steps) and self.pattern.goes_one_way:
            with suppress(BudgetSpentError):
                steps, assessment = next(self._forgiving(seconds), (steps, assessment))
        obstacle, finding = obstacle_to(self.evaluator, assessment)
        return SequenceAdvice(
            verdict=assessment.verdict,
            steps=steps,
            tightest=assessment.tightest,
            obstacle=obstacle,
            finding=finding,
        )

    def _steps(self, seconds: float) -> tuple[Step, ...]:
        steps = list(self.pattern.steps(seconds))
        return tuple(self._if_late(steps, index) for index in range(len(steps)))

    def _forgiving(self, quickest: float) -> Iterator[tuple[tuple[Step, ...], Assessment]]:
        """Slower versions in which any step may start late, so that they can be followed by hand."""
        for seconds in (round_up(factor * quickest) for factor in _SLOWER):
            steps = self._steps(seconds)
            late_is_safe = not any(step.unsafe_starts for step in steps)
            if late_is_safe and (assessment := self.evaluator.confirm(self.pattern.events(seconds))):
                yield steps, assessment

    def _if_late(self, steps: Sequence[Step], index: int) -> Step:
        step = steps[index]
        if not index:
            return step

        def events(at: float) -> list[Event]:
            late = (replace(each, at=each.at - step.at + at) for each in steps[index:])
            return [each.event for each in (*steps[:index], *late)]

        latest = round_up(max(each.at + each.over for each in steps[:index]) + 2 * self.evaluator.periods[1])
        found = scan(self.evaluator, events, step.at, latest, to_the_end=True)
        return replace(step, unsafe_starts=found.gaps_after(step.at))


def _alone(together: StrokeEvaluator, travel: Travel, every: Events) -> float:
    """The seconds that a valve needs by itself, going first or else last. They set its share of the whole."""
    others = [event for event in every if event.target != travel.valve.id]
    for state in (together.network, after(together.network, others)):
        evaluator = StrokeEvaluator(state, together.criteria, None, travel.linear(0.0), together.budget)
        if evaluator.best_verdict in PASSING and (
            seconds := time_it(evaluator, travel.linear, travel.shortest).fastest
        ):
            return seconds
    return max(travel.shortest, travel.valve.normal_stroke or 0.0)


def _patterns(alone: Mapping[Travel, float]) -> Iterator[_Pattern]:
    strokes = list(alone.items())
    yield _Pattern(strokes, 0.0)
    slowest = max(alone.values())
    yield _Pattern([(travel, slowest) for travel in alone], 0.0)
    by_time = sorted(strokes, key=lambda stroke: stroke[1])
    few = len(strokes) <= _EVERY_ORDER_UP_TO
    for order in permutations(strokes) if few else (strokes, strokes[::-1], by_time, by_time[::-1]):
        yield from (_Pattern(order, lag) for lag in _LAGS)
