"""The linear dispersion relation, in finite depth or (``depth=inf``) deep water. See Falnes (2002), chapter 4."""

import numpy as np
from numpy.typing import ArrayLike

from wec_kit.support.checks import Array, positive

GRAVITY = 9.81  # [m/s²]
_NEWTON_STEPS = 5  # Each doubles the digits, and the first guesses are within 5 %.
_DEEP_TWICE_KH = 100.0  # The sea bed is not felt beyond this, and sinh would overflow.


def water_depth(depth: float, name: str = "depth") -> float:
    """Return a checked depth [m], which may be infinite."""
    return np.inf if np.isscalar(depth) and depth == np.inf else positive(depth, name)


def wavenumber(omega: ArrayLike, depth: float) -> Array:
    """Solve ω² = g k tanh(k h) for k [rad/m], given ω [rad/s] and the depth h [m]."""
    deep = np.asarray(omega, dtype=float) ** 2 / GRAVITY
    if np.isinf(depth):
        return deep
    target = deep * depth
    kh = target / np.sqrt(np.tanh(target))
    for _ in range(_NEWTON_STEPS):
        tanh = np.tanh(kh)
        residual = kh * tanh - target
        slope = tanh + kh * (1 - tanh**2)
        kh = kh - residual / slope
    return kh / depth


def evanescent_wavenumbers(omega: float, depth: float, count: int) -> Array:
    """The first `count` roots k [rad/m] of ω² = -g k tan(k h)."""
    if count == 0:
        return np.empty(0)
    target = omega**2 * depth / GRAVITY
    # Root n solves kh + arctan(target / kh) = nπ, a form that has no poles.
    n_pi = np.pi * np.arange(1, count + 1)
    kh = n_pi - np.arctan(target / n_pi)
    for _ in range(_NEWTON_STEPS):
        residual = kh + np.arctan(target / kh) - n_pi
        slope = 1 - target / (kh**2 + target**2)
        kh = kh - residual / slope
    return kh / depth


def group_velocity(omega: ArrayLike, depth: float) -> Array:
    """The speed [m/s] at which waves of frequency ω [rad/s] carry energy."""
    k = wavenumber(omega, depth)
    twice_kh = np.minimum(2 * k * depth, _DEEP_TWICE_KH)
    return np.asarray(omega) / (2 * k) * (1 + twice_kh / np.sinh(twice_kh))
