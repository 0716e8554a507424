"""The times at which a move holds. A surge does not fall steadily with time, so bisection alone misleads."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import ceil, floor, inf

from surgewise.model.evaluation.assessment import Assessment
from surgewise.model.studies.strokes.evaluator import AMPLE, StrokeEvaluator
from surgewise.model.studies.strokes.moves import Events
from surgewise.model.studies.strokes.results import Span

_WHOLE_SECONDS_FROM = 20.0
_LOOKS_IN_A_PERIOD = 8
_CLOSE_LOOKS = 10
"""In a row that must hold before the steps lengthen: more than a period, so the next crest is among them."""
_RISING_LOOKS = 5
"""That are enough if each does better than the last, for more than a period: such a stroke has no crests."""
_AMPLE_LOOKS = 3
"""In a row with ample room, after which no crest between two looks can reach a limit."""
_LONGEST_STEP = 0.4
_SLOWER = 4
"""A scan ends when all has held up to this many times the last failure."""
_GENTLE_PERIODS = 25
_MOST_PERIODS = 400
_LONGEST = 4 * 3600.0
STRETCHES = (1.0, 1.01, 1.02, 1.04, 1.06, 1.09, 1.12, 1.18, 1.25, 1.5, 2.0)
FURTHEST_STRETCH = 1.12
"""Beyond which a scan that the evaluation contradicts is made again."""

Plan = Callable[[float], Events]
"""The events for a number of seconds."""


def tick(seconds: float) -> float:
    """The finest time that is worth telling an operator, in a move of this length."""
    return 1.0 if seconds >= _WHOLE_SECONDS_FROM else 0.1


def round_up(seconds: float, step: float | None = None) -> float:
    step = step or tick(seconds)
    return round(ceil(seconds / step - 1e-9) * step, 1)


def round_down(seconds: float) -> float:
    return round(floor(seconds / tick(seconds) + 1e-9) * tick(seconds), 1)


def longest_time(evaluator: StrokeEvaluator, shortest: float) -> float:
    """The slowest move that is worth trying."""
    return round_up(max(min(_MOST_PERIODS * evaluator.periods[1], _LONGEST), _SLOWER * shortest))


def gentle_time(evaluator: StrokeEvaluator, shortest: float) -> float:
    """In which a move makes next to no surge."""
    return round_up(max(_GENTLE_PERIODS * evaluator.periods[1], _SLOWER * shortest))


@dataclass(frozen=True)
class Scan:
    windows: tuple[Span, ...]
    """In which every time tested holds."""
    slowest: float
    slacks: tuple[tuple[float, float], ...]
    """The time and the slack of each look."""

    @property
    def open_ended(self) -> bool:
        return bool(self.windows) and self.windows[-1].high == self.slowest

    def gaps_after(self, seconds: float) -> tuple[Span, ...]:
        """The times beyond one that holds in which the move does not."""
        later = [window for window in self.windows if window.high >= seconds]
        starts = [seconds, *(window.high for window in later)]
        ends = [*(window.low for window in later), self.slowest]
        return tuple(Span(low, high) for low, high in zip(starts, ends, strict=True) if high > low)


def scan(
    evaluator: StrokeEvaluator,
    plan: Plan,
    shortest: float,
    longest: float,
    *,
    to_the_end: bool = False,
    slower: float = _SLOWER,
) -> Scan:
    """Ends once the move has held up to `slower` times its last failure, unless it is to go `to_the_end`."""

    def holds(seconds: float) -> bool:
        return evaluator.holds(plan(seconds))

    def slack(seconds: float) -> float:
        return evaluator.slack(plan(seconds), in_a_scan=True)

    looks = list(
        _looks(slack, evaluator.periods, round_down(shortest), longest, inf if to_the_end else slower)
    )
    held = [(seconds, slack >= 0) for seconds, slack in looks]
    return Scan(tuple(windows_of(held, holds)), looks[-1][0], tuple(looks))


def windows_of(looks: Sequence[tuple[float, bool]], holds: Callable[[float], bool]) -> Iterator[Span]:
    """Each row of looks that held, widened to where it stops holding."""
    for held, row in groupby(range(len(looks)), key=lambda index: looks[index][1]):
        indexes = list(row)
        first, last = indexes[0], indexes[-1]
        if held:
            yield Span(
                _edge(holds, looks[first][0], looks[max(first - 1, 0)][0]),
                _edge(holds, looks[last][0], looks[min(last + 1, len(looks) - 1)][0]),
            )


def first_confirmed(
    evaluator: StrokeEvaluator,
    plan: Plan,
    window: Span,
    shortest: float,
    *,
    open_ended: bool = False,
) -> tuple[float, Assessment] | None:
    """The least round time in a window that the evaluation confirms, with room to run fast or slow."""
    least = max(window.low / (1 - evaluator.tolerance), shortest)
    most = inf if open_ended else window.high / (1 + evaluator.tolerance)
    stretches = (each for each in STRETCHES if each <= FURTHEST_STRETCH or not open_ended)
    for seconds in dict.fromkeys([round_up(least * stretch) for stretch in stretches]):
        if least - 1e-6 <= seconds <= most:
            if assessment := evaluator.confirm(plan(seconds)):
                return seconds, assessment
            least = seconds * (1 + evaluator.back_off)
    return None


def _looks(
    slack_at: Callable[[float], float],
    periods: tuple[float, float],
    seconds: float,
    longest: float,
    slower: float,
) -> Iterator[tuple[float, float]]:
    wave, slowest = periods
    failed_at, in_a_row, ample, rising, before = seconds, 0, 0, 0, -inf
    while True:
        held = (slack := slack_at(seconds)) >= 0
        yield seconds, slack
        failed_at, in_a_row = (failed_at, in_a_row + 1) if held else (seconds, 0)
        ample = ample + 1 if slack > AMPLE else 0
        rising, before = rising + 1 if held and slack > before else 0, slack
        no_crests = rising == in_a_row >= _RISING_LOOKS and seconds > failed_at + 1.25 * wave
        swinging = ample < _AMPLE_LOOKS and seconds < failed_at + 1.25 * slowest
        close = ample < _AMPLE_LOOKS and in_a_row <= _CLOSE_LOOKS and not no_crests
        enough = not (close or swinging) and seconds >= slower * failed_at
        if seconds >= longest or enough:
            return
        step = _LONGEST_STEP * seconds
        if close:
            step = min(wave / _LOOKS_IN_A_PERIOD, max(0.15 * seconds, wave / 40))
        elif swinging:
            step = min(slowest / _LOOKS_IN_A_PERIOD, step)
        # A surge falls about as the time grows, so one that is far too great says how far to go.
        least = min(max(-slack / 2, 0.03), _LONGEST_STEP) * seconds
        seconds = min(round_up(seconds + max(step, least)), longest)


def _edge(holds: Callable[[float], bool], good: float, bad: float) -> float:
    while abs(good - bad) > 0.01 * good and (middle := round_up((good + bad) / 2)) not in (good, bad):
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good
