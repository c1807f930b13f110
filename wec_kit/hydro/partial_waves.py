"""Cylindrical partial waves: the basis in which devices talk to each other.

A mode is a pair (depth mode l, order m). Depth mode 0 propagates; the others are evanescent::

    arriving:  J_m(k r) exp(imθ) Z_0(z)    I_m(k_l r) exp(imθ) Z_l(z)
    leaving:   H_m(k r) exp(imθ) Z_0(z)    K_m(k_l r) exp(imθ) Z_l(z)

Z_0 is 1 at the surface, so that coefficients are metres of elevation, and every Z_l has the same norm.
Plane waves are expanded by the series of Jacobi and Anger: see Abramowitz and Stegun (1964), 9.1.41.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from wec_kit.support.checks import Array, frozen
from wec_kit.waves.dispersion import evanescent_wavenumbers, wavenumber

_DEEP_KH = 50.0  # The sea bed is not felt beyond this, and cosh² would overflow.
_LEAST_REACH = 1e-150  # An evanescent mode's reach underflows in a wide farm, and is divided by.


@dataclass(frozen=True, eq=False)
class Modes:
    """The partial waves kept at one frequency.

    Attributes
    ----------
    wavenumbers
        One for each depth mode [rad/m].
    orders
        The highest |m| of each depth mode.
    depth
        Water depth [m].
    """

    wavenumbers: Array
    orders: tuple[int, ...]
    depth: float

    @classmethod
    def at(cls, omega: float, depth: float, order: int, evanescent: int = 0) -> Self:
        """Orders up to `order`, in the propagating mode and in `evanescent` more, at `omega` [rad/s]."""
        roots = np.append(wavenumber(omega, depth), evanescent_wavenumbers(omega, depth, evanescent))
        return cls(roots, (order,) * len(roots), depth)

    def with_orders(self, orders: tuple[int, ...]) -> Self:
        """The first depth modes, with other highest orders."""
        return type(self)(self.wavenumbers[: len(orders)], orders, self.depth)

    def covering(self, needed: Array) -> Self:
        """The fewest depth modes and orders that include every mode marked `needed`."""
        orders = np.zeros(self.level[needed].max(initial=0) + 1, dtype=int)
        np.maximum.at(orders, self.level[needed], np.abs(self.m[needed]))
        return self.with_orders(tuple(orders.tolist()))

    @property
    def level(self) -> Array:
        """Each mode's depth mode l."""
        return _listing(self.orders).level

    @property
    def m(self) -> Array:
        """Each mode's order m."""
        return _listing(self.orders).m

    @property
    def centres(self) -> Array:
        """Where each depth mode's order 0 is in the list."""
        return _listing(self.orders).centres

    def __len__(self) -> int:
        return len(self.m)

    def index(self, level: Array | int, m: Array | int) -> Array:
        """Where modes (level, m) are in this list."""
        return self.centres[level] + m

    def radial(self, radius: Array | float, multiple: int = 1) -> Array:
        """H or K at `radius` [m], for each mode. Its order is m, or a `multiple` of m."""
        # Bessel functions are slow, so each |m| is taken once: H₋ₘ = (-1)ᵐ Hₘ, and K₋ₘ = Kₘ.
        is_taken = self.m >= 0
        order = multiple * self.m[is_taken]
        argument = self.wavenumbers[self.level[is_taken]] * radius
        values = np.empty(argument.shape, dtype=complex)
        split = self.orders[0] + 1  # The propagating modes come first.
        values[..., :split] = special.hankel1(order[:split], argument[..., :split])
        values[..., split:] = special.kv(order[split:], argument[..., split:])
        listing = _listing(self.orders)
        return values[..., listing.by_size] * listing.parity**multiple

    def reach(self, spacing: float) -> Array:
        """Weights w such that no Graf coefficient between modes m and n at `spacing` [m] is over w_m w_n."""
        return np.sqrt(np.abs(self.radial(spacing, multiple=2))) + _LEAST_REACH

    def plane_wave(self, directions: Array) -> Array:
        """Coefficients (mode, direction) of unit plane waves with a crest on the axis."""
        waves = np.zeros((len(self), np.size(directions)), dtype=complex)
        waves[self.level == 0] = _remembered_waves(self.orders[0], np.asarray(directions, float).tobytes())
        return waves

    def graf(self, displacement: Array) -> Array:
        """Graf's addition theorem: waves leaving one axis, as waves arriving at another.

        For H it is equation 9.1.79 of Abramowitz and Stegun (1964). Kagemoto and Yue (1986) use it with K too.

        Parameters
        ----------
        displacement
            The receiver's position less the source's [m], shape (pair, 2).

        Returns
        -------
        ndarray
            Shape (pair, arriving mode, leaving mode).
        """
        pattern = graf_pattern(self.orders)
        distance, which = np.unique(np.hypot(*displacement.T), return_inverse=True)  # Pairs share them.
        bearing = np.arctan2(displacement[:, 1], displacement[:, 0])[:, None]
        differences = self.with_orders(pattern.orders)
        leaving = differences.radial(distance[:, None])[which] * np.exp(1j * differences.m * bearing)
        return leaving[:, pattern.column] * pattern.sign

    @cached_property
    def norm(self) -> float:
        """The integral of Z² over the depth [m]."""
        k = self.wavenumbers[0]
        kh = min(k * self.depth, _DEEP_KH)
        return float((kh / np.cosh(kh) ** 2 + np.tanh(kh)) / (2 * k))

    def vertical(self, z: Array) -> tuple[Array, Array]:
        """Z and dZ/dz [1/m] at heights `z` [m], each of shape (point, depth mode)."""
        k = self.wavenumbers[0]
        h = self.depth
        z = z[:, None]
        # cosh k(z + h) / cosh kh, in exponentials that cannot overflow.
        from_surface = np.exp(k * z)
        from_bed = np.exp(-k * (z + 2 * h))
        at_surface = 1 + np.exp(-2 * k * h)
        propagating = (from_surface + from_bed) / at_surface
        propagating_slope = k * (from_surface - from_bed) / at_surface

        roots = self.wavenumbers[1:]
        size = np.sqrt(2 * self.norm / (h + np.sin(2 * roots * h) / (2 * roots)))
        evanescent = size * np.cos(roots * (z + h))
        evanescent_slope = -roots * size * np.sin(roots * (z + h))
        return np.hstack([propagating, evanescent]), np.hstack([propagating_slope, evanescent_slope])

    def arriving(self, points: Array, normals: Array) -> tuple[Array, Array]:
        """Arriving waves at `points` [m], and their slopes along `normals`, each (point, mode)."""
        # A horizontal derivative moves the order by one, so one more order is needed.
        wider = self.with_orders(tuple(order + 1 for order in self.orders))
        in_plan = wider._arriving_in_plan(points)
        below, same, above = (in_plan[:, wider.index(self.level, self.m + shift)] for shift in (-1, 0, 1))
        normal = (normals[:, 0] + 1j * normals[:, 1])[:, None]
        sign = np.where(self.level == 0, -1, 1)  # The recurrences of J and of I differ in this sign.
        sideways = self.wavenumbers[self.level] / 2 * (normal * below + sign * normal.conj() * above)
        height, rise = (values[:, self.level] for values in self.vertical(points[:, 2]))
        return same * height, sideways * height + same * rise * normals[:, 2:]

    def _arriving_in_plan(self, points: Array) -> Array:
        """J or I, times exp(imθ): (point, mode)."""
        # Bessel functions are slow, so each radius and each |m| is taken once.
        radius = np.hypot(points[:, 0], points[:, 1])
        _, first, ring = np.unique((radius / radius.max()).round(12), return_index=True, return_inverse=True)
        radial = np.empty((len(first), len(self)))
        for level, (k, order) in enumerate(zip(self.wavenumbers, self.orders)):
            bessel, parity = (special.iv, 1) if level else (special.jv, -1)
            m = np.arange(order + 1)
            values = bessel(m, k * radius[first, None])
            radial[:, self.index(level, m)] = values
            radial[:, self.index(level, -m)] = values * parity**m
        top = max(self.orders)
        bearing = np.arctan2(points[:, 1], points[:, 0])
        turns = np.exp(1j * np.arange(-top, top + 1) * bearing[:, None])
        return radial[ring] * turns[:, top + self.m]


