"""Follows one zone of the plant: its settings, its fit to the gauges, and its swing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from surgewise.model.core.errors import InputError, NoSteadyStateError
from surgewise.model.core.quantities import Quantity
from surgewise.model.devices.regulating_valve import RegulatingValve
from surgewise.model.estimation.anomalies import Diagnosis, diagnose
from surgewise.model.estimation.estimate import Cause, Doubt, Extent, Fields, State, ZoneEstimate
from surgewise.model.estimation.fit import Fit
from surgewise.model.estimation.follower import SETTLED, SwingFollower
from surgewise.model.estimation.gauges import Averages, gauges_of
from surgewise.model.estimation.instruments import Fault, Health, Tolerances
from surgewise.model.estimation.pressures import ProfilePressures, sections
from surgewise.model.estimation.regulators import Regulator
from surgewise.model.estimation.sensitivity import shut_in
from surgewise.model.estimation.settings import Setting, Source, Tagged, settings_of
from surgewise.model.estimation.stores import Stores
from surgewise.model.estimation.window import Floats, SlidingWindow
from surgewise.model.evaluation.criteria import Criteria
from surgewise.model.network.network import Element, Network
from surgewise.model.network.topology import longest_path
from surgewise.model.solver.steady import steady_state

_FIT_EVERY = 10.0
_LEARN_EVERY = 60.0
_AVERAGED_OVER = (10.0, 60.0)
"""Seconds: one period of the wave, within these."""
_STARTS_OR_STOPS = 0.15
"""Of a pump's rated speed."""
_MENDED = 0.25
"""Of the error for which a gauge was named. The fit takes up some of one that is only just too large."""


