import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import wec_kit as wk
from wec_kit.optimisers.reference import grid_points

PLAN = {"methods": ["cma", "ga"], "seeds": 6, "max_evaluations": 120}


@pytest.fixture(scope="module")
def left_alone(paper):
    return wk.study(paper, **PLAN, n_jobs=1)


def test_workers_do_not_change_the_result(paper, left_alone):
    assert wk.study(paper, **PLAN, n_jobs=2).identical(left_alone)
    assert len(np.unique(left_alone.power)) == 12
    best = wk.best_run(left_alone)
    assert paper.farm.power(wk.positions(best)) == best.power == left_alone.power.max()


@pytest.mark.slow
def test_the_first_run_has_the_same_bits_as_later_ones(tmp_path):
    """The first process compiles the solver; the second loads it from the cache."""
    script = (
        "import wec_kit as wk; p = wk.yeu_problem('paper'); xy = wk.Lattice(81, 93, 1, 1.3).fill(p.area);"
        "print(p.farm.power_and_gradient(xy)[1].tolist())"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.check_output([sys.executable, "-c", script], env=environment) for _ in "12")
    assert first == second and list(tmp_path.rglob("*.nbc"))


@pytest.mark.slow
def test_a_killed_study_resumes_with_nothing_lost(paper, left_alone, tmp_path):
    plan = {**PLAN, "n_jobs": 1, "checkpoint": str(tmp_path)}
    script = f"import wec_kit as wk; wk.study(wk.yeu_problem('paper'), **{plan})"
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        while len(list(tmp_path.glob("*.nc"))) < 3 and process.poll() is None:
            time.sleep(0.01)
        os.kill(process.pid, signal.SIGKILL)
    damaged, *kept = tmp_path.glob("*.nc")
    assert 2 <= len(kept) < 11
    damaged.write_bytes(b"half a file")
    written = [path.stat().st_mtime_ns for path in kept]
    assert wk.study(paper, **PLAN, checkpoint=tmp_path).identical(left_alone)
    assert written == [path.stat().st_mtime_ns for path in kept]


def test_checkpoints_never_answer_another_question(paper, tmp_path):
    plan = {"methods": ["ga"], "seeds": 1, "max_evaluations": 40, "checkpoint": tmp_path, "n_jobs": 1}
    stiffer = paper.farm.replace(device=paper.farm.device.replace(pto_damping=9e5))
    powers = {
        wk.study(each, **plan).power.item()
        for each in (paper, paper.replace(farm=stiffer), paper.replace(min_spacing=70))
    }
    assert len(powers) == len(list(tmp_path.iterdir())) == 3


@pytest.mark.slow
def test_dask_gives_the_same_study(paper, left_alone):
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster:
        assert wk.study(paper, **PLAN, scheduler=cluster.scheduler_address).identical(left_alone)
        assert cluster.scheduler.n_tasks >= 12

        def pair(search, *, gap=100):
            search.measure([[0, 0], [0, gap + search.rng.random()]])

        own = paper.replace(goal=lambda layout: layout.device_power.min())
        assert wk.study(own, pair, 3, scheduler=cluster.scheduler_address).identical(
            wk.study(own, pair, 3, n_jobs=1)
        )


def test_screens_find_what_brute_force_finds(paper):
    shape, problem = (6, 6, 5, 3), paper.replace(area=wk.Area.rectangle(300, 300))
    layouts = [problem.lattice(z).fill(problem.area) for z in grid_points(np.arange(540), shape)]
    best = max(power for power, q in map(problem.farm.power_and_q, layouts) if q >= 0.9)
    result = wk.best_on_grid(problem, shape, audit=20, n_jobs=1)
    assert result.power == pytest.approx(best)
    assert result.points_in_full < result.points_screened < 540 and result.audited == 40


def test_maps_hold_what_single_calls_give(paper):
    result = wk.lattice_map(
        paper, wk.Lattice(150, 150, 1, 1.4), {"b": [100, 200, 300], "alpha": [0.3, 2]}, n_jobs=1
    )
    xy, point = wk.Lattice(150, 200, 0.3, 1.4).fill(paper.area), result.sel(b=200, alpha=0.3)
    assert (point.power, point.q, point.n_devices) == (*paper.farm.power_and_q(xy), len(xy))
    pair = wk.pair_map(paper.farm, [100], [0, np.pi / 2], n_jobs=1)
    assert pair.q.values[0] == pytest.approx([0.9095, 1.0016], abs=0.004)


def test_trade_off(paper):
    curve = wk.trade_off(
        paper.replace(area=wk.Area.rectangle(300, 300)), [9, 5], max_evaluations=90, n_jobs=1
    )
    assert (curve.n_devices == curve.fleet_size).all() and (curve.power.diff("fleet_size") > 0).all()
    assert (curve.q.diff("fleet_size") < 0).all() and (curve.q.diff("family") > -1e-6).all()
    assert (curve.cable_length >= 65 * (curve.fleet_size - 1) - 1e-4).all()
