"""A small plot for the docs: a line from the solver, and points from a reference."""

from collections.abc import Sequence
from math import ceil, floor, log10

import numpy as np

_LEFT, _RIGHT, _TOP, _BOTTOM = 50, 430, 45, 215
Curve = tuple[Sequence[float], Sequence[float]]


def _ticks(values: Sequence[float]) -> list[float]:
    low, high = min(values), max(values)
    power = 10 ** floor(log10((high - low) / 5))
    step = next(size * power for size in (1, 2, 5, 10) if (high - low) / (size * power) <= 6)
    return [step * count for count in range(floor(low / step + 1e-6), ceil(high / step - 0.01) + 1)]


def _text(x: float, y: float, words: str, anchor: str = "middle", colour: str = "#222") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{colour}">{words}</text>'


def plot(title: str, x_label: str, ours: Curve, reference: Curve, reference_name: str) -> str:
    across, upward = (_ticks([*ours[axis], *reference[axis]]) for axis in (0, 1))

    def place(x: float, y: float) -> tuple[float, float]:
        return (
            float(np.interp(x, [across[0], across[-1]], [_LEFT, _RIGHT])),
            float(np.interp(y, [upward[0], upward[-1]], [_BOTTOM, _TOP])),
        )

    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" width="450" height="255"',
        ' font-family="sans-serif" font-size="12">',
        '<rect width="450" height="255" fill="#fff"/>',
        _text(_LEFT, 16, title, "start"),
        _text(_LEFT, 34, "— surgewise", "start", "#0b62a4"),
        _text(_RIGHT, 34, f"○ {reference_name}", "end", "#c2410c"),
        _text((_LEFT + _RIGHT) / 2, 248, x_label),
        *(_text(place(x, 0)[0], _BOTTOM + 16, f"{x:g}") for x in across),
    ]
    for y in upward:
        height = place(0, y)[1]
        parts += [
            f'<path d="M{_LEFT} {height:.0f}H{_RIGHT}" stroke="#ddd"/>',
            _text(_LEFT - 6, height + 4, f"{y:g}", "end"),
        ]
    points = " ".join("{:.1f},{:.1f}".format(*place(x, y)) for x, y in zip(*ours, strict=True))
    parts.append(f'<polyline points="{points}" fill="none" stroke="#0b62a4" stroke-width="1.5"/>')
    for x, y in zip(*reference, strict=True):
        parts.append(
            '<circle cx="{:.1f}" cy="{:.1f}" r="3" fill="none" stroke="#c2410c"/>'.format(*place(x, y))
        )
    return "\n".join([*parts, "</svg>\n"])
