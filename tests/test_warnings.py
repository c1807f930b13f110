"""Results that are given with a warning, and ones that need neither a warning nor an error."""

import numpy as np
import pytest

import wec_kit as wk

PAIR = [[0, 0], [100, 0]]
CHOPPY = wk.Climate(0.5, 3)  # A third of its spectrum is above the barge's frequencies.
AREA = wk.Area.rectangle(100, 100)


@pytest.mark.parametrize(
    "call",
    [
        lambda farm: farm.power(PAIR),
        lambda farm: farm.q(PAIR),
        lambda farm: farm.power_and_gradient(PAIR),
        lambda farm: farm.check(PAIR),
        lambda farm: farm.evaluate(PAIR),
        lambda farm: farm.isolated_power,
        lambda farm: wk.optimise(wk.Problem(farm, AREA, min_q=0), "free", 0, 6, n_devices=2),
        lambda farm: wk.study(wk.Problem(farm, AREA, min_q=0), "ga", 2, 4, n_jobs=1),
        lambda farm: wk.rms_stroke(farm),
        lambda farm: wk.power_bound(farm, PAIR),
        lambda farm: wk.robustness(farm, PAIR, samples=1),
        lambda farm: wk.pair_map(farm, [100], [0, 1], n_jobs=1),
    ],
)
def test_waves_outside_the_band_are_told_of_once_for_a_farm(barge, call):
    farm = wk.Farm(barge, CHOPPY)
    with pytest.warns(wk.AccuracyWarning) as said:
        call(farm)
        farm.power(PAIR)
    assert ["outside the frequency grid" in str(each.message) for each in said].count(True) == 1


def test_tuning_tells_of_waves_outside_the_band_once(barge):
    for call in (lambda: wk.tune_pto(barge, CHOPPY), lambda: wk.tune_array_pto(wk.Farm(barge, CHOPPY), PAIR)):
        with pytest.warns(wk.AccuracyWarning, match="outside the frequency grid") as said:
            call()
        assert len(said) == 1


@pytest.mark.parametrize("limits", [{"survival_hs": 4}, {"max_stroke": 0.1, "max_pto_force": 1e4}])
def test_a_storm_that_parks_every_device_gives_no_power(barge, limits):
    farm = wk.Farm(barge.replace(**limits), wk.Climate(7, 11))
    power, gradient = farm.power_and_gradient(PAIR)
    assert farm.power(PAIR) == farm.isolated_power == farm.power_alone(PAIR) == power == 0
    assert not gradient.any()
    assert wk.power_matrix(farm, [7], [11], positions=PAIR).power == 0
    for needs_q in (farm.q, farm.check, farm.evaluate, lambda _: wk.optimise(wk.Problem(farm, AREA))):
        with pytest.raises(wk.InputError, match="q has no meaning"):
            needs_q(PAIR)


def test_devices_side_on_to_the_waves_have_a_power(barge):
    diagonal = [[0, 0], [60, 60]]
    side_on, nearly = (wk.Farm(barge, wk.Climate(2, 8), headings=np.pi / 2 - off) for off in (0, 1e-4))
    assert side_on.isolated_power < 1e-9
    assert side_on.power(diagonal) == pytest.approx(nearly.power(diagonal), rel=0.05)


@pytest.mark.parametrize("solve", [wk.solve_array, wk.to_capytaine, wk.optimal_power])
def test_very_close_devices_in_regular_waves(solve):
    buoy = wk.cylinder(5, 4, depth=np.inf, resolution=4, omega=[0.8], pto_damping=2e5)
    with pytest.warns(wk.AccuracyWarning, match="missing evanescent modes") as said:
        solve(buoy, [[0, 0], [11, 0]], 0.8)
    assert len(said) == 1
    solve(buoy, [[0, 0], [60, 0]], 0.8)


def test_waves_outside_the_users_own_frequencies_are_told_of(barge):
    farm = wk.Farm(barge, wk.Climate(2, 6), np.linspace(0.3, 0.9, 30))
    with pytest.warns(wk.AccuracyWarning, match="outside the frequency grid"):
        farm.power(PAIR)


def test_a_square_table_whose_heights_run_along_its_rows():
    heights, periods = np.array([1, 2, 3]), np.array([6, 8, 10])
    with pytest.warns(wk.AccuracyWarning, match=r"hs\[:, None\]"):
        wk.Climate(heights, periods, np.ones((3, 3)))
    assert len(wk.Climate(heights[:, None], periods, np.ones((3, 3))).hs) == 9


def test_a_result_given_for_its_positions(converged):
    result = converged.farm.evaluate(PAIR, errors=False)
    for call in (converged.farm.power, lambda run: wk.optimise(converged, "free", start=run)):
        with pytest.raises(wk.InputError, match="wk.positions"):
            call(result)
    with pytest.raises(wk.InputError):
        wk.views.site(AREA, result[["x", "y"]].to_dataframe())
