"""The linear dispersion relation, in finite depth or (``depth=inf``) deep water."""

import numpy as np
from numpy.typing import ArrayLike

from wec_kit.support.checks import Array

GRAVITY = 9.81


def wavenumber(omega: ArrayLike, depth: float) -> Array:
    """Solve ω² = g k tanh(k h) for k [rad/m], given ω [rad/s] and the depth h [m]."""
    deep = np.asarray(omega, dtype=float) ** 2 / GRAVITY
    if np.isinf(depth):
        return deep
    target = deep * depth
    kh = target / np.sqrt(np.tanh(target))  # Within 5 %, so Newton needs few steps.
    for _ in range(5):
        tanh = np.tanh(kh)
        kh = kh - (kh * tanh - target) / (tanh + kh * (1 - tanh**2))
    return kh / depth


def evanescent_wavenumbers(omega: float, depth: float, count: int) -> Array:
    """The first `count` roots k [rad/m] of ω² = -g k tan(k h)."""
    if count == 0:
        return np.empty(0)
    target = omega**2 * depth / GRAVITY
    upper = np.pi * np.arange(1, count + 1)
    kh = upper - np.arctan(target / upper)
    for _ in range(5):
        kh = kh - (kh + np.arctan(target / kh) - upper) / (1 - target / (kh**2 + target**2))
    return kh / depth


def group_velocity(omega: ArrayLike, depth: float) -> Array:
    """The speed [m/s] at which waves of frequency ω [rad/s] carry energy."""
    k = wavenumber(omega, depth)
    twice_kh = np.minimum(2 * k * depth, 100.0)
    return np.asarray(omega) / (2 * k) * (1 + twice_kh / np.sinh(twice_kh))
