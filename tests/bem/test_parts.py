"""Devices of several parts."""

import numpy as np
import pytest
from conftest import worst
from parts import box

import wec_kit as wk
from wec_kit import cases
from wec_kit.bem.shapes import box_hull, revolved_hull, subdivided

PAIR, OMEGA = ("float heave", "spar heave"), 2 * np.pi / 8
QUICK = {"depth": np.inf, "omega": [0.8]}


def in_wamits_wave(device):
    """Power [W] and amplitudes [m] in a wave 2.5 m high, of period 8 s."""
    result = wk.solve_array(device, [[0, 0]], OMEGA)
    return 1.25**2 * result.power.item(), *(1.25 * np.abs(result.motion.values.ravel()))


@pytest.mark.filterwarnings("ignore:.*crosses z = 0")
def test_rm3_against_wamit_and_in_a_farm(inputs):
    """The references are from WAMIT's coefficients in WEC-Sim's example."""
    parts = {name: wk.read_hull(inputs / f"mesh_rm3_{name}.gdf", centre=False) for name in ("float", "spar")}
    rm3 = wk.Device.from_parts(parts, "heave", depth=np.inf, density=1000, pto_damping={PAIR: 1.2e6})
    assert np.diag(rm3.mass) == pytest.approx([725_833, 886_687], rel=1e-5)
    assert np.diag(rm3.hydrostatic_stiffness) == pytest.approx([2_800_981, 277_019], rel=1e-5)
    print(in_wamits_wave(rm3))
    assert in_wamits_wave(rm3) == pytest.approx((286.0e3, 1.019, 0.163), rel=0.015)
    climate = wk.read_climate(
        inputs / "series_wpto_hindcast_pacwave_1995.csv", spreading=10, directions="cartesian"
    )
    result = wk.Farm(rm3, climate).evaluate(200.0 * np.indices((2, 5)).reshape(2, -1).T)
    print(result.power.item(), result.q.item())
    assert 0.9 < result.q < 1.02


def test_the_built_in_two_body_device_is_rm3():
    device = wk.two_body(depth=np.inf, density=1000, omega=[OMEGA])
    assert device.dofs == PAIR and in_wamits_wave(device) == pytest.approx((286.0e3, 1.019, 0.163), rel=0.015)


def test_a_damper_between_parts_is_tuned_and_stored(tmp_path):
    device = wk.two_body(depth=np.inf, resolution=3, omega=np.linspace(0.2, 2, 19), pto_damping=0)
    with pytest.raises(wk.InputError, match=r"dofs=\[\('float heave', 'spar heave'\)\]"):
        wk.tune_pto(device, cases.yeu_climate())
    tuned = wk.tune_pto(device, cases.yeu_climate(), [PAIR])
    best = tuned.pto_damping[0, 0]
    nearby = [device.replace(pto_damping={PAIR: factor * best}) for factor in (0.97, 1, 1.03)]
    assert np.argmax([wk.Farm(each, cases.yeu_climate()).isolated_power for each in nearby]) == 1
    wk.save(tuned, tmp_path / "device.nc")
    np.testing.assert_array_equal(
        wk.load(tmp_path / "device.nc").pto_damping, best * np.array([[1, -1], [-1, 1]])
    )


def test_walls_that_are_meshed_differently_are_removed():
    spar = revolved_hull(subdivided([(0, -10), (3, -10), (3, 0)], 1.3), 20)
    ring = revolved_hull(subdivided([(3, 0), (3, -2.2), (7, -2.2), (7, 0)], 1), 32)
    device = wk.Device.from_parts(
        {"float": ring, "spar": spar}, {("float", "spar"): "heave"}, depth=np.inf, omega=[1.0]
    )
    whole = revolved_hull(subdivided([(0, -10), (3, -10), (3, -2.2), (7, -2.2), (7, 0)], 1), 32)
    assert (
        device.hull.wetted_area == pytest.approx(whole.wetted_area, rel=0.01) and len(device.hull.lid()) > 50
    )
    one = wk.Device.from_hull(whole, "heave", depth=np.inf, omega=[1.0])
    for name in ("added_mass", "damping"):
        assert worst(device.hydrodynamics.tables[name], one.hydrodynamics.tables[name]) < 0.02


def test_a_raft_whose_hinge_is_locked_is_one_box():
    halves = {"fore": box((10, 6, 2), [5, 0, 0]), "aft": box((10, 6, 2), [15, 0, 0])}
    dofs = {("fore", "aft"): ["surge", "heave"], "fore": "pitch", "aft": "pitch"}
    raft = wk.Device.from_parts(halves, dofs, rotation_centre=(10, 0, -0.5), **QUICK)
    assert raft.dofs == ("fore+aft surge", "fore+aft heave", "fore pitch", "aft pitch") and raft.radius < 11
    panels = np.concatenate([each.panels for each in halves.values()]) - [10, 0, 0]
    whole = wk.Hull(panels[(panels[..., 0] != 0).any(axis=1)])
    one = wk.Device.from_hull(whole, ["surge", "heave", "pitch"], rotation_centre=(0, 0, -0.5), **QUICK)
    locked = raft.replace(pto_stiffness={("fore pitch", "aft pitch"): 1e15})
    ours, theirs = (wk.solve_array(each, [[0, 0]], 0.8).motion.values.ravel() for each in (locked, one))
    np.testing.assert_allclose(ours, theirs[[0, 1, 2, 2]], rtol=1e-4)


