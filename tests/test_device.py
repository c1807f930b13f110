"""One hull: against WAMIT, Capytaine's own route, conservation laws and closed forms."""

import numpy as np
import pytest
from conftest import worst
from scipy.special import hankel1

import wec_kit as wk
from wec_kit.bem.capytaine_bridge import capytaine, green_function, to_mesh
from wec_kit.bem.shapes import box_hull, cylinder_hull, revolved_hull
from wec_kit.waves.dispersion import GRAVITY, group_velocity, wavenumber


@pytest.mark.parametrize("kh", [0.03, 0.12, 1, 4, 14, 30])
def test_green_function_matches_the_eigenfunction_series(kh):
    points, mesh = np.array([[r, 3, -1.0] for r in (8, 70, 500)]), to_mesh(box_hull(8, 10, 10, 2).panels)
    water = {"water_depth": 50, "wavenumber": kh / 50, "diagonal_term_in_double_layer": False}
    ours, series = (
        each.evaluate(points, mesh, **water)[0].sum(axis=1)
        for each in (green_function(), capytaine().FinGreen3D())
    )
    np.testing.assert_allclose(ours, series, rtol=2e-3)


def test_wamit_cylinder():
    """WAMIT's values, by C. McNatt, from mwave's test data; conjugated from exp(+iωt)."""
    omega = np.sqrt(GRAVITY * 0.2 * np.pi * np.tanh(2 * np.pi))
    device = wk.cylinder(1, 1, depth=10, density=1000, resolution=10, dofs=["surge", "heave"], omega=[omega])
    alone, transfer = wk.solve_array(device, [[0, 0]], omega).squeeze(), device.hydrodynamics.at(omega)
    np.testing.assert_allclose(np.diag(alone.added_mass), [2528.173, 1707.594], rtol=0.01)
    np.testing.assert_allclose(np.diag(alone.damping), [2299.524, 836.717], rtol=0.01)
    np.testing.assert_allclose(alone.excitation, [3560.976 - 23566.760j, 9770.596 - 2753.507j], rtol=0.01)
    diagonal = np.diag(transfer.diffraction)[transfer.modes.index(0, np.arange(-2, 3))]
    published = np.array([-0.073493 - 0.260762j, -0.022335 + 0.147827j, -0.000088 + 0.009405j])
    np.testing.assert_allclose(diagonal, published[[2, 1, 0, 1, 2]], rtol=0.01)


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_matrices_equal_mcnatts_from_plane_waves_and_a_ring_of_probes():
    cpt, omega, depth, order = capytaine(), 1.0, 20.0, 3
    hull = box_hull(8, 10, 6, 4)
    device = wk.Device.from_hull(hull, "surge", depth=depth, omega=[omega], lid=False, method="indirect")
    body = cpt.FloatingBody(to_mesh(hull.panels), cpt.rigid_body_dofs(only=["Surge"]))
    solver, angles = cpt.BEMSolver(green_function=cpt.FinGreen3D()), 2 * np.pi * np.arange(16) / 16
    ring, m = 80 * np.column_stack([np.cos(angles), np.sin(angles)]), np.arange(-order, order + 1)
    water = {"body": body, "omega": omega, "water_depth": depth, "rho": 1025}
    results = [solver.solve(cpt.DiffractionProblem(wave_direction=angle, **water)) for angle in angles]
    elevation = np.array([solver.compute_free_surface_elevation(ring, result) for result in results]).T
    fourier = np.exp(-1j * np.outer(m, angles)) / 16
    leaving = fourier @ elevation / hankel1(m, 80 * wavenumber(omega, depth))[:, None]
    ours = device.hydrodynamics.at(omega)
    ours = ours.on(ours.modes.with_orders((order,)))
    assert worst(ours.diffraction, leaving @ fourier.conj().T / 1j**m) < 3e-3


@pytest.mark.parametrize("omega", [0.43, 0.87, 1.22])
def test_fixed_barge_conserves_energy_between_its_bem_frequencies(barge, omega):
    transfer = barge.hydrodynamics.at(omega)
    scattering = np.eye(19) + 2 * transfer.diffraction[:19, :19]
    assert np.abs(scattering @ scattering.conj().T - np.eye(19)).max() < 1e-2


def haskind_ratio(device, omega):
    """Heave damping over what the excitation implies."""
    alone, depth = wk.solve_array(device, [[0, 0]], omega), device.depth
    implied = wavenumber(omega, depth) * np.abs(alone.excitation.values.ravel()) ** 2
    return alone.damping.values.ravel() * 4 * 1025 * GRAVITY * group_velocity(omega, depth) / implied


def test_lid_removes_the_irregular_frequency():
    omega = np.linspace(2.0, 2.4, 11)
    roughness = {}
    for lid in (True, False):
        tables = wk.cylinder(5, 5, depth=30, omega=omega, lid=lid).hydrodynamics.tables
        curves = [tables[name][:, 0, 0] for name in ("added_mass", "damping")]
        roughness[lid] = max(np.abs(np.diff(curve, 3)).max() / np.abs(curve).max() for curve in curves)
        assert not lid or (curves[1] > 0).all()
    assert roughness[True] < 0.03 < 0.3 < roughness[False]


