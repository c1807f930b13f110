"""Search only where the best lattices are: nodes on the boundary, and q near its limit.

1. Geometry alone gives, for each number of devices, the roomiest lattices that hold it.
2. A few evaluations bracket the largest number that is feasible.
3. Around it, lattices are evaluated in order of the gain that the pair table expects of them.
4. The most promising are polished by the adjoint gradient, under the constraint that no node leaves.

With costs, `cheapest_lattice` takes the place of those steps.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.special import expit

from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.lattices import KEPT, Evolution, LatticeFamily
from wec_kit.optimisers.pair_table import SAFETY, PairTable
from wec_kit.optimisers.search import Search, table_for
from wec_kit.optimisers.trial import NOTHING, Trial
from wec_kit.support.checks import Array

_CANDIDATES_PER_COUNT = 70  # Four times as many if there is only one count to try.
# The roomiest of each count above the best are evaluated whatever the table thinks of them.
_ALWAYS_TRIED = 6
_COUNTS_IN_WINDOW = 12
_HIGHEST_Q = 1.02  # Fewer devices than would need this q to beat the best are not tried.
_MOST_GROWTH = 1.35  # Nor are more than this many times the best's devices,
_SPARE_DEVICES = 3  # plus these, which let a small farm grow.
_FIRST_STRIDE = 0.03  # Of the shorter step. A lattice that touches the boundary has little room to move.
_POLISH_ITERATIONS = 6  # Most of a climb's gain comes in these.
_EXPLORING_SHARE = 0.55  # Of the budget. The last 45 % polishes.
_TABLE_ERROR = 0.02  # The scatter of the table's q about the true one.
_RECENT = 30  # Evaluations over which the table's offset is measured.
_POLISH_GAIN = 0.012  # What polishing typically adds to q.

_EVOLUTIONS = 6  # Each starts afresh, with what the solves so far have shown of the table's bias.
# The tries of one evolution follow the budget of solves, since a small one asks for a quick run.
_TRIES_PER_EVALUATION = 4
_FEWEST_TRIES, _MOST_TRIES = 50, 1550
# Neighbours in rank are near copies, so every thirteenth is solved: four of each evolution, and 24 in all.
_SOLVED_RANKS = slice(0, KEPT, 13)


class _Candidate(NamedTuple):
    n_devices: int
    table_q: float


class Frontier:
    """One frontier search.

    Attributes
    ----------
    best
        The lattice of most power so far that meets the limit on q.
    """

    def __init__(self, search: Search, table: PairTable, free_origin: bool = False) -> None:
        self.search = search
        self.area = search.problem.area
        self.family = LatticeFamily(self.area, search.problem.min_spacing, free_origin, search.rng)
        if not len(self.family.counts):  # Every lattice from the corner misses the area.
            self.family = LatticeFamily(self.area, search.problem.min_spacing, True, search.rng)
        self.counts = self.family.counts[self.family.counts <= search.max_devices]
        self.table = table
        self.best = NOTHING
        self._unpolished: list[Trial] = []
        self._table_offsets: list[float] = []
        self._opened: set[int] = set()
        self._waiting: dict[Lattice, _Candidate] = {}

    @property
    def _best_effective(self) -> float:
        return self.best.q * len(self.best.xy)

    def _measure(self, lattice: Lattice, gradient: bool = False) -> Trial:
        trial = self.search.measure(lattice.fill(self.area), lattice, gradient=gradient)
        if trial.q >= self.search.min_q and trial.power > self.best.power:
            self.best = trial
        return trial

    def _try(self, lattice: Lattice) -> Trial:
        trial = self._measure(lattice)
        self._table_offsets.append(trial.q - self.table.q(trial.xy))
        self._unpolished.append(trial)
        return trial

    def bracket(self) -> None:
        """Double the count until the roomiest lattices fail, then bisect, to within a tenth."""
        low = -1  # Indices into `counts`: the last that is feasible, and the first that is not.
        high = len(self.counts)
        while high - low > 1 + max(low, 0) // 10:
            doubled = 2 * (low + 1) + 1
            midway = (low + high) // 2
            index = min(doubled, midway)
            lattices = self.family.roomiest(self.counts[index], _ALWAYS_TRIED)
            allowed = (each for each in lattices if self.search.allows(len(each.nodes(self.area))))
            if any(self._try(lattice).q >= self.search.min_q for lattice in allowed):
                low = index
            else:
                high = index

    def _window(self) -> Array:
        """The counts that could beat the best so far, or a spread of them if there are many."""
        if self.search.n_devices:
            return self.counts[self.counts == self.search.n_devices]
        last = len(self.counts) - 1
        start = int(np.searchsorted(self.counts, self._best_effective / _HIGHEST_Q))
        stop = int(
            np.searchsorted(self.counts, _MOST_GROWTH * len(self.best.xy) + _SPARE_DEVICES, side="right")
        )
        # A power of two, so that the same counts are picked as the window moves.
        stride = 2 ** int(np.log2(max((stop - start) / _COUNTS_IN_WINDOW, 1)))
        start = min(start, last)
        indices = np.arange(start, max(stop, start + 1))
        return self.counts[indices[(indices % stride == 0) | (indices == last)]]

    def _open(self, count: int) -> None:
        """Evaluate a count's roomiest lattices, and put its others in the queue."""
        self._opened.add(count)
        wanted = _CANDIDATES_PER_COUNT * (4 if self.search.n_devices else 1)
        for rank, lattice in enumerate(self.family.roomiest(count, wanted)):
            xy = lattice.fill(self.area)
            if not self.search.allows(len(xy)):
                continue
            would_lead = rank < _ALWAYS_TRIED and count > len(self.best.xy)
            if would_lead or len(self._unpolished) < _ALWAYS_TRIED:
                self._try(lattice)
            else:
                self._waiting[lattice] = _Candidate(len(xy), self.table.q(xy))

    def explore(self, share: float = _EXPLORING_SHARE) -> None:
        """Evaluate the candidates of greatest expected gain, for a `share` of the budget."""
        while self.search.spent < share and len(self.counts):
            if unopened := [count for count in self._window().tolist() if count not in self._opened]:
                self._open(unopened[len(unopened) // 3])  # Low in the window, where success is likelier.
                continue
            if not self._waiting:
                return
            counts, table_q = np.array(list(self._waiting.values())).T
            expected_q = table_q + np.mean(self._table_offsets[-_RECENT:])
            chosen = list(self._waiting)[self._expected_gain(expected_q, _TABLE_ERROR, counts).argmax()]
            del self._waiting[chosen]
            self._try(chosen)

    def _expected_gain(self, q: Array, deviation: float, count: Array) -> Array:
        """How far a feasible layout's q·N is expected to exceed the best. Logistic, since surprises are common."""
        best = self._best_effective
        needed = np.maximum(self.search.min_q, best / count)
        scale = 0.55 * deviation  # √3 / π: the logistic distribution of that deviation.
        lead = (q - needed) / scale
        at_the_limit = (needed * count - best) * expit(lead)
        beyond_it = count * scale * np.logaddexp(0, lead)
        return at_the_limit + beyond_it

    def at_least_one(self) -> None:
        """One device always fits, though the area may be too small for any lattice that was drawn."""
        if self.best is NOTHING and self.search.allows(1):
            inside = self.area.to_frame(shapely.get_coordinates(self.area.shape.point_on_surface()))[0]
            step = 2 * self.family.longest
            self._try(Lattice(step, step, 0.0, np.pi / 2, tuple(inside)))

    def polish(self) -> None:
        """Climb from each lattice evaluated so far in turn, the most promising first."""
        waiting = [trial for trial in self._unpolished if len(trial.xy) > 1]
        while waiting:
            q, counts = np.array([(trial.q, len(trial.xy)) for trial in waiting]).T
            gain = self._expected_gain(q + _POLISH_GAIN, _POLISH_GAIN, counts)
            start = waiting.pop(int(gain.argmax()))
            assert start.lattice is not None
            self.family.climb(start.lattice, self._q_and_gradient, _POLISH_ITERATIONS, _FIRST_STRIDE)

    def _q_and_gradient(self, cell: Array) -> tuple[float, Array]:
        """In percent, the scale on which the optimiser's first step is a sensible one."""
        lattice = Lattice.from_cell(cell)
        if not self.family.admits(lattice) or not self.search.allows(len(lattice.nodes(self.area))):
            return 0.0, np.zeros(len(cell))
        trial = self._measure(lattice, gradient=True)
        assert trial.gradient is not None
        by_cell = self.family.chain(cell, trial.xy, trial.gradient)
        return 100 * trial.q, 100 / trial.power_alone * by_cell


def frontier(search: Search, *, free_origin: bool = False) -> str:
    """Run the frontier search, and return why it stopped."""
    if search.problem.costs:
        return cheapest_lattice(search)
    state = Frontier(search, table_for(search), free_origin)
    if not search.n_devices:
        state.bracket()
    state.explore()
    state.at_least_one()
    state.polish()
    return "every candidate tried"


def cheapest_lattice(search: Search) -> str:
    """Evolve lattices on the pair table, and solve the best few of each evolution."""
    evolution = Evolution(search, table_for(search))
    tries = min(_FEWEST_TRIES + _TRIES_PER_EVALUATION * search.budget, _MOST_TRIES)
    for _ in range(_EVOLUTIONS):
        for grown in evolution.run(tries, search.n_devices)[_SOLVED_RANKS]:
            trial = search.measure(grown.xy, grown.lattice)
            safe_q = trial.q - SAFETY  # So that the next evolution aims a little above the limit.
            missed = safe_q - evolution.table.q(grown.xy)
            evolution.bias = (evolution.bias + missed) / 2
    return "every candidate tried"
