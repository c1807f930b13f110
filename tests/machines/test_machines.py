"""Drag, limits and control. The nonlinear figures are from a separate calculation, of six hour-long records."""

import warnings

import numpy as np
import pytest
from conftest import scattered, worst
from hypothesis import given
from hypothesis import strategies as st

import wec_kit as wk
from wec_kit import cases, views
from wec_kit.bem.shapes import box_hull
from wec_kit.machines import plain as plain_method

SEAS = wk.Climate([[1.5], [3], [5]], [7, 9, 12], [[4], [3], [1]], hs_width=0)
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


@pytest.mark.parametrize("hs_width", [0, 1.5])
@pytest.mark.parametrize(
    "more",
    [
        {},
        EVERYTHING | {"max_pto_force": 9e5},
        {"max_stroke": 1.2, "rated_power": 1.5e5},
        {"drag": 0, "max_pto_force": None, "rated_power": 2e5, "survival_hs": 4.5},
    ],
    ids=["drag and force", "everything", "parking", "linear"],
)
def test_gradient(machine, more, hs_width):
    farm = wk.Farm(machine.replace(**more), SEAS.replace(hs_width=hs_width))
    xy = scattered(4, 220, seed=2)
    steps = 1e-3 * np.eye(8).reshape(-1, 4, 2)
    differences = [(farm.power(xy + step) - farm.power(xy - step)) / 2e-3 for step in steps]
    assert worst(farm.power_and_gradient(xy)[1].ravel(), differences) < 1e-3


@given(st.floats(0, 6), st.floats(4, 7), st.floats(0.2, 3), st.floats(4, 8), st.booleans())
def test_limits_are_kept_and_the_books_balance(barge, drag, force, stroke, damping, tuned):
    limits = {"drag": 10**drag, "max_pto_force": 10**force, "max_stroke": stroke, "pto_damping": 10**damping}
    device = barge.replace(**EVERYTHING | limits | {"control": "tuned" if tuned else "fixed"})
    matrix = wk.power_matrix(device, [0.1, 2, 4, 6], [5, 9], errors=False)
    assert matrix.stroke.max() <= stroke * 1.001 and matrix.pto_force.max() <= 10**force * 1.001
    assert matrix.power.max() <= 2e5 and (matrix.parked_share.sel(hs=6) == 1).all()
    np.testing.assert_allclose(
        matrix.absorbed_power - matrix.conversion_loss - matrix.rating_loss, matrix.power
    )


def test_tuned_control_beats_every_fixed_damping(machine):
    def power(**changes):
        return wk.power_matrix(
            machine.replace(max_pto_force=None, **changes), [1, 4], [5, 8, 14], errors=False
        ).power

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
    monkeypatch.setattr(plain_method, "_ROUNDS", 1)
    with pytest.raises(wk.InputError, match="does not converge"):
        wk.Farm(machine, SEAS).evaluate([[0, 0], [70, 0]], method="plain")


def test_exported_matrices_give_back_the_year(machine, tmp_path):
    device = machine.replace(efficiency=0.8, rated_power=2e5)
    climate = cases.yeu_climate().replace(hs_width=0)  # As the other tools take it.
    hs, tp = np.unique(climate.hs), np.unique(climate.tp)
    share, matrix = climate.probability.reshape(len(hs), -1), wk.power_matrix(device, hs, tp, errors=False)
    year = wk.Farm(device, climate).isolated_power / 1e3
    wk.write_power_matrix(matrix, tmp_path / "sam.csv")
    table = np.loadtxt(tmp_path / "sam.csv", delimiter=",")
    assert (table[1:, 1:] * share).sum() == pytest.approx(year, rel=1e-3)
    np.testing.assert_allclose([table[1:, 0].sum(), table[0, 1:].sum()], [hs.sum(), matrix.te.sum()])
    wk.write_power_matrix(matrix, tmp_path / "Power.txt", "snl-swan", width=10)
    numbers = np.array((tmp_path / "Power.txt").read_text().split(), float)
    np.testing.assert_allclose(numbers[: 3 + len(hs) + len(tp)], [10, len(hs), *hs, len(tp), *tp])
    absorbed = wk.Farm(device, climate).evaluate([[0, 0]], errors=False).absorbed_power.item() / 1e3
    assert numbers[-share.size :] @ share.ravel() == pytest.approx(absorbed, rel=1e-3)


def test_snl_swan_is_given_the_power_that_leaves_the_waves(barge, tmp_path):
    matrix = wk.power_matrix(barge.replace(efficiency=0.8, rated_power=286e3), hs=5, tp=8)
    wk.write_power_matrix(matrix, tmp_path / "Power.txt", "snl-swan")
    assert float((tmp_path / "Power.txt").read_text().split()[-1]) == pytest.approx(957, abs=1)


def test_a_farms_matrix_by_direction(machine):
    farm, xy = wk.Farm(machine, SEAS), [[0, 0], [80, 0]]
    matrix = wk.power_matrix(farm, [1.5, 3, 5], [7, 9, 12], positions=xy, direction=[0, 0.6])
    assert matrix.power[0].values.ravel() @ SEAS.probability == pytest.approx(farm.power(xy), rel=2e-3)
    assert (matrix.q[1] > matrix.q[0]).mean() > 0.5
    assert views.power_matrix(matrix.isel(direction=0)).png()


