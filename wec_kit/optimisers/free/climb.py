"""Local search on full solves: SLSQP on the adjoint gradient, within moves that are sure to be allowed."""

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

from wec_kit.layouts.clearance import safe_moves
from wec_kit.optimisers.search import NOTHING, SHORTFALL, Search, Trial
from wec_kit.support.checks import Array

_MARGIN = 1e-6  # [m] kept inside every limit, so that rounding cannot cross it.
_Q_MARGIN = 5e-4  # Kept above the limit on q, so that the final check agrees.


def _shortfall(search: Search, trial: Trial) -> float:
    return max(search.problem.min_q + _Q_MARGIN - trial.q, 0.0) if search.costs else 0.0


def merit(search: Search, trial: Trial) -> float:
    """What ranks layouts of one size: ln of their value, less a penalty where costs press q under its limit."""
    return np.log(trial.value) - SHORTFALL * _shortfall(search, trial) if trial.value else -np.inf


def climb(search: Search, xy: Array, steps: int) -> Trial:
    """The best layout met in up to `steps` iterations from `xy` [m]."""
    area, spacing, count, best = search.problem.area, search.problem.min_spacing, len(xy), NOTHING
    # An annealed layout is already within a fraction of a wavelength of its peak.
    reach = search.pair_table().wavelength
    unit, touching = reach / 8, 2 * search.problem.farm.fleet.radii.max()
    matrix, slack = safe_moves(xy, area, spacing, reach)

    def cost(move: Array) -> tuple[float, Array]:
        nonlocal best
        moved = xy + unit * move.reshape(-1, 2)
        if ((apart := pdist(moved)) <= touching).any():  # Only if SLSQP breaks its linear constraints.
            return 1e9, np.zeros(xy.size)
        trial = search.measure(moved, gradient=True)
        assert trial.gradient is not None and trial.slope is not None
        if area.contains(moved).all() and (apart > spacing - 10 * _MARGIN).all():
            best = max(best, trial, key=lambda each: merit(search, each))
        slope = (
            trial.slope + SHORTFALL * (_shortfall(search, trial) > 0) * trial.q / trial.power * trial.gradient
        )
        return -30 * count * merit(search, trial), -30 * count * unit * slope.ravel()

    limits = {"type": "ineq", "fun": lambda m: matrix @ m + (slack - _MARGIN) / unit, "jac": lambda _: matrix}
    minimize(
        cost,
        np.zeros(xy.size),
        jac=True,
        method="SLSQP",
        bounds=[(-0.7 * reach / unit, 0.7 * reach / unit)] * xy.size,
        constraints=[limits] if len(matrix) else [],
        options={"maxiter": steps, "ftol": 3e-4 * count},
    )
    return best


def race(search: Search, xy: Array, rival: Trial) -> Trial:
    """Climb from `xy` for as long as that gains, and might still overtake `rival`."""
    trial = climb(search, xy, 10)
    for allowance in (0.008, 0.002, 0.0):
        if trial is NOTHING or merit(search, trial) < merit(search, rival) - allowance:
            break
        before, trial = trial, max(trial, climb(search, trial.xy, 15), key=lambda each: merit(search, each))
        if merit(search, trial) < merit(search, before) + 1e-4:
            break
    return trial
