import numpy as np
import pytest
import shapely
import xarray as xr
from conftest import scattered
from scipy.spatial.distance import pdist

import wec_kit as wk
from wec_kit.optimisers import ga, gso, result
from wec_kit.optimisers.optimise import run_plan
from wec_kit.optimisers.plan import Plan
from wec_kit.optimisers.result import run_result
from wec_kit.optimisers.search import BudgetSpent, Search
from wec_kit.optimisers.trial import Layout

NOTCHED = wk.Area(
    [(0, 0), (350, 0), (350, 160), (170, 170), (160, 330), (0, 330)], [[(60, 60), (120, 60), (90, 130)]]
)


@pytest.fixture(scope="module")
def small(converged):
    return converged.replace(area=NOTCHED, min_q=0.93)


def assert_feasible(run, problem):
    xy = wk.positions(run)
    assert run.feasible and problem.area.contains(xy).all() and pdist(xy).min() > problem.min_spacing - 1e-5
    assert (run.power.item(), run.q.item()) == pytest.approx(problem.farm.power_and_q(xy), rel=1e-9)
    assert min(run.q, run.checked_q) >= problem.min_q
    assert abs(run.q - problem.farm.check(xy, refinement=4)[1]) < 0.002


@pytest.mark.parametrize("method", ["cma", "ga", "gso", "frontier", "free"])
def test_each_method_is_seeded_counted_and_feasible(small, method, monkeypatch, tmp_path):
    solves = []

    def count(name, evaluations):
        original = getattr(Search, name)

        def counted(self, *arguments, **options):
            answer = original(self, *arguments, **options)
            solves.append(evaluations(answer))
            return answer

        monkeypatch.setattr(Search, name, counted)

    if method in ("frontier", "free"):
        count("measure", lambda trial: 1 + (trial.gradient is not None))
        count("weighted_gradient", lambda gradient: 2)
    else:  # A lattice that is met again counts, though it is not measured again.
        count("_measure_lattice", lambda trial: 1)
    run = wk.optimise(small, method, seed=1, max_evaluations=120)
    assert run.evaluations == sum(solves) == run.sizes["evaluation"] <= 120
    assert_feasible(run, small)
    assert (np.diff(run.history_best_power) >= 0).all()
    assert run.identical(wk.optimise(small, method, seed=1, max_evaluations=120))
    run.to_netcdf(tmp_path / "run.nc")
    assert xr.load_dataset(tmp_path / "run.nc").identical(run)
    if method != "free":
        lattice = wk.Lattice(run.a.item(), run.b.item(), run.alpha.item(), run.delta.item())
        np.testing.assert_array_equal(lattice.fill(small.area), wk.positions(run))


def test_frontier_and_free_count_every_solve(small, monkeypatch):
    from wec_kit.interaction.fast import FastModel

    solves, solve = [], FastModel.solve
    monkeypatch.setattr(
        FastModel, "solve", lambda m, p, w: solves.append(1 + (w is not None)) or solve(m, p, w)
    )
    for method in ("frontier", "free"):
        solves.clear()
        run = wk.optimise(small, method, max_evaluations=100)
        assert sum(solves) <= run.evaluations + run.checks <= 100


def test_penalty_and_box(paper):
    assert paper.penalty([0.95, 0.9, 0.8]) == pytest.approx([1, 1, np.exp(-2) - 1 / 9])
    assert paper.parameters([0, 1, 0.5, 1]) == pytest.approx([65, 500, np.pi / 2, np.pi / 2])


def test_a_higher_score_just_under_the_limit_does_not_win(paper):
    search, q = Search(paper.replace(min_q=0.8785), 0, 10), paper.farm.q
    scores = search.fitness(np.array([[60 / 435, 60 / 435, 0, 1], [0.5, 0.5, 0, 1]]))
    assert q(wk.Lattice(125, 125, 0, np.pi / 2).fill(paper.area)) < 0.8785 and scores[0] > scores[1]
    assert run_result(search, "done", {}).n_devices == 4


def test_stagnation_is_asked_at_multiples_of_the_window(paper):
    search = Search(paper, 0, 1000)
    assert [n for n in range(1, 22) if search.stagnated(n * [1.0], 40)] == [10, 15, 20]
    assert [n for n in range(1, 80) if search.stagnated(n * [1.0], 8)] == [50, 75]
    assert not search.stagnated(9 * [1.0] + [1.1], 40)


