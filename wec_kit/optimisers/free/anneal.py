"""Simulated annealing (Kirkpatrick et al., 1983) on the pair table. As it cools, it keeps fewer moves that lose."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from wec_kit.costs.prices import hub_pull
from wec_kit.costs.pricing import EnergyPerCost
from wec_kit.layouts.area import Area, ring_edges
from wec_kit.optimisers.free import settings
from wec_kit.optimisers.free.merit import Merit
from wec_kit.optimisers.free.moves import DRAWS, CostTerms, Devices, Ground, metropolis, moved
from wec_kit.optimisers.pair_table import PairTable
from wec_kit.optimisers.search import Search
from wec_kit.optimisers.trial import TOTAL_POWER
from wec_kit.support.checks import Array
from wec_kit.support.threads import in_turns


class Start(NamedTuple):
    """An anneal to run: from `xy` [m] and a `first_temperature`, in a share `effort` of the full number of moves."""

    xy: Array
    effort: float
    first_temperature: float


class _Step(NamedTuple):
    """One temperature: the draws that make its moves, the loss of merit that each may have, and its work."""

    draws: Array
    allowed_losses: Array
    work: float


class Annealer:
    """One search's explorer, which may jump to any of the `sites` [m]."""

    def __init__(self, search: Search, table: PairTable, sites: Array) -> None:
        self._search = search
        self._table = table
        spacing = search.problem.min_spacing + settings.CLEARANCE
        self._ground = Ground(
            _inner_edges(search.problem.area), sites, spacing, max(table.wavelength, spacing)
        )

    def run(self, starts: list[Start], merit: Merit) -> Iterator[Array]:
        """The layouts [m] that the `starts` cool to. They must have one number of devices, and one effort."""
        search = self._search
        is_compiled = search.goal is TOTAL_POWER or isinstance(search.goal, EnergyPerCost)
        calls_user_code = not is_compiled or bool(search.problem.constraints)
        if calls_user_code:  # It may not be safe on several threads.
            return (self._for_any_goal(start, merit) for start in starts)
        anneals = [self._compiled(start) for start in starts]
        # Every step has the same work, so its running sum does not depend on the order in which they end.
        in_turns([steps for _, steps in anneals], search.spend)
        return (xy for xy, _ in anneals)

    def _cooling(
        self, typical_change: float, moves: int, work_per_move: float, start: Start
    ) -> Iterator[_Step]:
        """The steps of one anneal. Temperatures are in units of the `typical_change` of the merit in one move."""
        search = self._search
        extra_edges = max(len(self._ground.edges) - settings.MOST_EDGES, 0)
        work_per_move += 5e-9 * extra_edges  # Fitted to timings [s].
        work = start.effort * min(moves * work_per_move, settings.MOST_ANNEAL_WORK)
        work = min(work, settings.SHARE_OF_TIME * search.seconds_left)
        per_step = max(int(work / work_per_move / settings.COOLING_STEPS), 1)
        temperatures = np.geomspace(
            start.first_temperature, settings.LAST_TEMPERATURE, settings.COOLING_STEPS
        )
        (rng,) = search.rng.spawn(1)  # Its own, so that no draw depends on how far other anneals have come.
        # Metropolis's rule: a loss L is kept with the probability exp(-L / temperature).
        return (
            _Step(
                rng.random((per_step, DRAWS)),
                rng.exponential(temperature, per_step),
                per_step * work_per_move,
            )
            for temperature in typical_change * temperatures
        )

    def _compiled(self, start: Start) -> tuple[Array, Iterator[float]]:
        """A layout [m], and the steps that anneal it in place. Each step gives its work."""
        xy = start.xy
        count = len(xy)
        kind = self._table.kinds(count)
        alone = self._table.lone_power[kind]
        devices = Devices(self._table.data, kind, alone / alone.sum())
        nodes = np.array(xy, order="C")
        terms = CostTerms()
        if isinstance(self._search.goal, EnergyPerCost):
            costs = self._search.goal.costs
            pull = hub_pull(costs, count)
            lead = 0.0
            if (pricing := self._search.goal.pricing).hub:
                entry, lead = pricing.entry(count * self._ground.spacing**2, self._search.rng)
                nodes = np.vstack([nodes, entry])
            cable_share = costs.cable_charge / costs.yearly_charge(count, lead * (1 + pull * count))
            terms = CostTerms(cable_share, pull, self._search.min_q)

        # A typical move changes a near neighbour's effect on the device, and the two cables beside it.
        near_effect = float(self._table.data.log_ratio[:, :, : settings.NEAR_ROWS].std())
        typical_change = near_effect / count + 2 * terms.cable_share_per_metre * self._ground.spacing
        moves = settings.MOVES_PER_DEVICE * count
        work_per_move = 1e-7 + 2e-8 * count  # Fitted to timings [s].
        cooling = self._cooling(typical_change, moves, work_per_move, start)

        def steps() -> Iterator[float]:
            for step in cooling:
                metropolis(nodes, devices, self._ground, terms, step.draws, step.allowed_losses)
                yield step.work

        return nodes[:count], steps()

    def _for_any_goal(self, start: Start, merit: Merit) -> Array:
        """The same moves and rule, with the user's functions called on the table's estimate of each layout."""
        search = self._search
        xy = start.xy
        trial = search.judge(self._table.layout(xy))
        current = merit(trial)
        typical_change = self._typical_change(trial.xy, merit)
        moves = settings.SLOW_MOVES_PER_DEVICE * len(xy)
        work_per_move = 5e-5 + 1e-8 * len(xy) ** 2  # Fitted to timings [s] with a quick goal.
        for step in self._cooling(typical_change, moves, work_per_move, start):
            for draws, allowed_loss in zip(step.draws, step.allowed_losses):
                after = moved(trial.xy, self._ground, draws)
                if not len(after):
                    continue
                candidate = search.judge(self._table.layout(after))
                new = merit(candidate)
                if current - new <= allowed_loss:
                    trial = candidate
                    current = new
            search.spend(step.work)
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
        if shapely.get_num_coordinates(area.shape.simplify(slack, preserve_topology=False)) > settings.JAGGED:
            continue
        simpler = area.shape.buffer(-1.1 * slack).simplify(slack)  # Shrunk by more than simplifying can add.
        if simpler.area >= settings.LEAST_AREA_KEPT * area.size:
            shape = simpler
    return np.array(area.edges if shape.is_empty else ring_edges(shape))
