"""The fastest two-stage and stop-and-go strokes. Only round numbers are tried: what is said is what ran."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, pairwise, product
from math import log

from surgewise.model.core.scenario import Rows
from surgewise.model.devices.valve import StrokeShape
from surgewise.model.studies.strokes.evaluator import StrokeEvaluator
from surgewise.model.studies.strokes.evolution import Point, Population
from surgewise.model.studies.strokes.moves import paced
from surgewise.model.studies.strokes.results import Span, Stroke
from surgewise.model.studies.strokes.scan import STRETCHES, round_up, scan, tick
from surgewise.model.studies.strokes.travel import SHORTEST_LEG, Travel

_KNEES = (0.12, 0.25, 0.38, 0.5, 0.62, 0.75, 0.88)
_ECHO_KNEES = (0.3, 0.37, 0.44, 0.5, 0.56, 0.63, 0.7, 0.78, 0.86)
_LATE = 1.2
"""How much later than the nominal wave the second move may start, to wait for a slower one."""
_SURVIVORS = (20, 14, 10, 8)
"""At the start of each round of breeding."""
_GENERATIONS = 5
_PENALTY = 3.0
"""What a unit of missing slack costs, in the logarithm of the time."""
_TIE_BREAK = 0.005
_MOST_NEW_CASES = 4
_BACK_OFF = 0.02
_SLOWER = 2.0
"""How many times slower a stroke is tried, to warn of what is unsafe."""


def fastest_staged(
    evaluator: StrokeEvaluator, travel: Travel, shape: StrokeShape, known: Sequence[Stroke]
) -> Stroke | None:
    """The first of `known` is a linear stroke that holds. Any others are good places to look."""
    search = _Search(evaluator, travel, shape == StrokeShape.STOP_AND_GO, known[0].seconds)
    search.explore([stroke.path for stroke in known[1:]])
    for path in search.candidates():
        if assessment := evaluator.confirm(travel.along(path)):
            verdict, tightest = assessment.verdict, assessment.tightest
            return Stroke(
                seconds=path[-1][0], path=path, start=travel.start, verdict=verdict, tightest=tightest
            )
    return None


def unsafe_slower(evaluator: StrokeEvaluator, travel: Travel, stroke: Stroke) -> tuple[Span, ...]:
    events, slowest = travel.along(stroke.path), round_up(_SLOWER * stroke.seconds)
    found = scan(
        evaluator,
        lambda seconds: paced(events, seconds / stroke.seconds),
        stroke.seconds,
        slowest,
        to_the_end=True,
    )
    return found.gaps_after(stroke.seconds)


class _Search:
    """A point is the share of the travel at the knee, then the seconds of each leg."""

    def __init__(self, evaluator: StrokeEvaluator, travel: Travel, pauses: bool, linear: float) -> None:
        self._evaluator, self._travel, self._pauses, self._linear = evaluator, travel, pauses, linear
        self._tick = tick(linear)
        self._promising: set[Rows] = set()

    def explore(self, hints: Sequence[Rows]) -> None:
        self._evaluator.watch_afresh(self._travel.linear(self._linear))
        guesses = {*self._guesses(), *(point for path in hints for point in self._near(path))}
        echoes = sorted({period / 2 for period in self._evaluator.periods if self._pauses})
        # These strokes lie in a narrow valley, which a free search would leave before it found the bottom.
        for returns in (each for each in echoes if 2 * SHORTEST_LEG <= each < self._linear):
            in_step = partial(self._in_step, returns)
            guesses.add(self._evolve(map(in_step, self._echo_guesses(returns, hints)), in_step, _SURVIVORS))
        self._evolve(guesses, self._possible, _SURVIVORS[1:-1] if self._pauses else _SURVIVORS)

    def _evolve(
        self, guesses: Iterable[Point], possible: Callable[[Point], Point], rounds: Sequence[int]
    ) -> Point:
        """Breeds in the few cases that matter, and watches another whenever the best stroke fails in it."""
        population = Population(sorted(set(guesses)), self._cost, possible)
        for survivors in rounds:
            for _ in range(_MOST_NEW_CASES):
                if not self._evaluator.watch(self._travel.along(self._path(population.best))):
                    break
                population.judge_again()
            population.keep(survivors)
            for _ in range(_GENERATIONS):
                population.breed()
        return population.best

    def candidates(self) -> Iterator[Rows]:
        """Quickest first. Each one that is refused sharpens the evaluator's eye for the next."""
        least, refused = 0.0, 0
        for path in sorted(self._promising, key=lambda path: (path[-1][0], path)):
            if least <= path[-1][0] <= self._linear and self._looks_good(path):
                yield path
                # Its near neighbours would most likely be refused too.
                least, refused = path[-1][0] * (1 + _BACK_OFF * refused), refused + 1
        # On some mains this shape gains nothing.
        for stretch in STRETCHES:
            half = stretch * self._linear / 2
            yield self._path(self._point(0.5, half, 0.0, half))

    def _looks_good(self, path: Rows) -> bool:
        events = self._travel.along(path)
        return self._evaluator.estimate(events, 0.0) >= 0 and not self._evaluator.watch(events)

    def _cost(self, point: Point, bound: float) -> float:
        path = self._path(point)
        if (cost := log(path[-1][0])) >= bound:
            return cost
        slack = self._evaluator.estimate(self._travel.along(path), enough=(cost - bound) / _PENALTY)
        if slack >= 0:
            self._promising.add(path)
        return cost + _PENALTY * max(-slack, 0.0) + _TIE_BREAK * (1 - slack)

    def _guesses(self) -> Iterator[Point]:
        for knee, share in product(_KNEES, (0.0, 0.3, 0.7, 1.0)):
            first, rest = share * knee * self._linear, (1 - knee) * self._linear
            yield self._point(knee, first, 0.0, (0.4 if share > 0.5 else 1.5) * rest)
            if not self._pauses:
                yield self._point(knee, first, 0.0, rest)

    def _echo_guesses(self, returns: float, hints: Sequence[Rows]) -> Iterator[Point]:
        for knee, share in product(_ECHO_KNEES, (0.1, 0.3, 0.6)):
            yield knee, share * returns, 0.0, share * returns
        yield from (point for path in hints for point in self._near(path))

    def _in_step(self, returns: float, point: Point) -> Point:
        """The second move cancels the first if it starts as the first one's wave returns."""
        knee, first, hold, last = self._possible(point)
        return self._possible((knee, first, min(max(first + hold, returns), _LATE * returns) - first, last))

    def _near(self, path: Rows) -> Iterator[Point]:
        first, *hold, last = (b - a for a, b in pairwise([0.0, *(time for time, _ in path)]))
        knee = (path[0][1] - self._travel.start) / (self._travel.to - self._travel.start)
        for stretch in (1.0, 1.1, 1.25):
            yield self._point(knee, stretch * first, sum(hold), stretch * last)

    def _point(self, knee: float, first: float, hold: float, last: float) -> Point:
        return self._possible((knee, first, hold, last) if self._pauses else (knee, first, last))

    def _possible(self, point: Point) -> Point:
        """The nearest that the actuator can do."""
        share = min(max(point[0], 0.05), 0.95)
        return (share, *map(max, point[1:], self._least_times(self._knee(share))))

    def _least_times(self, knee: float) -> list[float]:
        travel = self._travel
        hold = [travel.least_time(knee, knee)] if self._pauses else []
        legs = [travel.least_time(travel.start, knee), *hold, travel.least_time(knee, travel.to)]
        return [round_up(seconds, self._tick) for seconds in legs]

    def _knee(self, share: float) -> float:
        """A whole percentage, or a tenth of one on a short travel."""
        way = self._travel.to - self._travel.start
        return round(self._travel.start + share * way, 2 if abs(way) > 0.1 else 3)

    def _path(self, point: Point) -> Rows:
        legs = [round(seconds / self._tick) * self._tick for seconds in point[1:]]
        openings = [*[self._knee(point[0])] * (len(legs) - 1), self._travel.to]
        return tuple((round(time, 1), at) for time, at in zip(accumulate(legs), openings, strict=True))