@given(st.floats(0, 2 * np.pi), st.sampled_from([None, 3]))
def test_drag_on_a_sphere_has_no_heading(heading, spreading):
    sphere = cases.ceto_buoy().replace(drag=4e4)
    sea = wk.Climate(4, 8, spreading=spreading)
    turned = wk.Farm(sphere, sea, headings=heading)
    assert turned.isolated_power == pytest.approx(wk.Farm(sphere, sea).isolated_power, rel=1e-4)


def test_drag_has_no_heading_in_time_or_in_roll_and_pitch():
    dofs = {"north": "sway", "east": "surge", "tilt": "pitch", "lean": "roll"}
    dampers = {"north": 5e4, "east": 5e4, "tilt": 1e6, "lean": 1e6}
    options = {"resolution": 3, "centre_of_mass": (0, 0, -3), "omega": np.linspace(0.3, 2.1, 19)}
    buoy = wk.cylinder(5, 4, depth=np.inf, dofs=dofs, pto_damping=dampers, **options)
    buoy = buoy.replace(drag=dampers, mooring_stiffness={"north": 1e5, "east": 1e5})
    farms = [wk.Farm(buoy, wk.Climate(4, 11), headings=angle) for angle in (0, np.pi / 4)]
    ahead, oblique = (wk.simulate(farm, [[0, 0]], duration=600) for farm in farms)
    assert ahead.mean_drag_loss > 0.2 * ahead.mean_absorbed_power
    assert oblique.mean_absorbed_power.item() == pytest.approx(ahead.mean_absorbed_power.item(), rel=1e-3)
    assert farms[1].isolated_power == pytest.approx(farms[0].isolated_power, rel=1e-3)


def test_drag_in_two_directions_against_the_nonlinear_solution():
    sphere = cases.ceto_buoy().replace(drag={"surge": 4e4, "sway": 8e4})
    farm = wk.Farm(sphere, wk.Climate(4, 9, spreading=2))
    linearised = farm.evaluate([[0, 0]], errors=False)
    record = wk.simulate(farm, [[0, 0]])
    assert linearised.power.item() == pytest.approx(record.mean_absorbed_power.item(), rel=0.03)
    assert linearised.drag_loss.item() == pytest.approx(record.mean_drag_loss.item(), rel=0.05)


def test_a_narrow_band_is_warned_of(barge):
    narrow = wk.cylinder(5, 4, depth=np.inf, resolution=4, pto_damping=2e5, omega=np.linspace(0.5, 1.2, 15))
    farm = wk.Farm(narrow, wk.Climate(2, 5))
    calls = [
        lambda: wk.power_matrix(narrow, 2, 5),
        lambda: wk.power_matrix(narrow, [1, 2], [5, 8, 10], direction=[0, 1]),
        lambda: wk.power_matrix(farm, 2, 5, positions=[[0, 0], [60, 0]]),
        lambda: wk.simulate(farm, [[0, 0]], duration=300),
    ]
    for call in calls:
        with pytest.warns(wk.AccuracyWarning, match="outside the frequency grid"):
            call()
    assert wk.power_matrix(barge, np.arange(0.25, 10, 0.5), te=np.arange(0.5, 21)).power.max() > 0


@pytest.mark.parametrize("skew", [0, 1e5])
def test_a_linear_device_may_have_any_pto_matrix(buoy, skew):
    damping = np.array([[5e4, 1e4, 6e4 + skew], [1e4, 1e5, 0], [6e4 - skew, 0, 4e5]])
    device = buoy.replace(pto_damping=damping)
    farm = wk.Farm(device, wk.Climate(2, 10))
    power = farm.isolated_power
    assert wk.power_matrix(device, 2, 10, errors=False).power.item() == pytest.approx(power, rel=2e-3)
    with warnings.catch_warnings(action="ignore"):  # This buoy's band is narrow.
        assert wk.simulate(farm, [[0, 0]]).mean_absorbed_power.item() == pytest.approx(power, rel=2e-3)
    assert views.coefficients(device).png() and views.sea_states(farm.climate, device).png()
    assert wk.Farm(device.replace(drag={"heave": 1e-3}), farm.climate).isolated_power == pytest.approx(
        power, rel=2e-3
    )
    with pytest.raises(wk.InputError, match="does not say where its dampers are"):
        device.replace(max_pto_force=1e5)


def test_drag_is_paired_on_each_of_two_parts_that_touch():
    parts = {
        "fore": box_hull(12, 8, 2, 4).panels - [6, 0, 0],
        "aft": box_hull(20, 8, 2, 3).panels + [10, 0, 0],
    }
    dofs = {"fore": ["surge", "sway"], "aft": ["sway", "roll", "pitch"]}
    with warnings.catch_warnings(action="ignore"):  # Surge presses on the joint.
        raft = wk.Device.from_parts(
            {name: wk.Hull(each) for name, each in parts.items()}, dofs, depth=np.inf, omega=[1]
        )
    assert raft.replace(drag=1e4).links.partner.tolist() == [1, 0, 2, 4, 3]
