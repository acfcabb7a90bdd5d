"""Seeded random jobs, with chip widths on both sides of the limit."""

import numpy as np


def random_job(seed, *, modes=None, rpm=(300, 6000), points=6):
    """`points` values on each of the width, OPR and RAF axes."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def axis(low, high, count=points):
        return sorted(random.uniform(low, high, count).tolist())

    structure = [
        {
            "angle_deg": float(random.choice([0, 0, 0, random.uniform(-40, 40)])),
            "frequency_hz": between(80, 2000),
            "stiffness_n_per_m": between(5e6, 1e8),
            "damping_ratio": between(0.005, 0.08),
        }
        for _ in range(modes or random.integers(1, 5))
    ]
    a, p, feed = between(500, 1500), min(random.uniform(-0.4, 0.1), 0), between(0.05, 0.25)
    weakest = min(2e-3 * mode["stiffness_n_per_m"] * mode["damping_ratio"] for mode in structure)
    limit = weakest / (a * (p + 1) * feed**p)
    return {
        "structure": {"modes": structure},
        "force": {"normal": {"a": a, "p": p}, "tangential": {"a": a / 2, "p": p / 2}},
        "cut": {"feed_mm": feed},
        "grid": {
            "spindle_rpm": between(*rpm),
            "chip_width_mm": axis(0.6 * limit, 2 * limit),
            "opr": axis(0.1, 3),
            "raf": [0, *axis(0, 3, points - 1)],
        },
    }
