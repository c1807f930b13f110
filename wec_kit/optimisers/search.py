"""What every method works through: it solves and judges layouts, counts them, and remembers the best."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from wec_kit.interaction.fleet import MAX_DEVICES
from wec_kit.layouts.area import BOUNDARY_TOLERANCE
from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.problem import PARAMETERS, Problem
from wec_kit.optimisers.trial import NOTHING, TOTAL_POWER, Layout, Trial, goal_value, margin, unsolved
from wec_kit.support.checks import Array, InputError, frozen

if TYPE_CHECKING:  # The paper's methods do not load it.
    from wec_kit.optimisers.pair_table import PairTable

FEW_EVALUATIONS = 10  # A run that ends with fewer has hardly searched.
_CHECK_IN_SOLVES = 8  # The final check takes about as long as this many solves,
_CHECK_IN_BUILDS = 2  # and as building this many models, since its own has twice the frequencies.
_OVERTIME = 3  # A run with no feasible layout may do this many times its limit on work.
_INFEASIBLE = -1000.0  # A fitness below that of any feasible layout.
_NOWHERE = 1e100  # [m]. A coordinate beyond it is as meaningless as NaN, and its square could overflow.

_SHARE_OF_TIME = 0.25  # Of what a time limit has left, which the pair table may take.


class BudgetSpent(BaseException):
    """Raised out of a method when it may evaluate no more. Its text says why.

    It is no ``Exception``, so that a method which catches errors cannot swallow it and run for ever.
    """


class Search:
    """One run's budget and memory. `optimise` makes it, and hands it to the method.

    A method is any function of a search. It calls `measure` for positions, or `fitness` for lattices, until it
    returns or the budget is spent. The run's winner is the best feasible layout that it measured
    and that passes the final check.

    Parameters
    ----------
    problem
        What to optimise.
    seed
        The seed of `rng`.
    budget
        The number of evaluations allowed.
    n_devices
        If given, only layouts of this size are feasible.
    max_devices
        Larger layouts are not feasible.
    time_limit
        The run's time [s].
    on_progress
        Called with `spent`, after each evaluation.
    with_costs
        Whether the problem's costs, if it has any, set the goal.
    is_default_budget
        Whether the user left `budget` to the kit, so that the method may end sooner.

    Attributes
    ----------
    rng
        The NumPy generator for all of the method's random choices.
    best
        The best `Trial` so far. It has no devices until one can win.
    goal
        The function of a layout that gives a trial's ``value``.
    min_q
        The limit on q. The most power from a given number of devices has none: the paper's equation 7.
    slack
        How far [m] rounding may put a device outside the area, or too near another.

    Examples
    --------
    >>> def chance(search):
    ...     while True:
    ...         search.measure(search.rng.uniform(0, 500, size=(3, 2)))
    >>> run = wk.optimise(wk.yeu_problem(), chance, max_evaluations=20)
    >>> int(run.n_devices), int(run.evaluations)
    (3, 20)
    """

    def __init__(
        self,
        problem: Problem,
        seed: int,
        budget: int,
        *,
        n_devices: int | None = None,
        max_devices: int = MAX_DEVICES,
        time_limit: float = np.inf,
        on_progress: Callable[[float], object] = lambda spent: None,
        with_costs: bool = True,
        is_default_budget: bool = False,
    ) -> None:
        self.problem = problem
        self.rng = np.random.default_rng(seed)
        self.budget = budget
        self.is_default_budget = is_default_budget
        self.n_devices = n_devices
        self.max_devices = max_devices
        self.with_costs = with_costs
        self.goal = problem.goal_in_force(with_costs)
        self.min_q = 0.0 if n_devices and self.goal is TOTAL_POWER else problem.min_q
        self.slack = BOUNDARY_TOLERANCE

        self.best = NOTHING
        # Both lists have one entry for each evaluation: its trial, and the best so far.
        self.history: list[Trial] = []
        self.best_history: list[Trial] = []
        self.tallies = {"tabulated_pairs": 0}  # Work that is no evaluation, for the result to report.
        self._lattices: dict[Lattice, Trial] = {}

        # Work is in nominal seconds: estimated from the sizes of the solves, so that a seed decides the run.
        self.work_limit = np.inf
        self._work = 0.0
        self._time_limit = time_limit
        self._started = time.monotonic()
        self._last_solve = 0.0  # [s]
        self._longest_build = 0.0  # [s], of a model.
        self._on_progress = on_progress

    def measure(self, xy: ArrayLike, lattice: Lattice | None = None, *, gradient: bool = False) -> Trial:
        """Solve and judge one layout. When the budget is spent, this call ends the run.

        Parameters
        ----------
        xy
            Positions [m], shape (N, 2). An illegal layout is no error: its trial is not feasible. It is still
            solved, unless its devices overlap, are far from the area, or are of a number that cannot be.
        lattice
            The lattice that `xy` are nodes of, for the result to report.
        gradient
            Whether to find the power's gradient too. That counts as two evaluations.
        """
        xy = _positions(xy)
        evaluations = 2 if gradient else 1
        self._require(evaluations)
        intrusion = self._intrusion(xy)
        if intrusion and not self._is_solvable(xy):
            trial = unsolved(xy, intrusion)
            power_gradient = np.zeros(xy.shape) if gradient else None
        else:
            layout, power_gradient = self._solve(xy, 1.0 if gradient else None)
            trial = self.judge(layout, intrusion)
        return self._record(replace(trial, lattice=lattice, gradient=power_gradient), evaluations)

    def weighted_gradient(self, trial: Trial, worth: Array) -> Array:
        """The gradient of Σ `worth` · ``device_power`` by a trial's positions [m]. It counts as two evaluations."""
        self._require(2)
        gradient: Array | None = np.zeros(trial.xy.shape)
        if trial.power_alone:  # Otherwise it could not be solved.
            _, gradient = self._solve(trial.xy, np.asarray(worth, dtype=float))
        self._record(trial, 2)
        assert gradient is not None
        return gradient

    def fitness(self, points: ArrayLike) -> Any:
        """Score lattices, so that more is better. Each is one evaluation.

        The score is the paper's equation 11. With a goal, constraints, costs or a limit on the number of devices,
        it is the inverse hyperbolic sine of a feasible layout's value. That keeps their order and bounds them, so
        that every other layout can score less, by its violation.

        Parameters
        ----------
        points
            Rows of (a, b, alpha, delta), each scaled from 0 to 1 as in equation 10; or one such point. A point
            outside that box scores less than any inside it.
        """
        box = np.asarray(points, dtype=float)
        if box.ndim not in (1, 2) or box.shape[-1] != len(PARAMETERS):
            raise InputError(f"points must have shape (n, 4), in the unit box; got shape {box.shape}.")
        trials = [self._measure_lattice(point) for point in np.atleast_2d(box)]
        is_priced = self.with_costs and self.problem.costs is not None
        limits_count = self.n_devices is not None or self.max_devices < MAX_DEVICES
        if self.problem.has_own_functions or is_priced or limits_count:
            scores = np.array([_feasible_first(trial) for trial in trials])
        else:
            q = np.array([trial.q for trial in trials])
            scores = self.problem.objective(q, np.array([len(trial.xy) for trial in trials]))
        scores = np.where(_is_in_box(box), scores, 2 * _INFEASIBLE)
        return scores if box.ndim == 2 else float(scores[0])

    def stagnated(self, best_by_generation: list[float], population: int) -> bool:
        """The paper's rule: no gain in the last N_g generations, asked at 2 N_g, 3 N_g and so on."""
        window = max(1, round(self.budget / (5 * population)))  # N_g: a fifth of the budget's generations.
        generation = len(best_by_generation)
        if generation < 2 * window or generation % window:
            return False
        return max(best_by_generation[-window:]) <= max(best_by_generation[:-window])

    # Judging.

    def allows(self, count: int) -> bool:
        """Whether a layout of this size can win."""
        return 0 < count <= self.max_devices and self.n_devices in (None, count)

    def judge(self, layout: Layout, intrusion: float = 0.0) -> Trial:
        """Apply the goal and the constraints to a layout whose powers are known. It is not counted."""
        try:
            value = goal_value(self.goal, layout)
            margins = tuple(margin(each, layout) for each in self.problem.constraints)
        except Exception:
            if not intrusion:
                raise
            # The functions need have no value for an illegal layout, such as one beyond a map of depths.
            return unsolved(layout.xy, intrusion)
        q_margin = layout.q - self.min_q
        return Trial(layout.xy, layout.device_power, layout.power_alone, value, q_margin, margins, intrusion)

    def can_win(self, trial: Trial) -> bool:
        """Whether a trial is feasible; or, for a given number of devices, fails only the limit on q."""
        if self.n_devices and not trial.intrusion:
            return all(each >= 0 for each in trial.constraint_margins)
        return trial.feasible

    @staticmethod
    def rank(trial: Trial) -> tuple[bool, float]:
        """What trials that `can_win` are sorted by."""
        return trial.feasible, trial.value

    def _intrusion(self, xy: Array) -> float:
        if not self.allows(len(xy)) or not (np.abs(xy) < _NOWHERE).all():
            return np.inf
        too_near = self.problem.min_spacing - pdist(xy)
        outside = self.problem.area.distance(xy)
        distances = np.concatenate([too_near, outside])
        return float(distances[distances > self.slack].sum())

    def _is_solvable(self, xy: Array) -> bool:
        area = self.problem.area
        try:
            self.problem.farm.fleet.place(xy)
        except InputError:
            return False
        # A stray device would widen the farm, and so multiply its frequencies.
        low, high = area.bounds
        return bool(((xy >= low - area.side) & (xy <= high + area.side)).all())

    # Solving and counting.

    def _measure_lattice(self, point: Array) -> Trial:
        self._require(1)
        if not _is_in_box(point):
            return self._record(NOTHING, 1)
        lattice = self.problem.lattice(point)
        if lattice in self._lattices:  # It counts again, as in the paper, but costs no time.
            return self._record(self._lattices[lattice], 1)
        self._lattices[lattice] = self.measure(lattice.fill(self.problem.area), lattice)
        return self._lattices[lattice]

    def _solve(self, xy: Array, worth: Array | float | None) -> tuple[Layout, Array | None]:
        placement = self.problem.farm.fleet.place(xy)
        before_model = time.monotonic()
        model = self.problem.farm.model(placement)
        began = time.monotonic()  # After the model, which is built once and tells nothing of the next solve.
        self._longest_build = max(self._longest_build, began - before_model)
        if worth is None:
            device_power = model.device_power(placement)
            gradient = None
        else:
            device_power, gradient = model.device_power_and_gradient(placement, worth)
        solves = 1 if worth is None else 2
        self._last_solve = (time.monotonic() - began) / solves
        if self.work_limit < np.inf:
            self._work += solves * model.work(len(xy))
        return Layout(xy, frozen(device_power), model.power_alone(placement)), gradient

    def _require(self, evaluations: int) -> None:
        if self.remaining < evaluations:
            raise BudgetSpent("budget spent")

    def _record(self, trial: Trial, evaluations: int) -> Trial:
        if self.can_win(trial):
            self.best = max(self.best, trial, key=self.rank)
        self.history += evaluations * [trial]
        self.best_history += evaluations * [self.best]
        self.check_limits()
        return trial

    @property
    def remaining(self) -> int:
        """Evaluations left."""
        return self.budget - len(self.history)

    @property
    def seconds_left(self) -> float:
        """Of the time limit, less what the final check will take. That is taken as half of it at most."""
        check = _CHECK_IN_SOLVES * self._last_solve + _CHECK_IN_BUILDS * self._longest_build
        for_check = min(check, self._time_limit / 2)
        return self._time_limit - for_check - (time.monotonic() - self._started)

    @property
    def spent(self) -> float:
        """The share that is gone, of whichever runs out first: evaluations, work or time."""
        shares = [len(self.history) / self.budget, self._work / self.work_limit]
        if self._time_limit < np.inf:
            shares.append(1 - self.seconds_left / self._time_limit)
        return min(max(shares), 1.0)

    def spend(self, work: float) -> None:
        """Count `work` that solves nothing, in nominal seconds, and then `check_limits`."""
        self._work += work
        self.check_limits()

    def check_limits(self) -> None:
        """Report progress, and end the run if its work or its time is up."""
        self._on_progress(self.spent)
        has_winner = self.best is not NOTHING
        if self.seconds_left <= 0 and (has_winner or len(self.history) >= FEW_EVALUATIONS):
            raise BudgetSpent("time limit")
        if self._work >= self.work_limit * (1 if has_winner else _OVERTIME):
            raise BudgetSpent("budget spent")


