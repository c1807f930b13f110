"""A statistical guess at q, learnt from the layouts that a run has already evaluated."""

import numpy as np
from scipy.special import expit

from wec_kit.support.checks import Array

_ANGULAR_ORDERS = np.arange(9)
_RADIAL_KNOTS = 5


class PairModel:
    """Bayesian regression of ln q on how many pairs of devices lie at each distance and bearing.

    It solves no hydrodynamics and knows nothing of the device or the waves, only that pairs interact less
    as they part.
    """

    def __init__(self, shortest: float, longest: float) -> None:
        self._knots = np.linspace(np.log(shortest), np.log(max(longest, 2 * shortest)), _RADIAL_KNOTS)
        self._features: list[Array] = []
        self._log_q: list[float] = []

    def features(self, xy: Array) -> Array:
        """What the model sees of a layout [m]."""
        position = xy @ [1, 1j]
        later, earlier = np.tril_indices(len(xy), -1)
        apart, repeats = np.unique((position[later] - position[earlier]).round(3), return_counts=True)
        log_distance = np.log(np.abs(apart))
        radial = np.array([np.interp(log_distance, self._knots, hat) for hat in np.eye(_RADIAL_KNOTS)])
        radial *= repeats * np.exp((self._knots[0] - log_distance) / 2) / len(xy)
        angular = radial @ np.exp(2j * np.angle(apart)[:, None] * _ANGULAR_ORDERS) / (1 + _ANGULAR_ORDERS / 2)
        return 0.05 * np.concatenate([angular.real.ravel(), angular.imag[:, 1:].ravel()])

    def learn(self, features: Array, q: float) -> None:
        """Add one evaluated layout."""
        self._features.append(features)
        self._log_q.append(np.log(max(q, 1e-3)))

    def predict(self, features: Array) -> tuple[Array, Array]:
        """The expected q, and its standard deviation, for each row of `features`."""
        known, log_q = np.array(self._features), np.array(self._log_q)
        strength, axes = np.linalg.eigh(known.T @ known)
        projected, noise = axes.T @ (known.T @ log_q), 0.03**2
        for _ in range(4):  # The scatter that pairs cannot explain, from the residuals.
            weights = axes @ (projected / (strength + noise))
            spare = len(log_q) - (strength / (strength + noise)).sum()
            noise = (((known @ weights - log_q) ** 2).sum() + 2 * 0.02**2) / (spare + 2)
        q = np.exp(np.clip(features @ weights, -5, 1))
        return q, q * np.sqrt(noise * (1 + ((features @ axes) ** 2 / (strength + noise)).sum(axis=1)))


def expected_gain(q: Array, deviation: Array | float, count: Array, min_q: float, best: float) -> Array:
    """How far a feasible layout's q·N is expected to exceed `best`. Logistic, since surprises are common."""
    needed = np.maximum(min_q, best / count)
    scale = 0.55 * np.asarray(deviation)
    margin = (q - needed) / scale
    return (needed * count - best) * expit(margin) + count * scale * np.logaddexp(0, margin)
