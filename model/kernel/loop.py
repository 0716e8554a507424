"""The time loop. The steady state is one step of it, infinitely long."""

import threading
from collections.abc import Callable
from functools import cache

import numpy as np

from surgewise.model.kernel import blocking, cluster, laws, pipes
from surgewise.model.kernel.jit import Record, Records, compile_entry, compiled, inlined
from surgewise.model.kernel.state import (
    AT_DEVICE,
    AT_NODE,
    AT_POINT,
    CLOCK,
    NOWHERE,
    Boundaries,
    Pipes,
    Recorder,
    no_boundaries,
)
from surgewise.model.kernel.tables import look_up
from surgewise.model.water import GRAVITY

Advance = Callable[[Records, Boundaries, Pipes, Recorder, int], int]
_NEW_EXTREME = 1e-6
"""m. Above the solver's noise, so that a head which holds keeps the time when it began."""
_compiling = threading.Lock()


def advance(clocks: Records, boundaries: Boundaries, lines: Pipes, recorder: Recorder, steps: int) -> int:
    """Takes `steps` steps. Returns the cluster that did not converge, or NOWHERE."""
    with _compiling:
        take_steps = machine_code()
    return take_steps(clocks, boundaries, lines, recorder, steps)


@cache
def machine_code() -> Advance:
    """Compiles the loop, or loads it from the cache."""
    example = (np.zeros(1, CLOCK), no_boundaries(), Pipes(), Recorder(), 0)
    return compile_entry(_advance, example, constants=(GRAVITY, NOWHERE, Boundaries._fields, Pipes._fields))


def _advance(clocks: Records, boundaries: Boundaries, lines: Pipes, recorder: Recorder, steps: int) -> int:
    clock, nodes = clocks[0], boundaries.nodes
    ahead = block = 0
    for done in range(steps):
        if clock.slide == pipes.SLIDE:
            pipes.slide_back(lines.waves)
            clock.slide = 0
        if len(lines.insides) and ahead == block:
            ahead, block = 0, min(blocking.MOST_AHEAD, pipes.SLIDE - clock.slide, steps - done)
            blocking.run_ahead(lines, clock, block)
        clock.step += 1
        clock.slide += 1
        time = clock.step * clock.time_step
        _drive(boundaries, clock.free_nodes, time)
        pipes.arrive(lines.ends, lines.waves, nodes, clock.slide)
        failed = _solve_nodes(boundaries, clock.plain_nodes, time)
        if failed != NOWHERE:
            return failed
        _track(nodes, time)
        pipes.leave(lines.ends, lines.waves, nodes, clock.slide)
        if len(recorder.probes) and clock.step % clock.stride == 0:
            _record(recorder, lines, clock)
        if len(lines.spans):
            pipes.apply_unsteady_friction(lines, clock.slide)
        blocking.sweep_the_rest(lines, clock, ahead)
        ahead += 1
    return NOWHERE


@inlined
def _drive(boundaries: Boundaries, free_nodes: int, time: float) -> None:
    """Sets levels and demands, and starts each junction's supply with what it has of its own."""
    for drive in boundaries.drives:
        node, value = boundaries.nodes[drive.node], look_up(boundaries.tables, drive.schedule, time)
        if node.free:
            node.demand = value
        else:
            node.head = value
    for node in boundaries.nodes[:free_nodes]:
        node.supply = node.storage * node.head - node.demand
        node.drawn += node.demand


@inlined
def _solve_nodes(boundaries: Boundaries, plain_nodes: int, time: float) -> int:
    nodes, devices, clusters, edges, fills, _, tables = boundaries
    for node in nodes[:plain_nodes]:
        node.head = node.supply / node.admittance
    for device in devices:
        laws.prepare(device, tables, time)
    for index in range(len(clusters)):
        group = clusters[index]
        if group.simple:
            cluster.solve_simple(devices[group.first_device], nodes)
        elif not cluster.solve(
            group, nodes, devices[group.first_device : group.end_device], edges, fills, tables
        ):
            return index
    for device in devices:
        laws.commit(device, nodes, tables, time)
    return NOWHERE


@inlined
def _track(nodes: Records, time: float) -> None:
    for node in nodes:
        if node.head > node.head_max + _NEW_EXTREME:
            node.head_max, node.time_of_max = node.head, time
        if node.head < node.head_min - _NEW_EXTREME:
            node.head_min, node.time_of_min = node.head, time


@compiled
def _record(recorder: Recorder, lines: Pipes, clock: Record) -> None:
    for probe in recorder.probes:
        if probe.source == AT_POINT:
            value = pipes.head_at(lines, clock.slide, probe.index)
        elif probe.source == AT_NODE:
            value = recorder.node_values[probe.index]
        elif probe.source == AT_DEVICE:
            value = recorder.device_values[probe.index]
        else:
            value = recorder.end_values[probe.index]
        recorder.samples[clock.samples] = value
        clock.samples += 1
