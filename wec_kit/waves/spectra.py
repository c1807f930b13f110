"""Spectral shapes, directional spreading, and conversions of periods and bearings."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from wec_kit.support.checks import Array, one_of

PERIOD_KINDS = ("tp", "te", "tz")
CONVENTIONS = {
    "from": "compass degrees that waves come from",
    "towards": "compass degrees that waves go towards",
    "cartesian": "degrees of travel, anticlockwise from east",
}


# JONSWAP's widths of the peak, below it and above it, as shares of its frequency.
_WIDTH_BELOW = 0.07
_WIDTH_ABOVE = 0.09
_NO_ENERGY_BELOW = 0.1  # Of the peak's frequency. Lower ratios would overflow, to the same result of zero.


def _shape(ratio: Array, gamma: float) -> Array:
    """JONSWAP, unscaled, against ω over the peak's ω."""
    ratio = np.maximum(ratio, _NO_ENERGY_BELOW)
    bretschneider = ratio**-5 * np.exp(-1.25 * ratio**-4)
    width = np.where(ratio <= 1, _WIDTH_BELOW, _WIDTH_ABOVE)
    enhancement = gamma ** np.exp(-((ratio - 1) ** 2) / (2 * width**2))
    return bretschneider * enhancement


@lru_cache
def _moment(order: int, gamma: float) -> float:
    """A moment of `_shape`. The second converges slowly, hence the long tail and the steps in ln ω."""
    log_ratio = np.linspace(np.log(0.2), np.log(2000), 20_001)
    ratio = np.exp(log_ratio)
    return float(np.trapezoid(_shape(ratio, gamma) * ratio ** (order + 1), log_ratio))


def jonswap(omega: ArrayLike, hs: ArrayLike, tp: ArrayLike, gamma: float = 3.3) -> Array:
    """The JONSWAP spectrum of Hasselmann et al. (1973), scaled so that its integral over all frequencies is Hs²/16.

    Parameters
    ----------
    omega
        Frequency [rad/s]. It is broadcast with `hs` and `tp`.
    hs
        Significant wave height [m].
    tp
        Peak period [s].
    gamma
        Peak enhancement. 1 gives the Bretschneider spectrum.

    Returns
    -------
    ndarray
        Variance density [m² s/rad].
    """
    peak = 2 * np.pi / np.asarray(tp)
    variance = np.asarray(hs) ** 2 / 16
    shape = _shape(np.asarray(omega) / peak, gamma)
    area_under_shape = peak * _moment(0, gamma)
    return variance * shape / area_under_shape


def period_over_tp(kind: str, gamma: float) -> float:
    """Tp, Te or Tz as a fraction of Tp, for a JONSWAP spectrum."""
    area = _moment(0, gamma)
    ratios = {"tp": 1.0, "te": _moment(-1, gamma) / area, "tz": (area / _moment(2, gamma)) ** 0.5}
    return ratios[one_of(kind, PERIOD_KINDS, "period")]


def wrap(angle: ArrayLike) -> Array:
    """The same angle [rad], from -π up to π."""
    return (np.asarray(angle) + np.pi) % (2 * np.pi) - np.pi


def cos_2s(angle: Array, spreading: float | Array) -> Array:
    """The spreading cos^(2s)(θ/2) of Longuet-Higgins et al. (1963), unscaled, at `angle` [rad] from the mean."""
    return np.abs(np.cos(angle / 2)) ** (2 * spreading)


def coming_from(degrees: Array, convention: str) -> Array:
    """Degrees in one of the `CONVENTIONS` as compass bearings that waves come from, or the other way round."""
    return {"from": degrees, "towards": degrees + 180, "cartesian": 270 - degrees}[convention]


def direction_from_bearing(bearing: ArrayLike) -> Array:
    """Turn compass degrees that waves come from into radians of travel, anticlockwise from east."""
    return wrap(np.radians((270 - np.asarray(bearing, dtype=float)) % 360))


def bearing_from_direction(direction: ArrayLike) -> Array:
    """The inverse of `direction_from_bearing`."""
    return (270 - np.degrees(direction)) % 360
