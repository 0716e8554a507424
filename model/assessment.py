"""The one path from a network and a scenario to a verdict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from surgewise.model.criteria import Criteria
from surgewise.model.errors import NoSteadyStateError
from surgewise.model.findings import PASSING, Finding, Severity, Verdict, note, verdict_of, worst_first
from surgewise.model.judging import judge
from surgewise.model.network.network import Network
from surgewise.model.scenario import Scenario
from surgewise.model.solver.recording import Recording
from surgewise.model.solver.run import Run
from surgewise.model.solver.simulate import simulate
from surgewise.model.uncertainty import Uncertainty


@dataclass(frozen=True)
class Assessment:
    checks: tuple[Finding, ...]
    """Every limit, kept or not, and every note. Worst first."""
    run: Run | None = None
    """Of the nominal model. None if there was no steady state, or the solver failed."""

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.checks)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the user should hear of."""
        return tuple(check for check in self.checks if check.severity != Severity.KEPT)

    @property
    def tightest(self) -> Finding | None:
        """The limit with the least headroom."""
        limits = (check for check in self.checks if check.headroom is not None)
        return min(limits, key=lambda check: check.headroom or 0.0, default=None)


def assess(
    network: Network,
    scenario: Scenario,
    criteria: Criteria,
    *,
    uncertainty: Uncertainty | None = None,
    recording: Recording | None = None,
) -> Assessment:
    """Raises InputError only for a scenario that does not fit the network; any other failure is `unknown`."""
    nominal = _once(network, scenario, criteria, recording)
    if nominal.run and nominal.verdict != Verdict.UNSAFE:
        nominal = _confirmed(nominal, nominal.run, network, scenario, criteria)
    if uncertainty is None or nominal.verdict not in PASSING:
        return nominal
    doubts = _across(uncertainty, network, _left_to_the_solver(scenario), criteria)
    return replace(nominal, checks=worst_first([*nominal.checks, *doubts]))


def _once(
    network: Network, scenario: Scenario, criteria: Criteria, recording: Recording | None = None
) -> Assessment:
    try:
        run = simulate(network, scenario, recording)
    except NoSteadyStateError as error:
        return Assessment((Finding(rule="no_steady_state", severity=Severity.UNKNOWN, detail=str(error)),))
    failed = run.doubt is not None and run.doubt.rule == "not_converged"
    return Assessment(judge(run, criteria), None if failed else run)


def _left_to_the_solver(scenario: Scenario) -> Scenario:
    return replace(scenario, duration=None, time_step=None)


def _confirmed(
    own: Assessment, run: Run, network: Network, scenario: Scenario, criteria: Criteria
) -> Assessment:
    """A run that the user ends early, or makes coarse, must not pass for what it has not seen."""
    if scenario.duration is None and not run.grid.coarse:
        return own
    whole = _once(network, _left_to_the_solver(scenario), criteria)
    saw_more = own.verdict == Verdict.CAUTION or (whole.run and whole.run.duration <= run.duration)
    if whole.verdict == own.verdict or (whole.verdict == Verdict.SAFE and saw_more):
        return own
    worst = whole.checks[0].time
    if run.grid.coarse and (scenario.duration is None or (worst is not None and worst <= run.duration)):
        why = note("step_too_coarse", None, run.grid.time_step, "s")
    else:
        why = note("run_too_short", None, scenario.duration, "s")
    return Assessment(worst_first([*whole.checks, why]), run)


def _across(
    uncertainty: Uncertainty, network: Network, scenario: Scenario, criteria: Criteria
) -> Iterator[Finding]:
    """The worst breach of each limit in any corner, as a caution."""
    worst: dict[tuple[str, str | None], Finding] = {}
    for name, variant in uncertainty.variants(network):
        for finding in _once(variant, scenario, criteria).checks:
            key = finding.rule, finding.element
            if finding.severity in (Severity.UNSAFE, Severity.UNKNOWN) and (
                key not in worst or (finding.headroom or 0.0) < (worst[key].headroom or 0.0)
            ):
                worst[key] = replace(finding, variant=name)
    for finding in worst.values():
        yield replace(finding, severity=Severity.CAUTION) if finding.severity == Severity.UNSAFE else finding