@pytest.mark.filterwarnings("ignore:.*presses a wall")  # The hinge is at the keel.
def test_stiffness_of_a_chain_is_that_of_its_parts_own_angles():
    parts = {"fore": box((10, 6, 2), [-5, 0, 0]), "aft": box((10, 6, 2), [5, 0, 0])}
    options = {"mass": {"fore": 2e5, "aft": 5e4}, "rotation_centre": (0, 0, -2), **QUICK}
    own = wk.Device.from_parts(parts, "pitch", **options)
    chain = wk.Device.from_parts(parts, {("fore", "aft"): "pitch", "aft": "pitch"}, **options)
    angles = np.array([[1, 0], [1, 1]])
    for name in ("mass", "hydrostatic_stiffness"):
        np.testing.assert_allclose(getattr(chain, name), angles.T @ getattr(own, name) @ angles)


@pytest.mark.parametrize("gap", [0, 0.8])
def test_a_flap_on_a_fixed_base(gap):
    sides = box_hull(7, 14, 2, 5).panels
    base = wk.Hull(np.concatenate([sides, sides[-25:, ::-1] + [0, 0, 2]]) - [0, 0, 10])
    parts, hinge = {"flap": box((2, 12, 10 - gap), 0, 6), "base": base}, (0, 0, gap - 10)
    options = {"depth": 12, "omega": [0.8], "rotation_centre": hinge}
    device = wk.Device.from_parts(parts, {"flap": "pitch"}, mass={"flap": 8e4}, **options)
    assert device.dofs == ("flap pitch",)
    dry = 7 * 14 + (0 if gap else 2 * 24)
    assert device.hull.wetted_area == pytest.approx(sum(each.wetted_area for each in parts.values()) - dry)
    alone = wk.Device.from_hull(parts["flap"], "pitch", mass=8e4, **options)
    assert device.hydrostatic_stiffness == pytest.approx(alone.hydrostatic_stiffness)
    # Haskind's relation: the damping is what the excitation from all around implies.
    result = wk.solve_array(device, [[0, 0]], 0.8)
    assert abs(result.excitation.item()) ** 2 / 8 / result.damping.item() == pytest.approx(
        wk.optimal_power(device, [[0, 0]], 0.8).item(), rel=0.05
    )


def test_parts_keep_their_places_when_read(tmp_path):
    rows = "\n".join(
        " ".join(map(str, corner)) for corner in box((10, 6, 2), [15, 0, 0]).panels.reshape(-1, 3)
    )
    (tmp_path / "aft.gdf").write_text(f"aft\n1 9.81\n0 0\n80\n{rows}\n")
    assert wk.read_hull(tmp_path / "aft.gdf", centre=False).panels[..., 0].min() == 10
    assert wk.read_hull(tmp_path / "aft.gdf").panels[..., 0].min() == -5


TWO = {"a": box((4, 4, 2), [-2, 0, 0]), "b": box((4, 4, 2), [2, 0, 0])}


def test_one_hull_with_walls_inside_is_refused():
    with pytest.raises(wk.InputError, match="lie on others.*from_parts"):
        wk.Device.from_hull(wk.Hull(np.concatenate([each.panels for each in TWO.values()])), "heave", **QUICK)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parts": list(TWO.values())}, "must be a dict"),
        ({"parts": {"a": TWO["a"], "b": TWO["a"]}}, "centre=False"),
        ({"parts": {"a": TWO["a"], "b": box((2, 2, 6), 0)}}, "runs through"),
        ({"dofs": {"c": "heave"}}, "the parts are"),
        ({"dofs": ["c heave"]}, "the parts are"),
        ({"dofs": {}}, "at least one DOF"),
        ({"mass": 1e5}, "for each part"),
        ({"mass": {"a": 1e5, "c": 1}}, "the parts are"),
        ({"centre_of_mass": (0, 0, -1)}, "for each part"),
        ({"dofs": {"a": "pitch"}, "rotation_centre": {"b": (0, 0, 0)}}, "Match them"),
        ({"pto_damping": {("a heave", "a heave"): 1}}, "two different"),
        ({"pto_damping": {("a heave", "c heave"): 1}}, "DOFs are"),
    ],
)
def test_bad_parts(options, message):
    with pytest.raises(wk.InputError, match=message):
        wk.Device.from_parts(**{"parts": TWO, "dofs": "heave", **QUICK, **options})
