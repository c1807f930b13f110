"""Every position free: explore on the pair table, decide on full solves.

1. Quick anneals, each solved once, find about the right number of devices.
2. Each round anneals several layouts and solves them. The best is climbed by SLSQP on the adjoint gradient, for
   as long as it might overtake the leader.
3. Other numbers of devices are tried while they promise more. Without costs that is one more, whenever q allows.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist, pdist

from wec_kit.layouts.clearance import farthest_fill
from wec_kit.optimisers.free.anneal import Annealer, move_work
from wec_kit.optimisers.free.climb import merit, race
from wec_kit.optimisers.frontier.method import Frontier
from wec_kit.optimisers.search import NOTHING, Search, Trial
from wec_kit.optimisers.shared.compact import compact_lattices
from wec_kit.optimisers.shared.roomy import LatticeFamily
from wec_kit.support.checks import Array, InputError, points

DEFAULT_WORK = 20.0  # Nominal seconds, for up to 60 devices.
_MOVES = 20_000  # For each device, in a full anneal.
_FINISHING_SHARE = 0.15  # Of the budget: for the largest feasible number, once one more has resisted.


class _Free:
    """One run. It keeps a leader for each number of devices that it has tried."""

    def __init__(self, search: Search) -> None:
        self.search, self.problem, self.rng = search, search.problem, search.rng
        self.leaders: dict[int, Trial] = {}
        self._rounds = 0
        self.annealer = Annealer(search)
        self._base_work, self._scatter, self._climbed = search.work_limit, np.inf, np.inf
        # A small budget of solves asks for a quick run.
        self._effort = min(search.budget / 100, 1.0)

    def _allow_for(self, count: int) -> None:
        # A coarse grid makes solves cheap and q rugged, which repays a longer search.
        factor = min(count / 60, 4) if self.problem.farm.frequency_label == "converged" else 1.5
        self.search.work_limit = max(self.search.work_limit, self._base_work * factor)

    def placed(self, count: int, beside: Array | None = None) -> Array | None:
        """Some layout of `count` devices, with as many as will do of those in `beside`; None if none fits."""
        sites, spacing = self.annealer.sites, self.problem.min_spacing + 1e-4
        sites = sites[self.problem.area.contains(sites)]
        first = self.rng.choice(sites, 1) if beside is None else self.rng.permutation(beside)[:count]
        if (xy := farthest_fill(first, count, sites, spacing)) is not None:
            return xy
        lattices = self.lattices(count)
        return lattices[0] if lattices else None

    def lattices(self, count: int) -> list[Array]:
        """Roomy lattices of `count` devices, or of a few more with some left out: the table's favourite first."""
        area, found = self.problem.area, []
        for family in self._families:
            for enough in family.counts[family.counts >= count][:1]:
                found += [
                    self.rng.permutation(each.fill(area))[:count] for each in family.roomiest(enough, 6)
                ]
        self.search.spend(0.2)
        return sorted(found, key=self.annealer.table.q, reverse=True)

    @cached_property
    def _families(self) -> list[LatticeFamily]:
        spacing = self.problem.min_spacing + 1e-4
        return [LatticeFamily(self.problem.area, spacing, free, self.rng) for free in (False, True)]

    def proposal(self, count: int, effort: float, style: int) -> Trial:
        """An annealed layout, solved. By `style` it starts afresh, from a lattice, or from the nearest leader."""
        nearest = min(self.leaders, key=lambda other: abs(other - count), default=None)
        start, heat = None, 1.0
        if style == 2 and nearest:
            kept = self.leaders[nearest].xy
            start, heat = kept if nearest == count else self.placed(count, kept), self.rng.uniform(0.15, 0.5)
        elif style == 1 and self.search.costs:
            cheapest = compact_lattices(self.search, count, int(1500 * effort * self._effort) + 30)
            start, heat = cheapest[0][1] if cheapest else None, 0.05
        start = self.placed(count) if start is None else start
        if start is None:
            return NOTHING
        # Where solves are cheap they deserve more of the budget than the table does.
        farm = self.problem.farm
        affordable = 10 * farm.model(farm.fleet.place(start)).work(count) / move_work(count)
        moves = min(_MOVES * min(count, 6000 / count), affordable) * effort * self._effort
        xy = self.annealer.run(start, moves, heat)
        trial = self.search.measure(xy)
        self.annealer.bias += (trial.q - self.annealer.table.q(xy) - self.annealer.bias) / 2
        return trial

    def from_lattices(self) -> None:
        """Add devices to the best lattice, one at a time, for as long as q allows.

        On a coarse grid a lattice owes its q to echoes between whole rows, which no table of pairs knows.
        """
        search, lattices = self.search, Frontier(self.search)
        self._allow_for(1)
        if not search.n_devices:
            lattices.bracket()
        lattices.explore(min(120 / search.budget, 0.25))
        leader = self.record(race(search, search.best.xy, NOTHING)) if len(search.best.xy) > 1 else NOTHING
        while leader.value and leader.q >= search.min_q and search.allows(count := len(leader.xy) + 1):
            if search.spent > 0.5 or (start := self.placed(count, leader.xy)) is None:
                return
            best = max((self.shaken(start, True) for _ in range(10)), key=lambda each: each.q)
            leader = self.record(race(search, best.xy, NOTHING))

    def shaken(self, xy: Array, last: bool) -> Trial:
        """`xy` with a device or two, or the `last`, put back at the table's best of some open sites, solved."""
        xy, sites, table = xy.copy(), self.annealer.sites, self.annealer.table
        for mover in (
            [len(xy) - 1] if last else self.rng.choice(len(xy), self.rng.integers(1, 3), replace=False)
        ):
            options = sites[self.rng.choice(len(sites), 150)]
            gaps = cdist(options, xy)
            gaps[:, mover] *= np.where(gaps[:, mover] > table.wavelength / 3, 1e6, 0)
            options = options[
                (gaps.min(axis=1) > self.problem.min_spacing) & self.problem.area.contains(options)
            ]
            layouts = [np.vstack([xy[:mover], at, xy[mover + 1 :]]) for at in options]
            xy = max(layouts, key=table.q, default=xy)
        return self.search.measure(xy)

    def record(self, trial: Trial) -> Trial:
        """The leader for that number of devices, which may now be `trial`."""
        if trial is NOTHING:
            return trial
        count = len(trial.xy)
        self.leaders[count] = max(self.leaders.get(count, trial), trial, key=lambda t: merit(self.search, t))
        return self.leaders[count]

    def round(self, count: int) -> Trial:
        """Anneal three layouts, climb the best, and return the leader."""
        self._allow_for(count)
        self._rounds += 1
        # Where climbing gains much the table is a poor guide, and small changes to a leader do better.
        known = self.leaders.get(count) or self.leaders.get(count - 1)
        trials = []
        if known and count > 3 and 0.01 < self._climbed < np.inf:
            start = self.placed(count, known.xy) if self._rounds % 4 else None
            trials = (
                [] if start is None else [self.shaken(start, count not in self.leaders) for _ in range(10)]
            )
        trials = trials or [self.proposal(count, 1.0, style) for style in range(3)]
        best = max(trials, key=lambda each: merit(self.search, each))
        if best is NOTHING:
            return best
        self._scatter = (
            merit(self.search, best) - sorted(merit(self.search, each) for each in trials)[len(trials) // 2]
        )
        climbed = race(self.search, best.xy, self.leaders.get(count, NOTHING))
        gain = max(merit(self.search, climbed) - merit(self.search, best), 0.0)
        self._climbed = gain if self._climbed == np.inf else (2 * self._climbed + gain) / 3
        return self.record(best if climbed is NOTHING else climbed)

    def _worth(self, count: int) -> float:
        """The value of a quick layout; if that is infeasible or does not fit, less the more devices it has."""
        if count not in self.leaders:
            self._allow_for(count)
            self.record(self.proposal(count, 0.15, 1 if self.search.costs else 0))
        trial = self.leaders.get(count, NOTHING)
        return trial.value if trial.value and trial.q >= self.search.min_q else -count

    def bracket(self, count: int) -> int:
        """The best number of devices for quick layouts: by doubling from `count`, then by golden section."""
        low, most = 0, self.search.max_devices
        while count < most and 0 < self._worth(count) < self._worth(min(2 * count, most)):
            low, count = count, min(2 * count, most)
        high = min(2 * count, most + 1) if self._worth(count) > 0 else count + 1
        if count == most and self._worth(count) > 0 and not self.search.costs:
            return count
        while max(high - count, count - low) > 1 + count // 30 and self.search.spent < 0.5:
            upward = high - count > count - low
            step = max(round(0.38 * (high - count if upward else count - low)), 1)
            probe = count + step if upward else count - step
            if self._worth(probe) > self._worth(count):
                low, count, high = (count, probe, high) if upward else (low, probe, count)
            else:
                low, high = (low, probe) if upward else (probe, high)
        return count

    def grow(self, count: int) -> None:
        """Add devices, work until that is feasible, and repeat while there is room, budget and gain."""
        search = self.search
        while count < search.max_devices and search.spent < 1 - _FINISHING_SHARE:
            larger = self.round(more := min(count + 1 + count // 50, search.max_devices))
            if larger is NOTHING or (search.costs and larger.value < search.best.value):
                return
            if larger.q >= search.min_q + 1e-4:
                count = more
            elif more - count == 1 and larger.q < search.min_q - 0.008 - self._climbed * (1 - search.spent):
                return  # Too far short for the time that is left.

    def settle(self, count: int) -> str:
        """Spend what is left on the layout. On the default budget, stop once a round only finds the leader again."""
        while True:
            before = self.leaders.get(count, NOTHING)
            if self.round(count) is NOTHING:
                return "no room for more devices"
            gain = merit(self.search, self.leaders[count]) - merit(self.search, before)
            if self._base_work < np.inf and max(gain, 3 * self._scatter, self._climbed) < 3e-4:
                return "converged"


def _checked_start(start: ArrayLike, search: Search) -> Array:
    xy, problem = points(start, "start"), search.problem
    problem.farm.fleet.place(xy)
    if (outside := np.flatnonzero(~problem.area.contains(xy))).size:
        raise InputError(f"Devices {outside.tolist()} of `start` are outside the area. Move them inside.")
    if (closest := pdist(xy).min(initial=np.inf)) < problem.min_spacing - 1e-5:
        raise InputError(f"Two devices of `start` are {closest:.6g} m apart. Move them min_spacing apart.")
    if not search.allows(len(xy)):
        raise InputError(f"`start` has {len(xy)} devices, against n_devices or max_devices. Match them.")
    return xy


def free(search: Search, *, start: ArrayLike | None = None) -> str:
    """Run the free search, and return why it stopped."""
    search.exact = True
    first = NOTHING if start is None else search.measure(_checked_start(start, search))
    state = _Free(search)
    if first is not NOTHING:
        state.record(first)
        if search.budget < 100 and search.n_devices:  # One climb could use it all.
            state.round(search.n_devices)
        state.record(race(search, first.xy, NOTHING))
    elif search.n_devices and (xy := state.placed(search.n_devices)) is not None:
        state.record(search.measure(xy))  # Something to return, however soon the run ends.
    farm = search.problem.farm
    if first is NOTHING and farm.frequency_label != "converged" and not (farm.fleet.size or search.costs):
        state.from_lattices()
        first = search.best
    roomy = int(search.problem.area.size / (2 * search.problem.min_spacing) ** 2)
    count = search.n_devices or state.bracket(len(first.xy) or min(max(roomy, 1), search.max_devices, 50))
    if not search.n_devices:
        state.record(state.proposal(1, 0.01, 0) if search.best is NOTHING else NOTHING)
        state.grow(count := len(search.best.xy) or count)
        count = len(search.best.xy) or count
    if count == 1 and not search.problem.hub:
        return "one device" if search.n_devices else "no room for more devices"
    return state.settle(count)
