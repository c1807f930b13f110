"""The wave part of the free-surface Green function, on a grid. It follows Delhommeau (1987), as Capytaine's does.

The Green function is the sum of three Rankine terms, for the source and its images in the surface and in the bed,
and of a wave part. Between a source at height ζ and a point at height z, a distance R apart in plan, that is::

    a(R, z + ζ) + b(R, z - ζ)

because the depth h enters as cosh k(z + h) cosh k(ζ + h), which is a sum of two such terms. Each is made of images
at a vertical distance Z: a of those at -(z + ζ) and 4h + z + ζ, and b of those at 2h ∓ (z - ζ). In deep water only
the first is left.

Capytaine reads the same function from a table of its own, whose error of 1e-4 jumps from cell to cell. A thin plate
feels the difference between two near values, and so would magnify that error if it were tabulated again.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from wec_kit.support.checks import Array

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(20)
_DECAYED = 25.0  # exp(-25) is nothing.
_STRENGTH = -1 / (4 * np.pi)  # Capytaine's Green function is this over the distance, near the source.


class WavePart:
    """a and b at each `distance` R [m], for a `wavenumber` [1/m] and a `depth` [m].

    Results are (height, distance, 3): the value, its slope along R, and its slope by that height.
    """

    def __init__(self, distance: Array, wavenumber: float, depth: float) -> None:
        self._distance = distance
        self._k = wavenumber
        self._depth = depth
        r = wavenumber * distance
        # The deep-water term in the surface, and its slope by r.
        self._in_surface = -np.pi * (special.struve(0, r) + special.y0(r) - 2j * special.j0(r))
        self._slope_in_surface = np.pi * (special.struve(1, r) + special.y1(r) - 2j * special.j1(r)) - 2

    def by_sum(self, sums: Array) -> Array:
        """a, for `sums` z + ζ [m]."""
        if np.isinf(self._depth):
            return _STRENGTH * _falling(self._deep_water(-sums))
        far = 4 * self._depth + sums
        # The nearest image's Rankine term is not here, since it is integrated over each panel.
        return _STRENGTH * (_falling(self._image(-sums)) + self._image(far) + self._rankine(far))

    def by_difference(self, differences: Array) -> Array:
        """b, for `differences` z - ζ [m], in finite depth."""
        below = 2 * self._depth + differences
        above = 2 * self._depth - differences
        of_below = self._image(below) + self._rankine(below)
        of_above = self._image(above) + self._rankine(above)
        return _STRENGTH * (of_below + _falling(of_above))

    def _image(self, height: Array) -> Array:
        """An image's waves in finite depth: those of deep water, scaled, and a smooth rest as further sources."""
        kh = self._k * self._depth
        total = _residue(kh) / 4 * self._deep_water(height)
        # The rates are negative: each exponential is a source so many depths further away.
        for rate, amplitude in exponential_fit(kh).T:
            total += amplitude / 2 * self._rankine(height - rate * self._depth)
        return total

    def _rankine(self, height: Array) -> Array:
        inverse = 1 / np.sqrt(self._distance**2 + height[:, None] ** 2)
        cubed = inverse * inverse * inverse
        return np.stack([inverse, -self._distance * cubed, -height[:, None] * cubed], axis=-1)

    def _deep_water(self, height: Array) -> Array:
        """k W(kR, kZ), where W obeys dW/dZ = -W - 2 / √(r² + Z²), and so follows from its value in the surface."""
        r = self._k * self._distance
        z = self._k * height[:, None]
        integral, integral_slope = _decaying_integral(r, z)
        value = np.exp(-z) * self._in_surface - 2 * integral
        by_r = np.exp(-z) * self._slope_in_surface - 2 * integral_slope
        by_z = -value - 2 / np.hypot(r, z)
        return self._k * np.stack([value, self._k * by_r, self._k * by_z], axis=-1)


def _falling(terms: Array) -> Array:
    """The terms of an image whose distance Z falls as the height rises."""
    return terms * [1, 1, -1]


def _decaying_integral(r: Array, z: Array) -> tuple[Array, Array]:
    """The integral of exp(t - z) / √(r² + t²) over t from 0 to z, and its slope by r. `z` is a column."""
    # The integrand peaks sharply at t = 0 when r is small. So exp(t) starts as 1 + t + t²/2, integrated exactly.
    diagonal = np.hypot(r, z)
    angle = np.arcsinh(z / r)
    start = angle + (diagonal - r) + (z * diagonal - r**2 * angle) / 4
    start_slope = -z / (r * diagonal) + (r / diagonal - 1) + r * (z / diagonal - angle) / 2

    length = np.minimum(z, _DECAYED)
    t = z - length * (1 - _GAUSS_POINTS) / 2
    rest = np.exp(t - z) - np.exp(-z) * (1 + t + t**2 / 2)
    weights = (rest * length * _GAUSS_WEIGHTS / 2)[:, None]
    inverse = 1 / np.sqrt(r**2 + t[..., None] ** 2)
    integral = np.exp(-z) * start + (weights @ inverse)[:, 0]
    slope = np.exp(-z) * start_slope - r * (weights @ (inverse * inverse * inverse))[:, 0]
    return integral, slope


def _residue(kh: float) -> float:
    """The residue, over kh, of the finite-depth kernel at the propagating wave's pole. It is 4 in deep water."""
    tanh = np.tanh(kh)
    return (1 + tanh) ** 2 / (1 - tanh**2 + tanh / kh) / kh


@lru_cache(maxsize=64)
def exponential_fit(kh: float) -> Array:
    """Rates and amplitudes of exponentials that sum to the smooth part of the finite-depth kernel.

    Capytaine's own fit, by Prony's method, is random, fails at small kh and is rough at large kh. Least
    squares on fixed rates is none of these, and changes smoothly with frequency.
    """
    tanh = np.tanh(kh)
    x = np.geomspace(3e-4, 30, 400)
    x = x[np.abs(x - kh) > 1e-3 * kh]  # The pole is removable, but not in floating point.
    above = x + kh * tanh
    below = x - kh * tanh
    kernel = 2 * above / (below - above * np.exp(-2 * x)) - kh * _residue(kh) / (x - kh) - 2
    rates = -np.geomspace(0.1, max(16, 4 / kh), 9)
    weight = np.sqrt(x * np.exp(-x))
    amplitudes = np.linalg.lstsq(np.exp(np.outer(x, rates)) * weight[:, None], kernel * weight, 1e-9)[0]
    return np.stack([rates, amplitudes])
