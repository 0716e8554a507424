"""Solutions that share no code with the solver."""

from math import sqrt

import numpy as np
from scipy.integrate import solve_ivp

G = 9.80665


def integrate(rates, start, seconds, **options):
    """The solution of y' = rates(t, y), as a function of time."""
    solved = solve_ivp(rates, (0, seconds), start, rtol=1e-8, atol=1e-10, dense_output=True, **options)
    assert solved.success
    return solved.sol


def characteristics(pipes, level, area_at, time_step, seconds):
    """Heads at the valve that ends a series of pipes, step by step, by the textbook method.

    Each pipe is its length, diameter, wave speed, and Darcy's factor as a function of velocity.
    """
    reaches = [
        (np.pi / 4 * diameter**2, diameter, wave_speed, factor)
        for length, diameter, wave_speed, factor in pipes
        for _ in range(round(length / wave_speed / time_step))
    ]
    impedance = np.array([wave_speed / (G * area) for area, _, wave_speed, _ in reaches])

    def losses(flows):
        return np.array(
            [
                factor(max(abs(q) / area, 1e-9))
                * wave_speed
                * time_step
                / diameter
                * q
                * abs(q)
                / (2 * G * area**2)
                for q, (area, diameter, wave_speed, factor) in zip(flows, reaches, strict=True)
            ]
        )

    flow = 0.0
    for _ in range(200):
        flow = (flow + area_at(0) * sqrt(2 * G * max(level - losses([flow] * len(reaches)).sum(), 0))) / 2
    flows = np.full(len(reaches) + 1, flow)
    heads = level - np.concatenate([[0], np.cumsum(losses(flows[1:]))])
    at_valve = [heads[-1]]
    for step in range(1, round(seconds / time_step) + 1):
        plus = heads[:-1] + impedance * flows[:-1] - losses(flows[:-1])
        minus = heads[1:] - impedance * flows[1:] + losses(flows[1:])
        flows[1:-1] = (plus[:-1] - minus[1:]) / (impedance[:-1] + impedance[1:])
        flows[0] = (level - minus[0]) / impedance[0]
        half = G * area_at(step * time_step) ** 2
        flows[-1] = sqrt((half * impedance[-1]) ** 2 + 2 * half * plus[-1]) - half * impedance[-1]
        heads[1:] = plus - impedance * flows[1:]
        at_valve.append(heads[-1])
    return np.array(at_valve)


def vessel_swing(inertance, flow, head, gas, exponent, surface, throat=(0.0, 0.0), seconds=60.0):
    """A rigid column that runs into a vessel: its flow, and the water taken in, by time.

    `head` is the gas's absolute head at the start, `surface` the rise in level for the water taken in, and
    `throat` the resistances in and out.
    """

    def rates(time, state):
        q, taken = state
        rise = (
            head * ((gas / (gas - taken)) ** exponent - 1) + surface(taken) + throat[int(q < 0)] * q * abs(q)
        )
        return -rise / inertance, q

    return integrate(rates, [flow, 0.0], seconds)


def air_flux(upstream, downstream, temperature=293.15):
    """kg/(m²·s) of air through a nozzle (Saint-Venant and Wantzel)."""
    ratio = max(downstream / upstream, 0.5283)
    return upstream * sqrt(
        2 * 1.4 / 0.4 / (287.05 * temperature) * (ratio ** (2 / 1.4) - ratio ** (2.4 / 1.4))
    )
