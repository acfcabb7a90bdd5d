"""Write the tutorial's synthetic measurements beside this script. No lathe was measured."""

from pathlib import Path

import numpy as np

# Frequency in Hz, stiffness in N/m and damping ratio.
MODES = [(410, 4.5e7, 0.035), (445, 9e7, 0.025), (880, 6e7, 0.04), (1320, 2.5e8, 0.03)]
# a, p and c of the force law, in N/mm² with h in mm.
LAWS = {"normal_n": (1050, -0.2, 0), "tangential_n": (1750, -0.17, 0)}
NOISE = 0.02
LABEL = "# Synthetic data from make_data.py, not a measurement\n"


def tap_test(random):
    """An accelerance in g/N, with an accelerometer's false response near 0 Hz."""
    hertz = np.arange(2.0, 2001.0, 2.0)
    receptance = sum(1 / (k * (1 - (hertz / f) ** 2 + 2j * z * hertz / f)) for f, k, z in MODES)
    noise = NOISE * (random.normal(size=hertz.size) + 1j * random.normal(size=hertz.size))
    values = -((2 * np.pi * hertz) ** 2) * receptance / 9.80665 * (1 + noise) + (4 + 2j) * 1e-4
    rows = (f"{f:g},{g.real:.3e},{g.imag:.3e}\n" for f, g in zip(hertz, values, strict=True))
    return "Frequency (Hz),Real (g/N),Imaginary (g/N)\n" + "".join(rows)


def steady_cuts(random):
    text = f"chip_thickness_mm,chip_width_mm,{','.join(LAWS)}\n"
    for width in (1, 2):
        for h in (0.025, 0.05, 0.1, 0.15, 0.2, 0.3):
            exact = [(a * h**p + c) * width * h for a, p, c in LAWS.values()]
            forces = ",".join(f"{force * random.normal(1, NOISE):.1f}" for force in exact)
            text += f"{h},{width},{forces}\n"
    return text


if __name__ == "__main__":
    for name, make in (("tap-feed.csv", tap_test), ("steady-cuts.csv", steady_cuts)):
        # RandomState's stream is frozen, so every NumPy writes the same files.
        Path(__file__).with_name(name).write_text(LABEL + make(np.random.RandomState(1)))
