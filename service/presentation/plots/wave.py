"""The wave as it travels along a route, a frame at a time."""

from typing import Any

import numpy as np

from surgewise.model.network.routes import Route
from surgewise.model.solver.recording import Recording
from surgewise.model.solver.run import Run
from surgewise.service.presentation.formatter import Formatter
from surgewise.service.presentation.plots import style
from surgewise.service.presentation.plots.section import LongSection, View
from surgewise.service.records.message import message

WAVE_RECORDING = Recording(spread=200)
"""Enough for the frames, and for a history anywhere."""
_MOST_FRAMES = 400


def wave_frames(
    run: Run, route: Route, formatter: Formatter, view: View = "head", breaks_at: float | None = None
) -> dict[str, Any]:
    """`trace` goes on top of the envelope's figure. Its `y` at each of `times` is that row of `frames`.

    The run needs WAVE_RECORDING. Frames are samples: the envelope under them holds the peaks.
    """
    section, series = LongSection(run.network, route, formatter, view), run.series
    rows = _rows_to_show(run)
    if breaks_at is not None:
        # In a long run the even steps can pass over the whole of the first crest.
        rows = sorted({*rows, int(np.searchsorted(series.times[:-1], breaks_at - 1e-9))})
    along, elevation, heads = [], [], []
    for leg, pipe in section.pipes:
        if pipe.id in series.along:
            distance, found = series.along[pipe.id][0], series.along[pipe.id][1][rows]
        else:
            ends = [series.columns[f"{key}.head"][rows] for key in (pipe.start, pipe.end)]
            distance = np.array([0, pipe.length])
            found = np.array(ends).T if pipe.in_service else np.full((len(rows), 2), np.nan)
        order = slice(None, None, 1 if leg.forwards else -1)
        along += [leg.along(at) for at in distance[order]]
        elevation += list(np.interp(distance[order], *np.array(run.network.profile(pipe)).T))
        heads.append(found[:, order])
    frames = np.concatenate(heads, axis=1)
    trace = section.line(message("plot.at_moment"), style.LIVE, 2.5)
    return {
        "trace": section.curve(trace, np.array(along), np.array(elevation), frames[0]),
        "times": style.numbers(series.times[rows]),
        "frames": [section.y(frame.round(2), elevation) for frame in frames],
    }


def _rows_to_show(run: Run) -> list[int]:
    """Even steps, finer until the extremes have passed, and the samples nearest to the extremes."""
    times = run.series.times
    peaks = [
        float(moments[int(pressures.argmax())])
        for found in run.envelopes.values()
        for moments, pressures in (
            (found.time_of_max, found.pressure_max),
            (found.time_of_min, -found.pressure_min),
        )
    ][: _MOST_FRAMES // 10]
    busy = min(times[-1], max(peaks) + 4 * run.grid.travel_time)
    early, late = (
        np.linspace(0, busy, _MOST_FRAMES * 7 // 10),
        np.linspace(busy, times[-1], _MOST_FRAMES // 5),
    )
    rows = np.interp([*early, *late, *peaks], times, np.arange(len(times)))
    return sorted({round(row) for row in rows})
