"""Why a move cannot be made `safe`."""

from bisect import bisect_left
from dataclasses import replace

from surgewise.model.core.findings import Finding, Severity, Verdict, verdict_of
from surgewise.model.evaluation.assessment import Assessment
from surgewise.model.evaluation.tanks import ANY_PACE
from surgewise.model.studies.strokes.evaluator import StrokeEvaluator
from surgewise.model.studies.strokes.results import Obstacle
from surgewise.model.studies.strokes.standard import NO_WORSE
from surgewise.model.studies.strokes.travel import Travel, held_at
from surgewise.model.studies.strokes.variants import at_rest

_LASTING = (*ANY_PACE, "under_minimum_flow", "beyond_curve")
"""Rules about where a move leaves the main."""


def obstacle_to(
    evaluator: StrokeEvaluator, best: Assessment | None = None
) -> tuple[Obstacle | None, Finding | None]:
    """The worst of what the two steady states and the best move have to say, a steady state first."""
    if evaluator.doubt:
        return Obstacle.UNKNOWN, evaluator.doubt
    checks = best.checks if best else ()
    sources = (
        (Obstacle.PRESENT_STATE, evaluator.before),
        (Obstacle.FINAL_STATE, evaluator.after),
        (Obstacle.FINAL_STATE, [replace(each, time=None) for each in checks if each.rule in _LASTING]),
        (Obstacle.SURGE, checks),
    )
    for severity in (Severity.UNSAFE, Severity.UNKNOWN, Severity.CAUTION):
        for obstacle, findings in sources:
            if finding := next((each for each in findings if each.severity == severity), None):
                return Obstacle.UNKNOWN if severity == Severity.UNKNOWN else obstacle, finding
    return None, None


def ends_worse(evaluator: StrokeEvaluator) -> bool:
    """Whether the final state breaks a limit that the present one keeps, or breaks one further."""
    now = {(each.rule, each.element): each for each in evaluator.before if each.severity == Severity.UNSAFE}
    for broken in (each for each in evaluator.after if each.severity == Severity.UNSAFE):
        same = now.get((broken.rule, broken.element))
        if same is None or (broken.headroom or 0.0) < (same.headroom or 0.0) - NO_WORSE:
            return True
    return False


def furthest_opening(evaluator: StrokeEvaluator, travel: Travel) -> float | None:
    """The last whole percentage on the way at which the main rests with its margin."""

    def is_unsound(percent: int) -> bool:
        network = held_at(evaluator.network, travel.valve.id, percent / 100)
        return verdict_of(at_rest(network, evaluator.criteria).findings) != Verdict.SAFE

    start, end = round(100 * travel.start), round(100 * travel.to)
    on_the_way = range(start, end, 1 if end > start else -1)[1:]
    sound = bisect_left(on_the_way, True, key=is_unsound)
    return on_the_way[sound - 1] / 100 if sound else None
