"""What must not matter, with default arguments: the scale, how sea states are listed, and the type of an array."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import wec_kit as wk
from wec_kit import cases

THREE = np.array([[0, 0], [60, 30], [20, 150]])
SIX_STATES = {
    "hs": [0.7, 1.3, 2.1, 2.6, 3.4, 4.1],
    "tp": [6, 7, 8, 8.5, 9.5, 10],
    "probability": [15, 25, 22, 16, 10, 12],
}
seeds = st.integers(0, 2**32 - 1)


def model(scale, depth=40, **limits):
    """A farm of buoys at 1 : `scale`. `limits` are at full size, each with its power of the length."""
    buoy = wk.cylinder(5 / scale, 4 / scale, depth=depth / scale, resolution=4, pto_damping=2e5 / scale**2.5)
    machine = buoy.replace(**{name: value / scale**power for name, (value, power) in limits.items()})
    return wk.Farm(machine, wk.Climate(2 / scale, 8 / scale**0.5))


@settings(max_examples=6)
@given(scale=st.floats(0.5, 200), depth=st.sampled_from([40, np.inf]))
def test_froude_scale_changes_neither_the_power_nor_the_work(scale, depth):
    full, small = model(1, depth), model(scale, depth)
    at_full_size, in_tank = full.evaluate(THREE), small.evaluate(THREE / scale)
    assert in_tank.power.item() * scale**3.5 == pytest.approx(at_full_size.power.item(), rel=5e-4)
    assert small.isolated_power * scale**3.5 == pytest.approx(full.isolated_power, rel=5e-4)
    assert len(in_tank.omega) < 1.2 * len(at_full_size.omega)
    assert len(small.device.hydrodynamics.omega) < 1.4 * len(full.device.hydrodynamics.omega)


def test_a_model_of_a_machine_is_tuned_recorded_and_laid_out_alike():
    limits = {
        "drag": (4e4, 2),
        "max_pto_force": (1.5e5, 3),
        "max_stroke": (1.5, 1),
        "rated_power": (4e4, 3.5),
    }
    found = []
    for scale in (1, 50):
        farm = model(scale, **limits)
        record = wk.simulate(farm, [[0, 0]], duration=600 / scale**0.5)
        area = wk.Area.rectangle(150 / scale, 150 / scale)
        run = wk.optimise(wk.Problem(model(scale), area, 40 / scale), "free", 0, 20, n_devices=3)
        powers = [farm.power(THREE / scale), record.mean_absorbed_power.item(), run.power.item()]
        damping = wk.tune_pto(model(scale).device, farm.climate).pto_damping.item()
        wake = wk.wake(farm, THREE / scale, [200 / scale], [30 / scale]).hs_ratio.item()
        found.append([*(np.array(powers) * scale**3.5), damping * scale**2.5, wake])
    assert found[1] == pytest.approx(found[0], rel=0.02)
    assert found[1][0] == pytest.approx(found[0][0], rel=5e-4)


def test_a_small_buoy_in_the_ocean_keeps_its_long_waves():
    shape = {"radius": 0.5, "draft": 0.5, "depth": 40, "resolution": 4, "pto_damping": 600}
    by_default, by_hand = wk.cylinder(**shape), wk.cylinder(**shape, omega=np.geomspace(0.15, 7, 60))
    for swell in (wk.Climate(2, 5), wk.Climate(2, 14)):
        power = wk.Farm(by_hand, swell).isolated_power
        assert wk.Farm(by_default, swell).isolated_power == pytest.approx(power, rel=3e-3)


@pytest.mark.filterwarnings("ignore::wec_kit.AccuracyWarning")
@given(seed=seeds)
def test_splitting_and_reordering_sea_states_changes_nothing(barge, seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 12)
    states = np.array([rng.uniform(*span, count) for span in [(0.5, 5), (6, 11), (1, 9), (-0.6, 0.6)]])
    copies = rng.permutation(np.repeat(np.arange(count), rng.integers(1, 4, count)))
    pieces = rng.random(len(copies)) + 0.1
    listed = states[:, copies]
    listed[2] *= pieces / np.bincount(copies, pieces)[copies]
    machine = barge.replace(rated_power=1.5e5, survival_hs=4.2)
    once, split = (wk.Farm(machine, wk.Climate(*each)).power(THREE) for each in (states, listed))
    assert split == pytest.approx(once, rel=1e-9)


def test_listing_each_state_twice_keeps_the_power_and_the_warning(barge):
    machine = barge.replace(rated_power=1.5e5, survival_hs=4.2)
    for repeats in (1, 2):
        climate = wk.Climate(**{name: repeats * values for name, values in SIX_STATES.items()})
        with pytest.warns(wk.AccuracyWarning, match="too few heights"):
            assert wk.Farm(machine, climate).evaluate([[0, 0]]).power == pytest.approx(110.1e3, abs=100)


@given(seed=seeds, count=st.sampled_from([300, 719, 720, 721, 2000]), centre=st.floats(-3, 3))
def test_one_more_record_hardly_moves_the_main_direction(seed, count, centre):
    directions = centre + np.random.default_rng(seed).normal(0, 0.4, count + 1)
    fewer, more = (wk.Climate(2, 9, direction=each).main_direction for each in (directions[:-1], directions))
    assert np.cos(more - fewer) > np.cos(np.radians(3))
    assert np.cos(more - centre) > np.cos(np.radians(12))


def test_raw_records_face_the_barge_to_their_bulk(barge):
    directions = np.random.default_rng(0).normal(0, 0.4, 722)
    for records in (directions, directions[:721]):
        assert wk.Farm(barge, wk.Climate(2, 9, direction=records)).isolated_power == pytest.approx(
            91e3, rel=0.01
        )


@pytest.mark.parametrize(
    ("degrees", "probability", "main"),
    [
        ([-45, 0, 45], 1, 0),
        ([135, 180, -135], 1, 180),
        ([*np.linspace(-10, 10, 201), 80, 80], 1, 0),
        ([*range(-20, 21, 5), 80, 80], 1, 0),
        ([0, 10, 20, 90], [2, 2, 2, 3], 90),
        ([0, 5, 10, 15], [4, 3, 3, 3], 0),
    ],
)
def test_the_main_direction_of_a_table(degrees, probability, main):
    found = wk.Climate(2, 9, probability, np.radians(degrees)).main_direction
    assert np.cos(found - np.radians(main)) == pytest.approx(1, abs=1e-9)


@settings(max_examples=5)
@given(seed=seeds)
def test_lists_arrays_and_pandas_are_alike(barge, seed):
    rng = np.random.default_rng(seed)
    columns = [rng.uniform(*span, 3) for span in [(1, 3), (7, 10), (1, 9), (-1, 1), (-1, 1)]]
    forms = [list, tuple, np.ma.array, xr.DataArray, lambda values: pd.Series(values, [7, 3, 5])]
    layouts = [
        THREE.tolist(),
        tuple(map(tuple, THREE)),
        np.ma.array(THREE),
        xr.DataArray(THREE),
        pd.DataFrame(THREE),
    ]
    expected = wk.Farm(barge, wk.Climate(*columns[:4]), headings=columns[4]).power(THREE)
    for form, xy in zip(forms, layouts):
        *states, headings = map(form, columns)
        assert wk.Farm(barge, wk.Climate(*states), headings=headings).power(xy) == expected


def test_a_new_climate_that_turns_the_devices_says_so(barge):
    farm = wk.Farm(barge, wk.Climate(2, 9))
    january = wk.Climate(2, 9, direction=np.pi / 4)
    with pytest.warns(wk.AccuracyWarning, match="turned by 45°.*headings=farm.heading_angles"):
        turned = farm.replace(climate=january)
    moored = farm.replace(climate=january, headings=farm.heading_angles)
    assert turned.isolated_power == pytest.approx(farm.isolated_power)
    assert moored.isolated_power == pytest.approx(farm.isolated_power / 2, rel=0.05)
    # None of these warns.
    assert farm.replace(climate=january, headings=None).heading_angles == pytest.approx(np.pi / 4)
    assert farm.replace(climate=farm.climate.on_grid(0.1)).heading_angles == pytest.approx(0.1)
    assert model(1).replace(climate=january).isolated_power > 0
    assert farm.replace(climate=cases.yeu_climate()).heading_angles == 0


def test_a_small_buoy_in_shallow_water_still_takes_ocean_swell():
    buoy = wk.cylinder(1, 1, depth=4, resolution=3, pto_damping=5e3)
    swell = wk.Climate(1, 12)
    chosen = wk.Farm(buoy, swell, np.linspace(0.15, 3, 80))
    assert chosen.isolated_power == pytest.approx(wk.Farm(buoy, swell).isolated_power, rel=0.01)
