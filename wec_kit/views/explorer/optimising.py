"""The search behind the Optimise button: it tells of each better layout, and can be stopped."""

from collections.abc import Callable
from contextlib import suppress

from wec_kit.optimisers.free.starts import checked_start
from wec_kit.optimisers.plan import Plan
from wec_kit.optimisers.problem import Problem
from wec_kit.optimisers.result import checked_winner
from wec_kit.optimisers.search import BudgetSpent, Search
from wec_kit.optimisers.trial import NOTHING, Trial
from wec_kit.support.checks import Array, InputError
from wec_kit.support.threads import one_thread
from wec_kit.views.explorer.state import MAX_DEVICES

_EVALUATIONS = 400  # The default of "frontier". It keeps "free" to seconds for a farm of tens of devices.
_SEED = 0


class Optimisation:
    """One press of Optimise.

    Parameters
    ----------
    problem
        The problem as the controls set it.
    xy
        The layout on show [m]. Only a better one counts.
    as_lattice
        Whether to look for a lattice. Otherwise every position is free.
    keeps_count
        Whether to keep the number of devices.

    Attributes
    ----------
    best
        The best trial so far that beats the layout on show; or `NOTHING`.
    spent
        The share of the budget that is gone.
    is_stopped
        Set it from any thread, and the search ends at its next step.
    """

    def __init__(self, problem: Problem, xy: Array, as_lattice: bool, keeps_count: bool) -> None:
        if keeps_count and not 0 < len(xy) <= MAX_DEVICES:
            raise InputError(
                f"The explorer cannot keep {len(xy):,} devices. Let Optimise choose their number."
            )
        self._problem = problem
        self._xy = xy
        self._as_lattice = as_lattice
        self._count = len(xy) if keeps_count else problem.farm.fleet.size
        self._to_beat = NOTHING
        self.best = NOTHING
        self.spent = 0.0
        self.is_stopped = False

    @one_thread()
    def run(self, on_step: Callable[[], None]) -> None:
        """Search, and call `on_step` as it goes. If it is not stopped, `best` ends as a winner that was checked."""

        def watch(spent: float) -> None:
            if self.is_stopped:
                raise BudgetSpent("stopped")
            self.spent = spent
            self.best = self._if_better(search.best)
            on_step()

        plan = self._plan()
        search = self._search(plan.budget, watch)
        with suppress(BudgetSpent):
            plan.function(search, **plan.options)
        if self.is_stopped:
            return
        self.best = self._if_better(checked_winner(search).trial)
        self.spent = 1.0
        if self.best is NOTHING and self._to_beat is NOTHING:
            raise InputError("Optimise found no feasible layout. Lower the q limit, or remove some devices.")

    def _plan(self) -> Plan:
        """Measure the layout on show, and start from it if it is free and legal."""
        first_look = self._search(1, lambda spent: None)
        start = None
        with suppress(InputError):
            legal = checked_start(self._xy, first_look)
            first_look.measure(legal)
            start = None if self._as_lattice else legal
        self._to_beat = first_look.best
        method = "frontier" if self._as_lattice else "free"
        return Plan.of(self._problem, method, max_evaluations=_EVALUATIONS, start=start)

    def _search(self, budget: int, on_progress: Callable[[float], None]) -> Search:
        return Search(
            self._problem,
            _SEED,
            budget,
            n_devices=self._count,
            max_devices=MAX_DEVICES,
            on_progress=on_progress,
        )

    def _if_better(self, trial: Trial) -> Trial:
        return trial if Search.rank(trial) > Search.rank(self._to_beat) else NOTHING
