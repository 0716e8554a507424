"""Finds the right cycle before the fit proper, which only looks downhill from where it starts.

Wave speeds are scanned until the model's arrival times and period line up with the gauges'. Each gauge
may be shifted in level and in time, so a wrong zero or clock cannot pass for a wrong wave speed.
"""

from collections import defaultdict
from math import ceil

import numpy as np

from surgewise.model.calibration.fitting import Fit
from surgewise.model.calibration.periods import LEAD
from surgewise.model.calibration.prediction import UnsolvedError
from surgewise.model.calibration.record import Floats
from surgewise.model.calibration.results import Kind
from surgewise.model.calibration.windows import Trace

_ALL_PIPES = np.arange(-30, 11) * 0.04
"""Logarithms of factors from 0.3, a main full of air, to 1.5."""
_ONE_PIPE = np.array([-0.5, -0.36, -0.26, -0.18, -0.12, -0.06, 0.06, 0.12, 0.18])
_MOST_SCANNED_ALONE = 12
_MOST_EVENTS = 2
_MOST_SAMPLES = 200
_SHIFTS = LEAD * np.sinh(np.linspace(-4, 4, 81)) / np.sinh(4)
"""Finest near 0, where most clocks are."""
_RELUCTANCE = 0.02
"""What the furthest shift costs, so that a gauge that shows nothing is not moved."""


def line_up(fit: Fit) -> None:
    waves = fit.indexes({Kind.WAVE_SPEED})
    _scan(fit, waves, _ALL_PIPES)
    if 1 < len(waves) <= _MOST_SCANNED_ALONE:
        for index in waves:
            _scan(fit, [index], _ONE_PIPE)
    shifts = _mismatch(fit, fit.x)[1]
    for index in fit.indexes({Kind.CLOCK}):
        fit.x[index] = shifts.get(fit.unknowns[index].names[0], 0.0)


def _scan(fit: Fit, indexes: list[int], changes: Floats) -> None:
    direction = np.isin(np.arange(len(fit.x)), indexes)
    trials = (fit.x + change * direction for change in (0.0, *changes))
    allowed = (
        x for x in trials if all(fit.unknowns[i].lowest < x[i] < fit.unknowns[i].highest for i in indexes)
    )
    fit.x = min(allowed, key=lambda x: _mismatch(fit, x)[0] + _RELUCTANCE * abs(x[indexes]).mean())


def _mismatch(fit: Fit, x: Floats) -> tuple[float, dict[str, float]]:
    """With each gauge's best shift in time, and those shifts."""
    fit.heartbeat()
    values = fit.values(x)
    costs: dict[str, Floats] = defaultdict(lambda: _RELUCTANCE * abs(_SHIFTS) / LEAD)
    for predictor in [each for each in fit.predictors if each.window.is_event][:_MOST_EVENTS]:
        try:
            times, truths = predictor.course(values)
        except UnsolvedError:
            return np.inf, {}
        for trace, truth in zip(predictor.window.traces, truths, strict=True):
            if trace.used.any():
                least = max(5 * trace.gauge.noise, fit.plant.accuracies[trace.gauge.name] / 2)
                costs[f"{trace.gauge.name}.clock"] += _by_shift(trace, times, truth, least)
    total = sum(float(cost.min()) for cost in costs.values())
    return total, {name: float(_SHIFTS[cost.argmin()]) for name, cost in costs.items()}


def _by_shift(trace: Trace, times: Floats, truth: Floats, least: float) -> Floats:
    kept = np.flatnonzero(trace.used)[:: ceil(trace.used.sum() / _MOST_SAMPLES)]
    errors = np.interp(trace.times[kept] - _SHIFTS[:, None], times, truth) - trace.values[kept]
    errors -= errors.mean(axis=1, keepdims=True)
    costs: Floats = abs(errors).mean(axis=1) / max(float(trace.values[kept].std()), least)
    return costs