class _Listing(NamedTuple):
    level: Array
    m: Array
    centres: Array
    by_size: Array  # Where each mode's (level, |m|) is, in the list of those with m ≥ 0.
    parity: Array  # The sign of its radial function, against that one's.


def jacobi_anger(order: int, directions: Array) -> Array:
    """Plane waves towards `directions` β [rad], as (m, direction): the coefficient of J_m is i^m exp(-imβ)."""
    m = np.arange(-order, order + 1)[:, None]
    return np.exp(1j * m * (np.pi / 2 - directions))


@lru_cache(maxsize=8)  # A model asks for the same directions at each of its frequencies.
def _remembered_waves(order: int, directions: bytes) -> Array:
    return frozen(jacobi_anger(order, np.frombuffer(directions)))


@lru_cache(maxsize=1024)
def _listing(orders: tuple[int, ...]) -> _Listing:
    level = np.repeat(np.arange(len(orders)), 2 * np.array(orders) + 1)
    m = np.concatenate([np.arange(-order, order + 1) for order in orders])
    centres = np.flatnonzero(m == 0)
    by_size = (np.cumsum(m >= 0) - 1)[centres[level] + np.abs(m)]
    parity = np.where((level == 0) & (m < 0), (-1.0) ** m, 1.0)
    return _Listing(*map(frozen, (level, m, centres, by_size, parity)))


class GrafPattern(NamedTuple):
    """The layout of Graf's matrix. Entry (m, n) is the leaving wave of order n - m, with a sign.

    Attributes
    ----------
    orders
        The highest orders of those leaving waves.
    column
        Which of them each entry is.
    sign
        Each entry's sign; zero between depth modes, which do not mix in open water.
    sign_back
        The same for the pair reversed, which flips the odd orders.
    """

    orders: tuple[int, ...]
    column: Array
    sign: Array
    sign_back: Array


@lru_cache(maxsize=256)
def graf_pattern(orders: tuple[int, ...]) -> GrafPattern:
    """The layout of Graf's matrix for modes with these highest `orders`."""
    modes = Modes(np.ones(len(orders)), orders, 1.0)  # Only their listing is used.
    differences = modes.with_orders(tuple(2 * order for order in orders))
    same_level = modes.level[:, None] == modes.level
    column = differences.index(modes.level[:, None], same_level * (modes.m - modes.m[:, None]))
    sign = same_level * np.where(modes.level > 0, (-1.0) ** modes.m, 1.0)[:, None]
    sign_back = sign * (-1.0) ** differences.m[column]
    return GrafPattern(differences.orders, frozen(column), frozen(sign), frozen(sign_back))
