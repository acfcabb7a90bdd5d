"""Surface finish: one cut's profile, and roughness across an atlas."""

import numpy as np
import pytest
from pytest import approx

from cuts import STABLE, compute, one_mode_job, write_job
from support import mtpmap

FEED_MM, RADIUS_MM = 0.0508, 0.2337
SIDE_FLOW = {"a": 3.299, "p": 1, "c": 0.0661, "min": 0.2337, "max": 0.397}
OPRS = [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8]
RAFS = [0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1]


def rigid_job(grid, **surface):
    return one_mode_job(
        mode={"stiffness_n_per_m": 1e14},
        grid=grid,
        cut={"feed_mm": FEED_MM},
        surface={"nose_radius_mm": RADIUS_MM} | surface,
    )


@pytest.mark.parametrize("kernel", ["reference", "auto"])
@pytest.mark.parametrize(
    ("grid", "expected_um"),
    [
        ({"opr": 0, "raf": 0}, [0.355]),
        ({"opr": OPRS, "raf": 0.8}, [0.961, 1.382, 1.064, 0.631, 1.064, 1.382, 0.961]),
        ({"opr": 0.509, "raf": RAFS}, [1.073, 1.084, 1.006, 0.911, 0.810, 0.725, 0.681]),
    ],
)
def test_a_rigid_tool_leaves_the_tabulated_roughness(tmp_path, kernel, grid, expected_um):
    atlas = compute(tmp_path, "run", rigid_job(grid), "--kernel", kernel)
    assert atlas["Ra_um"].ravel() == approx(expected_um, rel=0.02)


def test_on_the_finishing_rig_ra_mirrors_about_half_an_opr(tmp_path):
    atlas = compute(tmp_path, "run", "finish-6061", sets={"grid.opr": OPRS, "grid.raf": 0.8})
    roughness_um = atlas["Ra_um"].ravel()
    assert (atlas["state"] == STABLE).all()
    assert roughness_um == approx(roughness_um[::-1], rel=0.02)
    assert roughness_um[3] < 0.7 * roughness_um[1]


def test_on_the_finishing_rig_ra_falls_as_raf_grows(tmp_path):
    atlas = compute(tmp_path, "run", "finish-6061", sets={"grid.opr": 0.509, "grid.raf": RAFS[1:]})
    assert (np.diff(atlas["Ra_um"].ravel()) < 0).all()


@pytest.mark.parametrize("method", ["fast", "published"])
def test_the_kernels_agree_on_the_roughness_of_the_finishing_rig(tmp_path, method):
    sets = {
        "grid.opr": 0.394,
        "grid.raf": 0.8,
        "solver.method": method,
        "solver.revolutions": 30,
        "surface.nose_radius_mm": SIDE_FLOW,
    }
    reference = compute(tmp_path, "trace", "finish-6061", "--every", 1000, sets=sets)
    for kernel in ["auto", "portable"]:
        atlas = compute(tmp_path, "run", "finish-6061", "--kernel", kernel, sets=sets)
        for name in ["Ra_um", "Rz_um", "force_max_n"]:
            assert atlas[name].item() == approx(reference[name], rel=0.01), (kernel, name)


@pytest.mark.parametrize("nose", [RADIUS_MM, SIDE_FLOW], ids=["fixed", "side flow"])
def test_the_profile_is_the_envelope_of_the_circles_that_the_signals_leave(tmp_path, nose):
    job = one_mode_job(
        force={"radial": {"c": 1000}},
        grid={"opr": 0.3, "raf": 0.8},
        cut={"feed_mm": FEED_MM},
        surface={"nose_radius_mm": nose, "angle_deg": 90, "evaluation_revolutions": 60},
    )
    radial = {"frequency_hz": 300, "stiffness_n_per_m": 2e7, "damping_ratio": 0.1}
    job["structure"]["modes"].append({"direction": "radial"} | radial)
    trace = compute(tmp_path, "trace", job)

    def at_marks(name):
        return np.interp((trace["arc_revolution"] + 0.25) * 0.04, trace["time_s"], trace[name])

    centre = at_marks("commanded_position_mm") - at_marks("displacement_um") / 1e3
    radius = np.full(60, RADIUS_MM)
    if nose == SIDE_FLOW:
        radius = np.clip(3.299 * np.abs(np.diff(centre, prepend=0)) + 0.0661, 0.2337, 0.397)
    offset = np.minimum(np.abs(trace["profile_position_mm"][:, None] - centre), radius)
    circles_um = at_marks("radial_displacement_um") + 1e3 * (
        radius - np.sqrt(radius**2 - offset**2)
    )
    envelope = circles_um.min(axis=1)
    height = envelope - envelope.mean()

    assert trace["surface_angle_deg"] == 90
    assert trace["arc_position_mm"] == approx(centre, abs=1e-6)
    assert trace["arc_radius_mm"][1:] == approx(radius[1:], abs=1e-5)
    assert trace["arc_height_um"] == approx(
        at_marks("radial_displacement_um") - envelope.mean(), abs=0.005
    )
    assert trace["profile_height_um"] == approx(height, abs=0.005)
    assert trace["Ra_um"] == approx(np.abs(height).mean(), rel=0.005)
    assert trace["Rq_um"] == approx(height.std(), rel=0.005)
    assert trace["Rz_um"] == approx(np.mean([*map(np.ptp, np.array_split(height, 5))]), rel=0.02)


def test_several_angles_give_the_worst_of_them(tmp_path):
    def traced(**surface):
        job = rigid_job({"opr": 0.5, "raf": 0.8}, evaluation_revolutions=40, **surface)
        return compute(tmp_path, "trace", job, "--every", 1000)

    each_um = {angle: traced(angle_deg=angle)["Ra_um"] for angle in [10, 100, 190, 280]}
    worst = traced(angle_deg=100, angles=4)
    assert max(each_um.values()) > 1.5 * min(each_um.values())
    assert worst["Ra_um"] == approx(max(each_um.values()), rel=1e-3)
    assert worst["surface_angle_deg"] == approx(max(each_um, key=each_um.get))


def test_a_nose_too_small_for_the_marks_gets_a_message(tmp_path):
    job = write_job(tmp_path, rigid_job({}, nose_radius_mm=0.03))
    refused = mtpmap("trace", job, sets={"cut.feed_mm": 0.1}, cwd=tmp_path, expect=2)
    assert "too small for the feed marks" in refused.stderr
    off_the_grid = mtpmap("trace", job, "--opr", 0.3, "--raf", 0.8, "--every", 100, cwd=tmp_path)
    assert "too small for the feed marks" in off_the_grid.stderr
