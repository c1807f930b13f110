"""One call for every method."""

from collections.abc import Callable
from typing import Any

import xarray as xr

from wec_kit.interaction.accuracy import LARGE_ERROR
from wec_kit.optimisers.plan import Method, Plan
from wec_kit.optimisers.problem import Problem
from wec_kit.optimisers.result import run_result
from wec_kit.optimisers.search import FEW_EVALUATIONS, BudgetSpent, Search
from wec_kit.support.calls import checked
from wec_kit.support.checks import warn, whole
from wec_kit.support.progress import progress_bar
from wec_kit.support.storage import positions
from wec_kit.support.threads import one_thread

Progress = bool | Callable[[float], object]


@checked
def optimise(
    problem: Problem,
    method: Method = "frontier",
    seed: int = 0,
    max_evaluations: int | None = None,
    *,
    n_devices: int | None = None,
    max_devices: int | None = None,
    time_limit: float | None = None,
    progress: Progress = True,
    **options: Any,
) -> xr.Dataset:
    """Find the layout that best meets the problem's goal, within its constraints.

    Parameters
    ----------
    problem
        The farm, the area, the goal and the constraints.
    method
        The paper's "cma", "ga" or "gso"; "frontier", for the best lattice; "free", for any positions; or your
        own function of a `Search`.
    seed
        The same seed gives the same run.
    max_evaluations
        The budget of layouts: by default 1,000, or 400 for "frontier" and 6,000 for "free". Those two keep
        three of it for the final check. Left to its default, "free" also stops after a set amount of work: half a
        minute's, and more for a large farm.
    n_devices
        Fix the number of devices. For the most power, q then has no limit. For any other goal, a layout that
        meets the limit comes first. The paper's methods do not take it.
    max_devices
        The most devices to place. It bounds the run's time in a large area. The paper's methods do not take it.
    time_limit
        Seconds, after which the best layout so far is checked and returned. An interrupt does the same. A run
        that ends in either way is not reproducible.
    progress
        Whether to show a progress bar; or a function to call with the share of the budget spent.
    **options
        These go to the method. ``population`` for "cma" (8), "ga" and "gso" (40). ``free_origin=True`` lets
        "frontier" move the lattice off the area's corner, as it always may with costs. ``start``, positions [m],
        gives "free" its first layout.

    Returns
    -------
    xarray.Dataset
        The best feasible layout met: ``x``, ``y``, ``power``, ``q``, ``n_devices``, and for a lattice
        ``a``, ``b``, ``alpha``, ``delta``, ``origin_x``, ``origin_y``. ``checked_power`` and ``checked_q``
        are from `Farm.check`. ``evaluations``, ``checks``, ``stop_reason`` and ``history_*`` tell how it
        went. If none was met there is a warning, ``feasible`` is false and there are no devices.
        ``tabulated_pairs`` is the size of the pair table, which is not counted in ``evaluations``.

        With a goal: its value ``goal``, and ``checked_goal``. With constraints: each one's value ``margin``, and
        ``checked_margin``. With either: ``device_power`` [W].

        With costs or a hub: ``cable_length`` [m], and the routes as ``route_x``, ``route_y`` and ``route_cable``.
        Where cables go round land, ``cable_over_land`` [m] is how much of them could not.
        With costs: ``sold_energy`` [MWh] and ``cost_of_energy`` [per kWh], which is the sum of ``cost_devices``,
        ``cost_cable``, ``cost_fixed`` and ``cost_yearly``.

    Examples
    --------
    >>> problem = wk.yeu_problem().replace(area=wk.Area.rectangle(200, 200))
    >>> run = wk.optimise(problem, "ga", seed=0, max_evaluations=80)
    >>> bool(run.checked_q >= problem.min_q), wk.positions(run).shape[1]
    (True, 2)
    """
    options |= {"n_devices": n_devices, "max_devices": max_devices, "time_limit": time_limit}
    plan = Plan.of(problem, method, max_evaluations=max_evaluations, **options)
    run = run_plan(problem, plan, seed, progress, keeps_interrupted=True)
    doubts = [_about_effort(run), _about_goal(run, problem, plan), _about_winner(run, problem, plan)]
    for doubt in doubts + _about_machines(run, problem):
        if doubt:
            warn(doubt)
    return run


