"""The direct matrix method and its wave field: against whole-array BEM and conservation laws."""

import numpy as np
import pytest
from conftest import worst

import wec_kit as wk
from wec_kit.analysis import theory
from wec_kit.bem.hydrostatics import RIGID_DOFS
from wec_kit.interaction.whole_array import solve_whole_array

FIVE = np.array([[0, 0], [68, 12], [20, 75], [-55, 45], [95, -60]])
THREE = np.array([[0, 0], [45, 10], [12, -50]])


def assert_matches_whole_array(device, xy, omega, direction, **options):
    whole = solve_whole_array(device, xy, omega, direction, **options)
    ours = wk.solve_array(device, xy, omega, direction, **options)
    errors = {
        name: worst(ours[name], getattr(whole, name))
        for name in ("excitation", "added_mass", "damping", "motion")
    }
    print(errors)
    assert max(errors.values()) < 0.01


@pytest.mark.parametrize("omega", [0.5, 0.85, 1.3])
def test_five_barges(omega):
    assert_matches_whole_array(wk.barge(resolution=6, omega=[omega]), FIVE, omega, 0.6)


@pytest.mark.parametrize("omega", [0.6, 1.2])
def test_three_cylinders_in_surge_heave_and_pitch(buoy, omega):
    assert_matches_whole_array(buoy, THREE, omega, 0.4)


def test_mixed_and_rotated(buoy):
    box = wk.barge(resolution=6, omega=[0.9], dofs=["surge", "sway", "yaw"], method="direct")
    assert_matches_whole_array([box, buoy, box], THREE, 0.9, 0.4, headings=[0.5, 2.0, -1.1])


@pytest.mark.parametrize("omega", [0.6, 0.8])
def test_two_devices_of_two_parts(omega):
    device = wk.two_body(depth=60, resolution=3, omega=[omega])
    assert_matches_whole_array(device, [[0, 0], [60, 35]], omega, 0.4)


def test_two_cylinders_against_wamit(inputs):
    """WAMIT lists A/ρ, B/(ρω) and X/(ρg), in exp(+iωt). The mesh is one cylinder's."""
    folder, xy = inputs / "benchmarks", [[0, -4], [0, 4]]
    radiation, excitation = (np.loadtxt(folder / f"two_cylinders_wamit.{n}", skiprows=1) for n in (1, 3))
    omega, directions = 2 * np.pi / radiation[0, 0], np.radians(excitation[::12, 1])
    options = {"depth": 10, "density": 1000, "rotation_centre": (0, 0, -0.25), "evanescent_modes": 6}
    device = wk.Device.from_hull(
        wk.read_hull(folder / "two_cylinders.gdf", waterline=0.25), RIGID_DOFS, omega=[omega], **options
    )
    ours = wk.solve_array(device, xy, omega, directions).squeeze()
    added_mass, damping = 1000 * radiation[:, 3:].T.reshape(2, 12, 12) * [[[1]], [[omega]]]
    force = 1000 * 9.81 * (excitation[:, 5:] @ [1, -1j]).reshape(-1, 12).T
    errors = {
        "added mass": worst(ours.added_mass, added_mass),
        "damping": worst(ours.damping, damping),
        "excitation": worst(ours.excitation, force),
        "added mass between them": worst(ours.added_mass[:6, 6:], added_mass[:6, 6:]),
        "damping between them": worst(ours.damping[:6, 6:], damping[:6, 6:]),
    }
    print(errors)
    assert max(errors.values()) < 0.01


@pytest.mark.parametrize("omega", [0.7, 1.3])
def test_cylinders_three_radii_apart_need_evanescent_modes(omega):
    options = {"dofs": ["surge", "heave", "pitch"], "pto_damping": 1e5, "evanescent_modes": 8}
    device, xy = wk.cylinder(5, 5, depth=20, resolution=6, omega=[omega], **options), [[0, 0], [12, 9]]
    assert_matches_whole_array(device, xy, omega, 0.3)
    with_them, without = (
        wk.solve_array(device, xy, omega, evanescent=each).added_mass for each in (True, False)
    )
    assert worst(without, with_them.values) > (0.01 if omega < 1 else 0.003)


