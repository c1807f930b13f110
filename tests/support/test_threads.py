"""Several threads: the same bits as one, no more of them than allowed, and safe to share a farm with."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numba
import numpy as np
import pytest
import xarray as xr
from conftest import scattered, worst

import wec_kit as wk
from wec_kit import cases
from wec_kit.interaction.fast import model as fast
from wec_kit.optimisers.parallel import run_tasks
from wec_kit.support import memory
from wec_kit.support.threads import at_most_threads, in_threads, in_turns, thread_count

FINGERPRINTS = """
import numpy as np
import wec_kit as wk
from wec_kit.support.fingerprints import fingerprint

climate = wk.cases.yeu_climate().replace(spreading=10)
device = wk.tune_pto(wk.cases.yeu_barge(), climate)
xy = 110 * np.indices((7, 7)).reshape(2, -1).T + np.random.default_rng(0).uniform(0, 30, (49, 2))
farm = wk.Farm(device, climate)
machines = wk.Farm(device.replace(drag=5e4, max_pto_force=4e5), climate)
run = wk.optimise(wk.yeu_problem("paper").replace(min_q=0), "free", n_devices=8, max_evaluations=12)
results = [device.pto_damping, *farm.power_and_gradient(xy), *machines.power_and_gradient(xy[:5]), run.x.values]
meshed = wk.sphere(5, depth=30, resolution=32, dofs=["heave", "pitch"], omega=[0.8], cache=False)
results += [meshed.mass, meshed.hydrostatic_stiffness, meshed.hydrodynamics.tables["force"]]
print([fingerprint(np.array(each)) for each in results])
"""


@pytest.fixture
def three_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")


@pytest.mark.slow
def test_the_bits_do_not_depend_on_the_number_of_threads():
    said = [
        subprocess.check_output(
            [sys.executable, "-c", FINGERPRINTS], env=os.environ | {"OMP_NUM_THREADS": count}
        )
        for count in "13"
    ]
    assert said[0] == said[1] and said[0].count(b",") == 8


def test_the_number_of_threads(monkeypatch):
    for asked, count in [("5", 5), ("4,2", 4)]:
        monkeypatch.setenv("OMP_NUM_THREADS", asked)
        assert thread_count() == count
    with at_most_threads(2):
        assert thread_count() == 2
    with in_threads(lambda _: thread_count(), range(9)) as nested:
        assert set(nested) == {1}
    monkeypatch.delenv("OMP_NUM_THREADS")
    assert 1 <= thread_count() <= os.cpu_count()


def threads_of_a_worker(_):
    return xr.Dataset({"threads": thread_count()})


@pytest.mark.parametrize(("n_jobs", "each"), [(1, 3), (2, 1)])
def test_workers_share_the_threads(three_threads, n_jobs, each):
    results = run_tasks(partial(threads_of_a_worker), [(0,), (1,)], "", identity=str(n_jobs), n_jobs=n_jobs)
    assert [result.threads for result in results] == [each, each]


def test_results_come_in_order_and_an_interrupt_starts_no_more_tasks(three_threads):
    with in_threads(lambda item: item**2, range(50)) as squares:
        assert list(squares) == [item**2 for item in range(50)]
    steps = []
    in_turns([iter(range(5)), iter([]), iter([7])], steps.append)
    assert sorted(steps) == [0, 1, 2, 3, 4, 7]

    started = []
    with pytest.raises(KeyboardInterrupt), in_threads(started.append, range(1000)) as results:
        for _ in results:
            raise KeyboardInterrupt
    assert len(started) < 20
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("wec_kit")]


def test_the_memory_guard_limits_the_threads(three_threads, paper, monkeypatch):
    asked = []

    def counted(function, items, most):
        asked.append(most)
        return in_threads(function, items, most)

    xy = scattered(100, 1300)
    power = paper.farm.power(xy)
    monkeypatch.setattr(fast, "in_threads", counted)
    rank = max(channel.rank for channel in paper.farm.model(paper.farm.fleet.place(xy)).channels)
    monkeypatch.setattr(memory, "MAX_MEMORY", 1.8 * 24 * (100 * rank) ** 2)
    assert paper.farm.power(xy) == power and asked == [1]


def test_the_bem_on_threads(three_threads):
    options = {"depth": 30, "resolution": 4, "omega": np.linspace(0.4, 2.2, 7), "cache": False}
    threaded = wk.cylinder(4, 3, **options).hydrodynamics.tables
    with at_most_threads(1):
        for name, table in wk.cylinder(4, 3, **options).hydrodynamics.tables.items():
            assert worst(threaded[name], table) < 1e-6, name


@pytest.mark.parametrize("limits", [{}, {"drag": 5e4, "max_pto_force": 4e5, "max_stroke": 2}])
def test_one_farm_from_several_threads(barge, three_threads, limits):
    layouts = [scattered(count, 130 * count**0.5, seed=count) for count in (2, 3, 5, 9, 40)] * 3
    device = barge.replace(**limits)
    one_by_one = wk.Farm(device, cases.yeu_climate(), "paper")
    expected = [one_by_one.power_and_gradient(xy) for xy in layouts]
    shared = wk.Farm(device, cases.yeu_climate(), "paper")  # Its models are built while the threads race.
    with ThreadPoolExecutor(4) as pool:
        for (power, gradient), (same_power, same_gradient) in zip(
            pool.map(shared.power_and_gradient, layouts), expected
        ):
            assert power == same_power and np.array_equal(gradient, same_gradient)


@pytest.mark.parametrize("blas", ["as installed", "with a setting for each thread"])
def test_blas_keeps_to_one_thread_on_every_thread(blas):
    """In a new process, since the tests' own may start with BLAS on one thread."""
    like_mkl = """
import threading, threadpoolctl
own = threading.local()
library = threadpoolctl.OpenBLASController
library._get_threading_layer = lambda _: "openmp"
library.get_num_threads = lambda _: getattr(own, "count", 2)
library.set_num_threads = lambda _, count: setattr(own, "count", count)
"""
    script = "" if blas == "as installed" else like_mkl
    script += """
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import ThreadpoolController
from wec_kit.support.threads import in_threads, one_thread

def counts(_=None):
    return {each["num_threads"] for each in ThreadpoolController().select(user_api="blas").info()}

inside = one_thread()(counts)
assert inside() == {1}
before = counts()
with one_thread():
    assert ThreadPoolExecutor(1).submit(inside).result() == {1}
with in_threads(counts, range(6)) as in_pool:
    assert all(each == {1} for each in in_pool)
assert inside() == {1} and counts() == before
"""
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"OMP_NUM_THREADS": "2"}, check=True)


