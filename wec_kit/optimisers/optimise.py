"""One call for every algorithm."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from wec_kit.interaction.accuracy import LARGE_ERROR
from wec_kit.interaction.fleet import MAX_DEVICES
from wec_kit.optimisers.cma import cma
from wec_kit.optimisers.free.method import DEFAULT_WORK, free
from wec_kit.optimisers.frontier.method import frontier
from wec_kit.optimisers.ga import ga
from wec_kit.optimisers.gso import gso
from wec_kit.optimisers.problem import Problem
from wec_kit.optimisers.search import BudgetSpent, Search
from wec_kit.support.checks import InputError, one_of, positive, warn, whole
from wec_kit.support.progress import progress_bar
from wec_kit.support.threads import one_thread

_RESERVED_FOR_CHECKS = 3


class _Method(NamedTuple):
    run: Callable[..., str]
    evaluations: int
    from_paper: bool


METHODS = {
    "cma": _Method(cma, 1000, True),
    "ga": _Method(ga, 1000, True),
    "gso": _Method(gso, 1000, True),
    "frontier": _Method(frontier, 400, False),
    "free": _Method(free, 6000, False),
}


def optimise(
    problem: Problem,
    method: str = "frontier",
    seed: int = 0,
    max_evaluations: int | None = None,
    *,
    n_devices: int | None = None,
    max_devices: int | None = None,
    time_limit: float | None = None,
    progress: bool | Callable[[float], Any] = True,
    **options: Any,
) -> xr.Dataset:
    """Find the layout of most power, or of least cost of energy, that meets the problem's constraints.

    Parameters
    ----------
    problem
        The farm, the area and the constraints.
    method
        The paper's "cma", "ga" or "gso"; "frontier", for the best lattice; or "free", for any positions.
    seed
        The same seed gives the same run.
    max_evaluations
        The budget of hydrodynamic solves: by default 1,000, or 400 for "frontier" and 6,000 for "free". For
        those two a gradient counts twice, and the final check comes out of the budget. Left to its default,
        "free" also stops after a set amount of work: half a minute's, and more for a large farm.
    n_devices
        For "frontier" and "free": fix the number of devices and maximise q, with no limit on it. With
        costs, a layout that meets the limit comes first.
    max_devices
        For "frontier" and "free": the most devices to place. It bounds the run's time in a large area.
    time_limit
        Seconds, after which the best layout so far is checked and returned. So it is after an interrupt. A run
        that ends in either way is not reproducible.
    progress
        Whether to show a progress bar; or a function to call with the share of the budget spent.
    **options
        ``population`` for "cma" (8), "ga" and "gso" (40). ``free_origin=True`` lets "frontier" move the
        lattice off the area's corner. ``start``, positions [m], gives "free" its first layout.

    Returns
    -------
    xarray.Dataset
        The best feasible layout met: ``x``, ``y``, ``power``, ``q``, ``n_devices``, and for a lattice
        ``a``, ``b``, ``alpha``, ``delta``, ``origin_x``, ``origin_y``. ``checked_power`` and ``checked_q``
        are from `Farm.check`. ``evaluations``, ``checks``, ``stop_reason`` and ``history_*`` tell how it
        went. If none was met there is a warning, ``feasible`` is false and there are no devices.
        ``tabulated_pairs`` is the size of the pair table, which is not counted in ``evaluations``.

        With costs or a hub: ``cable_length`` [m], and the routes as ``route_x``, ``route_y`` and ``route_cable``.
        With costs: ``sold_energy`` [MWh] and ``cost_of_energy`` [per kWh], which is the sum of ``cost_devices``,
        ``cost_cable``, ``cost_fixed`` and ``cost_yearly``.
    """
    options |= {"n_devices": n_devices, "max_devices": max_devices, "time_limit": time_limit}
    run = run_quietly(
        problem, method, seed, max_evaluations, progress=progress, interruptible=True, **options
    )
    if run.stop_reason.item().startswith("interrupted"):
        warn(f"Interrupted after {int(run.evaluations)} evaluations. This is the best checked layout so far.")
    if problem.costs and METHODS[run.method].from_paper:
        warn(
            f'{method!r} maximises power, as in the paper, and only reports costs. Use "free" to minimise them.'
        )
    q, checked = float(run.q), float(run.checked_q)
    if not run.n_devices:
        warn(
            f"The run met no feasible layout in {int(run.evaluations)} evaluations, and returns no devices. "
            "Lower min_q, min_spacing or n_devices, or raise max_evaluations."
        )
    elif not run.feasible:
        warn(f"The best q with {int(run.n_devices)} devices is {q:.3f}, below min_q. Ask for fewer devices.")
    elif abs(q - checked) > LARGE_ERROR or checked < problem.min_q:
        warn(
            f"The winner has q = {q:.4f} at the frequencies it was optimised for, but {checked:.4f} on a "
            f'finer grid; the limit is {problem.min_q:g}. Optimise with frequencies="converged".'
        )
    return run


def check_request(problem: Problem, method: str, options: dict[str, Any]) -> str:
    """Refuse a method or an option that does not exist, or does not suit the problem."""
    if not isinstance(problem, Problem):
        raise InputError("Expected a Problem, such as yeu_problem() or Problem(farm, area).")
    method = one_of(method, METHODS, "method")
    allowed = [*list(inspect.signature(METHODS[method].run).parameters)[1:], "max_evaluations", "time_limit"]
    allowed += [] if METHODS[method].from_paper else ["n_devices", "max_devices"]
    if unknown := [name for name, value in options.items() if name not in allowed and value is not None]:
        raise InputError(
            f"The method {method!r} has no option {unknown[0]!r}. It takes: {', '.join(allowed)}."
        )
    size = problem.farm.fleet.size
    if size and (method != "free" or options.get("n_devices") not in (None, size)):
        raise InputError(
            f'The farm lists {size} devices or headings, so their number is fixed. Use method="free".'
        )
    return method


def _is_interrupt(error: BaseException | None) -> bool:
    """Numba wraps an interrupt in other errors."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_interrupt(error.__cause__))


