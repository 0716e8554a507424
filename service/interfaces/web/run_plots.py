"""The plots of one run, for a what-if and for a case of a sweep alike."""

from surgewise.model.core.findings import format_chainage
from surgewise.model.evaluation.criteria import Criteria
from surgewise.model.network.network import Network
from surgewise.model.network.pieces import pieces_of
from surgewise.model.network.pipe import Pipe
from surgewise.model.network.routes import Route, route_past, routes
from surgewise.model.solver.run import Run
from surgewise.service.interfaces.web.api.bodies import Document
from surgewise.service.interfaces.web.refusals import RefusedError, found
from surgewise.service.presentation.formatter import Formatter
from surgewise.service.presentation.plots.histories import histories_of, history_at, history_figure, limits_at
from surgewise.service.presentation.plots.profiles import envelope_figure
from surgewise.service.presentation.plots.section import LongSection, View
from surgewise.service.presentation.plots.wave import wave_frames
from surgewise.service.records.message import message

_ROUNDING = 1.0
"""Metres by which a chainage may lie beyond the end of its pipe."""


def route_number(design: Network, element: str) -> int:
    """Of the listed route that passes it."""
    listed, past = routes(design), route_past(design, element)
    return listed.index(past) if past in listed else 0


def envelope_json(
    run: Run,
    criteria: Criteria,
    route: Route,
    view: View,
    formatter: Formatter,
    breaks_at: float | None = None,
) -> Document:
    return {
        "figure": envelope_figure(run, criteria, route, formatter, view=view),
        "wave": wave_frames(run, route, formatter, view, breaks_at),
        "legs": _legs(run, LongSection(run.network, route, formatter, view)),
    }


def history_json(
    run: Run, criteria: Criteria, element: str, chainage: float | None, formatter: Formatter
) -> Document:
    found(run.network.elements.get(element))
    if chainage is not None:
        _must_lie_in(run, element, chainage)
    histories = histories_of(run, element) if chainage is None else [history_at(run, element, chainage)]
    if not histories:
        raise RefusedError(422, message("api.element_not_in_run", element=element))
    return history_figure(histories, formatter, limits=limits_at(run, criteria, element))


def _must_lie_in(run: Run, pipe_id: str, chainage: float) -> None:
    pieces, starts = pieces_of(run.network, pipe_id), run.model.chainages
    first, last = min(starts[p.id] for p in pieces), max(starts[p.id] + p.length for p in pieces)
    if not first - _ROUNDING <= chainage <= last + _ROUNDING:
        place, start, end = map(format_chainage, (chainage, first, last))
        raise RefusedError(
            422, message("question.outside_pipe", place=place, pipe=pipe_id, start=start, end=end)
        )


def _legs(run: Run, section: LongSection) -> list[Document]:
    def ends(pipe: Pipe) -> list[float]:
        return [run.model.chainages[pipe.id], run.model.chainages[pipe.id] + pipe.length]

    return [
        {
            "pipe": pipe.whole,
            "x": section.x([leg.offset, leg.offset + leg.length]),
            "chainage": ends(pipe)[:: 1 if leg.forwards else -1],
        }
        for leg, pipe in section.pipes
    ]
