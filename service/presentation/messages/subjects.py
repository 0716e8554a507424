"""The title of each subject, in words."""

from pathlib import Path

from surgewise.config.site import Site
from surgewise.model.core.findings import name_some
from surgewise.model.core.scenario import Action, Event
from surgewise.model.network.network import Network
from surgewise.service.presentation.reports.events import event_message, goes_to
from surgewise.service.records.advisory import AdvisoryKind
from surgewise.service.records.message import Message, Value, listed, message

_FIXED = {
    "plant:pressure": message("log.title_pressure"),
    "plant:flow": message("log.title_flow"),
    "watch:model-drift": message("console.drift_of_model"),
}
_MOST_EVENTS = 3


def subject_title(site: Site, subject: str, advice: Message | None) -> Message:
    """A risk's title is a part of its `advice`."""
    kind, colon, name = subject.partition(":")
    if subject in _FIXED:
        return _FIXED[subject]
    if not colon or kind not in tuple(AdvisoryKind) or any(check.id == subject for check in site.checks):
        # A check's name, such as "Close V1 in 60 s", must not read as an order.
        return message("console.what_if_name", name=check_name(site, subject))
    if kind == AdvisoryKind.STROKE:
        return message("console.closing_time", valve=name)
    if kind == AdvisoryKind.INSTRUMENT:
        return message("log.title_instrument", tag=name)
    if kind == AdvisoryKind.RISK:
        case = advice and _case_in(advice)
        return message("log.title_risk", case=case) if case else message("console.daily_risk_sweep")
    return message("log.title_event")


def check_name(site: Site, check_id: str) -> Value:
    """Its scenario's name, or else its events. Only a check that the site has lost goes by its id."""
    scenario = next((check.scenario for check in site.checks if check.id == check_id), None)
    if scenario is None or not scenario.events:
        return check_id
    # A scenario with no name goes by that of its file.
    if scenario.name and not any(Path(each).stem == scenario.name for each in site.sources):
        return scenario.name
    if all(event.action == Action.TRIP for event in scenario.events):
        return message("log.title_trip", pumps=name_some(event.target for event in scenario.events))
    said = [_event_title(event, site.network) for event in scenario.events]
    return listed([*said[:_MOST_EVENTS], *(["…"] if said[_MOST_EVENTS:] else [])])


def _event_title(event: Event, network: Network) -> Value:
    if event.action == Action.MOVE:
        return message("log.title_move", valve=event.target, stroke=goes_to(event, network))
    return event_message(event, network).values["event"]


def _case_in(said: Message) -> Value | None:
    if said.id == "common.code_title":
        return said.values.get("title")
    found = (_case_in(part) for part in said.values.values() if isinstance(part, Message))
    return next(filter(None, found), None)
