"""Which histories a run keeps. Extremes are tracked every step whatever is kept."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from surgewise.model.core.errors import InputError
from surgewise.model.devices.demand import demand_id
from surgewise.model.kernel.state import (
    AT_DEVICE,
    AT_END,
    AT_NODE,
    AT_POINT,
    DEVICE,
    END,
    NODE,
    PROBE,
    Boundaries,
    Floats,
    Pipes,
    Recorder,
)
from surgewise.model.solver.assembly import Assembly
from surgewise.model.solver.grid import PipeGrid
from surgewise.model.solver.model import Model

MOST_VALUES = 50_000_000
_USUAL_SAMPLES = 2000


@dataclass(frozen=True, kw_only=True)
class Recording:
    elements: Collection[str] | None = None
    """Ids of nodes, pipes and devices. By default all of them."""
    interval: float | None = None
    """Seconds between samples, rounded down to whole steps. By default a few thousand samples are kept."""
    places: tuple[tuple[str, float], ...] = ()
    """Pipes and distances along them, at which the head is kept too, at the nearest grid point."""
    spread: int = 0
    """About how many more such places to spread evenly over all the pipes."""


@dataclass(frozen=True, kw_only=True)
class Series:
    times: Floats
    columns: Mapping[str, Floats]
    """By "ID.field": a node's head; a pipe's flow, at its start; a device's flow, opening, speed and torque
    (over rated), level or air_volume."""
    along: Mapping[str, tuple[Floats, Floats]]
    """By pipe: the distances of its recorded places, and their heads with one row for each time."""


class Tape:
    """The samples of one run, as they come."""

    def __init__(
        self, model: Model, assembly: Assembly, recording: Recording, boundaries: Boundaries, pipes: Pipes
    ):
        self._model, self._thins = model, recording.interval is None
        self.stride = max(1, int((recording.interval or 0.0) / model.grid.time_step + 1e-9))
        named = dict(_named_probes(model, assembly, recording))
        self._names = list(named)
        self._points = _points(model, recording)
        at_points = [(AT_POINT, int(point)) for points in self._points.values() for point in points]
        values = (records.view("f8") for records in (boundaries.nodes, boundaries.devices, pipes.ends))
        self._recorder = Recorder(np.array([*named.values(), *at_points], PROBE), np.zeros(0), *values)
        sources = (*self._recorder[2:5], model.pipes.heads)
        self._rows = [
            np.array([[sources[source][index] for source, index in self._recorder.probes.tolist()]])
        ]

    def recorder_for(self, step: int, steps: int) -> Recorder:
        """With room for the samples of the `steps` that follow `step`."""
        while self._thins and (step + steps) // self.stride > 2 * _USUAL_SAMPLES:
            self._rows, self.stride = [np.concatenate(self._rows)[::2]], 2 * self.stride
        count, width = (step + steps) // self.stride - step // self.stride, len(self._recorder.probes)
        if (total := (step + steps) // self.stride * width) > MOST_VALUES:
            raise InputError(f"the series would hold {total:,} values; the limit is {MOST_VALUES:,}.")
        self._rows.append(np.full((count, width), np.nan))
        return self._recorder._replace(samples=self._rows[-1].reshape(-1))

    def series(self, step: int) -> Series:
        # In place of the pieces, or a run that is kept would hold its samples twice.
        self._rows = [np.concatenate(self._rows)]
        rows = self._rows[0][: step // self.stride + 1]
        along, column = {}, len(self._names)
        for key, points in self._points.items():
            fit = self._model.grid.fits[key]
            distances = (points - fit.first_point) * fit.pipe.length / fit.reaches
            along[key], column = (distances, rows[:, column : column + len(points)]), column + len(points)
        times = np.arange(len(rows), dtype=np.float64) * (self.stride * self._model.grid.time_step)
        return Series(times=times, columns=dict(zip(self._names, rows.T, strict=False)), along=along)


def _named_probes(
    model: Model, assembly: Assembly, recording: Recording
) -> Iterator[tuple[str, tuple[int, int]]]:
    first_ends = {key: 2 * index for index, key in enumerate(model.grid.fits)}
    for key in model.network.elements if recording.elements is None else recording.elements:
        if key in assembly.node_index:
            yield f"{key}.head", (AT_NODE, _offset(NODE, assembly.node_index[key], "head"))
        elif key in first_ends:
            yield f"{key}.flow", (AT_END, _offset(END, first_ends[key], "flow"))
        elif (index := assembly.device_index.get(key)) is not None:
            for field in ("flow", *assembly.devices[index].law.series):
                yield f"{key}.{field}", (AT_DEVICE, _offset(DEVICE, index, field))


def probe_of(model: Model, assembly: Assembly, key: str, field: str) -> tuple[int, int] | None:
    """The source and index of a field of an element, if that takes part in the run."""
    if field == "demand" and key in assembly.taps:
        key, field = demand_id(key), "flow"
    if key in assembly.node_index:
        return AT_NODE, _offset(NODE, assembly.node_index[key], field)
    if key in assembly.device_index:
        return AT_DEVICE, _offset(DEVICE, assembly.device_index[key], field)
    return (
        (AT_END, _offset(END, 2 * list(model.grid.fits).index(key), field))
        if key in model.grid.fits
        else None
    )


def _offset(record: np.dtype[np.void], index: int, field: str) -> int:
    assert record.fields is not None
    return (index * record.itemsize + record.fields[field][1]) // 8


def _points(model: Model, recording: Recording) -> dict[str, Floats]:
    def shares(fit: PipeGrid) -> list[float]:
        count = recording.spread and 2 + recording.spread * fit.reaches // model.grid.points
        asked = [distance / fit.pipe.length for key, distance in recording.places if key == fit.pipe.id]
        return [*np.linspace(0, 1, count), *asked]

    found = (
        (key, fit, shares(fit))
        for key, fit in model.grid.fits.items()
        if recording.spread or recording.places
    )
    return {
        key: fit.first_point + np.unique(np.round(np.clip(wanted, 0, 1) * fit.reaches))
        for key, fit, wanted in found
        if wanted
    }
