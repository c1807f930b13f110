"""Leaving partial waves at many points at once, compiled. SciPy's Bessel functions are their oracle.

Orders 0 and 1 come from a power series at small arguments, and from fitted envelopes at large ones. The
recurrence gives the rest. The series and the recurrence are in Abramowitz and Stegun (1964), sections 9.1 and 9.6.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from wec_kit.hydro.partial_waves import Modes
from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled, inlined

_SERIES_BELOW = 3.0  # Here the series and the envelopes, with `_TERMS` each, both keep nine digits or more.
_TERMS = 13
_DECAYED = 22.0  # K is under 1e-10 from here.


def _envelope(scaled_function: np.ufunc, order: int) -> Array:
    """√x times the function without its exponential, as a polynomial in 3/x, highest power first."""

    def envelope(t: Array) -> Array:
        x = _SERIES_BELOW / t
        return np.sqrt(x) * scaled_function(order, x)

    fit = Chebyshev.interpolate(envelope, _TERMS - 1, domain=[0, 1])
    return fit.convert(kind=Polynomial, domain=[0, 1], window=[0, 1]).coef[::-1].copy()


_H0_REAL = _envelope(special.hankel1e, 0).real.copy()
_H0_IMAG = _envelope(special.hankel1e, 0).imag.copy()
_H1_REAL = _envelope(special.hankel1e, 1).real.copy()
_H1_IMAG = _envelope(special.hankel1e, 1).imag.copy()
_K0 = _envelope(special.kve, 0)
_K1 = _envelope(special.kve, 1)
_COSINE = np.array([(-1) ** n / math.factorial(2 * n) for n in reversed(range(_TERMS))])
_SINE = np.array([(-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(_TERMS))])


@inlined
def _polynomial(coefficients: Array, t: float) -> float:
    total = 0.0
    for index in range(_TERMS):
        total = total * t + coefficients[index]
    return total


@inlined
def _series(x: float, sign: float) -> tuple[complex, complex]:
    """Orders 0 and 1 at small `x`: of H if `sign` is -1, of K if it is +1. Order 1 is minus the slope of 0."""
    ratio = sign * x * x / 4
    term = 1.0
    logarithm = math.log(x / 2) + np.euler_gamma  # Less the harmonic number of each term.
    regular = 1.0  # J or I.
    singular = logarithm  # Y or K, but for a factor.
    regular_slope = 0.0  # Each slope is times x.
    singular_slope = 1.0
    for n in range(1, _TERMS + 1):
        term *= ratio * (1.0 / (n * n))
        logarithm -= 1.0 / n
        regular += term
        singular += logarithm * term
        regular_slope += 2 * n * term
        singular_slope += (2 * n * logarithm + 1) * term
    if sign > 0:
        return complex(-singular), complex(singular_slope / x)
    order_0 = complex(regular, 2 / np.pi * singular)
    order_1 = complex(-regular_slope / x, -2 / np.pi * singular_slope / x)
    return order_0, order_1


@compiled
def _lowest_orders(wavenumbers: Array, distance: Array, radial: Array) -> None:
    """Fill `radial` (level, order, point) with orders 0 and 1: of H on the first level, and of K on the others.

    This is apart from `_waves`, and in one piece, because Numba compiles a helper again in each of its callers.
    """
    order_0 = radial[0, 0]
    order_1 = radial[0, 1]
    k = wavenumbers[0]
    # H, with no calls and no branches, so that it runs on vector registers.
    for point in range(len(distance)):
        x = k * distance[point]
        t = _SERIES_BELOW / x
        angle = x - 2 * np.pi * np.floor(x * (0.5 / np.pi) + 0.5)  # From -π to π.
        square = angle * angle
        size = math.sqrt(t * (1 / _SERIES_BELOW))
        wave = complex(size * _polynomial(_COSINE, square), size * angle * _polynomial(_SINE, square))
        order_0[point] = wave * complex(_polynomial(_H0_REAL, t), _polynomial(_H0_IMAG, t))
        order_1[point] = wave * complex(_polynomial(_H1_REAL, t), _polynomial(_H1_IMAG, t))

    # K, and both functions at small arguments.
    for level in range(len(radial)):
        order_0 = radial[level, 0]
        order_1 = radial[level, 1]
        for point in range(len(distance)):
            x = wavenumbers[level] * distance[point]
            if x < _SERIES_BELOW:
                order_0[point], order_1[point] = _series(x, 1.0 if level else -1.0)
            elif level and x < _DECAYED:
                t = _SERIES_BELOW / x
                size = math.exp(-x) / math.sqrt(x)
                order_0[point] = size * _polynomial(_K0, t)
                order_1[point] = size * _polynomial(_K1, t)
            elif level:
                order_0[point] = 0.0
                order_1[point] = 0.0


@compiled
def _waves(
    wavenumbers: Array,
    centres: Array,
    rows: Array,
    distance: Array,
    bearing: Array,
    radial: Array,
    turn: Array,
    waves: Array,
) -> None:
    """Fill `waves` from the `radial` functions of `_lowest_orders`. `turn` is room for exp(imθ)."""
    count = len(distance)
    start = 0
    for level in range(len(centres)):
        centre = centres[level]
        k = wavenumbers[level]
        sign = 1.0 if level else -1.0  # K or H.
        previous = radial[level, 0]  # The radial function of order m - 1.
        current = radial[level, 1]  # That of order m.
        for point in range(count):
            waves[rows[centre], point] = previous[point]
            turn[point] = bearing[point]
        highest_order = centre - start
        for m in range(1, highest_order + 1):
            of_plus_m = waves[rows[centre + m]]
            of_minus_m = waves[rows[centre - m]]
            parity = sign if m % 2 else 1.0
            for point in range(count):
                value = current[point]
                last = previous[point]
                of_plus_m[point] = value * turn[point]
                of_minus_m[point] = value * complex(parity * turn[point].real, -parity * turn[point].imag)
                # Order m + 1 takes the place of m - 1. Upward recurrence is stable for both H and K.
                step = 2 * m / k / distance[point]
                real = step * value.real + sign * last.real
                imaginary = step * value.imag + sign * last.imag
                previous[point] = complex(real, imaginary)
                turn[point] *= bearing[point]
            previous, current = current, previous
        start = centre + highest_order + 1


def leaving_waves(modes: Modes, distance: Array, bearing: Array, rows: Array | None = None) -> Array:
    """Leaving waves (mode, point) at `distance` [m], towards the unit complex numbers `bearing`.

    `rows` gives each mode's row, for another order than that of `modes`.
    """
    rows = np.arange(len(modes)) if rows is None else rows
    waves = np.empty((len(modes), len(distance)), dtype=complex)
    radial = np.empty((len(modes.centres), 2, len(distance)), dtype=complex)
    turn = np.empty(len(distance), dtype=complex)
    _lowest_orders(modes.wavenumbers, distance, radial)
    _waves(modes.wavenumbers, modes.centres, rows, distance, bearing, radial, turn, waves)
    return waves
