"""Parts that touch: the waves and the stiffness act on the same surface."""

import re

import numpy as np
import pytest
from conftest import worst
from parts import box, hinged_raft, sunken_box

import wec_kit as wk
from wec_kit.bem.capytaine_bridge import capytaine, to_mesh
from wec_kit.bem.sweep import solve_hull
from wec_kit.hydro.panels import panel_geometry
from wec_kit.interaction.whole_array import solve_whole_array

LONG_WAVE = 0.05  # [rad/s]. It is 25 km long, with a slope of 2.5e-4 rad/m.
NO_BEND = 2.5e-5  # [rad/m]. A tenth of that slope, for the panels' own error.


def bend(raft):
    *_, fore, aft = wk.solve_array(raft, [[0, 0]], LONG_WAVE).motion.values.ravel()
    return abs(fore - aft)


def power(device, omega=0.8):
    return wk.solve_array(device, [[0, 0]], omega).power.item()


def test_a_raft_whose_floats_touch_is_one_with_a_small_gap():
    waves = [0.6, 0.8, 1.1, 1.5]
    rafts = [hinged_raft(gap, omega=[LONG_WAVE, *waves]) for gap in (0, 0.08)]
    assert [len(raft.hull.panels) for raft in rafts] == [288, 360]
    bends = [bend(raft) for raft in rafts]
    powers = np.array([wk.solve_array(raft, [[0, 0]], waves).power.values.ravel() for raft in rafts])
    print(bends, powers[0] / powers[1])
    assert max(bends) < NO_BEND
    assert powers[0] == pytest.approx(powers[1], rel=0.025)


def test_a_raft_that_touches_conserves_energy():
    raft = hinged_raft(0, omega=[1.1], resolution=8)
    result = wk.solve_array(raft, [[0, 0]], 1.1)
    damping = result.damping.values[0]
    scale = np.sqrt(np.outer(np.diag(damping), np.diag(damping)))
    assert np.abs((damping - damping.T) / scale).max() < 0.02
    assert worst(raft.hydrostatic_stiffness, raft.hydrostatic_stiffness.T) < 1e-12
    # Haskind's relation: the damping is what the excitation from all around implies.
    around = wk.solve_array(raft, [[0, 0]], 1.1, np.arange(24) * np.pi / 12).excitation.values[0]
    implied = 1.1**3 / (2 * 1025 * 9.81**3) * (around @ around.conj().T).real / 24
    assert np.abs((implied - damping) / scale).max() < 0.05


def test_a_joint_is_the_same_to_capytaine():
    raft = hinged_raft(0, omega=[0.8], resolution=4)
    assert power(raft) == pytest.approx(solve_whole_array(raft, [[0, 0]], 0.8).device_power.item(), rel=0.01)


def test_a_joint_that_is_closed_only_where_its_panels_are_large():
    def graded(size, at):
        unit = box((1, 1, 1), 0, 7).panels + [0, 0, 0.5]
        return wk.Hull((np.sin(np.pi * unit) / 2 - [0, 0, 0.5]) * size + at)

    parts = {"fore": graded((12, 8, 2), [-6.015, 0, 0]), "aft": graded((20, 8, 2), [10.015, 0, 0])}
    raft = hinged_raft(0, parts=parts, omega=[LONG_WAVE])
    removed = sum(part.wetted_area for part in parts.values()) - raft.hull.wetted_area
    assert 5 < removed < 27  # Of 32 m².
    assert bend(raft) < NO_BEND


def test_capytaine_bodies_that_touch():
    cpt = capytaine()
    fore, aft = (
        cpt.FloatingBody(to_mesh(hull.panels), cpt.rigid_body_dofs(["Heave", "Pitch"], (0, 0, 0)), name=name)
        for name, hull in [("fore", box((12, 8, 2), [-6, 0, 0])), ("aft", box((20, 8, 2), [10, 0, 0]))]
    )
    pair = wk.Device.from_body(fore + aft, depth=np.inf, omega=[LONG_WAVE])
    motion = wk.solve_array(pair, [[0, 0]], LONG_WAVE).motion.values.ravel()
    assert np.abs(motion[::2]) == pytest.approx([1, 1], abs=1e-3)
    assert np.abs(motion[1::2].real).max() < NO_BEND  # Neither leans when the surface is level.


