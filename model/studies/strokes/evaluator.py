"""Tries moves on a network: by coarse runs while searching, and by the one evaluation to decide."""

from dataclasses import replace
from functools import cached_property

from surgewise.model.core.errors import NoSteadyStateError
from surgewise.model.core.findings import WORST_FIRST, Finding, Severity, Verdict, verdict_of, worst_first
from surgewise.model.core.scenario import Action, Event, Scenario
from surgewise.model.evaluation.assessment import Assessment, Evaluator
from surgewise.model.evaluation.criteria import Criteria
from surgewise.model.evaluation.judging import FAILED
from surgewise.model.evaluation.samples import Sample
from surgewise.model.evaluation.uncertainty import Uncertainty
from surgewise.model.network.network import Network
from surgewise.model.solver.grid import travel_time_of
from surgewise.model.studies.strokes.budget import Budget
from surgewise.model.studies.strokes.moves import Events, paced
from surgewise.model.studies.strokes.variants import (
    BIAS_MAY_REACH,
    TOO_CLOSE_TO_CALL,
    PacedVariant,
    Variant,
    coarse_step,
    is_large,
)

TOLERANCE = 0.05
"""The share by which a move may run fast or slow. It is part of the uncertainty, and goes with it."""
AMPLE = 0.5
"""Slack from which a move is far from any limit."""
_MOST_SHORTFALL = 0.06
_BACK_OFF = (0.0, 0.0, 0.03, 0.05)
"""By the number of moves that the evaluation has refused."""
_COMFORTABLE = 0.2
"""Slack from which a variant that is not the worst is left out of some of the looks that follow."""


def without_margin(criteria: Criteria) -> Criteria:
    return replace(criteria, limits=replace(criteria.limits, margin=0.0))


