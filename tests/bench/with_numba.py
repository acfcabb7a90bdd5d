"""The baseline that a user would write: the published schedule in Numba, with a running surface."""

import math

import numba
import numpy as np

SAMPLES = 101


def schedule(job, opr, raf):
    """Steps a revolution, steps a period, and steps in all."""
    top_hz = max(mode["frequency_hz"] for mode in job["structure"]["modes"])
    revolution = round(60 / job["grid"]["spindle_rpm"] * 50 * top_hz)
    if opr == 0 or raf == 0:
        return revolution, revolution, 350 * (revolution + 1) - revolution
    period = round(revolution / opr)
    opr = revolution / period
    periods = 150 if opr <= 0.15 else 250 * min(math.ceil(2 * opr), 6)
    return revolution, period, round(periods / opr) * (revolution + 1) - revolution


@numba.njit(fastmath=True)
def cut(x, damping, compliance, scale, power, feed, raf, revolution, period, steps):
    """M and the vibration in mm, for modes of angular step x."""
    angles = np.arange(revolution)
    surface = feed * (angles / revolution + raf * np.sin(2 * np.pi / period * angles))
    keep, pull, total = 1 - 2 * damping * x, x * x, compliance.sum()
    position, change = np.zeros(len(x)), np.zeros(len(x))
    last = (steps - 1) // period * period
    first = last - (SAMPLES - 1) * period
    deflection = sample = travel = squares = 0.0
    angle, next_sample = 0, first
    for step in range(steps):
        n = step + revolution
        commanded = feed * (n / revolution + raf * math.sin(2 * math.pi / period * n))
        chip = commanded - deflection - surface[angle]
        force = scale * chip**power if chip > 0 else 0.0
        if first < step <= last:
            squares += (deflection - total * force) ** 2
        deflection = 0.0
        for i in range(len(x)):
            change[i] = keep[i] * change[i] + pull[i] * (compliance[i] * force - position[i])
            position[i] += change[i]
            deflection += position[i]
        surface[angle] = max(surface[angle], commanded - deflection)
        angle = angle + 1 if angle + 1 < revolution else 0
        if step == next_sample:
            travel += abs(deflection - sample) if step > first else 0.0
            sample, next_sample = deflection, step + period
    return travel / SAMPLES, math.sqrt(squares / (last - first))


def metric_um(job, width, opr, raf):
    """M for one modulated cell of a job with feed modes and a pure power law."""
    modes = [mode for mode in job["structure"]["modes"] if mode["direction"] == "feed"]
    hertz, damping, stiffness = (
        np.array([float(mode[key]) for mode in modes])
        for key in ("frequency_hz", "damping_ratio", "stiffness_n_per_m")
    )
    revolution, period, steps = schedule(job, opr, raf)
    x = 2 * np.pi * hertz * 60 / job["grid"]["spindle_rpm"] / revolution
    law, feed = job["force"]["normal"], job["cut"]["feed_mm"]
    structure = x, damping, 1e3 / stiffness
    path = feed, raf, revolution, period, steps
    return 1e3 * cut(*structure, law["a"] * width, law["p"] + 1, *path)[0]