def test_the_gradient_of_a_wide_farm(barge):
    """With more directions than devices, it is found from a few rows of the inverse."""
    farm = wk.Farm(barge, cases.yeu_climate().replace(spreading=10))
    xy = scattered(16, 900)
    assert len(farm.sea(farm.fleet.place(xy).extent).directions) >= 64
    _, in_double_precision = farm.replace(tolerance=9e-5).power_and_gradient(xy)
    assert worst(farm.replace(tolerance=1e-4).power_and_gradient(xy)[1], in_double_precision) < 5e-3


def test_a_first_call_says_that_it_compiles(tmp_path):
    script = "import gc, wec_kit as wk; wk.Lattice(90, 90, 0.2, 1.4).fill(wk.Area.rectangle(300, 300))"
    script += "; assert gc.isenabled()"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True
        )
        for _ in range(2)
    )
    assert first.stderr.count("is compiling its layout generator") == 1 and not second.stderr


def test_other_peoples_compiled_code_is_not_announced(paper, capsys):
    paper.farm.power([[0, 0], [80, 0]])
    capsys.readouterr()
    nameless = {}
    exec("def double(x): return 2 * x", nameless)
    assert numba.njit(nameless["double"])(4) == 8 and not capsys.readouterr().err


@pytest.mark.parametrize("limits", [{}, {"drag": 5e4}])
def test_a_check_in_two_parts_agrees_with_one_in_one(barge, monkeypatch, limits):
    farm = wk.Farm(barge.replace(**limits), wk.Climate(2, 8), tolerance=3e-3)
    xy = scattered(6, 300)
    whole = farm.check(xy)
    monkeypatch.setattr("wec_kit.farm._LONG_SOLVE", 0)
    assert farm.check(xy) != whole and farm.check(xy) == pytest.approx(whole, rel=1e-4)


def test_a_bem_that_cannot_keep_its_rankine_terms_finds_them_again(monkeypatch):
    options = {"depth": 30, "resolution": 4, "omega": [0.8, 2.0], "cache": False}
    kept = wk.cylinder(4, 3, **options).hydrodynamics.tables
    monkeypatch.setattr(memory, "MAX_MEMORY", 1)
    for name, table in wk.cylinder(4, 3, **options).hydrodynamics.tables.items():
        assert worst(table, kept[name]) < 1e-6, name