def test_very_long_waves_in_shallow_water():
    device = wk.cylinder(3, 3, depth=10, resolution=4, omega=[0.12])
    assert haskind_ratio(device, np.array([0.12])) == pytest.approx(1, abs=0.03)
    assert abs(wk.solve_array(device, [[0, 0]], 0.12).motion.item()) == pytest.approx(1, abs=0.01)


def test_deep_water_is_the_limit_of_finite_depth():
    deep, finite = (
        wk.sphere(4, depth=depth, resolution=5, omega=[1.0], pto_damping=5e4) for depth in (np.inf, 150)
    )
    assert haskind_ratio(deep, np.array([1.0])) == pytest.approx(1, abs=0.03)
    powers = [wk.solve_array(each, [[0, 0], [60, 20]], 1.0).power.item() for each in (deep, finite)]
    assert powers[0] == pytest.approx(powers[1], rel=5e-3)


def test_capytaine_body_and_generalised_dofs_give_the_same_device():
    cpt, hull, options = (
        capytaine(),
        cylinder_hull(4, 3, 4),
        {"depth": 30, "omega": [1.0], "pto_damping": 4e4},
    )
    rigid = wk.Device.from_hull(hull, "heave", **options)
    body = cpt.FloatingBody(
        to_mesh(hull.panels + [30, 0, 0]), cpt.rigid_body_dofs(only=["Heave"]), center_of_mass=(30, 0, -1)
    )
    symmetric = cpt.ReflectionSymmetricMesh(
        to_mesh(hull.panels[hull.panels[..., 1].mean(axis=1) > 0]), plane="xOz"
    )
    halved = cpt.FloatingBody(symmetric, cpt.rigid_body_dofs(only=["Heave"]), center_of_mass=(0, 0, -1))
    lift = {"lift": lambda points: np.tile([0, 0, 1], (len(points), 1))}
    others = [wk.Device.from_body(each, **options) for each in (body, halved)]
    others.append(wk.Device.from_hull(hull, lift, mass=rigid.mass, **options))
    powers = [wk.solve_array(each, [[0, 0], [40, 9]], 1.0).power.item() for each in (rigid, *others)]
    assert powers == pytest.approx(4 * [powers[0]], rel=1e-4)


def test_default_frequencies_gather_at_a_moonpool_resonance():
    ring = revolved_hull(
        np.array([(2, 0), (2, -1.5), (2, -3), (3.5, -3), (5, -3), (5, -1.5), (5, 0)], float), 12
    )
    assert np.hypot(*ring.lid().reshape(-1, 3)[:, :2].T).min() > 1.9
    omega = wk.Device.from_hull(ring, "heave", depth=np.inf).hydrodynamics.omega
    piston = np.sqrt(GRAVITY / (3 + 0.41 * np.sqrt(np.pi * 4)))  # Fukuda's estimate.
    assert np.diff(omega).min() < 0.03
    assert np.abs(omega[:-1][np.diff(omega) < 0.03] - piston).min() < 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": 2}, "draft is 3 m"),
        ({"depth": 3}, "sea bed"),
        ({"dofs": "bounce"}, "Unknown DOF"),
        ({"pto_damping": [1, 2]}, "shape"),
        ({"pto_damping": -1}, "negative"),
        ({"pto_damping": {"surge": 1}}, "DOFs are"),
        ({"omega": [0, 1]}, "above zero"),
        ({"depth": np.inf, "evanescent_modes": 2}, "Deep water"),
        ({"dofs": {"bulge": lambda points: points}}, "as a matrix"),
    ],
)
def test_bad_devices(options, message):
    with pytest.raises(wk.InputError, match=message):
        wk.cylinder(3, 3, **{"depth": 20, **options})


def test_a_mooring_moves_a_device_as_the_same_spring_in_its_pto_does(barge):
    climate = wk.Climate(2, 8)
    free = barge.replace(pto_stiffness=0)
    moored, sprung, unsprung = (
        wk.Farm(free.replace(**spring), climate).isolated_power
        for spring in ({"mooring_stiffness": 5e5}, {"pto_stiffness": 5e5}, {})
    )
    assert moored == pytest.approx(sprung) and moored != pytest.approx(unsprung, rel=0.05)


def test_extra_damping_takes_its_share_of_the_power(barge):
    climate = wk.Climate(2, 8)
    shared = barge.replace(pto_damping=barge.pto_damping / 2, extra_damping=barge.pto_damping / 2)
    whole = wk.Farm(barge, climate).isolated_power
    assert wk.Farm(shared, climate).isolated_power == pytest.approx(whole / 2, rel=1e-3)


def test_the_rating_caps_what_is_left_after_conversion(barge):
    machine = barge.replace(efficiency=0.5, rated_power=1e3)
    assert wk.Farm(machine, wk.Climate(3, 8)).isolated_power == pytest.approx(1e3)
