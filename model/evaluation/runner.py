"""Runs and judges any sample of the uncertainty, on any grid, by the same code."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from threading import local
from typing import Any, TypeVar

from surgewise.model.core.errors import InputError, NoSteadyStateError
from surgewise.model.core.findings import Finding, Severity, name_some
from surgewise.model.core.quantities import Quantity
from surgewise.model.core.scenario import Action, Event, Scenario
from surgewise.model.devices.valve import Valve
from surgewise.model.evaluation.criteria import Criteria
from surgewise.model.evaluation.fronts import finer_step, largest_front
from surgewise.model.evaluation.judging import FAILED, BurstExcuse, Judgement
from surgewise.model.evaluation.pressures import Limit, Points
from surgewise.model.evaluation.samples import Sample, SampleSpace
from surgewise.model.network.network import Network
from surgewise.model.solver.events import with_bursts, with_reactions
from surgewise.model.solver.grid import aligned, travel_time_of, usual_step
from surgewise.model.solver.model import Model
from surgewise.model.solver.recording import Recording
from surgewise.model.solver.run import Run
from surgewise.model.solver.settling import Settling
from surgewise.model.solver.simulate import run_on
from surgewise.model.solver.simulation import Simulation
from surgewise.model.solver.steady import steady_state

SWING = "a swing that is still running"
WORK_TO_RESOLVE = 1e9
"""Node-steps, about a second, that a grid of less than half the usual step may cost."""
_WORTH_A_THREAD = 1e7
"""Node-steps in a run. A shorter one is mostly Python, which threads cannot share."""
COARSE_STEPS_ALONG_THE_MAIN = 50
_MOST_COARSENING = 8
_LARGE_FRONT = 0.15
"""Of the largest change in pressure. Such a front is resolved however far the limits are."""
_FRONT_MAY_GROW = 2.0
"""As it does at a dead end."""
_MOST_MODELS = 200

Item = TypeVar("Item")
Result = TypeVar("Result")
_thread = local()


def on_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The results in order. Work that is already on such a thread starts no more."""
    threads = min(len(items), os.cpu_count() or 1)
    if threads < 2 or hasattr(_thread, "is_worker"):
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads, initializer=lambda: setattr(_thread, "is_worker", True)) as pool:
        context = copy_context()  # It says when to stop.
        return list(pool.map(lambda item: context.copy().run(work, item), items))


