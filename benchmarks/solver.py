"""The fast path beside the plain method, DTOcean and whole-array Capytaine: one run, one thread.

All use the paper's barge and frequencies. Times are the least of several calls.
"""

import argparse
import resource
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from dtocean_peer import dtocean
from threadpoolctl import threadpool_limits

import wec_kit as wk
from wec_kit import cases
from wec_kit.interaction import direct
from wec_kit.interaction.fast.system import System
from wec_kit.interaction.whole_array import solve_whole_array
from wec_kit.support.checks import Array
from wec_kit.support.threads import at_most_threads

FARM = wk.yeu_problem("paper").farm
# The most devices that each peer is given: beyond these it takes minutes, or gigabytes.
PEERS_UP_TO, BEM_UP_TO = 100, 25


def irregular(count: int) -> Array:
    """Random positions at least 65 m apart, at 25 to the paper's square."""
    rng, xy = np.random.default_rng(0), np.empty((0, 2))
    while len(xy) < count:
        point = rng.uniform(0, 100 * count**0.5, 2)
        if (np.hypot(*(xy - point).T) >= 65).all():
            xy = np.vstack([xy, point])
    return xy


def square(side: int, step: float) -> Array:
    return step * np.indices((side, side)).reshape(2, -1).T


def seconds(*calls: Callable[[], object], budget: float = 2.0) -> list[float]:
    """The least time of each call. They take turns, so that a busy moment slows them alike."""
    best, start = [np.inf] * len(calls), time.perf_counter()
    while time.perf_counter() - start < budget:
        for index, call in enumerate(calls):
            began = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - began)
    return best


def peak_mib(call: Callable[[], object]) -> float:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def share_in_solve(xy: Array) -> float:
    solve, spent = System.solve, []

    def timed(*arguments: object) -> Array:
        began = time.perf_counter()
        solution = solve(*arguments)
        spent.append(time.perf_counter() - began)
        return solution

    System.solve, start = timed, time.perf_counter()
    for _ in range(max(1, 400 // len(xy))):
        FARM.power(xy)
    System.solve = solve
    return sum(spent) / (time.perf_counter() - start)


def plain_power(xy: Array, evanescent: bool = True) -> float:
    placement = FARM.fleet.place(xy)
    sea = FARM.model(placement).sea
    unit = [
        direct.solve(FARM.fleet, placement, w, sea.directions, evanescent=evanescent).power.sum()
        for w in sea.omega
    ]
    return float(sea.weights[:, 0] @ unit)


def peers(name: str, xy: Array, power: float, fast: float) -> None:
    """One row of the second table."""
    start, plain = time.perf_counter(), plain_power(xy)
    cells = [f"{(time.perf_counter() - start) / fast:,.0f}×", f"{abs(power / plain - 1):.3%}"]
    assert abs(power / plain - 1) < 1e-3
    propagating = plain_power(xy, evanescent=False)
    for tolerance in (direct.PLAIN_TOLERANCE, 1e-3):
        solve, their_power = dtocean(FARM, xy, tolerance)
        (slow,) = seconds(solve)
        error = abs(their_power() / propagating - 1)
        assert error < 2 * tolerance
        cells += [f"{slow:.3g} s, **{slow / fast:,.0f}×**", f"{error:.3%}"]
    cells.append(f"{peak_mib(dtocean(FARM, xy, direct.PLAIN_TOLERANCE)[0]):,.0f}" if len(xy) <= 64 else "")
    if len(xy) <= BEM_UP_TO:
        coarse = wk.barge(resolution=4, omega=[0.84])
        (bem,) = seconds(partial(solve_whole_array, coarse, xy, 0.84), budget=0.1)
        cells.append(f"{20 * bem / fast:,.0f}×")
    print("|", " | ".join([name, *cells, *[""] * (8 - len(cells))]), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--no-peers", action="store_true", help="skip the other solvers, and DTOcean's download"
    )
    options = parser.parse_args()
    layouts = {
        "irregular 5": irregular(5),
        "square 9": square(3, 100),
        "staggered 25": cases.STAGGERED.fill(wk.Area.rectangle(500, 500)),
        "irregular 25": irregular(25),
        "densest 64": square(8, 65),
        "square 100": square(10, 100),
        "irregular 100": irregular(100),
        "square 400": square(20, 100),
        "irregular 400": irregular(400),
        "irregular 1,000": irregular(1000),
    }
    print(
        "| Layout | `power` [ms] | In the linear solve | Peak [MiB] | With gradient |\n|---|--:|--:|--:|--:|"
    )
    power, fast = {}, {}
    for name, xy in layouts.items():
        power[name] = FARM.power_and_gradient(xy)[0]
        fast[name], with_gradient = seconds(
            partial(FARM.power, xy), partial(FARM.power_and_gradient, xy), budget=6
        )
        peak = peak_mib(partial(FARM.power, xy))
        cells = f"{share_in_solve(xy):.0%} | {peak:,.1f} | {with_gradient / fast[name]:.1f}×"
        print(f"| {name} | {1e3 * fast[name]:,.1f} | {cells} |", flush=True)
    print(
        f"\n400 irregular devices cost {fast['irregular 400'] / fast['irregular 100']:.1f} times what 100 do."
    )
    print(
        f"The process's peak so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB (Linux).\n"
    )
    if options.no_peers:
        return
    print("| Layout | Plain | Error | DTOcean, 1e-4 | Error | DTOcean, 1e-3 | Error | Its peak [MiB] | BEM |")
    print("|---" + "|--:" * 8 + "|")
    for name, xy in layouts.items():
        if len(xy) <= PEERS_UP_TO:
            peers(name, xy, power[name], fast[name])


if __name__ == "__main__":
    with threadpool_limits(1):
        wk.barge(resolution=4, omega=[0.84], cache=False)  # Loads Capytaine, whose threads are limited next.
        with threadpool_limits(1), at_most_threads(1):
            main()
