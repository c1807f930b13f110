"""Search only where the best lattices are: nodes on the boundary, and q near its limit.

1. Geometry alone gives, for each number of devices, the roomiest lattices that hold it.
2. A few evaluations bracket the largest number that is feasible.
3. Around it, lattices are evaluated in order of their expected gain, learnt from those so far.
4. The most promising are polished by the adjoint gradient, under the constraint that no node leaves.
"""

import numpy as np
import shapely

from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.frontier.regression import PairModel, expected_gain
from wec_kit.optimisers.search import NOTHING, Search, Trial
from wec_kit.optimisers.shared.compact import cheapest_lattice
from wec_kit.optimisers.shared.roomy import LatticeFamily
from wec_kit.support.checks import Array

_CANDIDATES_PER_COUNT = 70
_ALWAYS_TRIED = 6  # The roomiest of each count are evaluated whatever the model thinks of them.
_COUNTS_IN_WINDOW = 12
_EXPLORING_SHARE = 0.55
_POLISH_GAIN = 0.012  # What polishing typically adds to q.


class Frontier:
    """One frontier search. Its `trials` are the lattices evaluated before polishing."""

    def __init__(self, search: Search, free_origin: bool = False) -> None:
        self.search, self.area = search, search.problem.area
        self.family = LatticeFamily(self.area, search.problem.min_spacing, free_origin, search.rng)
        if not len(self.family.counts):  # Every lattice from the corner misses the area.
            self.family = LatticeFamily(self.area, search.problem.min_spacing, True, search.rng)
        self.counts = self.family.counts[self.family.counts <= search.max_devices]
        self.model = PairModel(self.family.spacing, self.family.longest)
        self.trials: list[Trial] = []
        self._opened: set[int] = set()
        self._waiting: dict[Lattice, tuple[int, Array]] = {}

    @property
    def _best_effective(self) -> float:
        return self.search.best.q * len(self.search.best.xy)

    def _try(self, lattice: Lattice) -> Trial:
        trial = self.search.measure(lattice.fill(self.area), lattice)
        self.model.learn(self.model.features(trial.xy), trial.q)
        self.trials.append(trial)
        return trial

    def bracket(self) -> None:
        """Double the count until the roomiest lattices fail, then bisect."""
        low, high = -1, len(self.counts)
        while high - low > 1 + max(low, 0) // 10:
            index = min(2 * low + 3, (low + high) // 2)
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
        start = int(np.searchsorted(self.counts, self._best_effective / 1.02))
        stop = int(np.searchsorted(self.counts, 1.35 * len(self.search.best.xy) + 3, side="right"))
        stride = 1 << int(np.log2(max((stop - start) / _COUNTS_IN_WINDOW, 1)))
        indices = np.arange(min(start, len(self.counts) - 1), max(stop, min(start + 1, len(self.counts))))
        return self.counts[indices[(indices % stride == 0) | (indices == len(self.counts) - 1)]]

    def _open(self, count: int) -> None:
        self._opened.add(count)
        wanted = _CANDIDATES_PER_COUNT * (4 if self.search.n_devices else 1)
        for rank, lattice in enumerate(self.family.roomiest(count, wanted)):
            xy = lattice.fill(self.area)
            if not self.search.allows(len(xy)):
                continue
            if (rank < _ALWAYS_TRIED and count > len(self.search.best.xy)) or len(
                self.trials
            ) < _ALWAYS_TRIED:
                self._try(lattice)
            else:
                self._waiting[lattice] = len(xy), self.model.features(xy)

    def explore(self, share: float = _EXPLORING_SHARE) -> None:
        """Evaluate the candidates of greatest expected gain, for a `share` of the budget."""
        budget = self.search.budget
        while round(self.search.spent * budget) < round(share * budget) and len(self.counts):
            if unopened := [count for count in self._window().tolist() if count not in self._opened]:
                self._open(unopened[len(unopened) // 3])
                continue
            if not self._waiting:
                return
            counts, features = map(np.array, zip(*self._waiting.values()))
            gain = expected_gain(
                *self.model.predict(features), counts, self.search.min_q, self._best_effective
            )
            chosen = list(self._waiting)[gain.argmax()]
            del self._waiting[chosen]
            self._try(chosen)

    def at_least_one(self) -> None:
        """One device always fits, though the area may be too small for any lattice that was drawn."""
        if self.search.best is NOTHING and self.search.allows(1):
            inside = self.area.to_frame(shapely.get_coordinates(self.area.shape.point_on_surface()))[0]
            step = 2 * self.family.longest
            self._try(Lattice(step, step, 0.0, np.pi / 2, tuple(inside)))

    def polish(self) -> None:
        """Climb from each trial in turn, the most promising first."""
        waiting = [trial for trial in self.trials if len(trial.xy) > 1]
        while waiting:
            q, counts = np.array([(trial.q, len(trial.xy)) for trial in waiting]).T
            gain = expected_gain(
                q + _POLISH_GAIN, _POLISH_GAIN, counts, self.search.min_q, self._best_effective
            )
            start = waiting.pop(int(gain.argmax()))
            assert start.lattice is not None
            self.family.climb(start.lattice, self._q_and_gradient, steps=6, stride=0.03)

    def _q_and_gradient(self, cell: Array) -> tuple[float, Array]:
        """In percent, the scale on which the optimiser's first step is a sensible one."""
        lattice = Lattice.from_cell(cell)
        if not self.family.admits(lattice) or not self.search.allows(len(xy := lattice.fill(self.area))):
            return 0.0, np.zeros(6)
        trial = self.search.measure(xy, lattice, gradient=True)
        assert trial.gradient is not None
        return 100 * trial.q, 100 * trial.q / trial.power * self.family.chain(cell, xy, trial.gradient)


def frontier(search: Search, *, free_origin: bool = False) -> str:
    """Run the frontier search, and return why it stopped."""
    if search.costs:
        return cheapest_lattice(search)
    state = Frontier(search, free_origin)
    if not search.n_devices:
        state.bracket()
    state.explore()
    state.at_least_one()
    state.polish()
    return "every candidate tried"