def _positions(xy: ArrayLike) -> Array:
    """A read-only copy. Any values will do, but a wrong shape is a mistake in the method."""
    try:
        array = frozen(xy, float)
    except (TypeError, ValueError):
        raise InputError(f"measure takes positions [m] of shape (N, 2); got {xy!r:.80}.") from None
    if not array.size:
        return NOTHING.xy
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(
            f"measure takes positions [m] of shape (N, 2); got shape {array.shape}. For a flat vector, "
            "pass vector.reshape(-1, 2)."
        )
    return array


def _is_in_box(points: Array) -> Any:
    return ((points >= 0) & (points <= 1)).all(axis=-1)


def _feasible_first(trial: Trial) -> float:
    """One finite number that ranks feasible trials by value, and below them the others by violation."""
    if trial.feasible:
        return float(np.arcsinh(trial.value))
    return _INFEASIBLE - float(np.arcsinh(min(trial.violation, _NOWHERE)))


def table_for(search: Search) -> "PairTable":
    """The pair table of the search's problem. The time that it takes is the run's, but it is no evaluation."""
    from wec_kit.optimisers.pair_table import pair_table

    problem = search.problem
    table = pair_table(problem.farm, problem.area, problem.min_spacing, _SHARE_OF_TIME * search.seconds_left)
    search.tallies["tabulated_pairs"] = table.size
    return table
