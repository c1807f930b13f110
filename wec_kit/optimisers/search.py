"""What every algorithm shares: counting evaluations, the history, the winner and its check."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from wec_kit.interaction.fleet import MAX_DEVICES
from wec_kit.layouts.clearance import fits_exactly
from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.problem import PARAMETERS, Problem
from wec_kit.optimisers.shared.pair_table import PairTable
from wec_kit.support.checks import Array
from wec_kit.support.storage import labelled, position_variables

SHORTFALL = 3.0  # With costs: what a unit of q under its limit counts for, against ln of the cost of energy.


class BudgetSpent(Exception):
    """Raised out of an algorithm when it may evaluate no more. Its text says why."""


class Trial(NamedTuple):
    """A layout [m] with its power [W] and q, and the lattice that made it, if any.

    `value` is what the search maximises: the power, or with costs the kWh that a unit of money buys. `gradient`
    is that of the power [W/m], and `slope` that of ln `value` [1/m].
    """

    xy: Array
    power: float
    q: float
    lattice: Lattice | None = None
    gradient: Array | None = None
    value: float = 0.0
    slope: Array | None = None


NOTHING = Trial(np.empty((0, 2)), 0.0, 0.0)


class Search:
    """One run's budget and memory. Algorithms evaluate layouts only through it.

    Parameters
    ----------
    problem, seed, budget
        The problem, the seed of `rng`, and the number of evaluations allowed.
    n_devices
        If given, only layouts of this size can win, and q has no limit: the paper's equation 7.
    max_devices
        Larger layouts cannot win.
    on_progress
        Called with `spent`.
    time_limit
        [s]
    with_costs
        Whether the problem's costs, if it has any, decide the winner.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int,
        budget: int,
        n_devices: int | None = None,
        max_devices: int = MAX_DEVICES,
        on_progress: Callable[[float], Any] = lambda _: None,
        time_limit: float = np.inf,
        with_costs: bool = False,
    ) -> None:
        self.problem, self.budget, self.n_devices = problem, budget, n_devices
        self.max_devices = max_devices
        self.min_q = problem.min_q if n_devices is None else 0.0
        self.rng = np.random.default_rng(seed)
        self.best = NOTHING
        self.exact = False  # Whether a lattice's micrometre of tolerance bars it from winning.
        self._history: list[tuple[Trial, float]] = []
        self._feasible: list[Trial] = []
        self._seen: dict[Lattice, Trial] = {}
        self.costs = problem.costs if with_costs else None
        self.work_limit = (
            np.inf
        )  # In the nominal seconds of `FastModel.work`, so that a seed decides the run.
        self._work = self._last_solve = 0.0
        self._on_progress, self._time_limit, self._start = on_progress, time_limit, time.monotonic()
        self.table_size = 0

    @property
    def remaining(self) -> int:
        """Evaluations left."""
        return self.budget - len(self._history)

    def _shares(self) -> dict[str, float]:
        # The final check costs several solves, and comes out of the time.
        elapsed = time.monotonic() - self._start + 8 * self._last_solve
        return {
            "time limit": elapsed / self._time_limit,
            "budget spent": max(len(self._history) / self.budget, self._work / self.work_limit),
        }

    @property
    def spent(self) -> float:
        """The share that is gone, of whichever runs out first: evaluations, work or time."""
        return min(max(self._shares().values()), 1.0)

    def spend(self, work: float) -> None:
        """Count `work`, and end the run if none is left and it has a layout to show."""
        self._work += work
        self._on_progress(self.spent)
        if self._shares()["time limit"] >= 1 and (self._feasible or len(self._history) > 10):
            raise BudgetSpent("time limit")
        if self._work >= self.work_limit * (1 if self._feasible else 3):
            raise BudgetSpent("budget spent")

    def pair_table(self) -> PairTable:
        """The problem's table. The time that it takes is the run's, but it is no evaluation."""
        self.table_size = self.problem.pair_table.values[:, :, :-1, :-2].size
        return self.problem.pair_table

    def rank(self, trial: Trial) -> tuple[bool, float]:
        """What winners are sorted by. At a given number of devices, only costs make q a constraint."""
        return (self.costs is not None and trial.q >= self.problem.min_q, trial.value)

    def _valued(self, trial: Trial) -> Trial:
        if not trial.power:
            return trial
        slope = None if trial.gradient is None else trial.gradient / trial.power
        if not self.costs:
            return trial._replace(value=trial.power, slope=slope)
        cables, count = self.problem.cables(trial.xy), len(trial.xy)
        charge = sum(self.costs.charges(count, cables.length).values())
        if slope is not None:
            slope -= self.costs.charges(count, 1)["cable"] / charge * cables.gradient(count)
        return trial._replace(value=self.costs.energy(trial.power) / charge, slope=slope)

    def allows(self, count: int) -> bool:
        """Whether a layout of this size can win."""
        return 0 < count <= self.max_devices and self.n_devices in (None, count)

    def measure(self, xy: Array, lattice: Lattice | None = None, *, gradient: bool = False) -> Trial:
        """Evaluate a layout. A `gradient` counts twice, for its adjoint solve."""
        cost = 2 if gradient else 1
        if self.remaining < cost:
            raise BudgetSpent("budget spent")
        farm, began = self.problem.farm, time.monotonic()
        if self._time_limit < np.inf and len(xy):
            farm.model(farm.fleet.place(xy))  # Built once, so it tells nothing of the next solve's time.
            began = time.monotonic()
        if gradient:
            power, slope = farm.power_and_gradient(xy)
            trial = self._valued(Trial(xy, power, power / farm.power_alone(xy), lattice, slope))
        elif (
            lattice is not None and lattice in self._seen and not self.costs
        ):  # It counts, as in the paper, but costs no time.
            trial = self._seen[lattice]
        else:
            trial = self._valued(Trial(xy, *(farm.power_and_q(xy) if len(xy) else (0.0, 0.0)), lattice))
            if lattice is not None:
                self._seen[lattice] = trial
        fits = lattice is not None or self._fits_exactly(xy)
        if fits and self.allows(len(xy)) and trial.q >= self.min_q:
            self._feasible.append(trial)
            self.best = max(self.best, trial, key=self.rank)
        self._history += cost * [(trial, self.best.power)]
        self._last_solve = min((time.monotonic() - began) / cost, self._time_limit / 16)
        self.spend(cost * farm.model(farm.fleet.place(xy)).work(len(xy)) if self.work_limit < np.inf else 0.0)
        return trial

    def _fits_exactly(self, xy: Array) -> bool:
        return fits_exactly(xy, self.problem.area, self.problem.min_spacing)

    def fitness(self, population: Array) -> Array:
        """The penalised objective at each point of the unit box."""
        trials = [
            self.measure(each.fill(self.problem.area), each) for each in map(self.problem.lattice, population)
        ]
        return self.problem.objective([trial.q for trial in trials], [len(trial.xy) for trial in trials])

    def stagnated(self, best_by_generation: list[float], population: int) -> bool:
        """The paper's rule: no gain in the last N_g generations, asked at 2 N_g, 3 N_g and so on."""
        window, generation = max(1, round(self.budget / (5 * population))), len(best_by_generation)
        if generation < 2 * window or generation % window:
            return False
        return max(best_by_generation[-window:]) <= max(best_by_generation[:-window])

    def _checked_winner(self) -> tuple[Trial, tuple[float, float], int]:
        """The winner, its checked (power, q), and how many checks that took.

        On a converged grid a layout that fails the check gives way to the best one with a wider margin.
        """
        farm, needed, checks = self.problem.farm, self.min_q, 0
        for trial in sorted(self._feasible, key=self.rank, reverse=True):
            if trial.q < needed or (self.exact and not self._fits_exactly(trial.xy)):
                continue
            checked, checks = farm.check(trial.xy), checks + 1
            if checked[1] >= self.min_q or farm.frequency_label != "converged":
                return trial, checked, checks
            needed = max(self.min_q + 1.5 * checks * (trial.q - checked[1]), np.nextafter(trial.q, 2))
        return NOTHING, (0.0, 0.0), checks

    def result(self, stop_reason: str, **settings: Any) -> xr.Dataset:
        """The run as a Dataset. See `optimise`."""
        winner, (checked_power, checked_q), checks = self._checked_winner()
        trials = [trial for trial, _ in self._history]
        q, count = np.array([trial.q for trial in trials]), np.array([len(trial.xy) for trial in trials], int)
        variables = {
            **position_variables(winner.xy),
            "power": ((), winner.power, "W"),
            "q": ((), winner.q, "1"),
            "n_devices": ((), len(winner.xy), "1"),
            "feasible": ((), winner is not NOTHING and winner.q >= self.problem.min_q, ""),
            "checked_power": ((), checked_power, "W"),
            "checked_q": ((), checked_q, "1"),
            "evaluations": ((), len(trials), "1"),
            "checks": ((), checks, "1"),
            "tabulated_pairs": ((), self.table_size, "1"),
            **self.problem.cost_variables(winner.xy, winner.power),
            "stop_reason": (
                (),
                stop_reason if winner is not NOTHING else f"{stop_reason}; no feasible layout",
                "",
            ),
            "history_power": ("evaluation", [trial.power for trial in trials], "W"),
            "history_q": ("evaluation", q, "1"),
            "history_n_devices": ("evaluation", count, "1"),
            "history_objective": ("evaluation", self.problem.objective(q, count), "1"),
            "history_best_power": ("evaluation", [best for _, best in self._history], "W"),
        }
        if winner.lattice is not None:
            variables |= {
                name: ((), getattr(winner.lattice, name), unit) for name, unit in PARAMETERS.items()
            }
            variables |= {f"origin_{axis}": ((), at, "m") for axis, at in zip("xy", winner.lattice.origin)}
        coords = {"evaluation": ("evaluation", np.arange(1, len(trials) + 1), "1")}
        return labelled("run", variables, coords, **self.problem.settings, **settings)
