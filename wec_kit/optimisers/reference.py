"""The paper's REF: the best lattice on a regular grid of the four parameters."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from wec_kit.farm import Farm
from wec_kit.layouts.lattice import count_devices
from wec_kit.optimisers.problem import PARAMETERS, Problem
from wec_kit.support.checks import Array, InputError, warn, whole
from wec_kit.support.parallel import run_tasks
from wec_kit.support.progress import progress_bar
from wec_kit.support.storage import labelled, position_variables

Q_CEILING = 1.05  # N devices are assumed to be worth no more than this many times N.
CHEAP_TOLERANCE = 0.02
CHEAP_MARGIN = 0.04  # Twice the cheap model's tolerance.
MAX_POINTS = 200_000_000
_CHUNK = 2500


def grid_points(index: Array, shape: Sequence[int]) -> Array:
    """The points of the unit box at flat `index` of a grid."""
    return np.stack(np.unravel_index(index, shape), axis=-1) / (np.array(shape) - 1)


def _q_values(problem: Problem, cheap: Farm, shape: tuple, index: Array, exact: bool) -> xr.Dataset:
    farm = problem.farm if exact else cheap
    q = [farm.q(problem.lattice(z).fill(problem.area)) for z in grid_points(index, shape)]
    return labelled("grid points", {"q": ("point", q, "1")})


def best_on_grid(
    problem: Problem,
    shape: Sequence[int] = (100, 100, 50, 20),
    *,
    audit: int = 3000,
    seed: int = 0,
    **workers: Any,
) -> xr.Dataset:
    """The best feasible lattice on an even grid of (a, b, alpha, delta).

    Counts are taken in turn, from the highest down, through two screens. A count N is skipped once
    1.05 N is below the best q·N so far. And a point is evaluated in full only if a cheap model (tolerance
    0.02) puts it within 0.04 in q of being feasible and of being the best.

    Parameters
    ----------
    problem, shape
        The problem, and the number of values of each parameter.
    audit, seed
        From each screen's discards, this many random points are evaluated in full. For the first screen
        they are drawn from the three highest counts skipped, where a miss is likeliest.
    **workers
        As for `study`.

    Returns
    -------
    xarray.Dataset
        The layout as from `optimise`, its ``grid_index``, how many points each stage saw, and the audit.
    """
    shape = tuple(whole(size, "Each entry of shape", 2) for size in shape)
    if len(shape) != 4 or (total := int(np.prod(shape))) > MAX_POINTS:
        raise InputError(f"shape must be four sizes whose product is at most {MAX_POINTS:,}; got {shape}.")
    blocks = (np.arange(start, min(start + 500_000, total)) for start in range(0, total, 500_000))
    counts = np.concatenate(
        [count_devices(problem.parameters(grid_points(b, shape)), problem.area) for b in blocks]
    )
    show = workers.pop("progress", True)
    function = partial(_q_values, problem, problem.farm.replace(tolerance=CHEAP_TOLERANCE), shape)

    def q_at(index: Array, exact: bool) -> Array:
        chunks = np.array_split(index, 2 * (len(index) // (2 * _CHUNK) + 1))
        tasks = [(chunk, exact) for chunk in chunks if len(chunk)]
        results = run_tasks(
            function, tasks, "Grid", identity=f"{problem.identity}{shape}", progress=False, **workers
        )
        return np.concatenate([[], *(result.q.values for result in results)])

    def best_of(index: Array, q: Array) -> tuple[float, int]:
        return max(zip(np.where(q >= problem.min_q, q * counts[index], 0.0), index), default=(0.0, -1))

    cheap_q, in_full, best = np.full(total, -1.0, np.float32), np.zeros(total, bool), (0.0, -1)
    for count in progress_bar(np.flatnonzero(np.bincount(counts)[1:])[::-1] + 1, "Device counts", show):
        if Q_CEILING * count < best[0]:
            continue
        index = np.flatnonzero(counts == count)
        cheap_q[index] = q_at(index, exact=False)
        index = index[cheap_q[index] + CHEAP_MARGIN >= max(problem.min_q, best[0] / count)]
        in_full[index] = True
        best = max(best, best_of(index, q_at(index, exact=True)))

    rng, skipped = np.random.default_rng(seed), (cheap_q < 0) & (counts > 0)
    discards = [skipped & (counts > counts[skipped].max(initial=0) - 3), (cheap_q >= 0) & ~in_full]
    by_count, by_model = (
        rng.permutation(np.flatnonzero(each))[: whole(audit, "audit", 0)] for each in discards
    )
    count_q, model_q = q_at(by_count, exact=True), q_at(by_model, exact=True)
    missed = max(best_of(by_count, count_q), best_of(by_model, model_q))
    if missed[0] > best[0]:
        warn("The audit found a better point among the discards, so others may hide there. It is returned.")
    if not (best := max(best, missed))[0]:
        raise InputError("No point of the grid is feasible. Lower min_q.")

    lattice = problem.lattice(grid_points(np.array(best[1]), shape))
    xy = lattice.fill(problem.area)
    (power, q), (checked_power, checked_q) = problem.farm.power_and_q(xy), problem.farm.check(xy)
    numbers = {
        "q": q,
        "checked_q": checked_q,
        "n_devices": len(xy),
        "points": total,
        "points_screened": int((cheap_q >= 0).sum()),
        "points_in_full": int(in_full.sum()),
        "audited": len(by_count) + len(by_model),
        "audit_best_effective": missed[0],
        "audit_highest_skipped_q": count_q.max(initial=0),
        "audit_cheap_error": np.abs(model_q - cheap_q[by_model]).max(initial=0),
    }
    variables = {
        **position_variables(xy),
        **{name: ((), getattr(lattice, name), unit) for name, unit in PARAMETERS.items()},
        **{name: ((), value, "1") for name, value in numbers.items()},
        "power": ((), power, "W"),
        "checked_power": ((), checked_power, "W"),
        "grid_index": ("parameter", np.array(np.unravel_index(best[1], shape)), "1"),
        "grid_size": ("parameter", np.array(shape), "1"),
    }
    return labelled("reference", variables, **problem.settings)
