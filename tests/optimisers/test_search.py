"""The pair table, limits on a search, wide farms, and the CETO benchmark."""

import json

import numpy as np
import pytest
from conftest import scattered, worst

import wec_kit as wk
from wec_kit import cases
from wec_kit.optimisers import pair_table, search
from wec_kit.optimisers.optimise import run_plan
from wec_kit.optimisers.plan import Plan


@pytest.mark.parametrize("spreading", [None, 5])
def test_the_table_gives_a_pairs_q(barge, buoy, spreading):
    farm = wk.Farm([barge, buoy], wk.Climate(2, 8, direction=0.4, spreading=spreading), headings=[0, 1])
    problem = wk.Problem(farm, wk.Area.rectangle(700, 700), 50)
    for seed in range(8):
        xy = scattered(2, 60 * (seed + 2), 50, seed)
        assert problem.pair_table.q(xy) == pytest.approx(farm.q(xy), abs=2e-3)


def test_a_farm_of_many_kinds_is_placed(converged):
    farm = converged.farm.replace(headings=np.linspace(-0.5, 0.5, 5))
    run = wk.optimise(
        converged.replace(farm=farm, area=wk.Area.rectangle(250, 250)), "free", max_evaluations=40
    )
    assert run.q == pytest.approx(farm.q(wk.positions(run))) and run.q > run.history_q[0]


@pytest.mark.parametrize("method", ["frontier", "free", "ga"])
def test_an_interrupt_and_a_time_limit_keep_the_best_so_far(converged, method, monkeypatch):
    def interrupt(share):
        if share > 0.2:
            raise KeyboardInterrupt

    problem = converged.replace(area=wk.Area.rectangle(250, 250))
    with pytest.warns(wk.AccuracyWarning, match="Interrupted"):
        run = wk.optimise(problem, method, max_evaluations=200, progress=interrupt)
    assert run.stop_reason == "interrupted" and run.checked_q >= 0.9
    with pytest.raises(KeyboardInterrupt):  # A study must stop, and keep no part of a run.
        run_plan(problem, Plan.of(problem, method, max_evaluations=200), 0, interrupt)
    ticks = iter(range(10**6))
    monkeypatch.setattr(search, "time", type("Clock", (), {"monotonic": lambda: next(ticks)}))
    run = run_plan(problem, Plan.of(problem, method, time_limit=250), 0)  # Three ticks to an evaluation.
    assert run.stop_reason == "time limit" and run.checked_q >= 0.9 and run.evaluations < 100


def test_a_table_that_is_short_of_time_keeps_its_near_pairs(barge, buoy, monkeypatch):
    farm = wk.Farm([barge, buoy], cases.yeu_climate())
    area = wk.Area.rectangle(700, 700)
    ticks = iter(range(10**6))
    monkeypatch.setattr(pair_table, "time", type("Clock", (), {"monotonic": lambda: next(ticks)}))
    hurried = pair_table.pair_table(farm, area, 50, seconds=30)
    assert not hurried.is_whole and 100 < hurried.data.farthest < 500
    for seed in range(8):
        xy = scattered(2, 60 * (seed + 2), 50, seed)
        assert hurried.q(xy) == pytest.approx(farm.q(xy), abs=0.015)
    assert pair_table.pair_table(farm, area, 50).is_whole


@pytest.mark.parametrize("method", ["free", "ga"])
def test_a_run_with_no_time_to_search_says_so(converged, method):
    with pytest.warns(wk.AccuracyWarning, match="no time to search"):
        run = wk.optimise(converged.replace(min_q=0), method, time_limit=1e-3)
    assert run.evaluations == 1 and run.feasible


def test_a_wide_farm_in_a_spread_sea_keeps_its_accuracy(barge):
    farm = wk.Farm(barge, cases.yeu_climate().replace(spreading=10))
    xy = np.indices((4, 5)).reshape(2, -1).T * [600.0, 400.0]
    power, gradient = farm.power_and_gradient(xy)
    assert power == pytest.approx(farm.power(xy), rel=1e-5) == pytest.approx(farm.check(xy)[0], rel=1e-3)
    step = 0.05 * gradient / np.abs(gradient).max()
    assert worst((farm.power(xy + step) - farm.power(xy - step)) / 2, (gradient * step).sum()) < 0.02


def test_ceto_rows(inputs):
    farm = cases.ceto_problem(16, cases.CETO_FREQUENCIES).farm
    rows = np.loadtxt(inputs / "benchmarks" / "ceto_perth_16.csv", delimiter=",")
    errors = np.array([farm.power(row[:32].reshape(2, -1).T) / row[-1] - 1 for row in rows])
    large = json.loads((inputs / "benchmarks" / "ceto_perth_49.json").read_text())
    powers = [farm.power(np.column_stack([row["x"], row["y"]])) for row in large]
    off = np.array([power / row["total"] - 1 for power, row in zip(powers, large)])
    print("Errors [%], 16 buoys:", (100 * errors).round(3), "49:", (100 * off).round(3))
    assert np.abs(errors).max() < 2e-3 and np.abs(off[1:]).max() < 2e-3
    assert [large[0]["total"], powers[0]] == pytest.approx(list(cases.CETO_RECORD.values()), rel=1e-3)