def test_ga_operators():
    assert ga.selection_weights(3) == pytest.approx(np.log([4, 2, 4 / 3]) / np.log(32 / 3))
    rng = np.random.default_rng(0)
    children = np.array([ga.breed(np.array([4 * [2.0], 4 * [3.0]]), rng) for _ in range(3000)])
    mutated = (children < 1).any(axis=1)
    assert mutated.mean() == pytest.approx(0.7, abs=0.03) and (children < 1).sum(axis=1).max() == 1
    assert np.bincount((children[~mutated] == 3).sum(axis=1)) / (~mutated).sum() == pytest.approx(
        [0, 0.5, 0.5], abs=0.05
    )


def test_glowworms_step_towards_a_brighter_neighbour():
    swarm = np.array([[0.1, 0, 0, 0], [0.3, 0, 0, 0], [0.9, 0, 0, 0]])
    moved, ranges = gso.move(swarm, np.array([1, 2, 3.0]), np.full(3, 0.25), np.random.default_rng(0))
    assert moved[:, 0] == pytest.approx([0.13, 0.3, 0.9])
    assert ranges == pytest.approx(3 * [0.33])


def test_cma_stays_in_the_box_and_finds_a_peak_on_its_face(paper, monkeypatch):
    seen = []
    peak = np.array([0.0, 0.3, 0.6, 0.8])
    monkeypatch.setattr(
        Search, "fitness", lambda _, z: seen.extend(z) or -((np.array(z) - peak) ** 2).sum(axis=1)
    )
    assert wk.study(paper, "cma", 1, n_jobs=1).stop_reason.item().startswith("converged")
    assert np.min(seen) > 0 and np.max(seen) < 1 and seen[-1] == pytest.approx(peak, abs=0.01)


def test_frontier_finds_the_best_lattice_and_the_check_warns_of_it(paper):
    with pytest.warns(wk.AccuracyWarning, match="on a finer grid"):
        run = wk.optimise(paper, "frontier")
    assert run.q * run.n_devices > 0.99 * 23.54 and run.checked_q < 0.9 and run.feasible


def test_a_winner_that_fails_its_check_gives_way(small, monkeypatch):
    def harsh(search, trial):
        return search.judge(Layout(trial.xy, 0.97 * trial.device_power, trial.power_alone))

    monkeypatch.setattr(result, "check", harsh)
    run = wk.study(small, "frontier", 1, 80, n_jobs=1)
    assert run.checks > 1 and run.checked_q >= small.min_q


def test_free_origin_and_device_limits(small):
    run = wk.optimise(small, "frontier", max_evaluations=100, free_origin=True)
    assert_feasible(run, small)
    assert run.origin_x != 0
    for method in ("frontier", "free"):
        assert wk.optimise(small, method, max_evaluations=100, max_devices=5).n_devices == 5
        assert wk.optimise(small, method, max_evaluations=100, n_devices=6).n_devices == 6


def test_free_improves_a_start_and_holds_its_constraints_exactly(small):
    lattice = wk.optimise(small, "frontier", max_evaluations=100)
    run = wk.optimise(small, "free", max_evaluations=300, start=wk.positions(lattice))
    assert_feasible(run, small)
    assert run.power > lattice.power
    assert (
        shapely.intersects_xy(NOTCHED.shape, wk.positions(run)).all() and pdist(wk.positions(run)).min() >= 65
    )


def test_free_sheds_devices_from_a_crowded_start_and_stops_at_a_full_area(converged):
    problem = converged.replace(area=wk.Area.rectangle(140, 140), min_q=0.95)
    run = wk.optimise(
        problem, "free", max_evaluations=700, start=wk.Lattice(70, 70, 0, np.pi / 2).fill(problem.area)
    )
    assert run.feasible and 3 <= run.n_devices < 9
    full = wk.optimise(problem.replace(area=wk.Area.rectangle(70, 70), min_q=0), "free", max_evaluations=200)
    assert full.n_devices == 4
    tight = problem.replace(area=wk.Area.rectangle(135, 135), min_q=0)
    assert wk.optimise(tight, "free", max_evaluations=20, n_devices=9).n_devices == 9
    with pytest.warns(wk.AccuracyWarning, match="Lower min_q, min_spacing or n_devices"):
        assert "no room" in wk.optimise(tight, "free", n_devices=12).stop_reason.item()


def test_free_places_a_mixed_farm(converged, barge, buoy):
    problem = converged.replace(
        farm=converged.farm.replace(device=[barge, buoy, barge]), area=wk.Area.rectangle(200, 200)
    )
    run = wk.optimise(problem, "free", max_evaluations=60)
    assert run.n_devices == 3 and run.q > run.history_q[0]
    with pytest.raises(wk.InputError, match='method="free"'):
        wk.optimise(problem, "cma")


