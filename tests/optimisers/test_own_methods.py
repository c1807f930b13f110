"""A user's own method, in `optimise` and in `study`."""

import importlib
import sys
import threading
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import differential_evolution, minimize
from scipy.spatial.distance import pdist

import wec_kit as wk

ROW = [[100.0, 50], [100, 150], [100, 250]]


@pytest.fixture(scope="module")
def small(converged):
    return converged.replace(area=wk.Area.rectangle(300, 300))


def shake(search, *, step=20.0):
    best = search.measure(ROW)
    while True:
        trial = search.measure(best.xy + step * search.rng.normal(size=best.xy.shape))
        if trial.feasible and trial.value > best.value:
            best = trial


def test_a_method_runs_to_its_budget_and_its_result_is_kept(small, tmp_path):
    run = wk.optimise(small, shake, max_evaluations=60, step=30)
    assert (run.method, run.step, run.evaluations, run.stop_reason) == ("shake", 30, 60, "budget spent")
    assert run.power > small.farm.power(ROW) and run.power == small.farm.power(wk.positions(run))
    assert (run.checked_power, run.checked_q) == small.farm.check(wk.positions(run))
    assert run.identical(wk.optimise(small, shake, max_evaluations=60, step=30))
    wk.save(run, tmp_path / "run.nc")
    assert wk.load(tmp_path / "run.nc").identical(run)


@pytest.mark.parametrize(
    ("xy", "is_solved", "intrusion"),
    [
        ([[0, 0], [50, 0]], True, 15),
        ([[0, -7], [200, 100]], True, 7),
        ([[0, 0], [5, 0]], False, 60),
        ([[9, 9], [9, 9]], False, 65),
        ([[0, 0], [1e9, 0]], False, 1e9 - 300),
        ([[0, 0], [np.nan, 0]], False, np.inf),
        ([], False, np.inf),
    ],
)
def test_illegal_layouts_are_infeasible_and_counted(small, xy, is_solved, intrusion):
    search = wk.Search(small, 0, 5)
    trial = search.measure(xy)
    assert not trial.feasible and trial.intrusion == pytest.approx(intrusion) and search.remaining == 4
    assert trial.value == (small.farm.power(xy) if is_solved else -np.inf)
    assert not len(search.best.xy) and search.weighted_gradient(trial, np.ones(len(xy))).any() == is_solved


@given(arrays(float, st.tuples(st.integers(0, 4), st.just(2)), elements=st.floats(-60, 360) | st.floats()))
def test_feasible_means_legal(paper, xy):
    trial = wk.Search(paper, 0, 1).measure(xy)
    is_legal = len(xy) and ((xy > -1e-6) & (xy < 500 + 1e-6)).all() and (pdist(xy) > 65 - 1e-6).all()
    assert trial.feasible == bool(is_legal and paper.farm.q(xy) >= 0.9)


def test_a_wrong_number_for_a_mixed_farm_is_infeasible(small, barge, buoy):
    problem = small.replace(farm=small.farm.replace(device=[barge, buoy, barge]))
    seen = []
    run = wk.optimise(problem, lambda search: seen.extend(map(search.measure, (ROW[:2], ROW))))
    assert [trial.feasible for trial in seen] == [False, True] and run.stop_reason == "finished"


def test_scipys_optimisers_can_be_wrapped(small):
    def evolution(search):
        differential_evolution(lambda z: -search.fitness(z), 4 * [(0, 1)], popsize=5, rng=search.rng)

    def simplex(search):
        def loss(flat):
            trial = search.measure(flat.reshape(-1, 2))
            return trial.violation - trial.q

        minimize(loss, np.ravel(ROW), method="Nelder-Mead")

    lattice = wk.optimise(small, evolution, max_evaluations=60)
    assert lattice.feasible and 65 <= lattice.a <= 300
    assert wk.optimise(small, simplex, max_evaluations=60).power > small.farm.power(ROW)
    crowded, *outside = wk.Search(small, 0, 3).fitness([[0, 0, 0, 1], [1.2, 0, 0, 0], [0, 0, 0, np.nan]])
    assert max(outside) < crowded < 0


def test_a_method_that_swallows_errors_still_ends(small):
    def careless(search):
        while True:
            try:
                search.measure(ROW)
            except Exception:
                continue

    assert wk.optimise(small, careless, max_evaluations=5).evaluations == 5