def test_added_mass_and_damping_are_symmetric(buoy):
    result = wk.solve_array(buoy, THREE, 0.9).squeeze()
    assert worst(result.added_mass.T, result.added_mass.values) < 0.01
    assert worst(result.damping.T, result.damping.values) < 0.01


@pytest.mark.parametrize("omega", [0.7, 0.85, 1.1])
def test_absorbed_power_is_what_the_far_field_loses(barge, omega):
    absorbed, missing = theory.energy_balance(barge, FIVE, omega, 0.3)
    assert missing == pytest.approx(absorbed, rel=0.02)


def test_optimal_q_averages_one_over_headings():
    device = wk.cylinder(5, 5, depth=50, resolution=6, omega=[0.9])
    headings = np.linspace(0, 2 * np.pi, 90, endpoint=False)

    def from_damping(xy):
        result = wk.solve_array(device, xy, 0.9, headings).isel(omega=0)
        force = result.excitation.values
        return (force.conj() * np.linalg.solve(result.damping.values, force)).real.sum(axis=0) / 8

    array, alone = from_damping(THREE), from_damping([[0, 0]])
    assert (array / (3 * alone)).mean() == pytest.approx(1, abs=0.005)
    assert worst(wk.optimal_power(device, THREE, 0.9, headings), array) < 0.02


def test_scattering_series_tends_to_the_direct_solve(barge):
    series = theory.scattering_series(barge, FIVE, 0.9, 30)
    assert series[0] == pytest.approx(5 * wk.solve_array(barge, [[0, 0]], 0.9).power.item(), rel=1e-3)
    assert series[-1] == pytest.approx(wk.solve_array(barge, FIVE, 0.9).power.item(), rel=1e-9)


@pytest.mark.parametrize(("depth", "omega"), [(50, 0.85), (50, 1.3), (np.inf, 0.85)])
def test_wave_field_matches_whole_array_right_up_to_the_circles(depth, omega):
    device = wk.barge(
        resolution=6,
        depth=depth,
        omega=[omega, omega + 0.1],
        dofs=["surge", "heave"],
        pto_stiffness=[1.4e6, 0],
    )
    headings, xy = [0, 0.7, -0.3], 1.5 * THREE
    farm = wk.Farm(device, wk.Climate(1, 7), headings=headings)
    field = wk.wave_field(farm, xy, np.linspace(-30, 100, 66), np.linspace(-100, 45, 71), omega, 0.5)
    x, y = (each[~field.masked.values] for each in np.meshgrid(field.x, field.y))
    assert np.hypot(x - xy[:, :1], y - xy[:, 1:]).min() < 1.03 * device.radius
    whole = solve_whole_array(device, xy, omega, 0.5, headings=headings, probes=np.column_stack([x, y]))
    error = np.abs(field.total.values[~field.masked.values] - whole.elevation).max()
    print(error)
    assert error < 0.01
    assert field.masked.sum() > 50 and (np.isnan(field.total) == field.masked).all()


def test_waves_from_the_west_leave_their_wake_to_the_east(barge, tmp_path):
    (tmp_path / "west.csv").write_text("Hs,Tp,direction,hours\n2,8,270,10\n")
    farm = wk.Farm(barge, wk.read_climate(tmp_path / "west.csv"))
    ratio = wk.wake(farm, [[0, 0]], [-80, 0, 80], [-80, 0, 80]).hs_ratio
    lowest = ratio.isel(ratio.argmin(...))
    assert (lowest.x, lowest.y) == (80, 0) and lowest < 0.95


def test_in_a_very_long_wave_a_free_body_moves_with_the_water():
    body = wk.cylinder(
        5, 2, depth=np.inf, resolution=4, dofs=["surge", "heave"], omega=[0.01, 0.02, 0.03, 0.04]
    )
    motion = wk.solve_array(body, [[0, 0]], 0.02).motion
    np.testing.assert_allclose(np.abs(motion).squeeze(), 1, rtol=0.02)
