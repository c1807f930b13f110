"""Drag, limits and control. The nonlinear figures are from a separate calculation, of six hour-long records."""

import numpy as np
import pytest
from conftest import scattered, worst
from hypothesis import given
from hypothesis import strategies as st

import wec_kit as wk
from wec_kit import cases, views
from wec_kit.machines import limited_plain

SEAS = wk.Climate([[1.5], [3], [5]], [7, 9, 12], [[4], [3], [1]])
EVERYTHING = {
    "control": "tuned",
    "max_stroke": 1.0,
    "efficiency": 0.8,
    "rated_power": 2e5,
    "survival_hs": 4.5,
}


@pytest.fixture(scope="module")
def machine(barge):
    return barge.replace(drag=5e4, max_pto_force=4e5)


@pytest.fixture(scope="module")
def two_body():
    device = wk.two_body(depth=np.inf, resolution=4)
    return device.replace(drag={"spar heave": 7e5, "float heave": 1e5}, max_pto_force=6e5)


@pytest.mark.parametrize(
    ("sea", "drag", "force", "nonlinear"),
    [
        ((3, 9), 0, None, 235.7),
        ((3, 9), 5e4, None, 210.5),
        ((3, 9), 5e4, 4e5, 194.2),
        ((5, 11), 5e4, 4e5, 260.1),
    ],
)
def test_the_barge_against_nonlinear_records(barge, sea, drag, force, nonlinear):
    farm = wk.Farm(barge.replace(drag=drag, max_pto_force=force), wk.Climate(*sea))
    assert farm.isolated_power / 1e3 == pytest.approx(nonlinear, rel=0.03)
    record = wk.simulate(farm, [[0, 0]])
    assert record.mean_absorbed_power.item() / 1e3 == pytest.approx(nonlinear, rel=0.015)
    assert record.peak_force <= (force or np.inf) * 1.001


def test_arrays_against_the_nonlinear_solution(machine, two_body):
    for device, xy in [(machine, scattered(5, 200)), (two_body, [[0, 0], [70, 20]])]:
        farm = wk.Farm(device, wk.Climate(3, 9))
        ratio = farm.evaluate(xy, errors=False).device_power / wk.simulate(farm, xy).mean_delivered_power
        print(f"{device.name}: linearised over nonlinear {ratio.values.round(3)}")
        assert np.abs(ratio - 1).max() < 0.03


def test_fast_against_plain_on_random_layouts(machine):
    farm, errors = wk.Farm(machine, SEAS), []
    for seed in range(20):
        xy = scattered(2 + seed % 7, 260, seed=seed)
        fast, plain = (farm.evaluate(xy, method=method, errors=False) for method in ("fast", "plain"))
        errors.append([abs(fast.power / plain.power - 1), abs(fast.q - plain.q)])
    print("Largest errors in power and q:", np.max(errors, axis=0))
    assert (np.max(errors, axis=0) < [0.01, 0.003]).all()


@pytest.mark.parametrize("more", [{}, EVERYTHING | {"max_pto_force": 9e5}])
def test_gradient(machine, more):
    farm, xy = wk.Farm(machine.replace(**more), SEAS), scattered(4, 220, seed=2)
    steps = 1e-3 * np.eye(8).reshape(-1, 4, 2)
    differences = [(farm.power(xy + step) - farm.power(xy - step)) / 2e-3 for step in steps]
    assert worst(farm.power_and_gradient(xy)[1].ravel(), differences) < 1e-3


@given(st.floats(0, 6), st.floats(4, 7), st.floats(0.2, 3), st.floats(4, 8), st.booleans())
def test_limits_are_kept_and_the_books_balance(barge, drag, force, stroke, damping, tuned):
    limits = {"drag": 10**drag, "max_pto_force": 10**force, "max_stroke": stroke, "pto_damping": 10**damping}
    device = barge.replace(**EVERYTHING | limits | {"control": "tuned" if tuned else "fixed"})
    matrix = wk.power_matrix(device, [0.1, 2, 4, 6], [5, 9])
    assert matrix.stroke.max() <= stroke * 1.001 and matrix.pto_force.max() <= 10**force * 1.001
    assert matrix.power.max() <= 2e5 and (matrix.parked_share.sel(hs=6) == 1).all()
    np.testing.assert_allclose(
        matrix.absorbed_power - matrix.conversion_loss - matrix.rating_loss, matrix.power
    )


def test_tuned_control_beats_every_fixed_damping(machine):
    def power(**changes):
        return wk.power_matrix(machine.replace(max_pto_force=None, **changes), [1, 4], [5, 8, 14]).power

    fixed = np.max([power(pto_damping=each) for each in np.geomspace(5e4, 5e6, 40)], axis=0)
    np.testing.assert_allclose(power(control="tuned"), fixed, rtol=3e-3)