def test_options_of_any_kind_reach_the_method_and_the_file(small, tmp_path):
    seen = {}

    def method(search, n_devices=2, **options):
        seen.update(options, n_devices=n_devices)
        search.measure(ROW)

    options = {"sigma": 0.5, "rule": "best1bin", "noise": np.random.default_rng, "cap": None, "n_devices": 3}
    run = wk.optimise(small, method, **options)
    assert seen == options and (run.sigma, run.option_sigma) == (small.sigma, 0.5)
    wk.save(run, tmp_path / "run.nc")
    assert wk.load(tmp_path / "run.nc").rule == "best1bin"


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (shake, {"stride": 3}, "no option 'stride'. It takes: step"),
        (lambda: None, {}, "must take a Search"),
        (lambda search, step: None, {}, "need defaults"),
        (lambda search, seed=0: None, {}, "search.rng"),
        (lambda search: search.measure(np.ravel(ROW)), {}, r"reshape\(-1, 2\)"),
        (lambda search: search.fitness(ROW), {}, r"shape \(n, 4\)"),
    ],
)
def test_mistakes_in_a_method_are_named(small, method, options, message):
    with pytest.raises(wk.InputError, match=message):
        wk.optimise(small, method, **options)


def test_a_method_that_only_returns_a_layout_is_told(small):
    with pytest.warns(wk.AccuracyWarning, match="must call search.measure"):
        wk.optimise(small, lambda search: ROW)


def test_a_study_labels_functions_and_runs_them_in_workers(small, tmp_path):
    runs = wk.study(small, ["cma", shake], 2, 24, n_jobs=2)
    assert runs.algorithm.values.tolist() == ["cma", "shake"]
    assert runs.identical(wk.study(small, ["cma", shake], 2, 24, n_jobs=1))
    assert runs.power.sel(algorithm="shake", seed=1) == wk.optimise(small, shake, 1, 24).power
    wk.save(runs, tmp_path / "study.nc")
    assert wk.load(tmp_path / "study.nc").identical(runs)
    methods = {"near": partial(shake, step=2), "far": {"method": shake, "step": 40}}
    assert len(np.unique(wk.study(small, methods, 1, 10, n_jobs=1).power)) == 2
    with pytest.raises(wk.InputError, match="Two methods are named 'shake'"):
        wk.study(small, [shake, partial(shake, step=2)])


CELL = """
import functools
import numpy as np
GAP = 100
gaps = np.array([0.0])
def helper(): return GAP + gaps[0]
@functools.cache
def cached(): return 0
class Rule:
    offset = 0
    def shift(self): return self.offset
rule = Rule()
def make(extra):
    def method(search, more=0):
        search.measure([[0, 0], [0, helper() + extra + more + rule.shift() + cached()]]).power
    return method
method = make(0)
"""


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("GAP = 100", "GAP = 110"),
        ("[0.0]", "[10.0]"),
        ("GAP + gaps[0]", "GAP + gaps[0] + 10"),
        ("return 0", "return 10"),
        ("offset = 0", "offset = 10"),
        ("return self.offset", "return self.offset + 10"),
        ("rule = Rule()", "rule = Rule(); rule.offset = 10"),
        ("more=0", "more=10"),
        ("make(0)", "make(10)"),
        (
            "method = make(0)",
            "method = functools.update_wrapper(functools.partial(make(0), more=10), make(0))",
        ),
    ],
)
def test_a_checkpoint_serves_the_same_function_and_no_other(small, tmp_path, old, new):
    def gap(cell):
        notebook = {"__name__": "__main__"}
        exec(cell, notebook)
        return wk.study(small, notebook["method"], 1, checkpoint=tmp_path, n_jobs=1).y.max()

    assert gap(CELL) == gap("power = 3  # Another cell's variable.\n" + CELL) == 100
    assert len(list(tmp_path.iterdir())) == 1
    assert gap(CELL.replace(old, new)) == 110


def test_options_whose_digits_run_together_have_their_own_checkpoints(small, tmp_path):
    def place(search, *, first, second):
        search.measure([[0, 0], [0, 100 + first + second]])

    plans = {
        "a": {"method": place, "first": 1, "second": 25},
        "b": {"method": place, "first": 12, "second": 5},
    }
    for _ in range(2):
        runs = wk.study(small, plans, 1, checkpoint=tmp_path, n_jobs=1)
        assert runs.y.max("device").values.ravel().tolist() == [126, 117]
    assert small.replace(min_q=0.9, sigma=15).identity != small.replace(min_q=0.91, sigma=5).identity


