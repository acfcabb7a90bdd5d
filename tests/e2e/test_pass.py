"""A pass along a thin wall."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import find_peaks

from cuts import STABLE, compute, one_mode_job
from support import JOBS, mtpmap

REVOLUTION_S = 60 / 758.15
COARSE = {"solver.steps_per_period": 12}


def by_revolution(trace):
    """The displacement about its mean, a row for each revolution."""
    points = round(REVOLUTION_S / (trace["time_s"][1] - trace["time_s"][0]))
    rows = trace["displacement_um"].reshape(-1, points)
    return rows - rows.mean(axis=1, keepdims=True)


def test_the_thin_wall_chatters_in_bursts_that_step_down_by_the_spindle_frequency(tmp_path):
    trace = compute(tmp_path, "trace", "thin-wall", "--every", 8)
    rows = by_revolution(trace)
    amplitude_um = rows.max(axis=1)
    bursts = find_peaks(amplitude_um, prominence=2)[0]
    assert len(rows) == 165 / 0.25
    assert len(bursts) >= 3
    assert all(quiet.min() < 0.2 for quiet in np.split(amplitude_um, bursts)[1:])

    spectra = np.abs(np.fft.rfft(rows[bursts] * np.hanning(rows.shape[1]), 2**15))
    burst_hz = spectra.argmax(axis=1) * rows.shape[1] / REVOLUTION_S / 2**15
    natural_hz = trace["mode_frequency_hz"][bursts * rows.shape[1]]
    assert np.diff(burst_hz) == approx(-1 / REVOLUTION_S, rel=0.15)
    assert ((natural_hz < burst_hz) & (burst_hz < natural_hz + 1 / REVOLUTION_S)).all()
    assert trace["chip_thickness_mm"].min() > 0


def test_bursts_rise_with_the_onset_velocity_and_fall_with_ploughing(tmp_path):
    def traced(damping, onset):
        ploughing = f"{{damping_ns_per_m: {damping}, onset_m_per_s: {onset}}}"
        sets = COARSE | {"force.ploughing": ploughing}
        return compute(tmp_path, "trace", "thin-wall", "--every", 8, sets=sets)

    heavy, shipped = traced(150, 0.0545), traced(50, 0.0545)
    late, light = traced(50, 0.109), traced(15, 0.0545)
    peak_um = [by_revolution(trace).max() for trace in [heavy, shipped, late, light]]
    assert peak_um[0] < peak_um[1] / 2
    assert peak_um[1] < peak_um[3] / 2
    # While the tool stays in the cut, the onset is the only scale that the amplitude has.
    assert peak_um[2] / peak_um[1] == approx(2, rel=0.15)
    assert late["chip_thickness_mm"].min() > 0
    assert light["chip_thickness_mm"].min() == 0
    assert heavy["state"] != STABLE, "short bursts must not be averaged away"


def pass_job(frequency_hz, shape, **parts):
    mode = {"damping_ratio": 0.02, "frequency_hz": frequency_hz, "shape_per_sqrt_kg": shape}
    job = one_mode_job(**parts) | {"pass": {"length_mm": 20, "travel_mm": 0.2, "mode": mode}}
    del job["structure"]
    return job


@pytest.mark.parametrize("method", ["fast", "published"])
def test_a_mode_that_does_not_change_is_an_ordinary_mode(tmp_path, method):
    grid = {"chip_width_mm": 1.2, "opr": 0.5, "raf": 0.8}
    fixed = one_mode_job(grid=grid, solver={"method": method, "revolutions": 101})
    passing = pass_job(400, 2 * np.pi * 400 / 2e7**0.5, grid=grid, solver={"method": method})
    expected = compute(tmp_path, "trace", fixed)["displacement_um"]
    assert np.abs(compute(tmp_path, "trace", passing)["displacement_um"] - expected).max() < 1e-3


def test_a_quiet_pass_bends_the_wall_as_its_curves_say(tmp_path):
    table = {"progress": [0, 0.25, 1], "values": [400, 500, 450]}
    job = pass_job(table, {"polynomial": [0.3, 0.4, -0.5]}, grid={"chip_width_mm": 0.2})
    trace = compute(tmp_path, "trace", job)
    progress = (trace["time_s"] / 0.04 - 1) / 100
    frequency_hz = np.interp(progress, table["progress"], table["values"])
    shape = 0.3 + 0.4 * progress - 0.5 * progress**2
    static_um = 1e6 * 20 * (shape / (2 * np.pi * frequency_hz)) ** 2
    assert trace["state"] == STABLE
    assert np.abs(trace["mode_frequency_hz"] - frequency_hz).max() < 1e-3
    assert np.abs(trace["displacement_um"] / static_um - 1)[progress > 0.1].max() < 1e-3


@pytest.mark.parametrize("command", ["run", "lobes"])
def test_other_commands_refuse_a_pass_and_point_to_trace(tmp_path, command):
    done = mtpmap(command, JOBS / "thin-wall.yaml", cwd=tmp_path, expect=2)
    assert "mtpmap trace" in done.stderr
    assert not list(tmp_path.iterdir())
