"""Every position free: the paper's equations 6 and 7 as they are stated.

For a given number of devices the best P is the best q, so each local search maximises q, by SLSQP on the
adjoint gradient. Around it, a device is added whenever the layout is feasible; otherwise new starts are
tried, and the best layout so far is shaken by moving a few of its devices.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

from wec_kit.layouts.clearance import farthest_fill, safe_moves, scatter
from wec_kit.optimisers.frontier import Frontier
from wec_kit.optimisers.search import NOTHING, Search, Trial
from wec_kit.support.checks import Array, InputError, points

_MARGIN = 1e-6  # [m] kept inside every limit, so that rounding cannot cross it.
_LATTICE_EVALUATIONS = 120
_FINISHING_SHARE = 0.15  # Of the budget: for the largest feasible number, once one more has resisted.
_SITES_TRIED = 10
_FAILED_PLACEMENTS = 50


class _Climber:
    """Local searches and the moves between them, for one run."""

    def __init__(self, search: Search, lattices: dict[int, list[Array]]) -> None:
        self.search, self.rng, self._lattices, self._starts = search, search.rng, lattices, 0
        self.area, self.spacing = search.problem.area, search.problem.min_spacing
        self.touching = 2 * search.problem.farm.fleet.radii.max()
        self.sites = scatter(self.area, 2000, self.rng)

    def climb(self, xy: Array, steps: int) -> Trial:
        """The best layout met in up to `steps` SLSQP iterations from `xy`."""
        count, best = len(xy), NOTHING
        reach = max(np.sqrt(self.area.size / count), self.spacing)
        unit = reach / 8
        matrix, slack = safe_moves(xy, self.area, self.spacing, reach)

        def cost(move: Array) -> tuple[float, Array]:
            nonlocal best
            moved = xy + unit * move.reshape(-1, 2)
            if (pdist(moved) <= self.touching).any():  # Only if SLSQP breaks its linear constraints.
                return 0.0, np.zeros(xy.size)
            trial = self.search.measure(moved, gradient=True)
            assert trial.gradient is not None
            best = max(best, trial, key=lambda each: each.q) if self._nearly_fits(moved) else best
            scale = 10 * count * trial.q / trial.power
            return -scale * trial.power, -scale * unit * trial.gradient.ravel()

        limits = {
            "type": "ineq",
            "fun": lambda m: matrix @ m + (slack - _MARGIN) / unit,
            "jac": lambda _: matrix,
        }
        minimize(
            cost,
            np.zeros(xy.size),
            jac=True,
            method="SLSQP",
            bounds=[(-0.7 * reach / unit, 0.7 * reach / unit)] * xy.size,
            constraints=[limits] if len(matrix) else [],
            options={"maxiter": steps, "ftol": 2e-3},
        )
        return best

    def _nearly_fits(self, xy: Array) -> bool:
        return bool(self.area.contains(xy).all() and (pdist(xy) > self.spacing - 10 * _MARGIN).all())

    def race(self, xy: Array, rival: Trial) -> Trial:
        """Climb from `xy` for as long as it might still overtake `rival`, and return the better of the two."""
        trial = self.climb(xy, 12)
        for allowance in (0.012, 0.003, 0.0):
            if trial is NOTHING or trial.q < rival.q - allowance:
                break
            trial = max(trial, self.climb(trial.xy, 20), key=lambda each: each.q)
        return max(rival, trial, key=lambda each: each.q)

    def improve(self, count: int, leader: Trial, start: Array | None = None) -> Trial:
        """The better of `leader` and one more local search with `count` devices."""
        for _ in range(_FAILED_PLACEMENTS):
            start = self._next_start(count, leader) if start is None else start
            if start is not None:
                return self.race(start, leader)
        # No other start fits. Climbing again costs evaluations, so that the run still ends.
        return leader if leader is NOTHING else self.race(leader.xy, leader)

    def _next_start(self, count: int, leader: Trial) -> Array | None:
        """Of six starts, two are lattices, one is a fresh fill and three are the leader shaken."""
        self._starts += 1
        if (leader is NOTHING or self._starts % 3 == 0) and self._lattices.get(count):
            return self._lattices[count].pop()
        if leader is NOTHING or self._starts % 6 == 1:
            return self.fresh(count)
        return self.shaken(leader.xy)

    def fresh(self, count: int) -> Array | None:
        """A farthest-point fill from one random site."""
        return farthest_fill(self.rng.choice(self.sites, 1), count, self.sites, self.spacing)

    def grown(self, xy: Array, count: int) -> Array | None:
        """`xy` with devices added up to `count`: each at the best of a few open sites."""
        while len(xy) < count:
            options = []
            for _ in range(_SITES_TRIED):
                sites = self.sites[self.rng.choice(len(self.sites), 12)]
                options.append(farthest_fill(xy, len(xy) + 1, sites, self.spacing))
            found = [option for option in options if option is not None]
            if not found or self.search.problem.farm.fleet.size:  # A mixed farm has only its full size.
                return farthest_fill(xy, count, self.sites, self.spacing)
            xy = max((self.search.measure(option) for option in found), key=lambda trial: trial.q).xy
        return xy

    def shaken(self, xy: Array) -> Array | None:
        """`xy` with a device or two removed, and put back elsewhere."""
        if len(xy) < 3:
            return self.fresh(len(xy))
        return self.grown(self.rng.permutation(xy)[self.rng.integers(1, 3) :], len(xy))


def _checked_start(start: ArrayLike, search: Search) -> Array:
    xy, problem = points(start, "start"), search.problem
    problem.farm.fleet.place(xy)
    if (outside := np.flatnonzero(~problem.area.contains(xy))).size:
        raise InputError(f"Devices {outside.tolist()} of `start` are outside the area. Move them inside.")
    if (closest := pdist(xy).min(initial=np.inf)) < problem.min_spacing - 10 * _MARGIN:
        raise InputError(f"Two devices of `start` are {closest:.6g} m apart. Move them min_spacing apart.")
    if not search.allows(len(xy)):
        raise InputError(f"`start` has {len(xy)} devices, against n_devices or max_devices. Match them.")
    return xy


def free(search: Search, *, start: ArrayLike | None = None) -> str:
    """Run the free search, and return why it stopped."""
    search.exact = True
    first = None if start is None else _checked_start(start, search)
    lattices = _lattice_starts(search) if first is None and not search.problem.farm.fleet.size else {}
    climber = _Climber(search, lattices)
    count = len(first) if first is not None else search.n_devices or max(len(search.best.xy), 1)
    leader = climber.improve(count, NOTHING, first)
    if not search.n_devices:
        while len(leader.xy) > 1 and leader.q < search.min_q:
            leader = climber.improve(len(leader.xy) - 1, NOTHING, _without_most_crowded(leader.xy))
        leader = _grow(climber, leader)
    if len(leader.xy) < 2:
        return "no room for more devices" if leader is NOTHING or not search.n_devices else "one device"
    while True:  # The number is settled: spend what is left on the layout.
        leader = climber.improve(len(leader.xy), leader)


def _grow(climber: _Climber, leader: Trial) -> Trial:
    """Add a device, work until that is feasible, and repeat while there is room and budget."""
    search = climber.search
    reserve = _FINISHING_SHARE * search.budget
    while leader is not NOTHING and search.allows(count := len(leader.xy) + 1):
        larger = climber.improve(count, NOTHING, climber.grown(leader.xy, count))
        while larger is not NOTHING and larger.q < search.min_q and search.remaining > reserve:
            larger = climber.improve(count, larger)
        if larger is NOTHING or larger.q < search.min_q:
            break
        leader = larger
    return leader


def _without_most_crowded(xy: Array) -> Array:
    crowding = [np.sum(1 / np.hypot(*(np.delete(xy, index, axis=0) - at).T)) for index, at in enumerate(xy)]
    return np.delete(xy, np.argmax(crowding), axis=0)


def _lattice_starts(search: Search) -> dict[int, list[Array]]:
    """Lattices from a short frontier search, by count, the best last."""
    state = Frontier(search)
    if not search.n_devices:
        state.bracket()
    state.explore(search.budget - min(_LATTICE_EVALUATIONS, search.budget // 4))
    starts: dict[int, list[Array]] = {}
    for trial in sorted(state.trials, key=lambda each: each.q):
        starts.setdefault(len(trial.xy), []).append(trial.xy)
    return starts
