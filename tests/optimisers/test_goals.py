"""A user's own goal and constraints."""

from dataclasses import dataclass

import numpy as np
import pytest
from conftest import scattered, worst
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial.distance import pdist

import wec_kit as wk
from wec_kit import views
from wec_kit.optimisers.free.merit import Merit

COSTS = wk.Costs(device=3.6e6, cable=3000, fixed=25e6, yearly=9e5, fixed_charge_rate=0.108)


def weakest(layout):
    return layout.device_power.min()


def narrow(layout):
    return 120 - np.ptp(layout.xy[:, 1])


def chance(search):
    while True:
        search.measure(search.rng.uniform([0, 0], [300, 150], (3, 2)))


@pytest.fixture(scope="module")
def small(converged):
    return converged.replace(area=wk.Area.rectangle(300, 300), min_q=0)


@pytest.mark.parametrize("method", ["cma", "ga", "gso", "free", chance])
def test_the_goal_and_the_constraints_decide_the_winner(small, method, tmp_path):
    problem = small.replace(goal=weakest, constraints=[narrow, lambda layout: len(layout.xy) - 2])
    run = wk.optimise(problem, method, max_evaluations=160)
    xy = wk.positions(run)
    truth = small.farm.evaluate(xy, errors=False)
    assert (
        run.goal
        == pytest.approx(truth.device_power.min().item())
        == pytest.approx(run.checked_goal.item(), rel=1e-3)
    )
    assert (
        run.margin.values == pytest.approx([120 - np.ptp(xy[:, 1]), len(xy) - 2]) and (run.margin >= 0).all()
    )
    assert run.goal == run.history_best_goal[-1] and run.power < run.history_power.max()
    assert problem.evaluate(xy, errors=False).goal == pytest.approx(run.goal.item())
    wk.save(run, tmp_path / "run.nc")
    assert wk.load(tmp_path / "run.nc").identical(run)


def test_free_serves_the_weakest_device_better_than_the_most_power_does(small):
    options = {"n_devices": 8, "max_evaluations": 150}
    strongest = wk.optimise(small, "free", **options)
    fairest = wk.optimise(small.replace(goal=weakest), "free", **options)
    assert fairest.goal > 1.01 * small.farm.evaluate(wk.positions(strongest), errors=False).device_power.min()
    assert fairest.power < strongest.power


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, -5), (1e6, 1e9)])
def test_free_finds_a_known_optimum_in_any_units(small, scale, offset):
    """Five points in a square are at most its half diagonal apart."""
    problem = small.replace(goal=lambda layout: scale * pdist(layout.xy).min() + offset)
    run = wk.optimise(problem, "free", n_devices=5, max_evaluations=100)
    assert pdist(wk.positions(run)).min() == pytest.approx(300 / 2**0.5, rel=0.005)


def test_a_goal_needs_no_value_outside_the_area(small):
    shelter = RegularGridInterpolator(([0, 300], [0, 300]), [[0, 1], [1, 2]])
    problem = small.replace(goal=lambda layout: shelter(layout.xy).sum())
    run = wk.optimise(problem, "free", n_devices=2, max_evaluations=60)
    assert run.goal == pytest.approx(4 - 65 / 300, rel=0.03)
    assert not wk.Search(problem, 0, 1).measure([[0, 0], [301, 0]]).feasible


def test_a_constraint_may_be_infinite_and_a_goal_may_bring_its_derivatives(small):
    def eastward(layout):
        return layout.xy[:, 0].sum()

    def in_the_south(layout):
        return 1.0 if layout.xy[:, 1].max() < 200 else -np.inf

    problem = small.replace(goal=eastward, constraints=[in_the_south])
    eastward.derivatives = lambda layout: ([0, 0], [[1, 0], [1, 0]])
    assert wk.optimise(problem, "free", n_devices=2, max_evaluations=60).goal == pytest.approx(600, abs=0.1)
    with pytest.raises(wk.InputError, match="Return two arrays"):
        wk.optimise(problem, "free", n_devices=3, max_evaluations=60)


def test_free_adds_devices_to_meet_a_constraint_and_no_more(small):
    problem = small.replace(
        goal=lambda layout: -len(layout.xy), constraints=lambda layout: layout.power - 1e6
    )
    run = wk.optimise(problem, "free", max_evaluations=100)
    assert run.n_devices == np.ceil(1e6 / small.farm.isolated_power) == 8 and run.checked_margin >= 0


@pytest.mark.parametrize("changes", [{}, {"rated_power": 2e5}, {"drag": 5e4}])
def test_the_merits_gradient_is_that_of_full_solves(paper, barge, changes):
    problem = paper.replace(
        farm=paper.farm.replace(device=barge.replace(**changes)),
        goal=lambda layout: np.log(layout.device_power) @ [1, 2, 3, 4] - 1e-3 * layout.xy[0, 1],
        constraints=[lambda layout: layout.device_power[2] - 2e5],
        min_q=1.2,
    )
    search = wk.Search(problem, 0, 100)
    trial = search.measure(20 + scattered(4, 300, 90))
    merit = Merit(search, trial, wavelength=50)
    by_power, by_position = merit.derivatives(trial)
    steps = 0.01 * np.eye(8).reshape(-1, 4, 2)
    differences = [merit(search.measure(trial.xy + d)) - merit(search.measure(trial.xy - d)) for d in steps]
    gradient = by_position + search.weighted_gradient(trial, by_power)
    assert worst(gradient.ravel(), np.array(differences) / 0.02) < 2e-3


