"""A climate sampled on a grid: one weight for each frequency and direction."""

import numpy as np

from wec_kit.support.checks import Array
from wec_kit.waves.climate import WaveClimate
from wec_kit.waves.grids import Grid

LONE_HARMONICS = 24  # A lone device's power is smooth in direction: it has fewer harmonics than this.


class Sea:
    """The sums of the paper's equations 3 and 4, prepared before any layout is seen.

    A climate has a few *shapes* in frequency and a few in direction. Its ``mixture`` says how much of each pair of
    shapes every sea state holds. So a sum over thousands of sea states is two small matrix products.

    Parameters
    ----------
    climate
        The sea states.
    grid
        The frequencies at which they are sampled.
    harmonics
        How fast the response varies with direction, in cycles around the compass.

    Attributes
    ----------
    omega
        Frequencies [rad/s].
    directions
        Directions of travel [rad].
    weights
        The year's mean squared amplitude [m²]: (frequency, direction).
    """

    def __init__(self, climate: WaveClimate, grid: Grid, harmonics: float) -> None:
        self.climate = climate
        self.grid = grid
        self.omega = grid.omega
        # A band of spectrum S is a wave of squared amplitude 2 S Δω.
        self._frequency_shapes = 2 * grid.width * climate.frequency_shapes(grid.omega)
        self.directions, self._direction_shapes = climate.direction_shapes(harmonics)
        self.weights = self.weights_for(climate.probability)

    def weights_for(self, probability: Array) -> Array:
        """The `weights` for other probabilities of the sea states."""
        amounts = probability @ self.climate.mixture
        amounts = amounts.reshape(len(self._frequency_shapes), -1)  # (frequency shape, direction shape)
        return self._frequency_shapes.T @ amounts @ self._direction_shapes

    def by_state(self, response: Array) -> Array:
        """Turn power in unit waves (frequency, direction, device) into (sea state, device) [W]."""
        by_frequency_shape = np.tensordot(self._frequency_shapes, response, 1)
        by_both_shapes = self._direction_shapes @ by_frequency_shape
        return self.climate.mixture @ by_both_shapes.reshape(-1, response.shape[-1])

    def by_state_and_frequency(self, values: Array) -> Array:
        """`by_state` for `values` (frequency, direction, ...), without the sum over frequency."""
        frequencies, directions, *other_axes = values.shape
        by_direction_shape = self._direction_shapes @ values.reshape(frequencies, directions, -1)
        by_frequency = []
        for amplitudes, spread in zip(self._frequency_shapes.T, by_direction_shape):
            by_both_shapes = np.multiply.outer(amplitudes, spread).reshape(-1, spread.shape[1])
            by_frequency.append(self.climate.mixture @ by_both_shapes)
        return np.stack(by_frequency, axis=1).reshape(-1, frequencies, *other_axes)

    def weights_by_device(self, factors: Array) -> Array:
        """`weights` (frequency, direction, device), with the sea states scaled by `factors` (state, device)."""
        amounts = self.climate.mixture.T @ (self.climate.probability[:, None] * factors)
        amounts = amounts.reshape(len(self._frequency_shapes), -1, factors.shape[1])
        by_frequency = np.tensordot(self._frequency_shapes.T, amounts, 1)
        return self._direction_shapes.T @ by_frequency

    def power_density(self, response: Array, factors: Array) -> Array:
        """Yearly power per unit frequency [W s/rad], (frequency, device), with the sea states so scaled."""
        power_in_band = (self.weights_by_device(factors) * response).sum(axis=1)
        return power_in_band / self.grid.width[:, None]