def run_quietly(
    problem: Problem,
    method: str,
    seed: int,
    max_evaluations: int | None = None,
    *,
    n_devices: int | None = None,
    max_devices: int | None = None,
    time_limit: float | None = None,
    progress: bool | Callable[[float], Any] = False,
    interruptible: bool = False,
    **options: Any,
) -> xr.Dataset:
    """`optimise` without its warnings, for studies, which tabulate what those would say."""
    given = {"n_devices": n_devices, "max_devices": max_devices, "time_limit": time_limit, **options}
    method = check_request(problem, method, given)
    algorithm, seed = METHODS[method], whole(seed, "seed", 0)
    reserved = 0 if algorithm.from_paper else _RESERVED_FOR_CHECKS
    limit = algorithm.evaluations if max_evaluations is None else max_evaluations
    budget = whole(limit, "max_evaluations", reserved + 1) - reserved
    count = problem.farm.fleet.size if n_devices is None else whole(n_devices, "n_devices")
    most = MAX_DEVICES if max_devices is None else whole(max_devices, "max_devices", count or 1)
    options = {name: value for name, value in options.items() if value is not None}
    seconds = np.inf if time_limit is None else positive(time_limit, "time_limit")
    with progress_bar(None, method, progress is True, total=100, unit="%") as bar, one_thread():

        def report(spent: float) -> None:
            bar.update(int(100 * spent) - bar.n)
            if callable(progress):
                progress(spent)

        search = Search(problem, seed, budget, count, most, report, seconds, not algorithm.from_paper)
        if method == "free" and max_evaluations is None:
            search.work_limit = DEFAULT_WORK
        try:
            reason = algorithm.run(search, **options)
            report(1.0)
        except BudgetSpent as spent:
            reason = str(spent)
        except (KeyboardInterrupt, SystemError) as error:
            if not interruptible or not _is_interrupt(error):
                raise
            reason = "interrupted"
        bar.update(100 - bar.n)  # A notebook leaves an unfinished bar on show, in red.
        recorded = {name: np.ravel(value) + 0 for name, value in given.items() if value is not None}
        settings: dict[str, Any] = {name: value.squeeze()[()] for name, value in recorded.items()}
        settings |= {"method": method, "seed": seed, "max_evaluations": budget + reserved}
        try:
            return search.result(reason, **settings)
        except (
            KeyboardInterrupt,
            SystemError,
        ) as error:  # In the final check. Only a second one loses the run.
            if not interruptible or reason == "interrupted" or not _is_interrupt(error):
                raise
            return search.result("interrupted", **settings)
