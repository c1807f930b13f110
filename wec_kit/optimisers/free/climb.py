"""Local search on full solves: SLSQP (Kraft, 1988) on the adjoint gradient, within moves that are sure to be legal."""

import numpy as np
from scipy.optimize import minimize

from wec_kit.layouts.clearance import safe_moves
from wec_kit.optimisers.free import settings
from wec_kit.optimisers.free.merit import Merit
from wec_kit.optimisers.search import Search
from wec_kit.optimisers.trial import Trial
from wec_kit.support.checks import Array

_UNSOLVED = 1e9  # The loss where SLSQP has broken its own constraints, which makes it step back.


def climb(search: Search, merit: Merit, start: Trial, wavelength: float) -> Trial:
    """The best legal layout met on the way up from `start`. No device moves more than a `wavelength` [m]."""
    problem = search.problem
    path = _Path(search, merit, start, settings.CLIMB_UNIT * wavelength)
    matrix, slack = safe_moves(start.xy, problem.area, problem.min_spacing, wavelength)
    room = (slack - settings.CLIMB_CLEARANCE) / path.unit
    limits = {"type": "ineq", "fun": lambda move: matrix @ move + room, "jac": lambda move: matrix}
    farthest = wavelength / np.sqrt(2) / path.unit  # Along each axis.
    minimize(
        path.loss,
        np.zeros(start.xy.size),
        jac=path.loss_gradient,
        method="SLSQP",
        bounds=[(-farthest, farthest)] * start.xy.size,
        constraints=[limits] if len(matrix) else [],
        options={"maxiter": settings.CLIMB_STEPS, "ftol": settings.CLIMB_TOLERANCE * path.scale},
    )
    legal = [trial for trial in path.trials if not trial.intrusion]
    return max(legal, key=merit, default=start)


class _Path:
    """The merit as SLSQP wants it: a loss to minimise, of a flat vector of moves in `unit`s [m]."""

    def __init__(self, search: Search, merit: Merit, start: Trial, unit: float) -> None:
        self._search = search
        self._merit = merit
        self._start = start
        self.unit = unit
        self.scale = settings.CLIMB_SCALE * len(start.xy)
        self.trials = [start]
        # If only the total power matters, its gradient comes with the solve, and no second solve is needed.
        self._follows_total = _is_uniform(merit.derivatives(start).by_power)

    def _trial(self, move: Array) -> Trial:
        xy = self._start.xy + self.unit * move.reshape(-1, 2)
        if not np.array_equal(xy, self.trials[-1].xy):
            self.trials.append(self._search.measure(xy, gradient=self._follows_total))
        return self.trials[-1]

    def loss(self, move: Array) -> float:
        gain = self._merit(self._trial(move)) - self._merit(self._start)
        return min(-self.scale * gain, _UNSOLVED)

    def loss_gradient(self, move: Array) -> Array:
        trial = self._trial(move)
        if trial.value == -np.inf:
            return np.zeros(move.size)
        # The chain rule. The adjoint carries the derivatives by the powers back to the positions.
        by_power, with_powers_held = self._merit.derivatives(trial)
        self._follows_total = _is_uniform(by_power)
        through_powers = np.zeros(trial.xy.shape)
        if self._follows_total and trial.gradient is not None:
            through_powers = by_power[0] * trial.gradient
        elif by_power.any():
            through_powers = self._search.weighted_gradient(trial, by_power)
        gradient = with_powers_held + through_powers
        return -self.scale * self.unit * gradient.ravel()


def _is_uniform(by_power: Array) -> bool:
    """Whether every device's power counts, and alike, but for the rounding of differences."""
    return bool(np.ptp(by_power) < 1e-6 * np.abs(by_power).max())
