"""What each further device is worth."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import xarray as xr

from wec_kit.layouts.clearance import cable_length
from wec_kit.optimisers.optimise import check_request, run_quietly
from wec_kit.optimisers.problem import Problem
from wec_kit.optimisers.study import stack_runs
from wec_kit.support.checks import InputError, warn, whole
from wec_kit.support.parallel import run_tasks
from wec_kit.support.storage import labelled, positions


def _best_two(problem: Problem, count: int, seed: int, budget: int) -> xr.Dataset:
    lattice = run_quietly(problem, "frontier", seed, max(budget // 3, 10), n_devices=count)
    start = positions(lattice) if lattice.n_devices else None
    runs = [lattice, run_quietly(problem, "free", seed, budget, n_devices=count, start=start)]
    for run in runs:
        run["cable_length"] = ((), cable_length(positions(run)) if run.n_devices else 0.0, {"units": "m"})
    both = stack_runs([run.drop_dims("evaluation") for run in runs], family=["lattice", "free"])
    return both.assign_attrs(labelled("runs", {}).attrs)


def trade_off(
    problem: Problem, counts: Iterable[int], seed: int = 0, max_evaluations: int = 400, **workers: Any
) -> xr.Dataset:
    """The best lattice and the best free layout for each number of devices.

    Parameters
    ----------
    problem, counts, seed
        The problem, the numbers of devices to try, and the seed. The limit on q only sets ``feasible``.
    max_evaluations
        The budget of each free search. It starts from the best lattice, which gets a third as many.
    **workers
        As for `study`.

    Returns
    -------
    xarray.Dataset
        The variables of `optimise`, and ``cable_length`` [m] of the shortest tree, over (fleet_size, family).
    """
    check_request(problem, "frontier", {})
    sizes = sorted({whole(count, "Each count") for count in counts})
    if not sizes:
        raise InputError("Give at least one number of devices.")
    tasks = [(size, seed, max_evaluations) for size in sizes]
    results = run_tasks(partial(_best_two, problem), tasks, "Sizes", identity=problem.identity, **workers)
    families = ["lattice", "free"]
    runs = [result.sel(family=family, drop=True) for result in results for family in families]
    curve = stack_runs(runs, fleet_size=sizes, family=families)
    if (missing := curve.fleet_size.values[(curve.n_devices == 0).any("family")]).size:
        warn(
            f"No lattice or no free layout of {missing.tolist()} devices was found. Those entries are empty."
        )
    stamp = labelled("trade-off", {}, **problem.settings, seed=seed, max_evaluations=max_evaluations)
    return curve.assign_attrs(stamp.attrs)
