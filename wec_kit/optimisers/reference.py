"""The paper's REF: the best lattice on a regular grid of the four parameters."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
import xarray as xr

from wec_kit.farm import Farm
from wec_kit.layouts.lattice import count_devices
from wec_kit.optimisers.parallel import Workers, check_workers, run_tasks
from wec_kit.optimisers.problem import PARAMETERS, Problem
from wec_kit.optimisers.trial import TOTAL_POWER
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, warn, whole
from wec_kit.support.progress import progress_bar
from wec_kit.support.storage import labelled, position_variables

Q_CEILING = 1.05  # No lattice of many devices is assumed to have a q above this. The audit tests that.
CHEAP_TOLERANCE = 0.02  # The loosest that still ranks lattices well.
CHEAP_MARGIN = 0.04  # Twice the cheap model's tolerance.
MAX_POINTS = 200_000_000  # Each takes 13 bytes.
_COUNTED_AT_ONCE = 500_000  # Points whose cells are in memory together.
_CHUNK = 2500  # Points in a worker's task: seconds of work, and so little to lose to an interrupt.
_AUDITED_COUNTS = 3  # The highest counts that were skipped, where a miss is likeliest.


class _Point(NamedTuple):
    """A point of the grid. Points compare by their effective number of devices, q·N."""

    effective: float = 0.0
    flat_index: int = -1


class _Audit(NamedTuple):
    points: int
    best: _Point
    highest_skipped_q: float
    cheap_error: float


def grid_points(index: Array, shape: Sequence[int]) -> Array:
    """The points of the unit box at flat `index` of a grid."""
    return np.stack(np.unravel_index(index, shape), axis=-1) / (np.array(shape) - 1)


@checked
def best_on_grid(
    problem: Problem,
    shape: Sequence[int] = (100, 100, 50, 20),
    *,
    audit: int = 3000,
    seed: int = 0,
    **workers: Unpack[Workers],
) -> xr.Dataset:
    """The best feasible lattice on an even grid of (a, b, alpha, delta).

    Counts are taken in turn, from the highest down, through two screens. A count N is skipped once
    1.05 N is below the best q·N so far. And a point is evaluated in full only if a cheap model (tolerance
    0.02) puts it within 0.04 in q of being feasible and of being the best.

    Parameters
    ----------
    problem
        What to optimise. The goal is always the power.
    shape
        The number of values of each parameter.
    audit
        From each screen's discards, this many random points are evaluated in full. For the first screen
        they are drawn from the three highest counts skipped, where a miss is likeliest.
    seed
        The seed of that random choice.
    **workers
        As for `study`.

    Returns
    -------
    xarray.Dataset
        The layout as from `optimise`, its ``grid_index``, how many points each stage saw, and the audit.

    Examples
    --------
    >>> problem = wk.yeu_problem("paper").replace(area=wk.Area.rectangle(200, 200))
    >>> int(wk.best_on_grid(problem, shape=(4, 4, 3, 2), n_jobs=1).points)
    96
    """
    shape = tuple(whole(size, "Each entry of shape", 2) for size in shape)
    if len(shape) != len(PARAMETERS) or np.prod(shape) > MAX_POINTS:
        raise InputError(f"shape must be four sizes whose product is at most {MAX_POINTS:,}; got {shape}.")
    if problem.has_own_functions:
        raise InputError(
            "best_on_grid cannot honour a goal or constraints of your own: its screens rely on q·N. Use "
            'optimise with "cma" or "ga", or a method of your own that calls search.fitness.'
        )
    if problem.goal_in_force(with_costs=False) is not TOTAL_POWER:
        warn(
            'best_on_grid looks for the most power, not for your objective. Use optimise with "cma" or "ga".'
        )
    audit = whole(audit, "audit", 0)
    rng = np.random.default_rng(whole(seed, "seed", 0))
    check_workers(workers)
    problem.farm.warn_of_band()

    grid = _Grid(problem, shape, workers)
    best = grid.screen()
    audited = grid.audit(audit, rng)
    if audited.best.effective > best.effective:
        warn("The audit found a better point among the discards, so others may hide there. It is returned.")
    best = max(best, audited.best)
    if not best.effective:
        raise InputError("No point of the grid is feasible. Lower min_q.")
    return grid.result(best, audited)


def _q_values(problem: Problem, cheap: Farm, shape: tuple, index: Array, in_full: bool) -> xr.Dataset:
    farm = problem.farm if in_full else cheap
    q = [farm.q(problem.lattice(z).fill(problem.area)) for z in grid_points(index, shape)]
    return labelled("grid points", {"q": ("point", q, "1")})


class _Grid:
    """The grid's points by flat index, and what is known of each."""

    def __init__(self, problem: Problem, shape: tuple[int, ...], workers: Workers) -> None:
        self.problem = problem
        self.shape = shape
        self._shows_progress = workers.get("progress", True)
        self._workers: dict[str, Any] = dict(workers) | {
            "progress": False,
            "identity": f"{problem.identity}{shape}",
        }
        self._task = partial(_q_values, problem, problem.farm.replace(tolerance=CHEAP_TOLERANCE), shape)

        total = int(np.prod(shape))
        counts = []
        for start in range(0, total, _COUNTED_AT_ONCE):
            index = np.arange(start, min(start + _COUNTED_AT_ONCE, total))
            counts.append(count_devices(problem.parameters(grid_points(index, shape)), problem.area))
        self.counts = np.concatenate(counts)
        self.cheap_q = np.zeros(total, np.float32)
        self.is_screened = np.zeros(total, bool)
        self.is_in_full = np.zeros(total, bool)

    def _q(self, index: Array, in_full: bool) -> Array:
        pairs_of_chunks = len(index) // (2 * _CHUNK) + 1  # An even number keeps two workers busy.
        tasks = [(chunk, in_full) for chunk in np.array_split(index, 2 * pairs_of_chunks) if len(chunk)]
        results = run_tasks(self._task, tasks, "Grid", **self._workers)
        return np.concatenate([[], *(result.q.values for result in results)])

    def _best_of(self, index: Array, q: Array) -> _Point:
        effective = np.where(q >= self.problem.min_q, q * self.counts[index], 0.0)
        return max(map(_Point, effective, index), default=_Point())

    def screen(self) -> _Point:
        """The best point that passes both screens."""
        best = _Point()
        occurring = np.flatnonzero(np.bincount(self.counts))
        for count in progress_bar(occurring[occurring > 0][::-1], "Device counts", self._shows_progress):
            if Q_CEILING * count < best.effective:
                continue
            index = np.flatnonzero(self.counts == count)
            self.cheap_q[index] = self._q(index, in_full=False)
            self.is_screened[index] = True
            needed_q = max(self.problem.min_q, best.effective / count)
            promising = index[self.cheap_q[index] + CHEAP_MARGIN >= needed_q]
            self.is_in_full[promising] = True
            best = max(best, self._best_of(promising, self._q(promising, in_full=True)))
        return best

    def audit(self, size: int, rng: np.random.Generator) -> _Audit:
        """Evaluate in full a sample of what each screen discarded."""
        is_skipped = ~self.is_screened & (self.counts > 0)
        is_high = self.counts > self.counts[is_skipped].max(initial=0) - _AUDITED_COUNTS
        by_count = rng.permutation(np.flatnonzero(is_skipped & is_high))[:size]
        by_model = rng.permutation(np.flatnonzero(self.is_screened & ~self.is_in_full))[:size]
        q_by_count = self._q(by_count, in_full=True)
        q_by_model = self._q(by_model, in_full=True)
        return _Audit(
            points=len(by_count) + len(by_model),
            best=max(self._best_of(by_count, q_by_count), self._best_of(by_model, q_by_model)),
            highest_skipped_q=q_by_count.max(initial=0),
            cheap_error=np.abs(q_by_model - self.cheap_q[by_model]).max(initial=0),
        )

    def result(self, best: _Point, audit: _Audit) -> xr.Dataset:
        """See `best_on_grid`."""
        lattice = self.problem.lattice(grid_points(np.array(best.flat_index), self.shape))
        xy = lattice.fill(self.problem.area)
        power, q = self.problem.farm.power_and_q(xy)
        checked_power, checked_q = self.problem.farm.check(xy)
        numbers = {
            "q": q,
            "checked_q": checked_q,
            "n_devices": len(xy),
            "points": len(self.counts),
            "points_screened": int(self.is_screened.sum()),
            "points_in_full": int(self.is_in_full.sum()),
            "audited": audit.points,
            "audit_best_effective": audit.best.effective,
            "audit_highest_skipped_q": audit.highest_skipped_q,
            "audit_cheap_error": audit.cheap_error,
        }
        variables = {
            **position_variables(xy),
            **{name: ((), getattr(lattice, name), unit) for name, unit in PARAMETERS.items()},
            **{name: ((), value, "1") for name, value in numbers.items()},
            "power": ((), power, "W"),
            "checked_power": ((), checked_power, "W"),
            "grid_index": ("parameter", np.array(np.unravel_index(best.flat_index, self.shape)), "1"),
            "grid_size": ("parameter", np.array(self.shape), "1"),
        }
        return labelled("reference", variables, **self.problem.settings)
