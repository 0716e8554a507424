"""Fits one zone's steady state to the recent means of its gauges, and names what does not fit."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, sqrt
from typing import Any

import numpy as np

from surgewise.model.core.quantities import Quantity
from surgewise.model.devices.valve import Valve
from surgewise.model.estimation.gauges import Gauge
from surgewise.model.estimation.instruments import DEVIATIONS, SLOW_WATER, Tolerances
from surgewise.model.estimation.least_squares import (
    Problem,
    Solution,
    covariance_of,
    leaving_out,
    nearly_named,
    solve,
)
from surgewise.model.estimation.regulators import Regulator
from surgewise.model.estimation.sensitivity import AREA, Change, Sensitivity, shut_in
from surgewise.model.estimation.settings import Setting, Source
from surgewise.model.estimation.unknowns import Learned, UnknownRole, unknowns_of
from surgewise.model.estimation.window import Floats
from surgewise.model.network.network import Network
from surgewise.model.network.topology import branches
from surgewise.model.solver.steady import SteadyState, steady_state

COVERED_FLOW = 0.03
"""The share of the zone's flow, either way, that the model's own uncertainty covers."""
_COVERED_HEAD = 3.0
_MOST_ROUNDS = 12
_CONVERGED = 0.5
"""Standard deviations by which the last step may move any gauge."""
_LESS_LIKELY = 4.0
"""In χ², that a setting is wrong while its tag still changes. Most such faults leave it stuck."""
_COINCIDENCE = 20.0
"""In χ², that a gauge goes wrong just as the plant changes."""
_LEVEL_OUT_BY = 10.0
"""Metres, the most that a fault can put between an open reservoir's level and its tag."""


@dataclass(frozen=True, kw_only=True)
class Fitted:
    solution: Solution
    unlearned: Solution
    """From the site file alone. It shows a fault that has always been there, or has crept in."""
    others: tuple[Floats, ...]
    """Every other x that the gauges allow."""
    drifted: dict[int, float]
    """The error of each gauge that is used, but seems to be beyond its accuracy. The likeliest first."""
    errors: list[float]
    """What each gauge reads, less the estimate."""
    x: Floats
    steady: SteadyState
    slopes: Floats
    """Of every head and flow, with each unknown."""
    converged: bool
    at_rest: Problem
    """The last round's, as if nothing were moving."""

    @cached_property
    def covariance_at_rest(self) -> Floats:
        return covariance_of(self.at_rest, self.solution.suspects)