class ZoneEstimator:
    def __init__(
        self,
        network: Network,
        criteria: Criteria,
        tags: Mapping[str, Sequence[Tagged]],
        tolerances: Tolerances,
    ) -> None:
        self._designed, self.elements = network, frozenset(network.elements)
        self.tags = [tag for key in network.elements for tag in tags.get(key, ())]
        regulating = (valve for valve in network.every(RegulatingValve) if valve.in_service)
        regulators = [Regulator(valve, tags.get(valve.id, ()), network) for valve in regulating]
        plain = network.replaced(*map(_driven, network.devices))
        self._settings = list(settings_of(plain, tags, tolerances))
        self._gauges = list(gauges_of(plain, tags, tolerances))
        self._fit = Fit(plain, self._settings, self._gauges, regulators, tolerances)
        self._stores = Stores(plain, self._settings)
        self._pressures = ProfilePressures(plain, criteria, self._fit.nodes)
        travel_time = longest_path(plain, lambda pipe: pipe.travel_time)
        self._impedance = longest_path(plain, lambda pipe: pipe.inertance) / travel_time
        self._per_metre = np.array([1 / self._impedance if gauge.is_flow else 1.0 for gauge in self._gauges])
        seconds = min(max(4 * travel_time, _AVERAGED_OVER[0]), _AVERAGED_OVER[1])
        self._averages, self._tagged = (
            Averages(self._gauges, seconds),
            SlidingWindow(len(self._settings), seconds),
        )
        self._follower = SwingFollower(self._fit, self._averages, tolerances.least_memory)
        self._diagnosis = Diagnosis()
        self._suspected_at: dict[str, float] = {}
        self._named: set[str] = set()
        self._biased_when_still: dict[str, Health] = {}
        """A swing hides a bias, which is no sign that it has gone."""
        self._errors: dict[str, float] = {}
        """What each usable gauge reads, less the estimate."""
        self._values: list[float] = []
        self._modelled = np.zeros(len(self._gauges))
        self._fitted_at = self._learned_at = -inf
        self._travel_from = [setting.value for setting in self._settings]
        self._at_rest = ZoneEstimate(elements=self.elements, state=State())
        self._row, self._shut_in = np.zeros(0), frozenset[str]()

    def remember(self, time: float, swing: float) -> None:
        """Of a swing that began before this estimator did."""
        self._follower.remember(time, swing)

    @property
    def swing(self) -> float:
        return self._follower.largest

    def update(self, time: float, entered: Mapping[str, float]) -> ZoneEstimate:
        """The signals have been given this look's values."""
        due = self._read_settings(time, entered) or time - self._fitted_at >= _FIT_EVERY
        self._averages.add(time, self._follower.expected, self.swing * self._per_metre)
        if self.tags and not any(tag.signal.good for tag in self.tags):
            self._fitted_at = -inf
            self._follower.lose_sight()
            return self._unknown(
                Doubt(cause=Cause.NO_READINGS, tags=tuple(t.instrument.name for t in self.tags))
            )
        try:
            if due:
                self._refit(time)
            values = self._fit.values([setting.value for setting in self._settings], self._fit.x)
            if due or values != self._values:
                self._settle(values)
            swing = self._follower.follow(time, values, self._modelled, self._diagnosis.biased, self._shut_in)
        except (NoSteadyStateError, InputError, np.linalg.LinAlgError) as error:
            self._fit.x[:], self._fit.suspects, self._fitted_at = 0.0, (), -inf
            return self._unknown(Doubt(cause=Cause.NO_STEADY_STATE, detail=str(error)))
        return self._estimate(time, swing)

    def health(self) -> Iterator[tuple[str, Health]]:
        """The later of two faults of one tag is the one to tell."""
        yield from self._biased_when_still.items()
        yield from ((name, each) for name, each in self._diagnosis.health.items() if name in self._named)
        for setting in self._settings:
            yield from ((name, Health(fault=Fault.CONTRADICTED)) for name in setting.contradicted)
            frozen = (tag for tag in setting.tags if tag.signal.good and not setting.believes(tag))
            yield from ((tag.instrument.name, Health(fault=Fault.FROZEN)) for tag in frozen)
        yield from ((gauge.name, Health(fault=Fault.FROZEN)) for gauge in self._gauges if gauge.frozen)

    def _unknown(self, doubt: Doubt) -> ZoneEstimate:
        return ZoneEstimate(elements=self.elements, state=State(doubts=(self._placed(doubt),)))

    def _placed(self, doubt: Doubt) -> Doubt:
        return (
            doubt if doubt.element else replace(doubt, pipes=tuple(pipe.id for pipe in self._designed.pipes))
        )

    def _read_settings(self, time: float, entered: Mapping[str, float]) -> bool:
        """True if one has news that the fit must hear at once."""
        renewed = []
        for index, setting in enumerate(self._settings):
            before, source = setting.value, setting.source
            setting.read(time, entered.get(setting.element) if setting.quantity == Quantity.OPENING else None)
            at = self._fit.of_setting.get(index)
            jumped = abs(setting.value - before) > 0.05 * setting.declared.scale
            reported = setting.value != before and (not setting.prompt or setting.source == Source.ASSUMED)
            if source != setting.source or reported or (jumped and at in self._fit.suspects):
                renewed.append(index)
        self._tagged.add(time, np.array([setting.value for setting in self._settings]))
        for index in renewed:
            self._tagged.last()[:, index] = self._settings[index].value
            if index in self._fit.of_setting and self._settings[index].source != Source.LOST:
                self._fit.forget(index)
        return bool(renewed)

    def _refit(self, time: float) -> None:
        fit, rows = self._fit, self._tagged.last()
        if not self._values:
            self._place_regulating_valves()
        ranges = np.ptp(rows, axis=0)
        pumps = (
            ranges[index] / s.declared.scale
            for index, s in enumerate(self._settings)
            if s.quantity == Quantity.SPEED
        )
        if self._values and max(pumps, default=0.0) > _STARTS_OR_STOPS:
            # Half its speed is not half a pump, so the means describe no steady state.
            self._fitted_at = time
            return
        still = ranges == 0
        tagged = np.where(still, rows[-1], rows.mean(axis=0)).tolist()
        for index, setting in enumerate(self._settings):
            if (
                setting.quantity == Quantity.OPENING
                and abs(travel := tagged[index] - self._travel_from[index]) > 0.01
            ):
                fit.learned.valve_moved(setting.element, abs(travel))
                self._travel_from[index] = tagged[index]
        measured, variances = self._averages.read(self._modelled, self._follower.slow_swing(time))
        fitted = fit.run(tagged, measured, variances, surprised=self._follower.was_surprised(time))
        self._diagnosis, self._fitted_at = diagnose(fit, fitted, tagged), time
        self._errors = {g.name: fitted.errors[index] for index, g in enumerate(self._gauges) if g.usable}
        sound = (
            fitted.converged
            and not self._diagnosis.doubts
            and not (self._diagnosis.anomalies or self._diagnosis.ambiguous)
        )
        if self._learned_at == -inf:
            self._learned_at = time
        elif sound and self.swing < SETTLED and time - self._learned_at >= _LEARN_EVERY:
            fit.learned.take(fitted.x, fitted.solution.covariance)
            self._learned_at = time

    def _place_regulating_valves(self) -> None:
        """With no position tag, each starts where its set point would put it."""
        fit = self._fit
        if not fit.regulators:
            return
        fields = fit.fields([setting.value for setting in self._settings], fit.x)
        fields |= {r.valve.id: r.valve.fields_for(Quantity.SETTING, r.set_point) for r in fit.regulators}
        openings = steady_state(State(fields=fields).applied_to(self._designed)).openings
        for index, setting in enumerate(self._settings):
            if fit.is_free(setting) and any(each.valve.id == setting.element for each in fit.regulators):
                setting.value = setting.designed = self._tagged.last()[:, index] = openings[setting.element]

    def _settle(self, values: list[float]) -> None:
        """The steady state of this moment's settings."""
        fit, self._values = self._fit, values
        fields = fit.fields(values, fit.x)
        network = fit.network_with(fields)
        steady = steady_state(network)
        parts = shut_in(network, steady)
        self._row, self._shut_in = fit.in_a_row(steady), frozenset(key for part in parts for key in part)
        self._modelled = fit.readings(self._row, fit.x)[: len(self._gauges)]
        if self._fitted_at == self._tagged.time:
            self._averages.settle(self._modelled)
        for regulator in fit.regulators:
            fields[regulator.valve.id] |= regulator.fields(steady)
        pairs, ranges = list(zip(self._settings, values, strict=True)), self._ranges(fields)
        self._at_rest = ZoneEstimate(
            elements=self.elements,
            state=State(
                fields=fields,
                ranges=ranges,
                anomalies=tuple(self._diagnosis.anomalies),
                sections=tuple(sections(network, steady, parts, self._gauges)),
            ),
            heads=steady.heads,
            flows=steady.flows,
            flow_spread=self._diagnosis.flow_spread,
            openings={
                s.element: Extent(*ranges.get(f"{s.element}.opening", (value, value)), max(value, 0.1))
                for s, value in pairs
                if s.quantity == Quantity.OPENING
            },
            switches=frozenset(s.element for s, value in pairs if s.quantity == Quantity.SPEED and value > 0),
            flow_scale=fit.flow_scale(steady),
            impedance=self._impedance,
        )

    def _ranges(self, fields: Fields) -> dict[str, tuple[float, float]]:
        spreads, ends = dict(self._diagnosis.ranges), {}
        for index, setting in enumerate(self._settings):
            ends[name := f"{setting.element}.{setting.declared.sets}"] = setting.lowest_unseen, setting.high
            if own := self._diagnosis.spreads.get(index):
                other = spreads.get(name, own)
                spreads[name] = max(own[0], other[0]), max(own[1], other[1])
        ranges = {}
        for name, (under, over) in spreads.items():
            key, _, field = name.rpartition(".")
            if fields.get(key, {}).get("running", True):
                value = fields.get(key, {}).get(field, getattr(self._designed.elements[key], field))
                low, high = ends.get(name, (1e-6 if field == "setting" else -inf, inf))
                ranges[name] = max(value - under, min(low, value)), min(value + over, max(high, value))
        return ranges

    def _name_suspects(self, time: float, period: float) -> None:
        """A swing that the model knows nothing of can pass for a bad tag, but not for a whole period."""
        after = period if self._follower.unexpected > SETTLED else 0.0
        # One report may only have caught a crest.
        slow = {gauge.name: gauge.signal.period for gauge in self._gauges if gauge.signal.between_reports}
        self._suspected_at = {name: self._suspected_at.get(name, time) for name in self._diagnosis.health}
        self._named = {
            name
            for name, since in self._suspected_at.items()
            if name in self._named or time - since >= max(after, slow.get(name, 0.0))
        }
        if self._follower.should_be_still(time):
            kept = {
                name: each for name, each in self._biased_when_still.items() if self._is_still_off(name, each)
            }
            for name in sorted(self._named):
                health = self._diagnosis.health[name]
                if health.fault == Fault.BIASED and not (health.rivals and name in kept):
                    kept[name] = health
            self._biased_when_still = kept

    def _is_still_off(self, gauge: str, named_as: Health) -> bool:
        """One that had rivals may never have been at fault."""
        error = named_as.error
        return bool(error and not named_as.rivals and self._errors.get(gauge, 0.0) / error > _MENDED)

    def _estimate(self, time: float, swing: Floats) -> ZoneEstimate:
        twin = self._follower.twin
        assert twin
        self._name_suspects(time, twin.period)
        modelled = (self._modelled + self._follower.expected).tolist()
        at_rest, pipes = self._at_rest, self._fit.network.open_pipes
        metres = np.round(swing, 1).tolist()
        stores = self._stores.read(time, twin, self._tagged.last())
        state = replace(
            at_rest.state,
            fields=_merged(at_rest.state.fields, stores.fields),
            ranges={**at_rest.state.ranges, **stores.ranges},
            swing={pipe.id: tuple(row) for pipe, row in zip(pipes, metres, strict=True) if max(row) > 0.1},
            doubts=(*self._unbounded(), *stores.doubts, *map(self._placed, self._diagnosis.doubts)),
        )
        doubted = () if self._diagnosis.ambiguous else self._diagnosis.biased
        believed = [g for index, g in enumerate(self._gauges) if g.usable and index not in doubted]
        heads = self._row[: len(self._fit.nodes)] + self._follower.heads(doubted)
        return replace(
            at_rest,
            state=state,
            stored=stores.levels,
            unexpected=self._follower.unexpected,
            exceeded=self._pressures.exceeded(heads, believed, self._shut_in),
            modelled={
                gauge.name: value
                for gauge, value in zip(self._gauges, modelled, strict=True)
                if gauge.place not in self._shut_in
            },
        )

    def _unbounded(self) -> Iterator[Doubt]:
        for setting in self._settings:
            element = self._designed.elements[setting.element]
            runs_unready = (
                setting.quantity == Quantity.SPEED
                and setting.value
                and not getattr(element, "in_service", True)
            )
            if runs_unready or not setting.bounded:
                yield Doubt(cause=Cause.LOST, element=setting.element, tags=_names(setting))


def _names(setting: Setting) -> tuple[str, ...]:
    return (*setting.names, *setting.named(Quantity.IN_SERVICE))


def _driven(device: Element) -> Any:
    """A valve follows its tag, whatever moves it: its own controller, or a hand on its wheel."""
    if Quantity.OPENING not in device.quantities:
        return device
    return replace(device.driven_by(Quantity.OPENING), in_service=True)  # type: ignore[call-arg]


def _merged(
    fields: Mapping[str, Mapping[str, Any]], more: Mapping[str, Mapping[str, Any]]
) -> Mapping[str, Mapping[str, Any]]:
    return {**fields, **more} if more else fields
