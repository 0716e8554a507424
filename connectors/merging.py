"""Turn readings in any order, some repeated and some bad, into a history."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from surgewise.connectors.samples import History


def merge_readings(
    times: NDArray[np.float64], values: NDArray[np.float64], unit: str | None, notes: Iterable[str]
) -> tuple[History, int]:
    """The history, and how many readings a later one for the same time contradicted. NaN marks a bad one."""
    order = np.argsort(times, kind="stable")
    times, values = times[order], values[order]
    good = np.isfinite(values)
    last = np.ones(len(times), dtype=bool)
    last[:-1] = times[1:] != times[:-1]
    differs = (values[1:] != values[:-1]) & (good[1:] | good[:-1])
    contradicted = int(np.count_nonzero(differs & ~last[:-1]))
    notes = list(notes)
    if repeated := int(np.count_nonzero(~last)) - contradicted:
        notes.append(f"Left out {counted(repeated, 'reading')} that repeated another.")
    if contradicted:
        notes.append(
            f"Left out {counted(contradicted, 'reading')} that a later one for the same time replaced."
        )
    history = History(times[last & good], values[last & good], times[last & ~good], unit, tuple(notes))
    return history, contradicted


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
