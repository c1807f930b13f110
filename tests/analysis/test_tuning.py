"""Dampers and springs. The springs' figures are from a separate adjoint on the kit's array coefficients."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wec_kit as wk
from wec_kit import cases
from wec_kit.waves.measured import MeasuredClimate
from wec_kit.waves.spectra import jonswap

NINE = [[100 * along, 100 * across] for along in range(3) for across in range(3)]
SEA = wk.Climate([1.5, 3], [7, 9], hs_width=0)


@pytest.mark.parametrize(
    ("cap", "power", "damper", "spring", "stroke"),
    [(1.0, 177.4e3, 336e3, 886e3, 1.0), (None, 183.9e3, 195e3, 810e3, 1.39)],
)
def test_the_barges_spring(barge, cap, power, damper, spring, stroke):
    tuned = wk.tune_pto(barge, cases.yeu_climate(), stiffness=True, max_rms_stroke=cap)
    farm = wk.Farm(tuned, cases.yeu_climate())
    found = [
        farm.isolated_power,
        tuned.pto_damping.item(),
        tuned.pto_stiffness.item(),
        wk.rms_stroke(farm).item(),
    ]
    assert found == pytest.approx([power, damper, spring, stroke], rel=0.005)


def test_springs_in_an_array_within_a_stroke(converged, staggered):
    for xy, power in [(NINE, 162.7e3), (staggered, 156.5e3)]:
        tuned = wk.tune_array_pto(converged.farm, xy, stiffness=True, max_rms_stroke=1.0)
        print(f"{len(xy)} barges within 1 m: {tuned.power(xy) / len(xy):,.0f} W each")
        assert tuned.power(xy) / len(xy) > 0.995 * power
        assert wk.rms_stroke(tuned, xy).max() == pytest.approx(1, abs=0.002)


def test_free_springs_are_warned_of_and_hold_on_any_grid(converged):
    with pytest.warns(wk.AccuracyWarning, match="strokes reach 1.7"):
        tuned = wk.tune_array_pto(converged.farm, NINE, stiffness=True)
    power = tuned.replace(frequencies=np.linspace(0.2, 2.4, 500)).power(NINE)
    assert power / 9 > 0.995 * 168.1e3 and power == pytest.approx(tuned.power(NINE), rel=1e-3)


def test_one_wave_gives_the_optimum_of_theory(barge):
    """In a narrow spectrum, a spring and a damper take what any control can."""
    omega = np.linspace(0.7, 0.9, 41)
    variance = np.where(np.abs(omega - 0.8) < 0.002, 1.0, 0.0)[None, :, None]
    swell = MeasuredClimate(omega, np.zeros(1), variance, np.zeros(1))
    tuned = wk.tune_pto(barge, swell, stiffness=True, frequencies=omega)
    most = wk.optimal_power(barge, [[0, 0]], 0.8).item() * 2 * 0.005
    assert wk.Farm(tuned, swell, omega).isolated_power == pytest.approx(most, rel=0.03)


def test_the_stroke_against_regular_waves_and_a_record(barge):
    xy = [[0, 0], [70, 20]]
    omega = np.linspace(0.2, 2.4, 221)
    motion = np.abs(wk.solve_array(barge, xy, omega).motion.squeeze().transpose("dof", "omega").values)
    by_hand = np.sqrt(np.trapezoid(motion**2 * jonswap(omega, 3, 9), omega))
    np.testing.assert_allclose(wk.rms_stroke(wk.Farm(barge, wk.Climate(3, 9)), xy), by_hand, rtol=2e-3)
    farm = wk.Farm(barge.replace(drag=5e4), wk.Climate(3, 9))
    np.testing.assert_allclose(
        wk.rms_stroke(farm, xy), wk.simulate(farm, xy, duration=1200).stroke / 2, rtol=0.03
    )


@settings(max_examples=6)
@given(st.floats(-2, 12), st.booleans())
def test_tuning_does_not_depend_on_its_start(barge, start, is_machine):
    device = barge.replace(max_pto_force=3e5) if is_machine else barge
    far = device.replace(pto_damping=10**start)
    assert wk.tune_pto(far, SEA).pto_damping == pytest.approx(wk.tune_pto(device, SEA).pto_damping, rel=1e-3)
    xy = [[0, 0], [70, 0]]
    powers = [wk.tune_array_pto(wk.Farm(each, SEA, "paper"), xy).power(xy) for each in (far, device)]
    assert powers[0] == pytest.approx(powers[1], rel=5e-3)


def test_a_negative_spring_keeps_the_device_stable_and_a_still_dof_its_damper():
    buoy = wk.cylinder(5, 4, depth=np.inf, resolution=4, dofs=["sway", "heave"], pto_damping=[7e4, 2e5])
    tuned = wk.tune_pto(buoy, SEA, stiffness=True, max_rms_stroke=0.8)
    assert -buoy.hydrostatic_stiffness[1, 1] < tuned.pto_stiffness[1, 1] < 0
    assert (tuned.pto_damping[0, 0], tuned.pto_stiffness[0, 0]) == (7e4, 0)


def test_a_machines_spring(barge):
    machine = barge.replace(drag=5e4, max_pto_force=4e5)
    tuned = wk.tune_pto(machine, SEA, stiffness=True, max_rms_stroke=0.8)
    farm = wk.Farm(tuned, SEA)
    assert wk.rms_stroke(farm).item() == pytest.approx(0.8, rel=0.002)
    assert farm.isolated_power > 1.1 * wk.Farm(wk.tune_pto(machine, SEA), SEA).isolated_power
    xy = [[0, 0], [70, 0], [0, 70]]
    together = wk.tune_array_pto(wk.Farm(machine, SEA), xy, stiffness=True, max_rms_stroke=0.8)
    assert wk.rms_stroke(together, xy).max() < 0.802
    assert together.power(xy) > 1.1 * wk.Farm(machine, SEA).power(xy)


def test_bad_aims(barge):
    with pytest.raises(wk.InputError, match="pto_stiffness"):
        wk.tune_pto(barge, SEA, stiffness=9e5)
    with pytest.raises(wk.InputError, match="max_rms_stroke must be above zero"):
        wk.tune_array_pto(wk.Farm(barge, SEA), NINE, max_rms_stroke=0)
    with pytest.raises(wk.InputError, match="No setting"):
        wk.tune_pto(barge.replace(max_pto_force=1e4), SEA, max_rms_stroke=0.01)


def test_a_spring_does_no_harm_to_a_machine_that_it_could_park(barge):
    machine = barge.replace(drag=5e4, max_pto_force=4e5, max_stroke=2, efficiency=0.8)
    year = wk.Climate([1, 2, 3, 4, 5.5], [6, 7, 9, 10, 12], [0.2, 0.35, 0.25, 0.15, 0.05], hs_width=1)
    aims = [{}, {"stiffness": True, "max_rms_stroke": 1}, {"stiffness": True}]
    dampers, capped, free = (wk.Farm(wk.tune_pto(machine, year, **aim), year).isolated_power for aim in aims)
    assert capped > 1.1 * dampers and free > 0.99 * capped


@pytest.mark.parametrize("limits", [{}, {"drag": 1e3}])
def test_a_spring_finds_the_better_of_two_peaks(limits):
    buoy = wk.cylinder(5, 4, depth=40, resolution=4, pto_damping=2e5, **limits)
    swell_and_wind_sea = wk.Climate([1, 1.5], [12, 5], [1, 3])
    by_hand = wk.Farm(buoy.replace(pto_damping=9.67e4, pto_stiffness=-6.3e5), swell_and_wind_sea)
    tuned = wk.Farm(
        wk.tune_pto(buoy, swell_and_wind_sea, stiffness=True, max_rms_stroke=1), swell_and_wind_sea
    )
    assert tuned.isolated_power >= by_hand.isolated_power > 25e3 and wk.rms_stroke(tuned) < 1.005