def test_the_cost_of_energy_is_a_goal_like_any_other(small):
    priced = small.replace(costs=COSTS, hub=(400, 150))
    by_hand = priced.replace(
        goal=lambda layout: -COSTS.cost_of_energy(layout.power, 5, priced.cables(layout.xy).length)
    )
    built_in, own = (
        wk.optimise(each, "free", n_devices=5, max_evaluations=100) for each in (priced, by_hand)
    )
    assert (
        own.cost_of_energy
        == pytest.approx(-own.goal.item())
        == pytest.approx(built_in.cost_of_energy.item(), rel=0.01)
    )

    priced = priced.replace(costs=COSTS.replace(fixed=0, yearly=0), hub=None)  # Now few devices are cheapest.
    with pytest.warns(wk.AccuracyWarning, match="goal=problem.energy_per_cost"):
        for_power = wk.optimise(priced, "ga", max_evaluations=120)
    for_cost = wk.optimise(priced.replace(goal=priced.energy_per_cost), "ga", max_evaluations=120)
    assert for_cost.goal == pytest.approx(1 / for_cost.cost_of_energy.item())
    assert for_cost.cost_of_energy < 0.9 * for_power.cost_of_energy


@pytest.mark.filterwarnings("ignore:The winner has q")
def test_an_overridden_objective_decides_the_winner(paper):
    @dataclass(frozen=True, eq=False)
    class HighestQ(wk.Problem):
        def objective(self, q, count):
            return np.asarray(q)

    problem = HighestQ(paper.farm, paper.area)
    run = wk.optimise(problem, "ga", max_evaluations=120)
    assert run.goal == run.q == run.history_q.max() > 1 and problem.identity != paper.identity
    with pytest.warns(wk.AccuracyWarning, match="looks for the most power"):
        wk.optimise(problem, "frontier", max_evaluations=20)
    priced = problem.replace(costs=COSTS)
    with pytest.warns(wk.AccuracyWarning, match="takes no notice of your objective"):
        wk.optimise(priced, "free", n_devices=2, max_evaluations=10)
    assert wk.study(priced, ["cma", "free"], 1, 10, n_jobs=1).feasible.all()


def test_a_subclasss_own_attributes_are_part_of_its_identity(paper):
    class Weighted(wk.Problem):
        def __init__(self, weight):
            super().__init__(paper.farm, paper.area)
            self.weight = weight

    used = Weighted(1)
    assert used.bounds.any() and used.identity == Weighted(1).identity != Weighted(2).identity


@pytest.mark.parametrize("own", [{"goal": weakest}, {"constraints": [narrow]}])
@pytest.mark.parametrize("call", [wk.optimise, wk.best_on_grid, lambda problem: wk.trade_off(problem, [3])])
def test_what_cannot_honour_them_says_so(small, own, call):
    with pytest.raises(wk.InputError, match="cannot honour"):
        call(small.replace(**own))


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"goal": "power"}, "goal must be a function"),
        ({"constraints": [300]}, "list of functions"),
        ({"goal": lambda layout: layout.device_power}, "one finite number"),
        ({"goal": lambda layout: np.nan}, "one finite number"),
        ({"goal": lambda layout: None}, "must return a number"),
        ({"constraints": [lambda layout: layout.q > 2]}, "not `layout.q > 0.95`"),
        ({"constraints": [lambda layout: np.nan]}, "returned NaN"),
    ],
)
def test_bad_goals(small, own, message):
    with pytest.raises(wk.InputError, match=message):
        wk.optimise(small.replace(**own), chance, max_evaluations=20)


def test_constraints_that_nothing_meets_are_reported(small):
    problem = small.replace(goal=weakest, constraints=[lambda layout: -1])
    with pytest.warns(wk.AccuracyWarning, match="loosen the constraints"):
        run = wk.optimise(problem, "free", n_devices=3, max_evaluations=20)
    assert not run.feasible and run.goal == -np.inf


def test_a_study_follows_the_goal_and_forgets_an_older_one(small, tmp_path):
    weights = {"power": 1.0}
    problem = small.replace(goal=lambda layout: weights["power"] * layout.power)
    plan = {"methods": ["ga", chance], "seeds": 2, "max_evaluations": 30, "checkpoint": tmp_path}
    most = wk.study(problem, **plan, n_jobs=2)
    weights["power"] = -1.0
    least = wk.study(problem, **plan, n_jobs=2)
    assert (least.power < most.power).all() and wk.best_run(least).power == least.power.min()
    assert (least.history_best_power.isel(evaluation=-1) == least.power).all()
    assert views.progress(least).axes[0].get_ylabel() == "Best feasible goal so far"
    wk.save(least, tmp_path / "study.nc")
    assert wk.load(tmp_path / "study.nc").identical(least)