def run_plan(
    problem: Problem, plan: Plan, seed: int, progress: Progress = False, keeps_interrupted: bool = False
) -> xr.Dataset:
    """One run, without the warnings of `optimise`. A study tabulates what those would say."""
    seed = whole(seed, "seed", 0)
    settings = plan.settings(problem, seed)
    with progress_bar(None, plan.name, progress is True, total=100, unit="%") as bar, one_thread():

        def report(spent: float) -> None:
            bar.update(int(100 * spent) - bar.n)
            if callable(progress):
                progress(spent)

        search = Search(
            problem,
            seed,
            plan.budget,
            n_devices=plan.n_devices,
            max_devices=plan.max_devices,
            time_limit=plan.time_limit,
            on_progress=report,
            with_costs=not plan.traits.is_from_paper,
            is_default_budget="max_evaluations" not in plan.given,
        )
        try:
            reason = _until_spent(plan, search)
            report(1.0)
            return run_result(search, reason, settings)
        except (KeyboardInterrupt, SystemError) as error:
            if not keeps_interrupted or not _is_interrupt(error):
                raise
        bar.update(100 - bar.n)  # A notebook leaves an unfinished bar on show, in red.
        return run_result(search, "interrupted", settings)  # Only a second interrupt loses the run.


def _until_spent(plan: Plan, search: Search) -> str:
    """Run the method, and say why it stopped. It may return that itself."""
    try:
        reason = plan.function(search, **plan.options)
    except BudgetSpent as spent:
        return str(spent)
    return reason if isinstance(reason, str) else "finished"


def _is_interrupt(error: BaseException | None) -> bool:
    """Numba wraps an interrupt in other errors."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_interrupt(error.__cause__))


def _about_effort(run: xr.Dataset) -> str | None:
    reason = run.stop_reason.item()
    evaluations = int(run.evaluations)
    if reason.startswith("interrupted"):
        return f"Interrupted after {evaluations} evaluations. This is the best checked layout so far."
    if reason.startswith("time limit") and evaluations < FEW_EVALUATIONS:
        return (
            f"The run had no time to search: it made only {evaluations} evaluations, so its layout may be "
            "far from the best. Raise time_limit, or run it again now that its models are built."
        )
    return None


def _about_goal(run: xr.Dataset, problem: Problem, plan: Plan) -> str | None:
    if "goal" in run and not plan.traits.takes_goals:
        return (
            f"{plan.name!r} looks for the most power, and your objective only chose among what it met. "
            'Use "free", "cma" or "ga".'
        )
    if problem.has_own_objective and "goal" not in run:
        return (
            f"{plan.name!r} minimises the cost of energy, and takes no notice of your objective. Pass that as the "
            "problem's `goal`, which decides over costs."
        )
    if problem.costs and "goal" not in run and plan.traits.is_from_paper:
        return (
            f'{plan.name!r} maximises power, as in the paper, and only reports costs. Use "free" to minimise '
            "them, or problem.replace(goal=problem.energy_per_cost)."
        )
    return None


def _about_winner(run: xr.Dataset, problem: Problem, plan: Plan) -> str | None:
    if not run.n_devices:
        return _about_no_winner(run, problem, plan)
    q = float(run.q)
    checked_q = float(run.checked_q)
    if not run.feasible:
        return (
            f"The best layout of {int(run.n_devices)} devices has q = {q:.3f}, below min_q. "
            "Ask for fewer devices, or lower min_q."
        )
    remedy = 'Optimise with frequencies="converged".'
    if problem.farm.frequency_label == "converged" and problem.farm.fleet.is_nonlinear:
        remedy = (
            "The check also solves the machines without the fast path's shortcut, so go by `checked_q`. "
            "The shortcut is more accurate with a larger min_spacing."
        )
    elif problem.farm.frequency_label == "converged":
        remedy = (
            "Give the Farm a smaller `tolerance`, or raise max_evaluations to find a layout with more margin."
        )
    if abs(q - checked_q) > LARGE_ERROR or checked_q < problem.min_q:
        return (
            f"The winner has q = {q:.4f} at the frequencies it was optimised for, but {checked_q:.4f} on a "
            f"finer grid; the limit is {problem.min_q:g}. {remedy}"
        )
    if problem.constraints and (run.checked_margin < 0).any():
        margins = run.checked_margin.values
        return f"The winner meets its constraints, but on a finer grid their values are {margins}. {remedy}"
    return None


def _about_machines(run: xr.Dataset, problem: Problem) -> list[str]:
    """What the winner's check cannot mend: the width of the classes of Hs, and linearisation."""
    if not run.n_devices or not problem.farm.fleet.has_limits:
        return []
    from wec_kit.machines.errors import model_errors

    placement = problem.farm.fleet.place(positions(run))
    return model_errors(problem.farm.model(placement), placement, with_shortcut=False).complaints()


def _about_no_winner(run: xr.Dataset, problem: Problem, plan: Plan) -> str:
    if not run.evaluations and not plan.traits.module:
        return "The method measured no layout, so the run has no devices. It must call search.measure(xy)."
    verdict = "that passed its check on a finer grid " if run.checks else ""
    constraints = "loosen the constraints, " if problem.constraints else ""
    return (
        f"The run met no feasible layout {verdict}in {int(run.evaluations)} evaluations, and returns no devices. "
        f"Lower min_q, min_spacing or n_devices, {constraints}or raise max_evaluations."
    )
