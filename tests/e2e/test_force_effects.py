"""The time-domain kernels, checked from outside: against the frequency domain and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from cuts import STABLE, compute, one_mode_job, tabulated_limits

METHODS = ["fast", "published"]
SEARCH = {
    "grid.chip_width_mm": "{from: 0.5, to: 8, step: 0.25}",
    "grid.opr": 0,
    "grid.raf": 0,
    "limit.tolerance_mm": 0.002,
}
EFFECTS = {
    "process damping": {"process_damping_n_per_mm2": 1},
    "short delay": {"short_delay_ratio": 0.002},
    "ploughing": {"ploughing": {"damping_ns_per_m": 400, "onset_m_per_s": 0.03}},
}
EFFECTS["all"] = {key: value for effect in EFFECTS.values() for key, value in effect.items()}
INCLINED = {"angle_deg": 20}
POWER_LAWS = {"normal": {"a": 600, "p": -0.2, "c": 200}, "tangential": {"a": 900, "p": -0.1}}


@pytest.mark.parametrize(("job", "sets", "limit_mm", "chatter_hz"), tabulated_limits())
def test_the_limit_search_finds_each_tabulated_limit(tmp_path, job, sets, limit_mm, chatter_hz):
    atlas = compute(tmp_path, "run", job, sets=sets | SEARCH)
    assert atlas["limit_mm"].item() == approx(limit_mm, rel=0.03)


@pytest.mark.parametrize("damping", [0, 1])
@pytest.mark.parametrize("delay", [0, 0.002])
def test_the_limit_search_follows_the_lobes_of_each_model(tmp_path, damping, delay):
    sets = SEARCH | {
        "grid.spindle_rpm": "{from: 500, to: 6000, count: 24}",
        "force.process_damping_n_per_mm2": damping,
        "force.short_delay_ratio": delay,
    }
    lobes = compute(tmp_path, "lobes", "oriented", sets=sets)
    atlas = compute(tmp_path, "run", "oriented", sets=sets)
    assert atlas["limit_mm"].ravel() == approx(lobes["limit_mm"], rel=0.03)


@pytest.mark.parametrize("kernel", ["reference", "auto"])
def test_the_limit_holds_where_process_damping_outweighs_the_modes_own(tmp_path, kernel):
    """There, an error in the velocity moves the limit by many times as much."""
    job = one_mode_job(mode={"damping_ratio": 0.005})
    job["force"]["process_damping_n_per_mm2"] = 8.5
    limit = compute(tmp_path, "lobes", job)["limit_mm"].item()
    job["grid"]["chip_width_mm"] = [0.99 * limit, 1.01 * limit]
    state = compute(tmp_path, "run", job, "--kernel", kernel)["state"].ravel()
    assert list(state == STABLE) == [True, False]


def test_the_step_suits_a_mode_that_chatters_though_another_has_the_highest_peak(tmp_path):
    job = one_mode_job(
        force={
            "normal": {"c": 1015},
            "tangential": {"c": 1440},
            "process_damping_n_per_mm2": 0.47,
            "short_delay_ratio": 0.0038,
        },
        grid={"spindle_rpm": [747, 1009], "chip_width_mm": [0.5, 1.5]},
        limit={"tolerance_mm": 0.002},
    )
    keys = ["angle_deg", "frequency_hz", "stiffness_n_per_m", "damping_ratio"]
    modes = [(-59, 112, 7.8e6, 0.0061), (0, 192, 3.03e7, 0.055), (0, 300, 1.74e7, 0.028)]
    job["structure"]["modes"] = [dict(zip(keys, mode, strict=True)) for mode in modes]
    lobes = compute(tmp_path, "lobes", job)
    assert (lobes["chatter_hz"] > 300).all()
    assert compute(tmp_path, "run", job)["limit_mm"].ravel() == approx(lobes["limit_mm"], rel=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_short_delay_raises_the_forces_as_a_first_order_lag(tmp_path, method):
    laws = {"tangential": {"c": 2000}, "radial": {"c": 300}, "short_delay_ratio": 0.05}
    job = one_mode_job(mode={"stiffness_n_per_m": 1e12}, force=laws, solver={"method": method})
    trace = compute(tmp_path, "trace", job)
    revolutions = trace["time_s"] / 0.04 - 1
    risen = 1 - np.exp(-revolutions / 0.05)
    one_step = revolutions[1] / 0.05
    for name, steady_n in [("normal", 50), ("tangential", 100), ("radial", 15)]:
        assert np.abs(trace[f"force_{name}_n"] / steady_n - risen).max() < one_step + 0.002


def test_the_normal_force_adds_up_from_cutting_damping_and_ploughing(tmp_path):
    job = one_mode_job(
        force=EFFECTS["process damping"] | EFFECTS["ploughing"],
        grid={"chip_width_mm": 3, "opr": 0.7, "raf": 0.4},
        solver={"revolutions": 40, "steps_per_period": 100},
    )
    trace = compute(tmp_path, "trace", job)
    chip, velocity = trace["chip_thickness_mm"], trace["velocity_mm_per_s"]
    approach = np.gradient(trace["commanded_position_mm"], trace["time_s"]) - velocity
    ploughing = np.where(chip > 0, 400 * np.maximum(0, approach / 1e3 - 0.03), 0)
    normal = np.where(chip > 0, 1000 * 3 * chip - 1 * 3 * 0.04 * velocity, 0) + ploughing
    assert ploughing.max() > 20
    assert (chip == 0).any()
    assert np.abs(trace["force_ploughing_n"] - ploughing).max() < 0.02 * ploughing.max()
    assert np.abs(trace["force_normal_n"] - normal).max() < 0.02 * ploughing.max()


@pytest.mark.parametrize("kernel", ["reference", "auto"])
@pytest.mark.parametrize("onset_m_per_s", [0.03, 0.06])
def test_ploughing_caps_chatter_where_its_equivalent_damping_restores_the_limit(
    tmp_path, kernel, onset_m_per_s
):
    """By harmonic balance, at the bottom of a lobe for the damping that the cut needs."""
    needed_ratio, ploughing_ns_per_m = 0.03, 600
    ratio = np.sqrt(1 + 2 * needed_ratio)
    omega = 2 * np.pi * 400 * ratio
    waves = 10 + 1 - np.arctan(1 / ratio) / np.pi
    spindle_rpm = 60 * 400 * ratio / waves
    added_ns_per_m = 2 * (needed_ratio - 0.02) * 2e7 / (2 * np.pi * 400)
    share = brentq(
        lambda v: (
            ploughing_ns_per_m * (np.arccos(v) - v * np.sqrt(1 - v * v)) / np.pi - added_ns_per_m
        ),
        0,
        1,
    )
    amplitude_um = 1e6 * (onset_m_per_s - 1e-4 * spindle_rpm / 60) / (share * omega)
    job = one_mode_job(
        force={
            "ploughing": {"damping_ns_per_m": ploughing_ns_per_m, "onset_m_per_s": onset_m_per_s}
        },
        grid={"spindle_rpm": float(spindle_rpm), "chip_width_mm": 2 * 20 * 0.03 * 1.03},
    )
    atlas = compute(tmp_path, "run", job, "--kernel", kernel)
    # Vibration is the deflection less force over stiffness, which scales a sine wave by this.
    unexplained = abs(ratio**2 - 2j * 0.02 * ratio)
    assert atlas["cut_fraction"].item() == 1
    assert atlas["vibration_um"].item() == approx(unexplained * amplitude_um / np.sqrt(2), rel=0.05)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kernel", ["reference", "auto"])
@pytest.mark.parametrize(
    "force",
    [
        {"process_damping_n_per_mm2": 4000},
        {"ploughing": {"damping_ns_per_m": 3e5, "onset_m_per_s": 0}},
    ],
    ids=["process damping", "ploughing"],
)
def test_heavy_damping_does_not_make_the_integrator_unstable(tmp_path, method, kernel, force):
    """Forty times critical damping, on a cut that chatters without it."""
    job = one_mode_job(
        force=force,
        grid={"chip_width_mm": 2, "opr": [0, 0.5], "raf": 0.2},
        solver={"method": method, "revolutions": 60},
    )
    atlas = compute(tmp_path, "run", job, "--kernel", kernel)
    assert (atlas["state"] == STABLE).all()
    assert atlas["vibration_um"].ravel()[0] < 0.01


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize("mode", [{}, INCLINED], ids=["straight", "inclined"])
def test_the_vector_kernels_agree_with_the_reference_on_each_effect(tmp_path, method, effect, mode):
    def job(force):
        return one_mode_job(
            mode=mode,
            force=POWER_LAWS | force,
            grid={"chip_width_mm": [0.4, 1.6], "opr": [0, 0.5, 1.3], "raf": [0.3, 1.2]},
            solver={"method": method, "revolutions": 100},
        )

    plain = compute(tmp_path, "run", job({}))
    reference = compute(tmp_path, "run", job(EFFECTS[effect]), "--kernel", "reference")
    assert reference["vibration_um"] != approx(plain["vibration_um"], rel=0.05, abs=0.01)
    assert 0 < (reference["state"] == STABLE).sum() < reference["state"].size
    for kernel in ["auto", "portable"]:
        vector = compute(tmp_path, "run", job(EFFECTS[effect]), "--kernel", kernel)
        assert (vector["state"] == reference["state"]).all()
        for name in ["vibration_um", "M_um", "force_max_n", "cut_fraction"]:
            assert vector[name] == approx(reference[name], rel=0.01, abs=0.01), (kernel, name)


@pytest.mark.parametrize("method", METHODS)
def test_radial_deflection_narrows_the_chip_as_two_springs_in_series(tmp_path, method):
    job = one_mode_job(
        force={"tangential": {"c": 2000}, "radial": {"c": 3000}}, solver={"method": method}
    )
    job["structure"]["modes"].append(
        {
            "direction": "radial",
            "frequency_hz": 300,
            "stiffness_n_per_m": 1.2e6,
            "damping_ratio": 0.1,
        }
    )
    # The chip pushes back with 3000 * 0.1 N/mm, against 1200 N/mm.
    width_mm = 0.5 * 1200 / (1200 + 300)
    trace = compute(tmp_path, "trace", job)
    assert trace["radial_displacement_um"][-1] == approx(1e3 * (0.5 - width_mm), rel=1e-3)
    for name, specific in [("normal", 1000), ("tangential", 2000), ("radial", 3000)]:
        assert trace[f"force_{name}_n"][-1] == approx(specific * 0.1 * width_mm, rel=1e-3)
    for kernel in ["auto", "portable"]:
        atlas = compute(tmp_path, "run", job, "--kernel", kernel)
        assert atlas["force_max_n"].item() == approx(1000 * 0.1 * width_mm, rel=2e-3)


def dominant_hz(trace):
    """The spectral peak of the late vibration; None unless it holds most of the power."""
    late = slice(len(trace["time_s"]) // 2, None)
    signal = trace["displacement_um"][late].astype(float)
    power = np.abs(np.fft.rfft((signal - signal.mean()) * np.hanning(len(signal)))) ** 2
    frequency_hz = np.fft.rfftfreq(len(signal), trace["time_s"][1] - trace["time_s"][0])
    peak_hz = frequency_hz[power.argmax()]
    near = np.abs(frequency_hz - peak_hz) < 0.05 * peak_hz
    return peak_hz if power[near].sum() > 0.8 * power.sum() and peak_hz > 100 else None


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("job", "cell"),
    [
        ("tube-map", (556, 4.5, 0, 0)),
        ("tube-map", (556, 5, 1.9, 0.8)),
        ("tube-table", (556, 4.5, 0, 0)),
        ("three-mode", (600, 0.8, 0.25, 1)),
        ("oriented", (2000, 3.2, 0.5, 1.2)),
        ("oriented", (6000, 4, 1.3, 0.4)),
    ],
)
def test_an_atlas_gives_the_frequency_that_dominates_the_trace(tmp_path, method, job, cell):
    axes = ["grid.spindle_rpm", "grid.chip_width_mm", "grid.opr", "grid.raf"]
    sets = dict(zip(axes, cell, strict=True)) | {"solver.method": method}
    every = 2
    if method == "published":
        sets["solver.revolutions"], every = 150, 8
    atlas = compute(tmp_path, "run", job, sets=sets)
    peak_hz = dominant_hz(compute(tmp_path, "trace", job, "--every", every, sets=sets))
    assert peak_hz is not None
    assert atlas["chatter_hz"].item() == approx(peak_hz, rel=0.02)
