"""The work on one number of devices: anneal several layouts, solve them, and climb from the best."""

import statistics

import numpy as np

from wec_kit.costs.pricing import EnergyPerCost
from wec_kit.layouts.area import BOUNDARY_TOLERANCE
from wec_kit.optimisers.free import settings
from wec_kit.optimisers.free.anneal import Annealer, Start
from wec_kit.optimisers.free.climb import climb
from wec_kit.optimisers.free.merit import Merit
from wec_kit.optimisers.free.starts import Starts
from wec_kit.optimisers.lattices import Evolution
from wec_kit.optimisers.search import Search, table_for
from wec_kit.optimisers.trial import NOTHING, Trial
from wec_kit.support.checks import Array


class Rounds:
    """One run's memory.

    Attributes
    ----------
    leaders
        For each number of devices tried, the layout of most merit; or `NOTHING` if that many do not fit.
    """

    def __init__(self, search: Search, starts: Starts) -> None:
        self.search = search
        self.starts = starts
        self.table = table_for(search)
        self.leaders: dict[int, Trial] = {}
        self._annealer = Annealer(search, self.table, starts.sites)
        self._merits: dict[int, Merit] = {}
        self._with_rows: set[int] = set()
        self._with_blocks: set[int] = set()
        self._budget_effort = min(search.budget / settings.FULL_EFFORT_FROM, 1)

    def merit_for(self, xy: Array) -> Merit:
        """The merit for layouts of this size. The first of them sets its scales."""
        if len(xy) not in self._merits:
            self._merits[len(xy)] = Merit(self.search, self.table.layout(xy), self.table.wavelength)
        return self._merits[len(xy)]

    def merit(self, trial: Trial) -> float:
        """What ranks layouts of one size."""
        return -np.inf if trial is NOTHING else self.merit_for(trial.xy)(trial)

    def propose(self, count: int, effort: float = 1.0) -> Trial:
        """A new layout of `count` devices, annealed and solved."""
        (trial,) = self._annealed([self._random_start(count, effort)])
        return trial

    def _random_start(self, count: int, effort: float = 1.0) -> Start | None:
        """Where an anneal of `count` devices begins, or None if they do not fit."""
        search = self.search
        if search.is_default_budget:
            for_this_size = min(settings.WORK * count / settings.LARGE_FARM, settings.MOST_WORK)
            search.work_limit = max(search.work_limit, for_this_size)
        xy = self.starts.positions(count)
        if xy is None:  # So many are hard to fit, but the leader, if there is one, does.
            self.try_plain(count, is_crowded=True)
            xy = self.leaders.setdefault(count, NOTHING).xy
        return Start(xy, effort * self._budget_effort, settings.FIRST_TEMPERATURE) if len(xy) else None

    def try_plain(self, count: int, is_crowded: bool = False) -> None:
        """Solve, once, the layouts of `count` devices that a user would try by hand. No run then does worse."""
        layouts = [self.starts.rows(count)] if count not in self._with_rows else []
        self._with_rows.add(count)
        if (is_crowded or self.search.problem.constraints) and count not in self._with_blocks:
            self._with_blocks.add(count)
            estimates = [self.search.judge(self.table.layout(xy)) for xy in self.starts.blocks(count)]
            layouts += [max(estimates, key=self._standing).xy] if estimates else []
        for xy in layouts:
            if xy is not None:
                self._solved(xy)

    def _standing(self, trial: Trial) -> tuple[bool, float]:
        return self.search.can_win(trial), self.merit(trial)

    def _solved(self, xy: Array) -> Trial:
        """Measure and enter a layout. Devices of a grid stand on their limits, where rounding must not count."""
        self.search.slack = BOUNDARY_TOLERANCE
        trial = self.search.measure(xy)
        self.search.slack = 0.0
        self._enter(trial)
        return trial

    def _lattice_start(self, count: int) -> Start | None:
        """A gentle anneal of the cheapest lattice of `count` devices."""
        tries = int(settings.LATTICE_TRIES * self._budget_effort)
        lattices = Evolution(self.search, self.table).run(tries, count)
        if not lattices:
            return self._random_start(count)
        return Start(lattices[0].xy, self._budget_effort, settings.GENTLE_TEMPERATURE)

    def _annealed(self, starts: list[Start | None]) -> list[Trial]:
        """The `starts`, annealed side by side and then solved. Each that is None gives `NOTHING`, at the end."""
        possible = [start for start in starts if start]
        trials = []
        if possible:
            for xy in self._annealer.run(possible, self.merit_for(possible[0].xy)):
                trials.append(self._solved(xy))
        return trials + [NOTHING] * (len(starts) - len(possible))

    def climb(self, start: Trial) -> Trial:
        """Climb from `start`; and again if that takes the lead, since each climb's moves are limited."""
        merit = self.merit_for(start.xy)
        trial = climb(self.search, merit, start, self.table.wavelength)
        if self._enter(trial) and merit(trial) > merit(start) + settings.NEGLIGIBLE:
            trial = climb(self.search, merit, trial, self.table.wavelength)
            self._enter(trial)
        return trial

    def play(self, count: int) -> float:
        """One round. It returns how far the leader's merit is above that of the round's middling anneal."""
        self.try_plain(count)
        starts = [self._random_start(count) for _ in range(settings.PROPOSALS - 1)]
        leader = self.leaders.get(count, NOTHING)
        if self.search.problem.constraints and leader is not NOTHING:  # A random start may never meet them.
            starts.insert(0, Start(leader.xy, self._budget_effort, settings.GENTLE_TEMPERATURE))
        elif isinstance(self.search.goal, EnergyPerCost):
            starts.append(self._lattice_start(count))
        else:
            starts.append(self._random_start(count))
        proposals = self._annealed(starts)
        best = max(proposals, key=self.merit)
        if best is NOTHING:
            return 0.0
        self.climb(best)
        middling = statistics.median_high(map(self.merit, proposals))
        return self.merit(self.leaders[count]) - middling

    def _enter(self, trial: Trial) -> bool:
        """Keep `trial` if it leads its size, and say whether it does."""
        count = len(trial.xy)
        is_leader = self.merit(trial) >= self.merit(self.leaders.get(count, NOTHING))
        if is_leader:
            self.leaders[count] = trial
        return is_leader
