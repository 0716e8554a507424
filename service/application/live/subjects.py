"""What live advice is kept on: the site's checks and its operable valves. Nothing here has a clock."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum

from surgewise.config.site import Check, Site
from surgewise.model.core.errors import InputError, NoSteadyStateError
from surgewise.model.core.findings import Verdict
from surgewise.model.devices.valve import Valve
from surgewise.model.estimation.validity import EstimateChange, Validity
from surgewise.model.evaluation.assessment import Assessment
from surgewise.service.application.live.closure import Closure
from surgewise.service.application.live.start import StartingPoint
from surgewise.service.application.live.strokes import HeldStroke, ends_of_travel, held_stroke
from surgewise.service.application.questions import (
    assessed,
    check_answer,
    needs_another_way,
    single_move,
    stroke_answer,
)
from surgewise.service.presentation.messages.advisories import unknown, with_verdict
from surgewise.service.records.advisory import AdvisoryKind, Answer, Inputs
from surgewise.service.records.message import message, verbatim

BEING_WORKED_OUT = unknown([message("estimate.being_worked_out")])
BEING_CONFIRMED = Answer(
    verdict=Verdict.CAUTION, advice=with_verdict(Verdict.CAUTION, message("estimate.being_confirmed"))
)
_RENEW_STROKES_EVERY = 10.0
_OFF_ITS_END = 0.02


class Need(IntEnum):
    """Of being worked out again."""

    NONE = 0
    FOR_ITS_NOTES = 1
    """Its advice holds, but other instruments are in doubt than it says."""
    SOON = 2
    """Its advice holds, but the plant has used up much of the room."""
    NOW = 3


@dataclass(frozen=True, kw_only=True)
class Worked:
    """What was found from one state of the plant."""

    start: StartingPoint
    answer: Answer
    validity: Validity
    strokes: tuple[HeldStroke, ...] = ()
    assessment: Assessment | None = None


@dataclass(frozen=True)
class Standing:
    """What may be said of a subject at one look."""

    answer: Answer | None
    """None until it has been worked out once."""
    inputs: Inputs
    need: Need = Need.NONE


class Subject(ABC):
    kind: AdvisoryKind
    every: float | None = None
    cron: str | None = None

    def __init__(self, name: str, targets: Iterable[str]) -> None:
        self.name, self.key, self.targets = name, self.kind.subject(name), frozenset(targets)
        self.worked: Worked | None = None

    def work_out(self, start: StartingPoint) -> Worked:
        """It may take seconds, and changes nothing. The starting point must have no doubts about it."""
        start = start.about(self.targets)
        try:
            return self._work_out(start)
        except (InputError, NoSteadyStateError) as error:
            return self.refused(start, unknown([verbatim(str(error))]))

    def refused(self, start: StartingPoint, answer: Answer) -> Worked:
        return Worked(start=start, answer=answer, validity=start.validity(self.targets))

    def standing(self, now: StartingPoint) -> Standing:
        """The last answer, for as long as it holds for the plant as it is now."""
        worked, present = self.worked, now.basis.inputs(now.snapshot)
        if doubts := now.about(self.targets).doubts if now.refusals or now.state.doubts else ():
            return Standing(unknown(doubts), present)
        if worked is None or worked.start.basis is not now.basis or now.estimate is None:
            return Standing(None, present, Need.NOW)
        drift = worked.validity.drift(now.estimate)
        if worked.validity.holds(drift):
            noted = Need.NONE if _instruments(now) == _instruments(worked.start) else Need.FOR_ITS_NOTES
            return self._held(worked, now, Need.SOON if worked.validity.is_stale(drift) else noted)
        if worked.answer.verdict == Verdict.UNSAFE and not worked.validity.promises:
            # A warning does no harm for the moment that it takes to look again.
            return self._held(worked, now, Need.NOW)
        return Standing(
            BEING_CONFIRMED if self._is_near(worked, drift) else BEING_WORKED_OUT, present, Need.NOW
        )

    def _held(self, worked: Worked, now: StartingPoint, need: Need) -> Standing:
        return Standing(worked.answer, now.basis.inputs(worked.start.snapshot), need)

    def _is_near(self, worked: Worked, drift: EstimateChange) -> bool:
        return worked.validity.is_near(drift)

    @abstractmethod
    def _work_out(self, start: StartingPoint) -> Worked: ...


class OperableValve(Subject):
    kind = AdvisoryKind.STROKE
    every = _RENEW_STROKES_EVERY

    def __init__(self, name: str) -> None:
        super().__init__(name, [name])
        self._both: tuple[Worked, Answer] | None = None
        self._closure: tuple[Closure, Worked] | None = None
        """The one that would follow the advice that stands, and that advice."""

    def standing(self, now: StartingPoint) -> Standing:
        plain = super().standing(now)
        closure = self._closure if self._closure and self._closure[0].goes_on(now) else None
        if closure and closure[0].has_begun and not now.about(self.targets).doubts:
            if plain.need == Need.NOW or not closure[0].has_ended:
                return self._while_closing(*closure, now)
            closure = None
        if not (self.worked and plain.answer and plain.answer.figures.get("close_seconds")):
            self._closure = None
        elif not (closure and closure[1] is self.worked):
            self._closure = Closure(self.worked.strokes[0], now), self.worked
        return plain

    def _while_closing(self, closure: Closure, advised: Worked, now: StartingPoint) -> Standing:
        """The advice that it follows, with the latest on opening again."""
        opening = tuple(each for each in self.worked.strokes if each.advice.to) if self.worked else ()
        if opening and opening[0] is not advised.strokes[-1]:
            self._closure = closure, (advised := replace(advised, strokes=(closure.stroke, *opening)))
        wanted = Need.NONE if opening else Need.SOON
        return self._held(advised, now, Need.NOW if closure.has_ended else wanted)

    def stroke_to(self, opening: float, now: StartingPoint) -> HeldStroke | None:
        """Its standing advice on that move, if it holds."""
        if not opening and self._closure and self._closure[0].has_begun:
            return self._closure[0].stroke
        strokes = self.worked.strokes if self.worked else ()
        return next((each for each in strokes if each.advice.to == opening and each.holds(now)), None)

    def _work_out(self, start: StartingPoint) -> Worked:
        if not start.network.get(self.name, Valve).in_service:
            return self.refused(start, unknown([message("finding.out_of_service", element=self.name)]))
        earlier, ends = self.worked.strokes if self.worked else (), ends_of_travel(start, self.name)
        kept = {
            each.advice.to: each
            for each in earlier
            if len(earlier) == len(ends) > 1
            and each.is_fresh(start)
            and _instruments(each.start) == _instruments(start)
        }
        if len(kept) == len(ends):
            # Nothing is stale, so it is the schedule that asks.
            kept.clear()
        if (closure := self._closure) and closure[0].has_begun and not closure[0].has_ended:
            kept = {0.0: closure[0].stroke}
        start = _with_hints(start, earlier)
        first, *others = (kept.get(to) or held_stroke(start, self.name, to) for to in ends)
        validity = first.validity
        if not others:
            # Once it has left its end, there is another way to advise on.
            at = first.advice.start
            validity = replace(validity, openings={self.name: (at - _OFF_ITS_END, at + _OFF_ITS_END)})
        return Worked(
            start=first.start,
            answer=stroke_answer(first.start, [first.advice]),
            validity=validity,
            strokes=(first, *others),
        )

    def _held(self, worked: Worked, now: StartingPoint, need: Need) -> Standing:
        """The time to open is given beside that to close, for as long as it holds too."""
        alone = super()._held(worked, now, need)
        if len(worked.strokes) < 2 or not (other := worked.strokes[1]).holds(now):
            return replace(alone, need=max(need, Need.SOON if worked.strokes[1:] else Need.NONE))
        if not (self._both and self._both[0] is worked):
            self._both = worked, stroke_answer(worked.start, [each.advice for each in worked.strokes])
        inputs = replace(alone.inputs, stroke_snapshot=other.start.snapshot)
        return Standing(self._both[1], inputs, max(need, Need.NONE if other.is_fresh(now) else Need.SOON))

    def _is_near(self, worked: Worked, drift: EstimateChange) -> bool:
        """With its times withdrawn, a caution on a valve claims nothing about a move."""
        return drift.state < float("inf")


class ScheduledCheck(Subject):
    kind = AdvisoryKind.CHECK

    def __init__(self, check: Check, valves: Mapping[str, OperableValve]) -> None:
        super().__init__(check.id, (event.target for event in check.scenario.events))
        self.every, self.cron, self.scenario = check.every, check.cron, check.scenario
        self._move = single_move(check.scenario)
        self._valve = valves.get(self._move[0]) if self._move else None
        self._with_stroke: tuple[Worked, HeldStroke, Answer] | None = None

    def _work_out(self, start: StartingPoint) -> Worked:
        assessment, strokes = assessed(start, self.scenario), tuple[HeldStroke, ...]()
        if self._move and needs_another_way(start, assessment, self._move[0]) and not self._borrows(start):
            start = _with_hints(start, self.worked.strokes if self.worked else ())
            strokes = (held_stroke(start, *self._move),)
        return Worked(
            start=start,
            answer=check_answer(start, assessment, None),
            validity=start.validity(self.targets, assessment),
            strokes=strokes,
            # The run is the bulk of it, and is not needed again.
            assessment=replace(assessment, zone_run=None, run_whole=None),
        )

    def _borrows(self, start: StartingPoint) -> bool:
        """Whether the valve's own advice covers the move."""
        return bool(self._valve and self._move and self._move[1] in ends_of_travel(start, self._move[0]))

    def _held(self, worked: Worked, now: StartingPoint, need: Need) -> Standing:
        """A check that is not safe says how to make its move, for as long as that advice holds too."""
        if self._move and _is_at(now, *self._move) != _is_at(worked.start, *self._move):
            # Whether there is anything to move is news, however small the change.
            need = max(need, Need.SOON)
        plain = super()._held(worked, now, need)
        if not (self._move and worked.assessment) or worked.answer.verdict not in (
            Verdict.UNSAFE,
            Verdict.CAUTION,
        ):
            return plain
        own = next((each for each in worked.strokes if each.holds(now)), None)
        stroke = own or (self._valve.stroke_to(self._move[1], now) if self._valve else None)
        if stroke is None or need == Need.NOW:
            return replace(plain, need=max(need, Need.SOON if worked.strokes else Need.NONE))
        if not (self._with_stroke and self._with_stroke[0] is worked and self._with_stroke[1] is stroke):
            self._with_stroke = worked, stroke, check_answer(worked.start, worked.assessment, stroke.advice)
        return Standing(
            self._with_stroke[2], replace(plain.inputs, stroke_snapshot=stroke.start.snapshot), need
        )


def subjects_of(site: Site) -> tuple[list[ScheduledCheck], dict[str, OperableValve]]:
    valves = {valve.id: OperableValve(valve.id) for valve in site.network.every(Valve) if valve.operable}
    return [ScheduledCheck(check, valves) for check in site.checks], valves


def _with_hints(start: StartingPoint, earlier: Iterable[HeldStroke]) -> StartingPoint:
    """The last times are confirmed before any search. They are stored, so that a replay finds the same."""
    assert start.snapshot
    same = (each.advice for each in earlier if each.start.basis is start.basis)
    hints = {str(advice.to): advice.least_safe_seconds for advice in same if advice.least_safe_seconds}
    return replace(start, snapshot=replace(start.snapshot, hints=hints)) if hints else start


def _is_at(start: StartingPoint, valve: str, opening: float) -> bool:
    return start.state.fields.get(valve, {}).get("opening") == opening


def _instruments(start: StartingPoint) -> object:
    """The notes of an answer name these."""
    return start.snapshot and (start.snapshot.faults.keys(), start.snapshot.overrides)
