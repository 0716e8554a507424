"""The one path from a network and a scenario to a verdict."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from surgewise.model.core.errors import InputError, NoSteadyStateError
from surgewise.model.core.findings import (
    PASSING,
    WORST_FIRST,
    Finding,
    Severity,
    Verdict,
    note,
    verdict_of,
    worst_first,
)
from surgewise.model.core.scenario import Scenario
from surgewise.model.evaluation.criteria import Criteria
from surgewise.model.evaluation.possibility import passed_over
from surgewise.model.evaluation.pressures import ROUNDING
from surgewise.model.evaluation.runner import Runner, SampleRun
from surgewise.model.evaluation.samples import SampleSpace
from surgewise.model.evaluation.survey import Extreme, Survey
from surgewise.model.evaluation.tanks import tank_findings
from surgewise.model.evaluation.uncertainty import Uncertainty
from surgewise.model.network.network import Network
from surgewise.model.network.zones import disturbed
from surgewise.model.solver.recording import Recording
from surgewise.model.solver.run import Run
from surgewise.model.solver.simulate import simulate

_STILL = 1e-3
"""Of a valve's travel, or of a pump's rated speed."""


@dataclass(frozen=True)
class Assessment:
    checks: tuple[Finding, ...]
    """Every limit of the nominal model, kept or not, every note, and the samples' cautions. Worst first."""
    zone_run: Run | None = None
    """Of the nominal model, in the zones that the events disturb. None if there is no result."""
    most_affected: Finding | None = None
    """The nominal model's pressure at the place where the events change it most."""
    extremes: tuple[Extreme, ...] = ()
    """Empty if the nominal model alone decides the verdict."""
    best_headroom: float | None = None
    """At the tightest limit of the sample that leaves most room. None without `extremes`."""
    run_whole: Callable[[], Run | None] | None = field(default=None, compare=False, repr=False)

    @cached_property
    def run(self) -> Run | None:
        """As `zone_run`, for the whole network. If other zones rest, it is made when first asked for."""
        return (self.run_whole and self.run_whole()) or self.zone_run

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.checks)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the user should hear of."""
        return tuple(check for check in self.checks if check.severity != Severity.KEPT)

    @property
    def nothing_happens(self) -> bool:
        """As with a valve that is shut already, a pump that stands, or no events at all."""
        return any(check.rule == "nothing_happens" for check in self.checks)

    @property
    def tightest(self) -> Finding | None:
        """The limit with the least headroom."""
        limits = (check for check in self.checks if check.headroom is not None)
        return min(limits, key=lambda check: check.headroom or 0.0, default=None)

    @property
    def worst(self) -> tuple[Finding, ...]:
        """For each limit, kept or not, the least headroom in any sample. Least first."""
        found = [each.finding for each in self.extremes] or self.checks
        return tuple(sorted((f for f in found if f.headroom is not None), key=lambda f: f.headroom or 0.0))


def assess(
    network: Network,
    scenario: Scenario,
    criteria: Criteria,
    *,
    uncertainty: Uncertainty | None = None,
    recording: Recording | None = None,
) -> Assessment:
    """Raises InputError only for a scenario that does not fit the network; any other failure is `unknown`."""
    targets = {event.target for event in scenario.events}
    return Evaluator(network, criteria, uncertainty, targets).assess(scenario, recording)


class Evaluator:
    """Assesses any events on the same targets. What one assessment sets up, the next uses again."""

    def __init__(
        self, network: Network, criteria: Criteria, uncertainty: Uncertainty | None, targets: Collection[str]
    ) -> None:
        self.network, self.part = network, disturbed(network, targets)
        self.runner = Runner(SampleSpace(self.part, uncertainty, targets), criteria)

    def assess(
        self,
        scenario: Scenario,
        recording: Recording | None = None,
        *,
        thorough: bool = False,
        sampled: bool = True,
    ) -> Assessment:
        """`thorough` samples in full even if the nominal model has already made the verdict a caution.

        Unless `sampled`, only the nominal model is judged.
        """
        runner, nominal = self.runner, self.runner.space.nominal
        kept = recording if self.part is self.network else None
        # The verdict never rests on a run that the user ends early or makes coarse.
        free = replace(scenario, duration=None, time_step=None)
        own = None if free == scenario else runner.trial(nominal, scenario, with_swing=False, recording=kept)
        if own and (own.run is None or verdict_of(own.findings) == Verdict.UNSAFE):
            return self._assessment(scenario, own, own, _findings(own, scenario), recording)
        usual, resolved = runner.resolved(nominal, free, with_swing=False, recording=None if own else kept)
        deciding, checks = _with_the_users_run(scenario, own, resolved) if own else (resolved, None)
        found = self._assessment(
            scenario, own or resolved, deciding, checks or _findings(resolved), recording
        )
        if found.verdict not in PASSING or resolved.run is None:
            return found
        if not (sampled and (runner.space.ranges or runner.criteria.swing)):
            return replace(found, checks=worst_first(filter(None, [*found.checks, resolved.unresolved])))
        survey = Survey(runner, free, usual, resolved)
        survey.run(thorough=thorough or found.verdict == Verdict.SAFE)
        extremes = tuple(survey.extremes())
        cautions = [*(_caution(each, found.checks) for each in extremes), survey.unresolved()]
        return replace(
            found,
            checks=worst_first(filter(None, [*found.checks, *cautions])),
            extremes=extremes,
            best_headroom=survey.best_headroom,
        )

    def _assessment(
        self,
        scenario: Scenario,
        shown: SampleRun,
        deciding: SampleRun,
        checks: Sequence[Finding],
        recording: Recording | None,
    ) -> Assessment:
        notes = passed_over(self.network, scenario.events)
        told = {(each.rule, each.element) for each in notes}
        checks = [*notes, *(each for each in checks if (each.rule, each.element) not in told)]
        if not (shown.run and deciding.run and deciding.judgement):
            return Assessment(worst_first(checks))
        pressures = deciding.judgement.pressures
        if pressures.largest_change < ROUNDING and not _moves_a_device(deciding.run):
            checks.append(note("nothing_happens"))
        checks += tank_findings(self.network, deciding.run, self.runner.criteria.limits)
        whole = None
        if self.part is not self.network:
            same = replace(scenario, duration=shown.run.duration, time_step=shown.run.grid.time_step)
            whole = partial(_run_whole, self.network, same, recording)
        return Assessment(worst_first(checks), shown.run, pressures.most_affected(), run_whole=whole)


def _moves_a_device(run: Run) -> bool:
    """A valve between two equal heads can move without changing any pressure."""
    targets = {event.target for event in run.events}
    return any(d.id in targets and r.reading_max - r.reading_min > _STILL for d, r in run.devices())


def _findings(trial: SampleRun, asked: Scenario | None = None) -> list[Finding]:
    """A step that the user did not ask for needs no word when it is changed."""
    return [f for f in trial.findings if f.rule != "time_step_reduced" or (asked and asked.time_step)]


def _with_the_users_run(
    scenario: Scenario, own: SampleRun, free: SampleRun
) -> tuple[SampleRun, list[Finding]]:
    """The user's own run stands, unless the solver's shows that it has not seen the worst."""
    assert own.run is not None
    own_verdict, verdict = verdict_of(own.findings), verdict_of(free.findings)
    cut_short = own_verdict == Verdict.UNKNOWN and free.run and free.run.duration > own.run.duration
    if WORST_FIRST.index(verdict) >= WORST_FIRST.index(own_verdict) and not (
        cut_short and verdict in PASSING
    ):
        return own, _findings(own, scenario)
    worst = free.findings[0].time
    if scenario.duration is None or (worst is not None and worst <= own.run.duration and not cut_short):
        why = note("step_too_coarse", None, own.run.grid.time_step, "s")
    else:
        why = note("run_too_short", None, scenario.duration, "s")
    return free, [*_findings(free), why]


def _caution(extreme: Extreme, nominal: Sequence[Finding]) -> Finding | None:
    """What a sample adds to the findings of the nominal model."""
    finding = extreme.finding
    if finding.severity != Severity.CAUTION:
        return None
    same = (each for each in nominal if (each.rule, each.element) == (finding.rule, finding.element))
    told = any(each.severity == Severity.CAUTION for each in same)
    return None if told and not finding.variant else finding


def _run_whole(network: Network, scenario: Scenario, recording: Recording | None) -> Run | None:
    with suppress(NoSteadyStateError):
        try:
            run = simulate(network, scenario, recording)
        except InputError:
            if recording:
                raise
            return None
        return None if run.doubt else run
    return None
