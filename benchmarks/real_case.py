"""The real case on one thread and on two, from its mesh to 1,000 devices: ``python benchmarks/real_case.py INPUTS``.

INPUTS is a folder with the real case's three files: see `problems.real_case`. This takes about a quarter of an hour.
"""

import os
import resource
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np
from problems import priced, real_case
from released import LAST_RELEASE, call
from scipy.linalg import lapack

import wec_kit as wk
from wec_kit import cases

TURNS = 25


def peak_memory() -> float:
    """Of this process [GiB]."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def square(inputs: str, count: int) -> Callable[[], float]:
    """`power` for so many devices in a square of 3.7 km, with the model built."""
    farm = real_case(inputs).farm
    side = int(np.ceil(count**0.5))
    xy = 3700 / (side - 1) * np.indices((side, side)).reshape(2, -1).T[:count]
    xy += np.random.default_rng(0).uniform(-15, 15, xy.shape)  # An exact lattice would be faster.
    farm.power(xy[:4])
    farm.model(farm.fleet.place(xy))
    return lambda: farm.power(xy)


def hundred(inputs: str) -> dict[str, float]:
    """The median times on one thread and on two, and what this machine's second core gives to plain LUs.

    They take turns, since a shared machine's speed drifts.
    """
    # The earlier release, which runs this file too, lacks these.
    from wec_kit.support.threads import at_most_threads, in_threads, one_thread

    matrix = np.asfortranarray(np.random.default_rng(0).random((700, 700)), np.complex64)

    def plain_lus() -> None:
        with one_thread(), in_threads(lambda _: lapack.cgetrf(matrix)[2], range(60)) as failures:
            assert not any(failures)

    jobs = [square(inputs, 100), plain_lus]
    seconds = np.empty((TURNS, len(jobs), 2))
    for turn, job, extra_threads in np.ndindex(seconds.shape):
        with at_most_threads(1 + extra_threads):
            seconds[turn, job, extra_threads] = timeit.timeit(jobs[job], number=1)
    (one, two), (lu_one, lu_two) = np.median(seconds, axis=0)
    return {"one": one, "two": two, "gain of plain LUs": lu_one / lu_two, "memory": peak_memory()}


def thousand(inputs: str) -> dict[str, float]:
    seconds = timeit.timeit(square(inputs, 1000), number=1)
    return {"seconds": seconds, "memory": peak_memory()}


def design(inputs: str) -> dict[str, float]:
    """From the mesh to a checked design of 100 devices, with nothing cached but compiled code."""
    small = wk.yeu_problem().replace(costs=cases.rm3_costs(), hub=(0, 0), min_q=0)
    wk.optimise(small, "free", n_devices=3, max_evaluations=12)
    wk.sphere(3, depth=20, resolution=3, omega=[0.8], cache=False)
    with tempfile.TemporaryDirectory() as os.environ["WEC_KIT_CACHE"]:
        start = time.perf_counter()
        problem = priced(inputs)
        built = time.perf_counter()
        run = wk.optimise(problem, "free", n_devices=100)
    end = time.perf_counter()
    return {
        "seconds": end - start,
        "search": end - built,
        "cost": run.cost_of_energy.item(),
        "memory": peak_memory(),
    }


def first_call(limits: dict) -> float:
    """The time [s] of the first `power`, in a process whose Numba cache is empty."""
    farm = wk.Farm(cases.yeu_barge().replace(**limits), cases.yeu_climate(), "paper")
    start = time.perf_counter()
    farm.power(100 * np.indices((5, 5)).reshape(2, -1).T)
    return time.perf_counter() - start


def uncompiled(limits: dict, release: str | None) -> float:
    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        return call(first_call, limits, release=release)


def main(inputs: str) -> None:
    for name, limits in [("power", {}), ("machine", {"drag": 5e4, "max_pto_force": 4e5})]:
        now, before = np.min(
            [[uncompiled(limits, release) for release in (None, LAST_RELEASE)] for _ in range(2)], axis=0
        )
        print(f"The first {name}: {now:.1f} s; {LAST_RELEASE} takes {before / now:.1f}× as long.", flush=True)

    times = call(hundred, inputs, threads=2)
    print(f"100 devices are {times['one'] / times['two']:.2f}× as fast on two threads: {times}")
    before = call(design, inputs, release=LAST_RELEASE)
    one, two = (call(design, inputs, threads=threads) for threads in (1, 2))
    print(f"Design on one thread: {one}\nOn two: {two}\n{LAST_RELEASE}: {before}")
    print(f"The search is {one['search'] / two['search']:.2f}× as fast on two threads.")
    print(
        f"{LAST_RELEASE} takes {before['seconds'] / two['seconds']:.1f}× as long from the mesh.", flush=True
    )
    print("1,000 devices, on two threads:", call(thousand, inputs, threads=2))


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).resolve()))