class StrokeEvaluator:
    """For moves that all end as `like` does. Check `doubt` before anything else.

    Whatever runs a move raises BudgetSpentError once the budget is used up.
    """

    def __init__(
        self,
        network: Network,
        criteria: Criteria,
        uncertainty: Uncertainty | None,
        like: Events,
        budget: Budget,
        *,
        as_if_again: bool = False,
    ) -> None:
        """`as_if_again` has a large network confirm every move the cheaper way: see `confirm`."""
        self.criteria, self.uncertainty, self.budget = criteria, uncertainty, budget
        self.tolerance = TOLERANCE if uncertainty else 0.0
        self._evaluator = Evaluator(network, criteria, uncertainty, {event.target for event in like})
        self.network = self._evaluator.part
        """The zones that the moves disturb."""
        self._runner, self._like = self._evaluator.runner, like
        self._gentlest: Events | None = None
        self._nominal = Variant(self._runner, None, like, self._step)
        self._samples: dict[Sample, Variant] = {}
        self._paces = tuple(dict.fromkeys((1.0, 1 - self.tolerance, 1 + self.tolerance)))
        self._cases = [PacedVariant(self._nominal, pace) for pace in self._paces]
        space = self._runner.space
        for sample in space.screening if space.ranges or criteria.swing else ():
            self._variant(sample)
        self._watched: list[PacedVariant] = []
        self._assessed: dict[tuple[Event, ...], Assessment] = {}
        self._large = is_large(self.network)
        self._always_again = as_if_again and self._large
        self._refusals = 0

    @cached_property
    def _step(self) -> float:
        step = coarse_step(self.network)
        if all(event.action == Action.MOVE for event in self._like):
            return step
        try:
            # A pump's run-down may be much quicker than a wave.
            return min(step, self._runner.coarse_step(Scenario(events=tuple(self._like))))
        except NoSteadyStateError:
            return step

    def _variant(self, sample: Sample) -> Variant:
        if sample not in self._samples:
            self._samples[sample] = variant = Variant(self._runner, sample, self._like, self._step)
            self._cases += [PacedVariant(variant, pace) for pace in self._paces]
            if self._gentlest:
                variant.concede(self._gentlest)
        return self._samples[sample]

    @cached_property
    def before(self) -> tuple[Finding, ...]:
        """The limits in the present steady state, worst first, with what a sample breaks as a caution."""
        variants = (self._nominal, *self._samples.values())
        return worst_first(finding for each in variants for finding in each.findings(each.before))

    @cached_property
    def after(self) -> tuple[Finding, ...]:
        """The same in the final state, if there is one."""
        variants = (each for each in (self._nominal, *self._samples.values()) if each.after.judgement)
        found = (finding for each in variants for finding in each.findings(each.after))
        return worst_first(finding for finding in found if finding.severity != Severity.UNKNOWN)

    @property
    def doubt(self) -> Finding | None:
        return next((finding for finding in self.before if finding.severity == Severity.UNKNOWN), None)

    @property
    def best_verdict(self) -> Verdict:
        """What the two steady states leave possible."""
        return verdict_of((*self.before, *self.after))

    @cached_property
    def periods(self) -> tuple[float, float]:
        """Of the pressure wave, and of the slowest oscillation."""
        wave = 4 * travel_time_of(self.network)
        settling = self._runner.settling_period(self._nominal.sample, self._step)
        return wave, settling if settling > 2.01 * wave else wave

    @property
    def is_strict(self) -> bool:
        """Whether it asks more than that the nominal model keeps its limits."""
        return bool(self._samples or self.criteria.limits.margin)

    @property
    def back_off(self) -> float:
        """The share by which to lengthen a time that is refused. Each verdict that refuses one is dear."""
        return _BACK_OFF[-1 if self._large and self._refusals else min(self._refusals, len(_BACK_OFF) - 1)]

    def lenient(self, budget: Budget | None = None) -> "StrokeEvaluator":
        """The same with no margin and no uncertainty. With its own `budget`, another thread can use it."""
        criteria = replace(without_margin(self.criteria), swing={})
        return StrokeEvaluator(self.network, criteria, None, self._like, budget or self.budget)

    def nominal_slack(self, events: Events) -> float:
        return self._charged(self._nominal.coarse_run(tuple(events)))

    def estimate(self, events: Events, enough: float) -> float:
        """The least slack of coarse runs in the watched cases, or the first that is under `enough`."""
        least = 1.0
        for index, case in enumerate(self._watched):
            if (least := min(least, case.coarse_run(events))) < enough:
                self._watched.insert(0, self._watched.pop(index))
                break
        return self._charged(least)

    def watch_afresh(self, events: Events) -> None:
        """Watches only the case in which this move does worst."""
        self._watched = [min(self._cases, key=lambda case: case.coarse_run(events))]

    def watch(self, events: Events) -> bool:
        """Whether this move shows that one more case has to be watched."""
        others = [(case.coarse_run(events), case) for case in self._cases if case not in self._watched]
        slack, worst = min(others, key=lambda pair: pair[0], default=(1.0, self._cases[0]))
        if matters := slack < 0 and slack < self.estimate(events, slack):
            self._watched.append(worst)
        return matters

    def slack(self, events: Events, pace: float = 1.0, *, in_a_scan: bool = False) -> float:
        """The least share of its room that any variant has left, or the first that is negative."""
        found: dict[PacedVariant, float] = {}
        biases = (abs(case.variant.bias) for case in self._cases if case.variant.bias is not None)
        likely_bias = 2 * max(biases, default=BIAS_MAY_REACH / 2)
        for case in [case for case in self._cases if case.pace == pace]:
            # The first case is the one that did worst last time.
            if in_a_scan and case.rests and min(found.values(), default=0.0) > TOO_CLOSE_TO_CALL:
                case.rests -= 1
                continue
            found[case] = slack = case.slack(events, likely_bias)
            case.rests = 3 * (slack > AMPLE) or 2 * (self._large and slack > _COMFORTABLE)
            if slack < 0:
                break
        worst = min(found, key=found.__getitem__)
        self._put_first(worst, failed=found[worst] < 0)
        return self._charged(found[worst])

    def holds(self, events: Events) -> bool:
        return self.slack(events) >= 0

    def looks_easy(self, events: Events) -> bool:
        """Whether coarse runs, at any pace, leave more than the evaluation is likely to take."""
        return all(self._charged(case.coarse_run(events)) > _MOST_SHORTFALL for case in self._cases)

    def least_slack(self, events: Events) -> float:
        """Of a move that may run a little fast or slow."""
        return min(self.slack(events, pace) for pace in self._paces)

    def confirm(self, events: Events, *, again: bool = False) -> Assessment | None:
        """The assessment of a move that meets the standard, and still does a little fast or slow.

        For one that is confirmed `again`, the samples at a harder pace stand for those at its own.
        """
        slacks = {}
        for pace in self._paces:
            slacks[pace] = self.slack(events, pace)
            if slacks[pace] < 0:
                return None
        # A pace that does better than the move as it is told, or has ample room, needs no second look.
        harder = [pace for pace in self._paces if slacks[pace] < min(slacks[1.0], AMPLE / 2)]
        harder.sort(key=slacks.__getitem__)
        if not all(self.passes(events, pace) for pace in harder):
            return None
        if (
            (again or self._always_again)
            and harder
            and (found := self._with_samples_of(self.assess(paced(events, harder[0])), events))
        ):
            return found
        return self.assess(events) if self.passes(events) else None

    def _with_samples_of(self, harder: Assessment, events: Events) -> Assessment | None:
        """None if the nominal model does worse in this move than in the harder one."""
        own = self._evaluator.assess(Scenario(events=tuple(events)), sampled=False)
        worse = WORST_FIRST.index(own.verdict) < WORST_FIRST.index(harder.verdict)
        if worse or self._charged(self._nominal.standard.slack_of(own.checks)) < 0:
            return None
        checks = worst_first([*own.checks, *(check for check in harder.checks if check.variant)])
        return replace(harder, checks=checks, most_affected=own.most_affected)

    def passes(self, events: Events, pace: float = 1.0) -> bool:
        """By the evaluation. If not, the search learns which sample it had overlooked, and by how much."""
        assessment = self.assess(paced(events, pace))
        nominal = [check for check in assessment.checks if not check.variant]
        if any(check.severity == Severity.CAUTION and check.headroom is None for check in nominal):
            self._nominal.concede_cautions()
        slacks = {self._nominal: self._nominal.standard.slack_of(nominal)}
        for extreme in assessment.extremes:
            if (finding := extreme.finding).severity == Severity.CAUTION and finding.variant:
                variant, limit = self._variant(extreme.sample), (finding.rule, finding.element)
                headroom = FAILED if finding.headroom is None else finding.headroom
                slack = variant.standard.slack({limit: headroom}, {limit: extreme.allowance})
                slacks[variant] = min(slack, slacks.get(variant, 1.0))
        worst = min(slacks, key=slacks.__getitem__)
        if slacks[worst] >= 0:
            out_of_reach = self._gentlest or verdict_of((*self.before, *self.after, *nominal)) != Verdict.SAFE
            passed = assessment.verdict == Verdict.SAFE or bool(out_of_reach)
            self._refusals += not passed
            return passed
        case = next(case for case in self._cases if case.variant is worst and case.pace == pace)
        worst.bias = worst.full_run(paced(events, pace)) - worst.coarse_run(paced(events, pace))
        shortfall = case.slack(events) - slacks[worst]
        for each in (each for each in self._cases if each.variant is worst):
            each.rests = 0
            # A large one comes from a front or a cavity that this move alone may have.
            each.shortfall = min(each.shortfall + max(shortfall, 0.0), _MOST_SHORTFALL)
        self._put_first(case, failed=True)
        self._refusals += 1
        return False

    def assess(self, events: Events) -> Assessment:
        if (key := tuple(events)) not in self._assessed:
            found = self._evaluator.assess(Scenario(events=key), thorough=True)
            self._assessed[key] = replace(found, zone_run=None, run_whole=None)
            self._charged(0.0)
        return self._assessed[key]

    def concede(self, gentlest: Events) -> None:
        """Asks no more of any limit than this move achieves."""
        self._gentlest = gentlest
        for variant in (self._nominal, *self._samples.values()):
            variant.concede(gentlest)
        self._nominal.standard.concede_to(
            check for check in self.assess(gentlest).checks if not check.variant
        )
        for case in self._cases:
            case.variant.bias, case.shortfall = None, 0.0

    def concede_cautions(self, gentle: Events) -> None:
        """Accepts what even a gentle move leads to, such as a pump under its minimum flow. Call it first."""
        self._nominal.gentle = gentle

    def _put_first(self, case: PacedVariant, *, failed: bool) -> None:
        """The case that did worst is the likeliest to do so next time."""
        self._cases.sort(key=lambda other: other.variant is not case.variant)
        if failed and case not in self._watched:
            self._watched.append(case)

    def _charged(self, slack: float) -> float:
        self.budget.charge(*self._runner.take_work())
        return slack
