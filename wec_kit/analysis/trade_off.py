"""What each further device is worth, and each further square kilometre."""

from collections.abc import Iterable
from functools import partial
from typing import Unpack

import xarray as xr

from wec_kit.optimisers.optimise import run_plan
from wec_kit.optimisers.parallel import Workers, check_workers, run_tasks
from wec_kit.optimisers.plan import Plan
from wec_kit.optimisers.problem import Problem
from wec_kit.optimisers.study import stack_runs
from wec_kit.support.calls import checked
from wec_kit.support.checks import InputError, positive, warn, whole
from wec_kit.support.storage import labelled, positions


def _best_two(
    problem: Problem, count: int, seed: int, budget: int, footprint: float | None = None
) -> xr.Dataset:
    if footprint:
        problem = problem.replace(area=problem.area.shrunk(footprint, problem.hub))
    lattice_plan = Plan.of(problem, "frontier", max_evaluations=max(budget // 3, 10), n_devices=count)
    lattice = run_plan(problem, lattice_plan, seed)
    start = positions(lattice) if lattice.n_devices else None
    free_plan = Plan.of(problem, "free", max_evaluations=budget, n_devices=count, start=start)
    runs = [lattice, run_plan(problem, free_plan, seed)]
    for run in runs:
        run["cable_length"] = ((), problem.cables(positions(run)).length, {"units": "m"})
    both = stack_runs([run.drop_dims("evaluation") for run in runs], family=["lattice", "free"])
    return both.assign_attrs(labelled("runs", {}).attrs)


@checked
def trade_off(
    problem: Problem,
    counts: Iterable[int],
    seed: int = 0,
    max_evaluations: int = 400,
    *,
    footprints: Iterable[float] | None = None,
    **workers: Unpack[Workers],
) -> xr.Dataset:
    """The best lattice and the best free layout for each number of devices.

    Parameters
    ----------
    problem
        What to optimise. A number of devices that cannot meet the limit on q is returned as not ``feasible``.
    counts
        The numbers of devices to try.
    seed
        The seed of every search.
    max_evaluations
        The budget of each free search. It starts from the best lattice, which gets a third as many.
    footprints
        Surfaces [m²] to try as well. The area is cut to each by a square about the hub, or about its middle.
    **workers
        As for `study`.

    Returns
    -------
    xarray.Dataset
        The variables of `optimise`, and ``cable_length`` [m], over (fleet_size, family); with `footprints`,
        over (fleet_size, footprint, family).
    """
    if problem.has_own_functions:
        raise InputError(
            'trade_off uses "frontier", which cannot honour a goal or constraints of your own. Call optimise '
            'with "free" and each `n_devices`.'
        )
    check_workers(workers)
    Plan.of(problem, "free", max_evaluations=max_evaluations)  # Refused now, not in a worker.
    sizes = sorted({whole(count, "Each count") for count in counts})
    if not sizes:
        raise InputError("Give at least one number of devices.")
    surfaces = (
        sorted({positive(each, "Each footprint") for each in footprints}) if footprints is not None else []
    )
    if surfaces:
        problem.area.shrunk(surfaces[-1])  # Refused now, not in a worker.
    tasks = [(size, seed, max_evaluations, each) for size in sizes for each in surfaces or [0.0]]
    results = run_tasks(partial(_best_two, problem), tasks, "Sizes", identity=problem.identity, **workers)
    families = ["lattice", "free"]
    runs = [result.sel(family=family, drop=True) for result in results for family in families]
    curve = stack_runs(
        runs, fleet_size=sizes, **({"footprint": surfaces} if surfaces else {}), family=families
    )
    if (missing := curve.fleet_size.values[(curve.n_devices == 0).any(curve.q.dims[1:])]).size:
        warn(
            f"No lattice or no free layout of {missing.tolist()} devices was found. Those entries are empty."
        )
    stamp = labelled("trade-off", {}, **problem.settings, seed=seed, max_evaluations=max_evaluations)
    return curve.assign_attrs(stamp.attrs)
