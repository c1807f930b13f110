"""The power of a device with one neighbour, at one frequency, for many places of that neighbour at once.

For two devices, equation (F2) of `interaction.equations` is::

    | I        inward | | y  |   | b  |
    | outward  I      | | y' | = | b' |

Here b is the device's own ambient wave, and a prime marks the neighbour. The first block row of the inverse is
(u, v), so the device hears y = u b + v b'. Its power comes from the entries of y that drive its PTO.
"""

import numpy as np
from scipy.special import jv

from wec_kit.interaction.fast.bessel import leaving_waves
from wec_kit.interaction.fast.reduction import Channel, block_by_wave
from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled

_HARMONICS = 30  # Of the waves' spread. With fewer directions than twice this, they are summed one by one.
_ECHOES = 3  # Round trips between the two devices. Each is a tenth of the last, or less.


def pair_power(channel: Channel, directions: Array, weights: Array, distance: Array, bearing: Array) -> Array:
    """One frequency's part of the yearly power [W]: (own kind, neighbour's kind, distance, bearing).

    The mean of |y|² over the `directions`, which count by their `weights`, needs only the covariances of b and b'.
    """
    kinds = len(channel.gain)
    rank = channel.rank
    distances = np.repeat(distance, len(bearing))
    towards = np.tile(np.exp(1j * bearing), len(distance))
    waves_out = leaving_waves(channel.differences, distances, towards).T
    waves_back = waves_out * (-1.0) ** channel.differences.m  # Reversing a pair flips its odd waves.

    power = np.zeros((kinds, kinds, len(distances)))
    for own, other in np.ndindex(kinds, kinds):
        outward = waves_out @ block_by_wave(channel.pattern, channel.listen[other], channel.emit[own])
        inward = waves_back @ block_by_wave(channel.pattern, channel.listen[own], channel.emit[other])
        mine = channel.ambient[own]
        theirs = channel.ambient[other]
        products = (weights * theirs[:, None] * mine.conj()).reshape(rank**2, -1).T
        cross = _delayed_sum(products, channel.k * distance, bearing, directions)
        _add_power(
            inward.reshape(-1, rank, rank),
            outward.reshape(-1, rank, rank),
            np.ascontiguousarray(cross, complex).reshape(-1, rank, rank),
            (weights * mine) @ mine.conj().T,
            (weights * theirs) @ theirs.conj().T,
            channel.gain[own],
            power[own, other],
        )
    return power.reshape(kinds, kinds, len(distance), len(bearing))


def _delayed_sum(products: Array, kd: Array, bearing: Array, directions: Array) -> Array:
    """Sum `products` over the directions, each with the phase by which its wave reaches the neighbour later."""
    if len(directions) <= 2 * _HARMONICS:
        delay = (kd[:, None, None] * np.cos(bearing[:, None] - directions)).astype(np.float32)
        phase = np.cos(delay) + 1j * np.sin(delay)
        return phase.reshape(-1, len(directions)) @ products.astype(np.complex64)
    # Jacobi and Anger's series for that phase, cut where the spread has no more harmonics.
    orders = np.arange(-_HARMONICS, _HARMONICS + 1)
    from_zero = np.arange(_HARMONICS + 1)
    radial = (1j**from_zero * jv(from_zero, kd[:, None]))[:, np.abs(orders)]
    angular = np.exp(1j * orders * bearing[:, None])
    harmonics = np.exp(-1j * orders[:, None] * directions) @ products
    return angular @ (radial[:, :, None] * harmonics)


@compiled
def _add_power(
    inward: Array, outward: Array, cross: Array, mine: Array, theirs: Array, gain: Array, power: Array
) -> None:
    """`cross`, `mine` and `theirs` are the covariances of b' with b, of b, and of b'."""
    rank = len(gain)
    u = np.empty(rank, np.complex128)
    v = np.empty(rank, np.complex128)
    for pair in range(len(power)):
        for driven in range(rank):
            if gain[driven] == 0:
                continue
            # One row of u = I - v·outward and of v = -u·inward, each found from the other in turn.
            for a in range(rank):
                v[a] = -inward[pair, driven, a]
            for _ in range(_ECHOES):
                for a in range(rank):
                    u[a] = 1.0 if a == driven else 0.0
                    for b in range(rank):
                        u[a] -= v[b] * outward[pair, b, a]
                for a in range(rank):
                    v[a] = 0
                    for b in range(rank):
                        v[a] -= u[b] * inward[pair, b, a]
            mean_square = 0.0
            for a in range(rank):
                for b in range(rank):
                    with_own = (u[a] * mine[a, b] + 2 * v[a] * cross[pair, a, b]) * u[b].conjugate()
                    from_neighbour = v[a] * theirs[a, b] * v[b].conjugate()
                    mean_square += with_own.real + from_neighbour.real
            power[pair] += gain[driven] * mean_square
