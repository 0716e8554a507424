"""The same network in rthym-moc, which works in feet, inches and gallons a minute."""

from collections.abc import Callable

import numpy as np
import rthym_moc

from surgewise.model.devices.valve import Valve
from surgewise.model.network.nodes import Junction
from surgewise.model.solver.model import Model

FOOT, INCH, GPM = 0.3048, 0.0254, 6.30902e-5


def peer_run(model: Model) -> Callable[[], dict[str, float]]:
    """A run that gives the highest head at each junction, in metres.

    It takes Hazen-Williams pipes, junctions and reservoirs, and one valve that shuts at once. That valve
    stands between two pipes, because the peer's valves are nodes.
    """
    network, steady, solver = model.network, model.steady, rthym_moc.MOCSolver()
    (valve,) = network.every(Valve)
    for node in network.nodes:
        if node.id not in (valve.start, valve.end):
            kind = "Junction" if isinstance(node, Junction) else "PressureBoundary"
            state = {"head": steady.heads[node.id] / FOOT, "demand": getattr(node, "demand", 0.0) / GPM}
            solver.add_node(_filled(rthym_moc.NodeInput(), id=node.id, type=kind, elevation=0.0, **state))
    # Its valve loses K = (100 / setting)² - 1.
    setting = 100 / (1 + (np.pi / 4 * valve.diameter**2 / valve.area_at(1)) ** 2) ** 0.5
    state = {"head": steady.heads[valve.start] / FOOT, "current_setting": setting}
    solver.add_node(
        _filled(rthym_moc.NodeInput(), id=valve.start, type="Valve", diameter=valve.diameter / INCH, **state)
    )
    solver.set_valve_schedule(valve.start, [(0.0, setting), (model.grid.time_step, 0.0)])
    for pipe in network.pipes:
        inches = pipe.diameter / INCH
        fields = {
            "from_node": valve.start if pipe.start == valve.end else pipe.start,
            "to_node": pipe.end,
            "length": pipe.length / FOOT,
            "diameter": inches,
            "roughness": pipe.friction_coefficient,
            "flow_gpm": steady.flows[pipe.id] / GPM,
            # It takes no wave speed, so it is given the wall that has that speed.
            "youngs_modulus": 319_000 * inches / ((4860 * FOOT / pipe.wave_speed) ** 2 - 1),
        }
        solver.add_pipe(
            _filled(rthym_moc.PipeInput(), id=pipe.id, wall_thickness=1.0, poissons_ratio=0.0, **fields)
        )

    def run() -> dict[str, float]:
        options = {"total_time": model.scenario.duration, "dt": model.grid.time_step, "k_bru": 0.0}
        return {key: float(np.max(heads)) * FOOT for key, heads in solver.run(**options)["node_head"].items()}

    return run


def _filled(record: object, **fields: object) -> object:
    for name, value in fields.items():
        setattr(record, name, value)
    return record
