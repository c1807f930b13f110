"""Simulated annealing on the pair table: random moves, of which some that lose are kept, fewer as it cools."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from wec_kit.costs.prices import hub_pull
from wec_kit.costs.pricing import EnergyPerCost
from wec_kit.layouts.area import Area, ring_edges
from wec_kit.optimisers.free import settings
from wec_kit.optimisers.free.merit import Merit
from wec_kit.optimisers.free.metropolis import CostTerms, Devices, metropolis
from wec_kit.optimisers.free.moves import DRAWS, Ground, moved
from wec_kit.optimisers.goals import TOTAL_POWER
from wec_kit.optimisers.search import Search
from wec_kit.optimisers.shared.pair_table import PairTable
from wec_kit.support.checks import Array


class _Schedule(NamedTuple):
    effort: float
    first_temperature: float


class Annealer:
    """One search's explorer, which may jump to any of the `sites` [m]."""

    def __init__(self, search: Search, table: PairTable, sites: Array) -> None:
        self._search = search
        self._table = table
        spacing = search.problem.min_spacing + settings.CLEARANCE
        self._ground = Ground(
            _inner_edges(search.problem.area), sites, spacing, max(table.wavelength, spacing)
        )

    def run(self, xy: Array, merit: Merit, effort: float, first_temperature: float) -> Array:
        """`xy` [m] after cooling from `first_temperature`, in a share `effort` of the full number of moves."""
        schedule = _Schedule(effort, first_temperature)
        goal = self._search.goal
        is_compiled = goal is TOTAL_POWER or isinstance(goal, EnergyPerCost)
        if is_compiled and not self._search.problem.constraints:
            return self._compiled(xy, schedule)
        return self._for_any_goal(xy, merit, schedule)

    def _cooling(
        self, typical_change: float, moves: int, work_per_move: float, schedule: _Schedule
    ) -> Iterator[tuple[Array, Array]]:
        """For each temperature: the draws that make its moves, and the loss of merit that each move may have.

        Temperatures are in units of `typical_change`, which is that of the merit in one move.
        """
        search = self._search
        work = schedule.effort * min(moves * work_per_move, settings.MOST_ANNEAL_WORK)
        work = min(work, settings.SHARE_OF_TIME * search.seconds_left)
        per_step = max(int(work / work_per_move / settings.COOLING_STEPS), 1)
        temperatures = np.geomspace(
            schedule.first_temperature, settings.LAST_TEMPERATURE, settings.COOLING_STEPS
        )
        for temperature in typical_change * temperatures:
            # Metropolis's rule: a loss L is kept with the probability exp(-L / temperature).
            yield search.rng.random((per_step, DRAWS)), search.rng.exponential(temperature, per_step)
            search.spend(per_step * work_per_move)

    def _compiled(self, xy: Array, schedule: _Schedule) -> Array:
        count = len(xy)
        kind = self._table.kinds(count)
        alone = self._table.lone_power[kind]
        devices = Devices(self._table.data, kind, alone / alone.sum())
        nodes = np.array(xy, order="C")
        terms = CostTerms()
        if isinstance(self._search.goal, EnergyPerCost):
            costs = self._search.goal.costs
            cable_share = costs.cable_charge / costs.yearly_charge(count, 0)
            terms = CostTerms(cable_share, hub_pull(costs, count), self._search.min_q)
            if hub := self._search.goal.pricing.hub:
                nodes = np.vstack([nodes, hub])

        # A typical move changes a near neighbour's effect on the device, and the two cables beside it.
        near_effect = float(self._table.data.log_ratio[:, :, : settings.NEAR_ROWS].std())
        typical_change = near_effect / count + 2 * terms.cable_share_per_metre * self._ground.spacing
        moves = settings.MOVES_PER_DEVICE * count
        work_per_move = 1e-7 + 2e-8 * count  # Fitted to timings [s].
        for draws, allowed_losses in self._cooling(typical_change, moves, work_per_move, schedule):
            metropolis(nodes, devices, self._ground, terms, draws, allowed_losses)
        return nodes[:count]

    def _for_any_goal(self, xy: Array, merit: Merit, schedule: _Schedule) -> Array:
        """The same moves and rule, with the user's functions called on the table's estimate of each layout."""
        search = self._search
        trial = search.judge(self._table.layout(xy))
        current = merit(trial)
        typical_change = self._typical_change(trial.xy, merit)
        moves = settings.SLOW_MOVES_PER_DEVICE * len(xy)
        work_per_move = 5e-5 + 1e-8 * len(xy) ** 2  # Fitted to timings [s] with a quick goal.
        for all_draws, allowed_losses in self._cooling(typical_change, moves, work_per_move, schedule):
            for draws, allowed_loss in zip(all_draws, allowed_losses):
                after = moved(trial.xy, self._ground, draws)
                if not len(after):
                    continue
                candidate = search.judge(self._table.layout(after))
                new = merit(candidate)
                if current - new <= allowed_loss:
                    trial = candidate
                    current = new
        return trial.xy

    def _typical_change(self, xy: Array, merit: Merit) -> float:
        """The scatter of the goal's part of the merit, over some random moves."""
        layouts = [
            moved(xy, self._ground, draws)
            for draws in self._search.rng.random((settings.SAMPLED_MOVES, DRAWS))
        ]
        trials = [self._search.judge(self._table.layout(each)) for each in [xy, *layouts] if len(each)]
        return float(np.std([merit.of_goal(trial) for trial in trials]))


def _inner_edges(area: Area) -> Array:
    """A boundary of few edges, strictly inside the area's. The climb later uses the true one."""
    shape = area.shape.buffer(-settings.INSET, join_style="mitre")
    for share_of_side in settings.SIMPLIFICATIONS:
        if shapely.get_num_coordinates(shape) <= settings.MOST_EDGES:
            break
        slack = share_of_side * area.side
        simpler = area.shape.buffer(-1.1 * slack).simplify(slack)  # Shrunk by more than simplifying can add.
        if simpler.area >= settings.LEAST_AREA_KEPT * area.size:
            shape = simpler
    return np.array(area.edges if shape.is_empty else ring_edges(shape))
