"""Many seeded runs, in parallel and resumable."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from wec_kit.optimisers.optimise import run_plan
from wec_kit.optimisers.parallel import Workers, check_workers, run_tasks
from wec_kit.optimisers.plan import LIMITS, Method, Plan
from wec_kit.optimisers.problem import Problem
from wec_kit.optimisers.trial import Layout, name_of
from wec_kit.support.calls import CallError, checked
from wec_kit.support.checks import Array, InputError, frozen, whole
from wec_kit.support.storage import labelled, positions

PAPER_METHODS = {
    "CMA (8)": {"method": "cma", "population": 8},
    "CMA (40)": {"method": "cma", "population": 40},
    "GA": {"method": "ga"},
    "GSO": {"method": "gso"},
}


@checked
def study(
    problem: Problem,
    methods: Method | Sequence[Method] | Mapping[str, Method | Mapping[str, object]] | None = None,
    seeds: int | Iterable[int] = 100,
    max_evaluations: int | None = None,
    **workers: Unpack[Workers],
) -> xr.Dataset:
    """Run each method with each seed. The result does not depend on the number of workers.

    Parameters
    ----------
    problem
        What to optimise.
    methods
        A list of names, or of your own functions, which are labelled by their names. Or a dict from a label to
        a method, or to arguments of `optimise`, such as ``{"big GA": {"method": "ga", "population": 80}}``. By
        default the paper's four.
    seeds
        The seeds, or how many, from 0.
    max_evaluations
        The budget of each run that sets none of its own.
    **workers
        ``n_jobs`` (-1: every core); ``scheduler``, a Dask scheduler's address; ``checkpoint``, a folder that
        receives each run as it ends, from which a repeated call resumes; ``progress``.

    Returns
    -------
    xarray.Dataset
        The variables of `optimise` over (algorithm, seed). Of the history, the best so far is kept.

    Examples
    --------
    >>> runs = wk.study(wk.yeu_problem("paper"), ["cma", "ga"], seeds=3, max_evaluations=40, n_jobs=1)
    >>> runs.power.shape
    (2, 3)
    """
    if limits := [name for name in workers if name in LIMITS]:
        raise CallError(
            f"A study gives {limits[0]} to each method: methods={{'free': {{'method': 'free', {limits[0]!r}: ...}}}}."
        )
    check_workers(workers)
    requests = {}
    for label, arguments in _by_label(methods).items():
        requests[label] = _plain({"max_evaluations": max_evaluations, **arguments})
        Plan.of(problem, **requests[label])  # Refused now, not in a worker.
    if not isinstance(seeds, Iterable):
        seeds = range(whole(seeds, "seeds"))
    seeds = list(dict.fromkeys(whole(seed, "seed", 0) for seed in seeds))
    if not requests or not seeds:
        raise InputError("A study needs at least one method and one seed.")

    tasks = [(seed, request) for request in requests.values() for seed in seeds]
    run = partial(_one_run, problem)
    runs = run_tasks(
        run, tasks, "Runs", identity=problem.identity, is_current=partial(_is_current, problem), **workers
    )
    described = {
        label: {key: name_of(value) if callable(value) else value for key, value in request.items()}
        for label, request in requests.items()
    }
    stamp = labelled("study", {}, **problem.settings, methods=repr(described))
    return stack_runs(runs, algorithm=list(requests), seed=seeds).assign_attrs(stamp.attrs)


@checked
def best_run(runs: xr.Dataset) -> xr.Dataset:
    """The best feasible run: by its goal, or else by its cost of energy, or else by its power.

    Parameters
    ----------
    runs
        A study or a trade-off, or a selection from one.
    """
    if "feasible" not in runs:
        raise InputError("This result holds no runs. Pass one from study, trade_off or optimise.")
    if not runs.feasible.any():
        raise InputError("None of these runs met a feasible layout. Lower min_q, or run more.")
    if "goal" in runs:
        value = runs.goal
    elif "cost_of_energy" in runs:
        value = -runs.cost_of_energy
    else:
        value = runs.power
    if not value.ndim:
        return runs
    return runs.isel(value.where(runs.feasible, -np.inf).argmax(...))


def _by_label(methods: Any) -> dict[str, Mapping[str, Any]]:
    """Each label's arguments of `optimise`."""
    if methods is None:
        methods = PAPER_METHODS
    if isinstance(methods, str) or callable(methods):
        methods = [methods]
    if not isinstance(methods, Mapping):
        listed, methods = methods, {}
        for method in listed:
            label = name_of(method) if callable(method) else str(method)
            if methods.setdefault(label, method) != method:
                raise InputError(f"Two methods are named {label!r}. Pass a dict from a label to each.")
    arguments: dict[str, Mapping[str, Any]] = {}
    for label, method in methods.items():
        arguments[label] = {"method": "", **method} if isinstance(method, Mapping) else {"method": method}
    return arguments


def _plain(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments in order, with NumPy's scalars as Python's, so that one request has one checkpoint."""
    ordered = sorted(arguments.items())
    return {key: value.item() if isinstance(value, np.generic) else value for key, value in ordered}


def _one_run(problem: Problem, seed: int, request: dict[str, Any]) -> xr.Dataset:
    run = run_plan(problem, Plan.of(problem, **request), seed)
    history = [name for name in map(str, run) if name.startswith("history_")]
    return run.drop_vars([name for name in history if not name.startswith("history_best_")])


def _is_current(problem: Problem, run: xr.Dataset) -> bool:
    """Whether the user's functions still give a stored run's winner the values that it holds."""
    if "device_power" not in run or not run.power:
        return True
    winner = Layout(frozen(positions(run)), frozen(run.device_power), float(run.power / run.q))
    now = problem.goal_variables(winner, with_costs="goal" not in run)
    return all(np.allclose(values, run.get(name, values), 1e-9, 1e-9) for name, (_, values, _) in now.items())


def stack_runs(runs: Sequence[xr.Dataset], **labels: Sequence) -> xr.Dataset:
    """Runs, listed with the last label changing fastest, as one Dataset.

    Where a run has fewer devices than another, or no lattice, the gaps are NaN. A history is continued at
    its last value.
    """
    shape = [len(values) for values in labels.values()]
    examples = {str(name): variable for run in runs for name, variable in run.data_vars.items()}
    variables = {}
    for name, example in examples.items():
        missing = np.full((0,) * example.ndim, np.nan)  # One NaN, or an empty row.
        values = [run[name].values if name in run else missing for run in runs]
        if example.ndim:
            (dimension,) = example.dims
            longest = max(run.sizes.get(dimension, 0) for run in runs)
            values = [_padded(each, longest, name.startswith("history_")) for each in values]
        array = np.array(values)
        variables[name] = ((*labels, *example.dims), array.reshape(*shape, *array.shape[1:]), example.attrs)
    stacked = xr.Dataset(variables, {name: list(values) for name, values in labels.items()})
    if "evaluation" in stacked.dims:
        stacked["evaluation"] = np.arange(1, stacked.sizes["evaluation"] + 1)
    return stacked


def _padded(values: Array, size: int, is_history: bool) -> Array:
    filling = values[-1] if is_history and values.size else np.nan
    return np.append(values, np.full(size - values.size, filling))