class Fit:
    """`network` has only plain valves. Heads and flows stand in one row: `nodes`, then `branches`."""

    def __init__(
        self,
        network: Network,
        settings: Sequence[Setting],
        gauges: Sequence[Gauge],
        regulators: Sequence[Regulator],
        tolerances: Tolerances,
    ) -> None:
        self.network, self.settings, self.gauges, self.regulators = network, settings, gauges, regulators
        self.nodes, self.branches = list(network.elevations), [each.id for each in branches(network)]
        self.row = {key: index for index, key in enumerate([*self.nodes, *self.branches])}
        self._places = [each.place for each in gauges] + [each.place for each in regulators]
        self.gauge_rows = np.array([self.row[place] for place in self._places], int)
        self._offsets = np.array([g.declared.offset for g in gauges] + [r.offset for r in regulators])
        self.unknowns = unknowns_of(network, settings, gauges, len(self._places), tolerances)
        self.learned = Learned(self.unknowns)
        self.of_setting = {u.index: at for at, u in enumerate(self.unknowns) if u.role == UnknownRole.SETTING}
        self._regulated = {each.valve.id for each in regulators}
        self._errors = {
            role: self._by_gauge(role) for role in (UnknownRole.ZERO, UnknownRole.SPAN, UnknownRole.BIAS)
        }
        self._changes = [self._change(at) for at in range(len(self.unknowns))]
        self._penalties = np.array([each.penalty for each in self.unknowns])
        self.bore = max(pipe.area for pipe in network.open_pipes)
        self.x = np.zeros(len(self.unknowns))
        self.suspects: tuple[int, ...] = ()
        self._standing: tuple[int, ...] = ()
        self._sudden: set[int] = set()
        self._suspects_when_calm: tuple[int, ...] = ()

    def values(self, tagged: Sequence[float], x: Floats) -> list[float]:
        """Of the settings: what their tags say, as the fit corrects it."""
        values = list(tagged)
        for index, at in self.of_setting.items():
            setting = self.settings[index]
            if x[at] and (valve := self.valve_of(setting)):
                values[index] = valve.opening_for(valve.area_at(values[index]) + x[at] * valve.area_scale)
            elif x[at]:
                values[index] = min(max(values[index] + float(x[at]), setting.low), setting.high)
        return values

    def fields(self, values: Sequence[float], x: Floats) -> dict[str, dict[str, Any]]:
        elements = self.network.elements
        found = {
            s.element: elements[s.element].fields_for(s.quantity, value)
            for s, value in zip(self.settings, values, strict=True)
            if s.declared.action or s.tags
        }
        for unknown, size in zip(self.unknowns, x.tolist(), strict=True):
            for key in unknown.elements if size else ():
                own = found.setdefault(key, {})
                before = own.get(unknown.field, getattr(elements[key], unknown.field))
                own[unknown.field] = (
                    before + size
                    if unknown.role == UnknownRole.LEAK
                    else before * (1 + unknown.deviation * size)
                )
        return found

    def network_with(self, fields: dict[str, dict[str, Any]]) -> Network:
        elements = self.network.elements
        return self.network.replaced(*(replace(elements[key], **new) for key, new in fields.items()))

    def in_a_row(self, steady: SteadyState) -> Floats:
        return np.array([*(steady.heads[key] for key in self.nodes), *map(steady.flows.get, self.branches)])

    def readings(self, row: Floats, x: Floats) -> Floats:
        """What each gauge would read if it has no fault, and then what each regulating valve holds."""
        true = row[self.gauge_rows] + self._offsets
        read: Floats = true * (1 + self._errors[UnknownRole.SPAN] @ x) + self._errors[UnknownRole.ZERO] @ x
        return read

    def flow_scale(self, steady: SteadyState) -> float:
        return max(SLOW_WATER * self.bore, *(abs(steady.flows[pipe.id]) for pipe in self.network.open_pipes))

    def valve_of(self, setting: Setting) -> Valve | None:
        return self.network.get(setting.element, Valve) if setting.quantity == Quantity.OPENING else None

    def forget(self, index: int) -> None:
        """A setting's tag has news, so what was inferred of it no longer counts."""
        at = self.of_setting[index]
        self.x[at], self.suspects = 0.0, tuple(each for each in self.suspects if each != at)

    def run(self, tagged: Sequence[float], measured: Floats, variances: Floats, *, surprised: bool) -> Fitted:
        """By Gauss-Newton, from the last fit. Raises NoSteadyStateError.

        If the gauges have been `surprised` by a surge, a new misfit is more likely the plant's than theirs.
        """
        measured = np.append(measured, [each.set_point for each in self.regulators])
        variances = np.append(variances, [each.deviation**2 for each in self.regulators])
        usable = [gauge.usable for gauge in self.gauges] + [True] * len(self.regulators)
        mean, x, suspects = np.zeros(len(self.x)), self.x.copy(), self.suspects
        mean[: len(self.learned.mean)] = self.learned.mean
        penalties = self._penalties_now(surprised)
        for _ in range(_MOST_ROUNDS):
            values = self.values(tagged, x)
            network = self.network_with(self.fields(values, x))
            steady = steady_state(network)
            row = self.in_a_row(steady)
            slopes = Sensitivity(network, steady, self.nodes, self.branches).to(self._changes)
            floating = {key for part in shut_in(network, steady) for key in part}
            used = np.array(
                [ok and at not in floating for ok, at in zip(usable, self._places, strict=True)], bool
            )
            true = row[self.gauge_rows] + self._offsets
            jacobian = slopes[self.gauge_rows] + self._errors[UnknownRole.SPAN] * true[:, None]
            jacobian += self._errors[UnknownRole.ZERO] + self._errors[UnknownRole.BIAS]
            misfit = (
                measured - self.readings(row, x) - self._errors[UnknownRole.BIAS] @ x + jacobian @ (x - mean)
            )
            least, most = self._bounds(tagged, steady)
            problem = Problem(
                jacobian=jacobian[used],
                misfit=misfit[used],
                variances=variances[used],
                prior=self._prior(tagged, slopes, steady),
                penalties=penalties,
                least=least - mean,
                most=most - mean,
            )
            solution = self._within_travel(problem, tagged, x, suspects)
            stepped = self._step(tagged, x, mean + solution.x, slopes, steady)
            moved = np.abs(problem.jacobian @ (stepped - x)) / np.sqrt(problem.variances)
            stepped_from, x, suspects = x, stepped, solution.suspects
            if converged := bool(np.all(moved < _CONVERGED)):
                break
        self.x, self.suspects = x, suspects
        standing = self._standing
        unlearned, without_a_meter, drifted = self._unlearned(problem, mean, suspects)
        linear = [mean + other for each in solution.rivals.values() for other in each.values()]
        linear += [unlearned.x, *without_a_meter]
        # What was learned before a fault began can tell it from its rivals. For an older one it cannot.
        self._sudden = (
            {at for at in suspects if at in self._sudden or at not in standing} if self.learned.any else set()
        )
        linear += [
            x for at, each in unlearned.rivals.items() if at not in self._sudden for x in each.values()
        ]
        matter = [other for other in linear if self._matters(slopes @ (other - mean - solution.x), steady)]
        return Fitted(
            solution=solution,
            unlearned=unlearned,
            others=tuple(self._step(tagged, x, other, slopes, steady) for other in matter),
            drifted=drifted,
            errors=(measured - true - slopes[self.gauge_rows] @ (x - stepped_from)).tolist(),
            x=x,
            steady=steady,
            slopes=slopes,
            converged=converged,
            at_rest=replace(problem, variances=np.minimum(variances, self._still_variances(measured))[used]),
        )

    def _still_variances(self, measured: Floats) -> Floats:
        accuracies = [gauge.accuracy(value) for gauge, value in zip(self.gauges, measured, strict=False)]
        return np.array([(each / DEVIATIONS) ** 2 for each in accuracies] + [inf] * len(self.regulators))

    def _penalties_now(self, surprised: bool) -> Floats:
        penalties = self._penalties.copy()
        for index, at in self.of_setting.items():
            penalties[at] += _LESS_LIKELY * any(tag.signal.alive for tag in self.settings[index].tags)
        if not surprised:
            self._suspects_when_calm = self.suspects
        for at, unknown in enumerate(self.unknowns if surprised else ()):
            penalties[at] += _COINCIDENCE * (
                unknown.role == UnknownRole.BIAS and at not in self._suspects_when_calm
            )
        return penalties

    def _unlearned(
        self, problem: Problem, mean: Floats, suspects: Collection[int]
    ) -> tuple[Solution, list[Floats], dict[int, float]]:
        """Also without each meter: one that reads low must not flatter a surge by itself."""
        prior, slow = problem.prior.copy(), len(self.learned.mean)
        prior[:slow, :slow] = self.learned.at_first
        misfit = problem.misfit + problem.jacobian @ mean
        problem = replace(
            problem, prior=prior, misfit=misfit, least=problem.least + mean, most=problem.most + mean
        )
        solution = solve(problem, (*suspects, *self._standing))
        self._standing = solution.suspects
        biases = {
            at: unknown.index
            for at, unknown in enumerate(self.unknowns)
            if unknown.role == UnknownRole.BIAS and unknown.index < len(self.gauges)
        }
        meters = [at for at, index in biases.items() if self.gauges[index].is_flow]
        drifted = {
            biases[at]: error
            for at, error in nearly_named(problem, solution.suspects, biases).items()
            if abs(error) > (gauge := self.gauges[biases[at]]).accuracy(gauge.signal.value or 0.0)
        }
        return solution, list(leaving_out(problem, solution.suspects, meters)), drifted

    def _matters(self, shift: Floats, steady: SteadyState) -> bool:
        """Whether a change of the heads and flows is more than the model's own uncertainty covers."""
        heads, flows = np.abs(shift[: len(self.nodes)]), np.abs(shift[len(self.nodes) :])
        return bool(heads.max() > _COVERED_HEAD or flows.max() > COVERED_FLOW * self.flow_scale(steady))

    def area_after(self, valve: Valve, area: float, change: float, flow: float, slope: float) -> float:
        """The area that gives the flow which `change` would give if flow went straight with area.

        With λ the valve's share of the losses that its flow meets, Q / Q₀ = 1 / √(1 - λ + λ (a₀ / a)²).
        """
        widest = valve.area_table[-1][1]
        if area <= 0 or abs(flow) < 1e-6:
            return min(max(area + change, 0.0), widest)
        share = min(max(slope * area / flow, 1e-6), 1.0)
        ratio = 1 + share * change / area
        if ratio <= 0:
            return 0.0
        squared = (ratio**-2 - 1 + share) / share
        return min(area / sqrt(squared), widest) if squared > 0 else widest

    def is_free(self, setting: Setting) -> bool:
        """Whether only the gauges can place a valve."""
        untold = setting.source == Source.ASSUMED and setting.element in self._regulated
        return setting.quantity == Quantity.OPENING and (untold or setting.source == Source.LOST)

    def _by_gauge(self, role: UnknownRole) -> Floats:
        matrix = np.zeros((len(self._places), len(self.unknowns)))
        for at, unknown in enumerate(self.unknowns):
            if unknown.role == role:
                matrix[unknown.index, at] = unknown.deviation or 1.0
        return matrix

    def _change(self, at: int) -> Change:
        unknown, elements = self.unknowns[at], self.network.elements
        if unknown.role == UnknownRole.SETTING:
            setting = self.settings[unknown.index]
            return [(setting.element, AREA if self.valve_of(setting) else setting.declared.sets, 1.0)]
        if unknown.role == UnknownRole.LEAK:
            return [(unknown.elements[0], unknown.field, 1.0)]
        return [
            (key, unknown.field, unknown.deviation * getattr(elements[key], unknown.field))
            for key in unknown.elements
        ]

    def _prior(self, tagged: Sequence[float], slopes: Floats, steady: SteadyState) -> Floats:
        prior, slow = np.zeros((len(self.x), len(self.x))), len(self.learned.mean)
        prior[:slow, :slow] = self.learned.covariance
        for index, at in self.of_setting.items():
            setting, value = self.settings[index], tagged[index]
            deviation = setting.deviation
            if (valve := self.valve_of(setting)) and self.is_free(setting):
                # Enough to stop all the flow in the zone, however little the valve throttles now.
                widest, slope = valve.area_table[-1][1], abs(slopes[self.row[valve.id], at])
                deviation = min(max(self.flow_scale(steady) / max(slope, 1e-9), widest), 1e3 * widest)
            elif valve:
                deviation = max(deviation, 0.025) if valve.id in self._regulated else deviation * (value > 0)
                between = valve.area_at(value + deviation) - valve.area_at(value - deviation)
                deviation = between / (2 * valve.area_scale)
            prior[at, at] = deviation**2
        return prior

    def _bounds(self, tagged: Sequence[float], steady: SteadyState) -> tuple[Floats, Floats]:
        """Of x, if each were the fault."""
        least, most = np.full(len(self.x), -inf), np.full(len(self.x), inf)
        for at, unknown in enumerate(self.unknowns):
            if unknown.role == UnknownRole.SCALE and unknown.deviation:
                least[at], most[at] = (share / unknown.deviation for share in unknown.shares)
            elif unknown.role == UnknownRole.LEAK:
                least[at] = 0.0
        for index, at in self.of_setting.items():
            setting, value = self.settings[index], tagged[index]
            if valve := self.valve_of(setting):
                # A straight line from a wide-open valve runs far below zero area before the flow has stopped.
                area = valve.area_at(value) / valve.area_scale
                least[at], most[at] = -inf if area else 0.0, 1.2 * (valve.area_table[-1][1] - area)
            elif setting.quantity == Quantity.LEVEL and not setting.lost_deviation > _LEVEL_OUT_BY:
                least[at], most[at] = max(setting.low - value, -_LEVEL_OUT_BY), _LEVEL_OUT_BY
            else:
                least[at], most[at] = setting.low - value, setting.high - value
        return least, most

    def _within_travel(
        self, problem: Problem, tagged: Sequence[float], x: Floats, suspects: Collection[int]
    ) -> Solution:
        """A valve that is at the end of its travel, and is asked for more, is held there."""
        known = [
            at
            for at in self._standing
            if self.unknowns[at].role == UnknownRole.BIAS and at not in self._sudden
        ]
        solution, held, prior = solve(problem, suspects, known), [], problem.prior.copy()
        for index, at in self.of_setting.items():
            if (
                (valve := self.valve_of(self.settings[index]))
                and prior[at, at]
                and at not in solution.suspects
            ):
                area, step = valve.area_at(tagged[index]) / valve.area_scale + x[at], solution.x[at] - x[at]
                if (area <= 1e-12 and step < 0) or (area >= valve.area_table[-1][1] - 1e-12 and step > 0):
                    held.append(at)
        if not held:
            return solution
        prior[held, held] = 0.0
        again = solve(
            replace(problem, prior=prior, misfit=problem.misfit - problem.jacobian[:, held] @ x[held]),
            suspects,
            known,
        )
        for each in (again.x, *(other for rivals in again.rivals.values() for other in rivals.values())):
            each[held] += x[held]
        again.covariance[held, held] = solution.covariance[held, held]
        return again

    def _step(
        self, tagged: Sequence[float], x: Floats, wanted: Floats, slopes: Floats, steady: SteadyState
    ) -> Floats:
        stepped = wanted.copy()
        for at, unknown in enumerate(self.unknowns):
            if unknown.role == UnknownRole.SCALE and unknown.deviation:
                stepped[at] = max(stepped[at], unknown.shares[0] / unknown.deviation)
        for index, at in self.of_setting.items():
            if (valve := self.valve_of(self.settings[index])) and wanted[at] not in (x[at], 0.0):
                told = valve.area_at(tagged[index]) / valve.area_scale
                flow, slope = steady.flows[valve.id], slopes[self.row[valve.id], at]
                stepped[at] = self.area_after(valve, told + x[at], wanted[at] - x[at], flow, slope) - told
        return stepped