def test_a_cached_solve_without_the_joint_is_not_served(tmp_path, monkeypatch):
    raft = hinged_raft(0, omega=[LONG_WAVE], resolution=4, cache=False)
    monkeypatch.setenv("WEC_KIT_CACHE", str(tmp_path))
    # The same panels, in the rigid motions that earlier releases solved. The hinge is 4 m from the middle.
    levers = panel_geometry(raft.hull.panels)[0] - [-4, 0, 0]
    pitch = np.cross([0, 1, 0], levers)
    is_fore = levers[:, :1] < 0
    rigid = [0 * pitch + [1, 0, 0], 0 * pitch + [0, 0, 1], pitch * is_fore, pitch * ~is_fore]
    stale = solve_hull(raft.hull, dict(zip(raft.dofs, rigid)), np.inf, 1025.0, omega=[LONG_WAVE])
    assert bend(raft.replace(hydrodynamics=stale)) > 0.01
    assert bend(hinged_raft(0, omega=[LONG_WAVE], resolution=4)) < NO_BEND


@pytest.mark.parametrize("stands_on", ["base", "bed"])
def test_a_flap_hinged_at_its_edge_feels_the_water_under_it(stands_on):
    """A level that rises evenly lifts the flap by its bottom alone."""
    parts = {"flap": box((2, 12, 10), 0, 4)}
    if stands_on == "base":
        parts["base"] = sunken_box((7, 14, 2), [0, 0, -10], 3)
    depth = 12 if stands_on == "base" else 10
    flap = wk.Device.from_parts(
        parts, {"flap": "pitch"}, depth=depth, mass={"flap": 8e4}, rotation_centre=(1, 0, -10), omega=[0.03]
    )
    from_both_sides = wk.solve_array(flap, [[0, 0]], 0.03, [0, np.pi]).excitation.values
    assert from_both_sides.mean() == pytest.approx(1025 * 9.81 * 24, rel=0.02)


def stack(gap, resolutions=(4, 5)):
    upper = box((8, 8, 2), 0, resolutions[0])
    lower = sunken_box((6, 6, 2), [0.7, 0, -2 - gap], resolutions[1])
    between = {("upper heave", "lower heave"): 2e5}
    options = {"depth": np.inf, "omega": [LONG_WAVE, 1.0], "pto_damping": between, "pto_stiffness": between}
    return wk.Device.from_parts({"upper": upper, "lower": lower}, "heave", **options)


def test_parts_that_press_on_each_other_are_told_a_gap_that_works():
    with pytest.warns(wk.AccuracyWarning, match="presses a wall.*at least") as caught:
        touching = stack(0)
    heaves = wk.solve_array(touching, [[0, 0]], LONG_WAVE).motion.values.ravel()
    assert heaves == pytest.approx([1, 1], abs=1e-3)

    gap = float(re.search(r"at least (\S+) m", str(caught[0].message))[1])
    apart = stack(gap)
    assert "Removed" not in apart.hull.description
    assert power(apart, 1.0) == pytest.approx(power(stack(gap, (7, 9)), 1.0), rel=0.1)


@pytest.mark.parametrize("hinge", [-2, 2])
def test_a_hinge_far_from_the_walls_middle_is_warned_of(hinge):
    with pytest.warns(wk.AccuracyWarning, match="pitch' presses a wall"):
        raft = hinged_raft(0, rotation_centre=(0, 0, hinge), omega=[LONG_WAVE])
    assert bend(raft) < NO_BEND


def test_a_part_without_its_wall_is_warned_of():
    def without_wall(hull):
        return wk.Hull(hull.panels[(hull.panels[..., 1] != 0).any(axis=1)])

    parts = {
        "port": without_wall(box((12, 8, 2), [0, 4, 0])),
        "starboard": without_wall(box((12, 8, 2), [0, -4, 0])),
    }
    with pytest.warns(wk.AccuracyWarning, match="open below the waterline.*whole hull"):
        wk.Device.from_parts(parts, "roll", depth=np.inf, omega=[0.8], rotation_centre=(0, 0, 0))