@pytest.mark.parametrize("method", ["ga", "frontier", "free"])
def test_a_run_says_when_it_met_nothing_feasible(small, method):
    with pytest.warns(wk.AccuracyWarning, match="no feasible layout"):
        run = wk.optimise(small.replace(min_q=1.5), method, max_evaluations=60)
    assert not run.feasible and run.sizes["device"] == 0 and "no feasible layout" in run.stop_reason.item()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "annealing"}, "Unknown method 'annealing'. Choose from: 'cma'"),
        ({"method": "ga", "n_devices": 3}, "no option 'n_devices'"),
        ({"method": "cma", "populaton": 3}, "It takes: population"),
        ({"max_evaluations": 0}, "max_evaluations"),
        ({"seed": -1}, "seed"),
        ({"method": "free", "start": scattered(3, 300) + 1000}, "outside the area"),
        ({"method": "free", "start": [[0, 0], [20, 0]]}, "20 m apart"),
    ],
)
def test_bad_requests(paper, options, message):
    with pytest.raises(wk.InputError, match=message):
        wk.optimise(paper, **options)


def test_spacing_must_clear_the_hulls(paper):
    with pytest.raises(wk.InputError, match="could overlap"):
        paper.replace(min_spacing=10)


@pytest.mark.parametrize("radius", [25, 0.2])
@pytest.mark.parametrize("method", ["frontier", "free"])
def test_an_area_that_no_lattice_meets_holds_one_device(paper, method, radius):
    problem = paper.replace(area=wk.Area(shapely.Point(0, 0).buffer(radius)))
    run = wk.optimise(problem, method)
    assert run.n_devices == 1 and problem.area.contains(wk.positions(run)).all()


def test_a_glowworms_range_widens_when_it_is_lonely_and_narrows_in_a_crowd():
    swarm = np.zeros((9, 4))
    swarm[:, 0] = 0.01 * np.arange(9)
    _, ranges = gso.move(swarm, np.arange(9.0), np.full(9, 0.3), np.random.default_rng(0))
    assert ranges[0] == pytest.approx(
        0.3 - 3 * 0.08
    )  # Eight brighter neighbours, for the five that it wants.
    assert ranges[3] == pytest.approx(0.3) and ranges[8] == gso.SENSOR_RANGE


@pytest.mark.parametrize("method", ["ga", "gso", "cma"])
def test_a_population_climbs_a_hill(paper, method, monkeypatch):
    """The mean fitness must rise. The best would rise by chance alone."""
    means = []

    def hill(search, points):
        if len(means) == 12:
            raise BudgetSpent("done")
        heights = -np.linalg.norm(np.asarray(points) - 0.5, axis=1)
        means.append(heights.mean())
        return heights

    monkeypatch.setattr(Search, "fitness", hill)
    run_plan(paper, Plan.of(paper, method, population=80, max_evaluations=10_000), seed=0)
    assert means[-1] > 0.85 * means[0]


def test_a_glowworm_picks_its_leader_by_how_much_brighter_it_is():
    swarm = np.array([[0.5, 0, 0, 0], [0.4, 0, 0, 0], [0.6, 0, 0, 0]])
    random = np.random.default_rng(0)
    moves = [gso.move(swarm, np.array([0, 1, 9.0]), np.full(3, 0.15), random)[0] for _ in range(400)]
    assert np.mean([moved[0, 0] > 0.5 for moved in moves]) == pytest.approx(0.9, abs=0.05)


def test_luciferin_forgets_and_settles_at_a_multiple_of_the_fitness(paper, monkeypatch):
    seen = []
    monkeypatch.setattr(Search, "fitness", lambda _, z: np.full(len(z), 2.0))
    monkeypatch.setattr(Search, "stagnated", lambda _, best, population: len(best) > 40)
    monkeypatch.setattr(gso, "move", lambda swarm, light, ranges, _: seen.append(light) or (swarm, ranges))
    gso.gso(Search(paper, 0, 100))
    assert seen[-1] == pytest.approx(2 * 0.6 / 0.4)  # Equation 17's fixed point.


def test_the_box_is_that_of_equation_8(paper):
    assert paper.parameters([0, 0, 0, 0]) == pytest.approx([65, 65, 0, np.radians(60)])
    assert paper.parameters([1, 1, 1, 1]) == pytest.approx([500, 500, np.pi, np.radians(90)])


def test_the_best_run_is_a_feasible_one():
    runs = xr.Dataset({"power": ("run", [1.0, 3, 2]), "feasible": ("run", [True, False, True])})
    assert wk.best_run(runs).power == 2