def test_a_sheltered_device_has_less_drag(machine):
    front, back = wk.Farm(machine, SEAS).linearised([[0, 0], [70, 0]]).device
    assert back.extra_damping < front.extra_damping


def test_a_machine_goes_wherever_a_device_does(machine, tmp_path):
    device = machine.replace(**EVERYTHING | {"max_pto_force": {"surge": 9e5}})
    wk.save(device, tmp_path / "machine.nc")
    farm, xy = wk.Farm(wk.load(tmp_path / "machine.nc"), SEAS), [[0, 0], [80, 30]]
    assert farm.power(xy) == wk.Farm(device, SEAS).power(xy) == pytest.approx(farm.evaluate(xy).power)
    assert farm.evaluate(xy).parked_share == pytest.approx(1 / 8)
    assert wk.robustness(farm, xy, 1, 0, samples=1).power.item() == pytest.approx(farm.power(xy), rel=0.01)
    assert wk.wake(farm, xy, [150], [0], wk.Climate(2, 8)).hs_ratio < 1
    problem = wk.Problem(farm, wk.Area.rectangle(150, 100), min_q=0.8)
    for method in ("cma", "ga", "gso", "frontier", "free"):
        run = wk.optimise(problem, method, max_evaluations=30)
        assert run.power.item() == pytest.approx(farm.power(wk.positions(run)))
    explorer = views.Explorer(problem)
    assert explorer.result.power == pytest.approx(farm.power(explorer.positions))
    with pytest.warns(wk.AccuracyWarning, match="taken as very small"):
        wk.solve_array(device, xy, 0.8)


def test_tune_pto_allows_for_the_limits(machine):
    tuned = wk.tune_pto(machine, SEAS)
    rivals = [tuned.replace(pto_damping=factor * tuned.pto_damping) for factor in (0.7, 1.4)]
    assert all(wk.Farm(each, SEAS).isolated_power < wk.Farm(tuned, SEAS).isolated_power for each in rivals)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"drag": -1}, "drag"),
        ({"drag": {"heave": 1e4}}, "heave"),
        ({"efficiency": 80}, "not a percentage"),
        ({"efficiency": 0}, "efficiency"),
        ({"max_pto_force": -1}, "max_pto_force"),
        ({"max_stroke": {"pitch": 1}}, "pitch"),
        ({"max_stroke": np.nan}, "max_stroke"),
        ({"survival_hs": 0}, "survival_hs"),
        ({"control": "latching"}, "'fixed'"),
    ],
)
def test_bad_values(barge, changes, message):
    with pytest.raises(wk.InputError, match=message):
        barge.replace(**changes)


def test_no_convergence_is_no_number(machine, monkeypatch):
    monkeypatch.setattr(limited_plain, "_ROUNDS", 1)
    with pytest.raises(wk.InputError, match="does not converge"):
        wk.Farm(machine, SEAS).evaluate([[0, 0], [70, 0]], method="plain")


def test_exported_matrices_give_back_the_year(machine, tmp_path):
    device, climate = machine.replace(efficiency=0.8, rated_power=2e5), cases.yeu_climate()
    hs, tp = np.unique(climate.hs), np.unique(climate.tp)
    share, matrix = climate.probability.reshape(len(hs), -1), wk.power_matrix(device, hs, tp)
    year = wk.Farm(device, climate).isolated_power / 1e3
    wk.write_power_matrix(matrix, tmp_path / "sam.csv")
    table = np.loadtxt(tmp_path / "sam.csv", delimiter=",")
    assert (table[1:, 1:] * share).sum() == pytest.approx(year, rel=1e-3)
    np.testing.assert_allclose([table[1:, 0].sum(), table[0, 1:].sum()], [hs.sum(), matrix.te.sum()])
    wk.write_power_matrix(matrix, tmp_path / "Power.txt", "snl-swan", width=10)
    numbers = np.array((tmp_path / "Power.txt").read_text().split(), float)
    np.testing.assert_allclose(numbers[: 3 + len(hs) + len(tp)], [10, len(hs), *hs, len(tp), *tp])
    assert numbers[-share.size :] @ share.ravel() == pytest.approx(year, rel=1e-3)


def test_a_farms_matrix_by_direction(machine):
    farm, xy = wk.Farm(machine, SEAS), [[0, 0], [80, 0]]
    matrix = wk.power_matrix(farm, [1.5, 3, 5], [7, 9, 12], positions=xy, direction=[0, 0.6])
    assert matrix.power[0].values.ravel() @ SEAS.probability == pytest.approx(farm.power(xy), rel=2e-3)
    assert (matrix.q[1] > matrix.q[0]).mean() > 0.5
    assert views.power_matrix(matrix.isel(direction=0)).png()
