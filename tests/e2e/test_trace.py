"""`mtpmap trace`: its signals, its file, and what it leaves alone."""

import resource
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pytest import approx

from cuts import CHATTER, DIVERGED, STABLE, compute, one_mode_job, read, write_job
from support import DATA, JOBS, command, mtpmap

METHODS = ["fast", "published"]
REVOLUTION_S = 0.04


def signals(trace):
    return {
        name: value for name, value in trace.items() if np.shape(value) == trace["time_s"].shape
    }


@pytest.mark.parametrize("method", METHODS)
def test_a_rigid_tool_cuts_the_chip_of_the_commanded_path(tmp_path, method):
    job = one_mode_job(
        mode={"stiffness_n_per_m": 1e14},
        force={"normal": {"a": 600, "p": -0.2, "c": 200}, "tangential": {"c": 2000}},
        solver={"method": method, "revolutions": 20},
    )
    trace = compute(tmp_path, "trace", job, "--opr", 0.4, "--raf", 1.5, "--width", 2)
    turns = trace["time_s"] / REVOLUTION_S

    def path_mm(at):
        return np.where(at > -1e-9, 0.1 * (at + 1.5 * np.sin(2 * np.pi * 0.4 * at)), -np.inf)

    chip = np.maximum(path_mm(turns) - np.max([path_mm(turns - n) for n in range(1, 9)], axis=0), 0)
    assert (turns[0], trace["revolutions"]) == approx((1, 20))
    assert_allclose(trace["commanded_position_mm"], path_mm(turns))
    assert_allclose(trace["chip_thickness_mm"], chip, atol=1e-6)
    assert_allclose(trace["force_normal_n"], 2 * (600 * chip**0.8 + 200 * chip), atol=0.01)
    assert_allclose(trace["force_tangential_n"], 2 * 2000 * chip, atol=0.01)
    assert trace["cut_fraction"] == approx((chip[turns > 10] > 0).mean(), abs=0.01)


