"""Frequency grids: the paper's, a user's, and one fine enough for a given array."""

from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from wec_kit.support.checks import Array, InputError, finite, frozen
from wec_kit.waves.dispersion import group_velocity, wavenumber

MAX_FREQUENCIES = 20_000  # Enough for a farm 100 km across. More means a mistake of units.
PAPER_FREQUENCIES = frozen(0.3 + 0.09 * np.arange(20))
_IGNORED_TAIL = 2e-5  # The share of the power left out at each end of the band.
_FEWEST_FREQUENCIES = 8
_ROUND_TRIP = 2.2  # Extents that an echo travels: there and back, and 10 % more for repeated scattering.
_AUDIBLE_ECHO = 5e-4  # Of the power. An echo weaker than this may be aliased.
_LONGEST_OWN_DELAY = 1500.0  # [s], a step of 0.004 rad/s. A spectrum that is cut off would echo for ever.
_LITTLE_POWER = 0.05  # Of the spectrum's peak. Below this, aliasing costs little and the step may grow.
_FAINT_ECHO_EXPONENT = 0.75  # How sharply the step grows away from the peak, once spreading weakens echoes.
_RESOLVED_SHARE = 0.9  # Directions are chosen to resolve the waves that hold this share of the power.


class Grid(NamedTuple):
    """Frequencies [rad/s], and the band [rad/s] that each stands for."""

    omega: Array
    width: Array


def fixed_grid(frequencies: Any) -> Grid:
    """The grid on given frequencies [rad/s], in any order and at any spacing."""
    omega = np.sort(finite(frequencies, "frequencies"), axis=None)
    if len(omega) < 2 or omega[0] <= 0 or (np.diff(omega) == 0).any():
        raise InputError(
            "frequencies must hold two or more distinct values above zero, in rad/s. "
            "For one regular wave, use solve_array."
        )
    _check_size(len(omega), "Pass fewer.")
    return Grid(frozen(omega), frozen(np.gradient(omega)))


def _check_size(count: int, remedy: str) -> None:
    if count > MAX_FREQUENCIES:
        raise InputError(f"This needs {count:,} frequencies, and the limit is {MAX_FREQUENCIES:,}. {remedy}")


class PowerSpectrum:
    """Where in frequency a lone device earns its power, and so where an array must be sampled.

    A wave that crosses the array and comes back is late by τ = 2 · extent / group velocity, and makes
    the power oscillate as exp(iωτ). A sum with step Δω confuses that with a constant once τ reaches
    2π/Δω. So the step is 2π over the longest delay, plus the delay in the lone device's own spectrum.

    Parameters
    ----------
    omega
        Fine, evenly spaced frequencies [rad/s].
    density
        Yearly mean power per unit frequency [W s/rad].
    depth
        Water depth [m].
    """

    def __init__(self, omega: Array, density: Array, depth: float) -> None:
        self.omega = omega
        self.density = density
        self.depth = depth

        power_below = cumulative_trapezoid(density, omega, initial=0)
        self._share_below = power_below / power_below[-1]
        first, last = np.searchsorted(self._share_below, [_IGNORED_TAIL, 1 - _IGNORED_TAIL])
        self._band = slice(max(first - 1, 0), last + 1)
        self._own_delay = _longest_delay(omega, density)

        # Smoothed over a fortieth of the range, so that the step changes slowly from sample to sample.
        smooth = gaussian_filter1d(density, len(omega) / 40, mode="nearest")
        self._over_peak = smooth / smooth.max()
        self._importance = np.sqrt(smooth / (smooth + _LITTLE_POWER * smooth.max()))

    def grid(
        self, extent: float, refinement: float = 1.0, offset: float = 0.5, faintness: float = 0.0
    ) -> Grid:
        """The grid for an array `extent` [m] across.

        The step is divided by `refinement`. Each sample sits `offset` of the way through its band. Where
        echoes are faint (`faintness` 1), they are resolved only where most of the power is.
        """
        omega = self.omega[self._band]
        echo_delay = _ROUND_TRIP * extent / group_velocity(omega, self.depth)
        importance_if_faint = self._over_peak ** (_FAINT_ECHO_EXPONENT * faintness)
        importance = np.minimum(self._importance, importance_if_faint)[self._band]
        delay = self._own_delay + echo_delay * importance

        # The step varies, so samples are spaced evenly in the running count of steps.
        steps_per_omega = refinement * delay / (2 * np.pi)
        steps_below = cumulative_trapezoid(steps_per_omega, omega, initial=0)
        count = max(int(np.ceil(steps_below[-1])), _FEWEST_FREQUENCIES)
        _check_size(count, f"The layout is {extent:,.0f} m across: check its units, or pass `frequencies`.")
        step = steps_below[-1] / count
        samples = np.interp((np.arange(count) + offset) * step, steps_below, omega)
        widths = step / np.interp(samples, omega, steps_per_omega)
        return Grid(frozen(samples), frozen(widths))

    def harmonics(self, extent: float) -> float:
        """Cycles around the compass in the response of an array `extent` [m] across."""
        highest = np.interp(_RESOLVED_SHARE, self._share_below, self.omega)
        return float(extent * wavenumber(highest, self.depth))

    def share_outside(self, low: float, high: float) -> float:
        """The share of the power below `low` or above `high` [rad/s].

        Beyond the device's range the power is taken to fall from its last value as ω⁵ and ω⁻⁵ do.
        """
        below_low, below_high = np.interp([low, high], self.omega, self._share_below)
        tail_widths = self.omega[[0, -1]] / [6, 4]  # The integrals of those two powers.
        tails = self.density[[0, -1]] @ tail_widths / np.trapezoid(self.density, self.omega)
        return float(1 - (below_high - below_low) / (1 + tails))


def _longest_delay(omega: Array, density: Array) -> float:
    """The last audible echo [s] in a spectrum's Fourier transform. A sharp resonance rings for long."""
    padded = 8 * len(omega)  # Zeros, which sample the delays more finely.
    echo = np.abs(np.fft.rfft(density, padded))
    delays = 2 * np.pi * np.fft.rfftfreq(padded, omega[1] - omega[0])
    last_audible = np.flatnonzero(echo > _AUDIBLE_ECHO * echo[0])[-1]
    return min(delays[last_audible], _LONGEST_OWN_DELAY)