def side_by_side(first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
    jobs: list[Callable[[], Any]] = [first, second]
    one, other = on_threads(lambda job: job(), jobs)
    return one, other


@dataclass(frozen=True, kw_only=True)
class SampleRun:
    """One sample on one grid."""

    sample: Sample
    judgement: Judgement | None = None
    failure: Finding | None = None
    """Why there is no judgement."""
    step: float = 0.0
    """The usual step for its events."""
    refined: bool = False
    work: float = 0.0

    @property
    def headroom(self) -> dict[Limit, float]:
        return self.judgement.headroom if self.judgement else {("no_steady_state", None): FAILED}

    def finding(self, limit: Limit) -> Finding | None:
        return self.judgement.finding(limit) if self.judgement else self.failure

    @property
    def findings(self) -> tuple[Finding, ...]:
        if self.judgement:
            return self.judgement.findings
        return (self.failure,) if self.failure else ()

    @property
    def run(self) -> Run | None:
        return self.judgement.run if self.judgement and not self.judgement.failure else None

    @cached_property
    def front(self) -> float:
        """Metres of its sharpest front."""
        return largest_front(self.run, self.step) if self.run else 0.0

    @property
    def scales(self) -> dict[Limit, float]:
        """The metres of which the headroom is a share, for each limit of pressure in a pipe."""
        return self.judgement.pressures.scales if self.judgement else {}

    @property
    def room(self) -> float:
        """Metres to the nearest limit of pressure."""
        scales = self.scales
        return min((room * scales[key] for key, room in self.headroom.items() if key in scales), default=0.0)

    def needs_a_finer_grid(self, front: float) -> bool:
        """Whether such a front, in metres, could reach a limit that the run keeps."""
        return 0 <= self.room < _FRONT_MAY_GROW * front

    @property
    def unresolved(self) -> Finding | None:
        """If its front could reach a limit in pipes that are too short for any affordable grid."""
        if not (self.run and self.run.grid.rigid and 0 <= self.room < self.front):
            return None
        pipes = name_some(sorted(pipe.label for pipe in self.run.grid.rigid))
        rule = "unresolved_front"
        return Finding(rule=rule, severity=Severity.CAUTION, value=self.front, unit="m", detail=pipes)


class Runner:
    """It keeps its models, so that other events cost less. Not for two callers at once."""

    def __init__(self, space: SampleSpace, criteria: Criteria) -> None:
        self.space, self.criteria = space, criteria
        self.work, self.runs = 0.0, 0
        """Node-steps and runs so far."""
        self._networks: dict[Sample, Network] = {}
        self._models: dict[tuple[Sample, Scenario], tuple[Model, Points]] = {}
        self._steps: dict[tuple[Event, ...], float] = {}
        self._periods: dict[Sample, float] = {}

    def network_at(self, sample: Sample) -> Network:
        if sample not in self._networks:
            self._networks[sample] = self.space.network_at(sample)
        return self._networks[sample]

    def usual_step(self, scenario: Scenario) -> float:
        """Of the nominal model. Raises NoSteadyStateError."""
        if scenario.events not in self._steps:
            network, events = with_bursts(self.space.network, scenario.events)
            events = with_reactions(network, events)
            self._steps[scenario.events] = usual_step(network, events, steady_state(network).flows)
        return self._steps[scenario.events]

    def lasting_change(self, events: Sequence[Event]) -> Mapping[str, float]:
        """In the nominal model's steady heads, by node. It is known only if valves move and pumps stop."""
        if any(event.action not in (Action.MOVE, Action.STOP) for event in events):
            return {}
        moves = sorted((event for event in events if event.values), key=lambda event: event.end)
        openings = {event.target: event.values[-1] for event in moves}
        stopped = frozenset(event.target for event in events if event.action == Action.STOP)
        key, network = ("lasting change", stopped, frozenset(openings.items())), self.space.network
        return network.derived(key, lambda: _lasting_change(network, openings, stopped))

    def coarse_step(self, scenario: Scenario) -> float:
        along = travel_time_of(self.space.network) / COARSE_STEPS_ALONG_THE_MAIN
        return min(along, _MOST_COARSENING * self.usual_step(scenario))

    def trial(
        self,
        sample: Sample,
        scenario: Scenario,
        step: float | None = None,
        *,
        with_swing: bool = True,
        recording: Recording | None = None,
    ) -> SampleRun:
        """At the scenario's own step, or else at `step` or the usual one."""
        try:
            usual = self.usual_step(scenario)
            if scenario.time_step is None:
                scenario = replace(scenario, time_step=aligned(step or usual, self.network_at(sample)))
            judgement = self._judged(sample, scenario, with_swing, recording)
        except (NoSteadyStateError, InputError) as error:
            return self._without_a_start(sample, error)
        return SampleRun(sample=sample, judgement=judgement, step=usual, work=judgement.run.work)

    def resolved(
        self,
        sample: Sample,
        scenario: Scenario,
        *,
        with_swing: bool = True,
        recording: Recording | None = None,
    ) -> tuple[SampleRun, SampleRun]:
        """At the usual step, and at the one that its fronts ask for, which may be the same."""
        usual = self.trial(sample, scenario, with_swing=with_swing, recording=recording)
        if not (usual.run and usual.judgement):
            return usual, usual
        large = usual.front > _LARGE_FRONT * usual.judgement.pressures.largest_change + 1.0
        if not (large or usual.needs_a_finer_grid(usual.front)):
            return usual, usual
        # A limit that is broken needs no second look, unless a better figure comes cheap.
        broken = min(usual.headroom.values()) < 0
        if broken and (usual.run.separations or usual.work > WORK_TO_RESOLVE / 20):
            return usual, usual
        step = finer_step(usual.run, WORK_TO_RESOLVE / (4 if broken else 1))
        try:
            finer = self.trial(
                sample, replace(scenario, time_step=None), step, with_swing=with_swing, recording=recording
            )
        except InputError:
            # The run is already as large as one may be.
            return usual, usual
        return usual, replace(finer, refined=True, work=usual.work + finer.work) if finer.run else usual

    def each(
        self, work: Callable[[Sample], SampleRun], samples: Iterable[Sample], cost: float
    ) -> list[SampleRun]:
        """`cost` is the work that one is expected to take."""
        if cost < _WORTH_A_THREAD:
            return [work(sample) for sample in samples]
        return on_threads(work, list(samples))

    def at_rest(self, sample: Sample, scenario: Scenario, step: float, *, with_swing: bool) -> SampleRun:
        return self._briefly(sample, replace(scenario, events=()), step, with_swing)

    def coarse_run(self, sample: Sample, scenario: Scenario, step: float, *, with_swing: bool) -> SampleRun:
        """For a search: it lasts one settling period, and has no cavities, which come only past a limit."""
        return self._briefly(sample, scenario, step, with_swing)

    def settling_period(self, sample: Sample, step: float) -> float:
        """Seconds in which the slowest oscillation shows its extremes."""
        if sample not in self._periods:
            model, _ = self._model(sample, Scenario(time_step=aligned(step, self.network_at(sample))))
            self._periods[sample] = Settling(Simulation(model, (), cavities=False)).period
        return self._periods[sample]

    def take_work(self) -> tuple[float, int]:
        """The node-steps and the runs since it was last asked."""
        taken, self.work, self.runs = (self.work, self.runs), 0.0, 0
        return taken

    def name_of(self, sample: Sample) -> str:
        return ", ".join(filter(None, (self.space.name_of(sample), SWING if self.criteria.swing else "")))

    def _briefly(self, sample: Sample, scenario: Scenario, step: float, with_swing: bool) -> SampleRun:
        try:
            on_grid = replace(scenario, time_step=aligned(step, self.network_at(sample)))
            model, points = self._model(sample, on_grid)
            simulation = Simulation(model, scenario.events, cavities=False)
        except (NoSteadyStateError, InputError) as error:
            return self._without_a_start(sample, error)
        seconds = 0.0
        if simulation.events:
            seconds = max(event.end for event in simulation.events) + self.settling_period(sample, step)
        simulation.advance(max(ceil(seconds / model.grid.time_step), 1))
        if simulation.events and simulation.boundaries.devices["busy"].any():
            # The air that a valve still holds has yet to slam.
            self._counted(Run(simulation))
            return self.trial(sample, scenario, step, with_swing=with_swing)
        failure = Finding(rule="not_converged", severity=Severity.UNKNOWN, element=simulation.failed_at)
        run = self._counted(Run(simulation, failure if simulation.failed_at else None))
        return SampleRun(
            sample=sample, judgement=Judgement(run, points, with_swing=with_swing), work=run.work
        )

    def _without_a_start(self, sample: Sample, error: NoSteadyStateError | InputError) -> SampleRun:
        # Only a sample may have a value that its element refuses.
        if isinstance(error, InputError) and sample == self.space.nominal:
            raise error
        failure = Finding(rule="no_steady_state", severity=Severity.UNKNOWN, detail=str(error))
        return SampleRun(sample=sample, failure=failure)

    def _judged(
        self, sample: Sample, scenario: Scenario, with_swing: bool, recording: Recording | None = None
    ) -> Judgement:
        model, points = self._model(sample, scenario)
        events = None if _bursts(scenario) else scenario.events
        # A plain simulation shows how a pump comes to rest. A verdict across the uncertainty need not wait.
        for_limits = bool(self.space.ranges) and recording is None
        run = self._counted(run_on(model, events, recording=recording, for_limits=for_limits))
        # Without cavities the run would not show the slam that follows them, so nothing is excused.
        excused = _bursts(scenario) and scenario.cavitation
        excuse = self._excuse(sample, scenario, with_swing) if excused else None
        return Judgement(run, points, with_swing=with_swing, excuse=excuse)

    def _excuse(self, sample: Sample, scenario: Scenario, with_swing: bool) -> BurstExcuse:
        others = tuple(event for event in scenario.events if event.action != Action.BURST)
        without_burst = self._judged(sample, replace(scenario, events=others), with_swing)
        others_begin = min((event.at for event in others), default=0.0)
        bursts = tuple(event for event in scenario.events if event.at < others_begin)
        if not bursts:
            return BurstExcuse(without_burst)
        model, points = self._model(sample, replace(scenario, events=bursts, duration=others_begin))
        first = Judgement(self._counted(run_on(model)), points).headroom
        at_rest = self.at_rest(sample, scenario, model.grid.time_step, with_swing=False).headroom
        broken = (limit for limit, headroom in first.items() if headroom < 0 <= at_rest.get(limit, 0.0))
        return BurstExcuse(without_burst, frozenset(broken))

    def _model(self, sample: Sample, scenario: Scenario) -> tuple[Model, Points]:
        """Only a burst or a new demand adds a device, so other events share a model."""
        demands = tuple(event for event in scenario.events if event.action == Action.DEMAND)
        shape = scenario if _bursts(scenario) else replace(scenario, events=demands, name="")
        if (found := self._models.get((sample, shape))) is None:
            model = Model(self.network_at(sample), shape)
            found = model, Points(model, self.criteria)
            if len(self._models) < _MOST_MODELS:
                self._models[sample, shape] = found
        return found

    def _counted(self, run: Run) -> Run:
        self.work, self.runs = self.work + run.work, self.runs + 1
        return run


def _lasting_change(
    network: Network, openings: Mapping[str, float], stopped: frozenset[str]
) -> dict[str, float]:
    valves = (network.get(key, Valve).driven_by(Quantity.OPENING) for key in openings)
    moved = network.replaced(*(replace(v, opening=openings[v.id]) for v in valves if isinstance(v, Valve)))
    moved = moved.replaced(*(network.elements[key].with_value(Quantity.RUNNING, 0) for key in stopped))
    try:
        before, after = steady_state(network), steady_state(moved)
    except (NoSteadyStateError, InputError):
        return {}
    assumed = {key for part in after.cut_off for key in part}
    if stopped:
        # The main's own fall counts as surge. Between a pump and its valve, the head only follows the pump.
        assumed |= {end for pipe in network.open_pipes for end in (pipe.start, pipe.end)}
    return {key: head - before.heads[key] for key, head in after.heads.items() if key not in assumed}


def _bursts(scenario: Scenario) -> bool:
    return any(event.action == Action.BURST for event in scenario.events)
