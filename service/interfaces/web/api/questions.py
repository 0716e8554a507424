"""What-ifs, and searches for strokes and procedures, from the live state or another."""

from typing import Annotated, Self

from fastapi import APIRouter, Response
from pydantic import Field, model_validator

from surgewise.model.core.errors import InputError
from surgewise.model.core.scenario import Scenario
from surgewise.model.devices.valve import Valve
from surgewise.model.network.network import Network
from surgewise.model.solver.run import Run
from surgewise.model.studies.procedures.refusals import StepError
from surgewise.service.interfaces.web.access import VIEWERS, Operator, TheFormatter, TheService
from surgewise.service.interfaces.web.api.bodies import Body, Document, Opening, Seconds
from surgewise.service.interfaces.web.api.jobs import accepted
from surgewise.service.interfaces.web.api.site import route_at
from surgewise.service.interfaces.web.api.steps import GoalBody, Name, StartBody, StepBody, Steps, events_in
from surgewise.service.interfaces.web.refusals import found
from surgewise.service.interfaces.web.responses import (
    ProcedureResponse,
    QuestionResponse,
    StrokesResponse,
    WhatIfResponse,
)
from surgewise.service.interfaces.web.run_plots import envelope_json, history_json
from surgewise.service.presentation.messages.errors import worded
from surgewise.service.presentation.messages.plans import refusal_message
from surgewise.service.presentation.plots.histories import (
    with_time_marked,
)
from surgewise.service.presentation.plots.section import View
from surgewise.service.presentation.plots.wave import WAVE_RECORDING
from surgewise.service.records.message import message, seconds
from surgewise.service.runtime.jobs import Job
from surgewise.service.runtime.service import Service

router = APIRouter(tags=["questions"])

_RUNS_KEPT = 8


class _OfValve(Body):
    valve: str
    to: Opening


class MoveBody(_OfValve):
    over: Seconds


class StrokeBody(_OfValve):
    start: StartBody = StartBody()


class WhatIf(Body):
    move: MoveBody | None = None
    trip: Annotated[frozenset[str], Field(description="Pumps that lose power together.")] = frozenset()
    steps: Steps = Field(default_factory=list)
    name: Annotated[Name, Field(description="For the shift log.")] = ""
    start: StartBody = StartBody()

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if not (self.move or self.trip or self.steps):
            raise ValueError("give a move, pumps to trip, or steps")
        return self

    def scenario(self, network: Network) -> Scenario:
        steps = [StepBody(action="trip", target=pump) for pump in sorted(self.trip)]
        if move := self.move:
            steps.append(StepBody(action="move", target=move.valve, to=move.to, over=move.over))
        return Scenario(events=events_in([*steps, *self.steps], network), name=self.name)


class ProcedureBody(GoalBody):
    start: StartBody = StartBody()


@router.post("/what-ifs", status_code=202)
async def ask_what_if(question: WhatIf, response: Response, service: TheService, user: Operator) -> Document:
    """A job, whose result is the verdict and, for a move that is not safe, the way to make it."""
    scenario, other = question.scenario(service.site.network), question.start.other(service.site)

    async def work(job: Job) -> WhatIfResponse:
        start, result = await service.asking.what_if(user.name, scenario, other, WAVE_RECORDING)
        job.report(1.0)
        _free_old_runs(service)
        return WhatIfResponse(start, other, scenario, result)

    return accepted(service.jobs.start("what_if", user.name, work), response)


@router.post("/strokes", status_code=202)
async def ask_strokes(
    question: StrokeBody, response: Response, service: TheService, user: Operator
) -> Document:
    """A job, whose result is the fastest safe stroke of each shape."""
    valve, other = service.site.network.get(question.valve, Valve), question.start.other(service.site)

    async def work(job: Job) -> StrokesResponse:
        start, advice, validities = await service.asking.strokes(user.name, valve.id, question.to, other)
        job.report(1.0)
        return StrokesResponse(start, other, valve.id, advice, validities)

    return accepted(service.jobs.start("strokes", user.name, work), response)


@router.post("/procedures", status_code=202)
async def ask_procedure(
    question: ProcedureBody, response: Response, service: TheService, user: Operator
) -> Document:
    """A job, whose result is the steps that reach an aim, with one verdict on them all."""
    goal, other = question.goal(service.site.network), question.start.other(service.site)

    async def work(job: Job) -> ProcedureResponse:
        try:
            start, result = await service.asking.procedure(user.name, goal, other, WAVE_RECORDING)
        except StepError as error:
            raise InputError(worded(refusal_message(error))) from None
        job.report(1.0)
        _free_old_runs(service)
        return ProcedureResponse(start, other, goal, result)

    return accepted(service.jobs.start("procedure", user.name, work), response)


@router.get("/what-ifs/{id}/envelope", dependencies=[VIEWERS])
def envelope(
    id: str, service: TheService, formatter: TheFormatter, route: int = 0, view: View = "head"
) -> Document:
    """A Plotly figure along a route, the frames of the wave on it, and where each pipe lies on its x axis."""
    response, run = _finished(service, id)
    way = route_at(response.start.basis.site.network, route)
    return envelope_json(run, response.start.criteria, way, view, formatter, response.breaks_at)


@router.get("/what-ifs/{id}/history", dependencies=[VIEWERS])
def history(
    id: str,
    element: str,
    service: TheService,
    formatter: TheFormatter,
    chainage: Annotated[float | None, Field(allow_inf_nan=False)] = None,
) -> Document:
    """A Plotly figure of an element through time, or with `chainage` of the pressure there in a pipe."""
    response, run = _finished(service, id)
    figure = history_json(run, response.start.criteria, element, chainage, formatter)
    if (time := response.breaks_at) is None:
        return figure
    words = formatter.format(message("question.limit_breaks_at", time=seconds(round(time, 1))))
    return with_time_marked(figure, time, words)


def _finished(service: Service, job_id: str) -> tuple[QuestionResponse, Run]:
    result = found(service.jobs.known.get(job_id)).result
    response = found(result if isinstance(result, QuestionResponse) else None)
    return response, found(response.run)


def _free_old_runs(service: Service) -> None:
    """A run's histories take megabytes. Its verdict stays for as long as its job."""
    results = (job.result for job in service.jobs.known.values())
    responses = [each for each in results if isinstance(each, QuestionResponse) and each.run]
    for response in responses[: 1 - _RUNS_KEPT]:
        response.run = None