def test_the_first_revolution_is_the_step_response_of_the_mode_and_the_chip(tmp_path):
    job = one_mode_job(solver={"revolutions": 4, "steps_per_period": 200})
    trace = compute(tmp_path, "trace", job)
    first = trace["time_s"] < 2 * REVOLUTION_S
    # The force is on for the whole of the first step, which is centred on its time.
    since_s = trace["time_s"][first] - REVOLUTION_S + np.diff(trace["time_s"][:2]) / 2
    omega = 2 * np.pi * 400
    pole = omega * (-0.02 + 1j * np.sqrt(1 + 5e5 / 2e7 - 0.02**2))
    rest_um = 1e6 * 50 / (2e7 + 5e5)
    ringing = -rest_um * (1 + 1j * pole.real / pole.imag) * np.exp(pole * since_s)
    assert trace["displacement_um"][first] == approx(rest_um + ringing.real, abs=0.005)
    assert trace["velocity_mm_per_s"][first] == approx(1e-3 * (pole * ringing).real, abs=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_the_samples_lie_on_the_signal_once_a_period(tmp_path, method):
    job = one_mode_job(
        grid={"chip_width_mm": 2, "opr": 0.7, "raf": 0.4},
        solver={"method": method, "revolutions": 60, "steps_per_period": 100},
    )
    trace = compute(tmp_path, "trace", job)
    moments = trace["sample_time_s"]
    assert len(moments) == 42
    assert np.diff(moments) == approx(REVOLUTION_S / trace["opr_effective"])
    for name, share in [("displacement_um", 0.002), ("velocity_mm_per_s", 0.05)]:
        on_signal = np.interp(moments, trace["time_s"], trace[name])
        assert trace[f"sample_{name}"] == approx(on_signal, abs=share * on_signal.max())


@pytest.mark.parametrize("method", METHODS)
def test_a_trace_has_the_verdict_of_its_cell_in_an_atlas(tmp_path, method):
    job = one_mode_job(grid={"chip_width_mm": 3, "opr": 0.7, "raf": 0.4}, solver={"method": method})
    trace = compute(tmp_path, "trace", job, "--every", 100)
    atlas = compute(tmp_path, "run", job, "--kernel", "reference")
    assert trace["state"] == CHATTER
    for name in ["state", "M_um", "vibration_um", "force_max_n", "revolutions", "chatter_hz"]:
        assert trace[name] == approx(atlas[name].item(), rel=1e-6)


def test_thinning_keeps_every_nth_step_and_changes_nothing_else(tmp_path):
    job = one_mode_job(grid={"chip_width_mm": 2}, solver={"revolutions": 300})
    whole = compute(tmp_path, "trace", job)
    thinned = compute(tmp_path, "trace", job, "--every", 7)
    assert len(whole["time_s"]) > 2 * 2**15, "the trace must span several blocks"
    assert np.diff(whole["time_s"]).std() < 1e-12
    for name, values in signals(whole).items():
        assert np.array_equal(thinned[name], values[::7])
    assert np.array_equal(thinned["sample_displacement_um"], whole["sample_displacement_um"])
    assert (thinned["M_um"], thinned["every"]) == (whole["M_um"], 7)


def test_thinning_below_the_chatter_frequency_gets_a_warning(tmp_path):
    job = write_job(tmp_path, one_mode_job(grid={"chip_width_mm": 2}))
    assert "false frequency" in mtpmap("trace", job, "--every", 20, cwd=tmp_path).stderr
    assert not mtpmap("trace", job, "--every", 8, cwd=tmp_path).stderr


def test_a_cut_that_diverges_is_traced_until_it_does(tmp_path):
    job = one_mode_job(force={"normal": {"a": -4000, "p": 1, "c": 1000}})
    trace = compute(tmp_path, "trace", job, "--opr", 0.5, "--raf", 3, "--set", "cut.feed_mm=0.2")
    assert trace["state"] == DIVERGED
    assert 0.24 < trace["chip_thickness_mm"][-1] < 0.25


def test_a_trace_is_named_after_the_job_and_describes_itself(tmp_path):
    done = mtpmap("trace", write_job(tmp_path, one_mode_job()), cwd=tmp_path)
    assert "1500 rpm, 0.5 mm, OPR 0, RAF 0: stable" in done.stdout
    with xr.open_dataset(tmp_path / "job-trace.h5", engine="netcdf4") as trace:
        assert (trace.attrs["kind"], trace.attrs["complete"], trace.state) == ("trace", 1, STABLE)
        assert set(trace.dims) == {"time_s", "sample_time_s"}
        assert all({"units", "long_name"} <= set(data.attrs) for data in trace.variables.values())


def test_a_trace_of_format_1_has_nothing_that_a_new_one_lacks(tmp_path):
    stored = read(DATA / "format-1" / "trace.h5")
    (tmp_path / "stored.yaml").write_text(stored["job"])
    mtpmap("trace", "stored.yaml", "--every", stored["every"], cwd=tmp_path)
    fresh = read(tmp_path / "stored-trace.h5")
    assert {name: np.ndim(fresh.get(name, [[]])) for name in stored} == {
        name: np.ndim(value) for name, value in stored.items()
    }
    assert fresh["Ra_um"] == approx(stored["Ra_um"], rel=0.01)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (
            "--opr 1 --raf 1",
            "3 values of grid.chip_width_mm, from 3.5 to 5; choose one with --width",
        ),
        ("--width 4,5 --opr 1 --raf 1", "decimal mark"),
        ("--width -4 --opr 1 --raf 1", "must be positive"),
        ("--width 4 --opr 1 --raf 1 --rpm 0", "must be positive"),
        ("--width 4 --opr 1 --raf 1 --every 0", "--every needs a whole number"),
        ("--width 4 --opr 1 --raf 1 --every 2.5", "--every needs a whole number"),
    ],
)
def test_bad_flags_are_refused_before_a_file_is_made(tmp_path, flags, message):
    done = mtpmap("trace", JOBS / "tube-map.yaml", *flags.split(), cwd=tmp_path, expect=2)
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("kind", "other"), [("trace", "lobes"), ("lobes", "trace")])
def test_only_a_result_of_the_same_kind_is_replaced_unasked(tmp_path, kind, other):
    job = write_job(tmp_path, one_mode_job())
    output = tmp_path / "out.h5"
    for source in [DATA / "format-1" / "atlas.h5", DATA / "format-1" / f"{other}.h5", job]:
        shutil.copy(source, output)
        assert "--overwrite" in mtpmap(kind, job, "-o", output, expect=2).stderr
        assert output.read_bytes() == source.read_bytes()
    mtpmap(kind, job, "-o", output, "--overwrite")
    mtpmap(kind, job, "-o", output, sets={"grid.spindle_rpm": 900})
    assert read(output)["spindle_rpm"].item() == 900


@pytest.fixture
def endless(tmp_path):
    """The arguments for a trace of hours. The earlier trace of its name must outlive the test."""
    job = write_job(
        tmp_path, one_mode_job(grid={"chip_width_mm": 2}, solver={"revolutions": 10**7})
    )
    output = tmp_path / "out.h5"
    shutil.copy(DATA / "format-1" / "trace.h5", output)
    yield ["trace", job, "-o", output]
    assert output.read_bytes() == (DATA / "format-1" / "trace.h5").read_bytes()
    assert set(tmp_path.iterdir()) == {job, output}


def test_a_long_trace_streams_to_disk_and_an_interrupted_one_leaves_nothing(tmp_path, endless):
    with subprocess.Popen(command(*endless), stderr=subprocess.PIPE, text=True) as process:
        deadline = time.monotonic() + 60
        while (written := sum(path.stat().st_size for path in tmp_path.iterdir())) < 2e6:
            if time.monotonic() > deadline:
                break
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)
        messages = process.communicate(timeout=60)[1]
    assert written >= 2e6
    assert process.returncode == 1
    assert "GB; --every" in messages
    assert "interrupted" in messages


def test_a_trace_that_fills_the_disk_fails_and_leaves_nothing(endless):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20))

    assert "cannot write" in mtpmap(*endless, preexec_fn=limit_file_size, expect=1).stderr
