"""The plots and tables of one run, which both reports show."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from surgewise.model.core.findings import Finding, format_chainage, name_some
from surgewise.model.core.quantities import Quantity
from surgewise.model.core.scenario import Action, Scenario
from surgewise.model.devices.storage import stores_of
from surgewise.model.evaluation.criteria import Criteria
from surgewise.model.evaluation.judging import pipeless_junctions
from surgewise.model.network.device import Device
from surgewise.model.network.network import Network
from surgewise.model.network.routes import Route
from surgewise.model.solver.run import Run
from surgewise.model.solver.simulate import simulate
from surgewise.service.presentation.formatter import Formatter
from surgewise.service.presentation.messages.findings import element_name, finding_message
from surgewise.service.presentation.messages.sweeps import distinct_findings, margin_measure
from surgewise.service.presentation.plots.histories import (
    PlottedHistory,
    histories_of,
    history_figure,
    settled_by,
)
from surgewise.service.presentation.plots.monitoring import MonitoringPoint, monitoring_points, recording_of
from surgewise.service.presentation.plots.profiles import envelope_figure
from surgewise.service.presentation.plots.section import route_name
from surgewise.service.presentation.reports.document import Block, Cell, Plot, ReportTable, Text, badge
from surgewise.service.records.message import Message, listed, message, pressure, seconds

MOST_ROUTES = 4
"""That are drawn."""
_CURVES_IN_A_PANEL = 3
_MOST_FINDINGS = 30
_MOST_CURVES = 9
_MOST_DEVICES = 4
_VISIBLE_FLOW = 1e-6
_VISIBLE_PRESSURE = 0.05
_SAME_CURVE = _ABOVE_THE_PIPES = 1.0
"""m, more than an open valve loses."""

Some = TypeVar("Some", bound=Device)


def findings_table(caption: Message, findings: Sequence[Finding]) -> ReportTable:
    rows: list[list[Cell]] = [
        [
            badge(finding.severity),
            finding.element and element_name(finding.element),
            finding_message(finding),
            None if finding.time is None else seconds(finding.time),
            margin_measure(finding.headroom),
        ]
        for finding in distinct_findings(findings)
    ]
    headers = [
        message("report.grade"),
        message("common.element"),
        message("report.finding"),
        message("common.time"),
        message("common.margin"),
    ]
    return ReportTable(caption, headers, rows, _MOST_FINDINGS)


def monitored(
    network: Network, scenario: Scenario, checks: Sequence[Finding]
) -> tuple[Run, list[MonitoringPoint]]:
    """A run that has ended well before, made again with its worst places recorded."""
    points = monitoring_points(network, checks, {event.target for event in scenario.events})
    return simulate(network, scenario, recording_of(network, points)), points


def envelope_plots(
    run: Run,
    criteria: Criteria,
    route: Route,
    formatter: Formatter,
    comparison: tuple[Message, Run] | None = None,
) -> list[Plot]:
    heads = envelope_figure(run, criteria, route, formatter, comparison=comparison)
    pressures = envelope_figure(run, criteria, route, formatter, comparison=comparison, view="pressure")
    name = route_name(route)
    return [
        Plot(message("report.envelope_of_head", route=name), heads, 350),
        Plot(message("report.envelope_of_pressure", route=name), pressures, 310),
    ]


def history_blocks(run: Run, points: Sequence[MonitoringPoint], formatter: Formatter) -> Iterator[Block]:
    """Whatever the event does not reach, such as a main beyond a tank, is left out."""
    points = [point for point in points if np.ptp(point.history(run).values) > _VISIBLE_PRESSURE] or points
    histories = [point.history(run) for point in points]
    yield _points_table(points, histories)
    yield from _unrated_casings(run)
    curves = _distinct(histories)[:_MOST_CURVES]
    for first in range(0, len(curves), _CURVES_IN_A_PANEL):
        shown = curves[first : first + _CURVES_IN_A_PANEL]
        caption = message("report.pressure_at_places", places=listed(history.name for history in shown))
        yield Plot(caption, history_figure(shown, formatter))
    if pumps := _busiest(run, run.network.taking(Action.TRIP)):
        yield _device_plot(message("report.speed_and_torque_of_pumps"), run, pumps, formatter)
    if valves := _busiest(run, run.network.taking(Action.MOVE)):
        sides = [node.id for node in run.network.junctions if node.id in (valves[0].start, valves[0].end)]
        caption = message("report.opening_and_flow_of_valves", id=valves[0].id)
        yield _device_plot(caption, run, valves, formatter, sides)
    if stores := _busiest(run, stores_of(run.network)):
        yield _device_plot(message("report.level_and_inflow_of_tanks"), run, stores, formatter)
    vents = _busiest(
        run, [device for device in run.network.attachments if Quantity.LEVEL not in device.quantities]
    )
    if vents:
        yield _device_plot(message("report.air_valves_and_outlets_open"), run, vents, formatter)


def _distinct(histories: Sequence[PlottedHistory]) -> list[PlottedHistory]:
    """Pumps side by side give the same curve, which one of them can show."""
    kept: list[PlottedHistory] = []
    for history in histories:
        gaps = (abs(np.interp(history.times, k.times, k.values) - history.values).max() for k in kept)
        if all(gap > _SAME_CURVE for gap in gaps):
            kept.append(history)
    return kept


def _points_table(points: Sequence[MonitoringPoint], histories: Sequence[PlottedHistory]) -> ReportTable:
    rows: list[list[Cell]] = []
    for point, history in sorted(zip(points, histories, strict=True), key=lambda pair: pair[0].chainage):
        row: list[Cell] = [point.element, format_chainage(point.chainage), listed(point.reasons)]
        row.append(pressure(float(history.values[0])))
        for index in (history.values.argmax(), history.values.argmin()):
            row += [pressure(float(history.values[index])), seconds(round(float(history.times[index]), 1))]
        rows.append(row)
    headers = [
        message("report.point"),
        message("common.chainage"),
        message("report.why_watched"),
        message("common.at_start"),
    ]
    headers += [
        message("common.highest"),
        message("common.time"),
        message("common.lowest"),
        message("common.time"),
    ]
    return ReportTable(message("report.pressure_at_monitoring_points"), headers, rows)


def _unrated_casings(run: Run) -> Iterator[Text]:
    """A pump that runs against its shut valve puts more pressure on its casing than on any pipe."""
    in_pipes = max(float(envelope.pressure_max.max()) for envelope in run.envelopes.values())
    unrated = (node for node in pipeless_junctions(run.network) if not node.rating)
    peaks = {node.id: float(run.at_node(node)["pressure_max"]) for node in unrated}
    if above := [key for key, peak in peaks.items() if peak > in_pipes + _ABOVE_THE_PIPES]:
        yield Text(
            message(
                "report.pressure_reaches_between_devices",
                peak=pressure(max(peaks.values())),
                places=name_some(above),
            )
        )


def _swing(run: Run, device: Device) -> float:
    flows = run.elements[device.id]
    return flows["flow_max"] - flows["flow_min"]


def _busiest(run: Run, devices: Sequence[Some]) -> list[Some]:
    """Those that the scenario moves come first."""
    targets = {event.target for event in run.events}
    present = (device for device in devices if device.id in run.elements)
    took_part = [device for device in present if device.id in targets or _swing(run, device) > _VISIBLE_FLOW]
    took_part.sort(key=lambda device: (device.id not in targets, -round(_swing(run, device), 4)))
    return took_part[:_MOST_DEVICES]


def _device_plot(
    caption: Message, run: Run, devices: Sequence[Device], formatter: Formatter, nodes: Sequence[str] = ()
) -> Plot:
    own = [history for device in devices for history in histories_of(run, device.id)]
    beside = [history for key in nodes for history in histories_of(run, key)]
    return Plot(caption, history_figure([*own, *beside], formatter, until=settled_by(own)))
