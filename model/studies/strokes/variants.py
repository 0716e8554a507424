"""How much room a move leaves in one variant of the network, from the cheapest run that can tell."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from surgewise.model.core.findings import Finding, Severity
from surgewise.model.core.scenario import Event, Scenario
from surgewise.model.evaluation.criteria import Criteria
from surgewise.model.evaluation.judging import FAILED
from surgewise.model.evaluation.runner import COARSE_STEPS_ALONG_THE_MAIN, Runner, SampleRun
from surgewise.model.evaluation.samples import Sample, SampleSpace
from surgewise.model.network.network import Network
from surgewise.model.solver.grid import travel_time_of
from surgewise.model.studies.strokes.moves import Events, after, paced
from surgewise.model.studies.strokes.standard import Standard

TOO_CLOSE_TO_CALL = 0.02
"""Slack within which a coarse run is not trusted, once its bias is known."""
BIAS_MAY_REACH = 0.12
_RESERVE = 0.08
"""The share of its surge that a sample keeps in hand, for the worse ones that the evaluation will find."""
_WIDE_RESERVE = 0.22
"""The same on a large network: enough that the evaluation mostly need not search."""
_LARGE_NETWORK = 20
"""Pipes, counting each piece."""


def at_rest(network: Network, criteria: Criteria, *, with_swing: bool = False) -> SampleRun:
    """The limits in the steady state."""
    runner = Runner(SampleSpace(network, None), criteria)
    return runner.at_rest((), Scenario(), coarse_step(network), with_swing=with_swing)


def is_large(network: Network) -> bool:
    return len(network.open_pipes) > _LARGE_NETWORK


def coarse_step(network: Network) -> float:
    return travel_time_of(network) / COARSE_STEPS_ALONG_THE_MAIN


class Variant:
    """The nominal network with the margin to keep, or a sample of the uncertainty with only the limits."""

    def __init__(self, runner: Runner, sample: Sample | None, like: Events, step: float) -> None:
        self.is_sample = sample is not None
        self.sample = runner.space.nominal if sample is None else sample
        self._runner, self._step = runner, step
        self.gentle: Events | None = None
        """A move whose cautions are to be accepted. It is a long run, so it is made only once one is met."""
        final = after(runner.network_at(self.sample), like)
        self.before = runner.at_rest(self.sample, Scenario(), step, with_swing=self.is_sample)
        self.after = at_rest(final, runner.criteria, with_swing=self.is_sample)
        self.standard = Standard(0.0 if self.is_sample else runner.criteria.limits.margin)
        self._reserve = _WIDE_RESERVE if is_large(runner.space.network) else _RESERVE
        self._lasting = runner.lasting_change(like)
        for state in (self.before, self.after):
            self.standard.concede(self._headroom(state))
        self.bias: float | None = None
        """What the usual grid last added to the slack of a coarse run."""
        self._slacks: dict[tuple[Event, ...], float] = {}
        self._full_slacks: dict[tuple[Event, ...], float] = {}

    def coarse_run(self, events: tuple[Event, ...]) -> float:
        if events not in self._slacks:
            scenario = Scenario(events=events)
            trial = self._runner.coarse_run(self.sample, scenario, self._step, with_swing=self.is_sample)
            self._slacks[events] = self._slack(trial if trial.run else self._full(events))
        return self._slacks[events]

    def full_run(self, events: tuple[Event, ...]) -> float:
        if events not in self._full_slacks:
            self._full_slacks[events] = self._slack(self._full(events))
        return self._full_slacks[events]

    def concede(self, gentlest: Events) -> None:
        self.standard.concede(self._headroom(self._full(gentlest)))
        self._slacks.clear()
        self._full_slacks.clear()

    def concede_cautions(self) -> None:
        if self.gentle is None:
            return
        scenario, self.gentle = Scenario(events=tuple(self.gentle)), None
        trial = self._runner.coarse_run(self.sample, scenario, self._step, with_swing=False)
        if judgement := trial.judgement:
            self.standard.concede(dict.fromkeys(judgement.cautions, FAILED))

    def _slack(self, trial: SampleRun) -> float:
        surge = trial.judgement.surge(self._lasting) if self.is_sample and trial.judgement else {}
        reserve = {limit: self._reserve * headroom for limit, headroom in surge.items()}
        return self.standard.slack(self._headroom(trial), reserve)

    def _full(self, events: Events) -> SampleRun:
        return self._runner.trial(self.sample, Scenario(events=tuple(events)), with_swing=self.is_sample)

    def _headroom(self, trial: SampleRun) -> dict[tuple[str, str | None], float]:
        if self.is_sample or not trial.judgement:
            return trial.headroom
        if trial.judgement.cautions:
            self.concede_cautions()
        return trial.headroom | dict.fromkeys(trial.judgement.cautions, FAILED)

    def findings(self, state: SampleRun) -> Iterator[Finding]:
        """Of one of its steady states, as the evaluation would report them."""
        if not self.is_sample:
            yield from (replace(finding, time=None) for finding in state.findings)
            return
        name = self._runner.name_of(self.sample)
        for limit, headroom in state.headroom.items():
            if headroom < 0 and (finding := state.finding(limit)):
                yield replace(finding, time=None, variant=name, severity=Severity.CAUTION)


@dataclass(eq=False)
class PacedVariant:
    variant: Variant
    pace: float
    shortfall: float = 0.0
    """What the evaluation has taken from its slack."""
    rests: int = 0
    """The number of looks from which it may be left out."""

    def coarse_run(self, events: Events) -> float:
        # A large bias belongs to one sharp stroke, and says only that coarse runs need checking.
        bias = min(max(self.variant.bias or 0.0, -TOO_CLOSE_TO_CALL), TOO_CLOSE_TO_CALL)
        return self.variant.coarse_run(paced(events, self.pace)) + bias - self.shortfall

    def slack(self, events: Events, likely_bias: float = BIAS_MAY_REACH) -> float:
        """By a coarse run, or on the usual grid if that is too close to call."""
        coarse, variant = self.coarse_run(events), self.variant
        if abs(coarse) >= TOO_CLOSE_TO_CALL + (likely_bias if variant.bias is None else abs(variant.bias)):
            return coarse
        as_run = paced(events, self.pace)
        if (slack := variant.full_run(as_run)) > FAILED / 2:
            variant.bias = slack - variant.coarse_run(as_run)
        return slack - self.shortfall