def test_workers_get_a_users_module_as_it_now_is(small, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    source = "GAP = {}\ndef place(search):\n    search.measure([[0, 0], [0, GAP]])\n"
    for gap in (100, 120):
        (tmp_path / "my_methods.py").write_text(source.format(gap))
        module = importlib.reload(importlib.import_module("my_methods"))
        runs = wk.study(small, lambda search, own=module: own.place(search), 4, checkpoint=tmp_path, n_jobs=2)
        assert (runs.y.max("device") == gap).all()


def test_what_a_function_imports_as_it_runs_is_followed(small, tmp_path, monkeypatch):
    def place(search):
        from my_package import outer

        search.measure([[0, 0], [0, outer.inner.GAP]])

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    (tmp_path / "my_package").mkdir()
    (tmp_path / "my_package" / "outer.py").write_text("from my_package import inner")
    for gap in (100, 100, 120):
        (tmp_path / "my_package" / "inner.py").write_text(f"GAP = {gap}")
        importlib.reload(importlib.import_module("my_package.inner"))
        assert wk.study(small, place, 1, checkpoint=tmp_path, n_jobs=1).y.max() == gap
    assert len(list(tmp_path.glob("*.nc"))) == 2


def test_a_function_that_cannot_be_read_is_never_resumed(small, tmp_path):
    lock = threading.Lock()

    def locked(search):
        with lock:
            search.measure(ROW)

    for _ in range(2):
        with pytest.warns(wk.AccuracyWarning, match="no checkpoint of it is reused"):
            wk.study(small, locked, 1, checkpoint=tmp_path, n_jobs=1)
    assert len(list(tmp_path.iterdir())) == 2


QUERYING = """
import pandas as pd
limit = {limit}
RULE = "power > @limit"
def goal(layout):
    table = pd.DataFrame(dict(power=layout.device_power))
    return {value}
"""


@pytest.mark.parametrize(
    "value",
    ['len(table.query("power > @limit"))', "len(table.query(RULE))", 'table.eval("power > @limit").sum()'],
)
def test_a_variable_that_pandas_reads_is_followed_and_sent(small, tmp_path, value):
    for limit, count in [(0, 3), (0, 3), (1e9, 0)]:
        notebook = {"__name__": "__main__"}
        exec(QUERYING.format(limit=limit, value=value), notebook)
        runs = wk.study(small.replace(goal=notebook["goal"]), shake, 2, 2, checkpoint=tmp_path, n_jobs=2)
        assert (runs.goal == count).all()
    assert len(list(tmp_path.iterdir())) == 4


def test_eval_cannot_be_followed_and_says_so(small, tmp_path):
    for limit in (1, 2):
        notebook = {"__name__": "__main__"}
        exec(QUERYING.format(limit=limit, value='eval("limit")'), notebook)
        with pytest.warns(wk.AccuracyWarning, match="uses eval"):
            runs = wk.study(small.replace(goal=notebook["goal"]), shake, 2, 2, checkpoint=tmp_path, n_jobs=2)
        assert (runs.goal == limit).all()


def test_a_resumed_study_checks_its_winners_goal(small, tmp_path):
    price = tmp_path / "price.txt"
    problem = small.replace(goal=lambda layout: layout.power * float(price.read_text()))
    resume = partial(wk.study, problem, shake, 2, 3, checkpoint=tmp_path / "runs", n_jobs=1)
    price.write_text("1")
    first = resume()
    assert resume().identical(first)
    price.write_text("2")
    with pytest.warns(wk.AccuracyWarning, match="no longer gives the value"):
        assert (resume().goal == 2 * first.goal).all()


@pytest.mark.parametrize("extra", ["", "import threading\nLOCK = threading.Lock()"])
@pytest.mark.filterwarnings("ignore:Your function uses a lock")
def test_workers_get_a_reloaded_dataclass(small, tmp_path, monkeypatch, extra):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    monkeypatch.delitem(sys.modules, "my_prices", raising=False)
    source = """from dataclasses import dataclass
LOCK = None
{}
@dataclass
class Price:
    each: float = {}
def goal(layout) -> float:
    return Price().each if LOCK or True else 0
"""
    for price in (1, 20):
        (tmp_path / "my_prices.py").write_text(source.format(extra, price))
        module = importlib.reload(importlib.import_module("my_prices"))
        assert (wk.study(small.replace(goal=module.goal), shake, 4, 1, n_jobs=2).goal == price).all()


@pytest.mark.filterwarnings("ignore:Your function uses a lock")
def test_a_function_that_cannot_be_sent_says_so(small):
    lock = threading.Lock()
    with pytest.raises(wk.InputError, match="pass n_jobs=1"):
        wk.study(small, lambda search: lock.locked(), 2, n_jobs=2)
