"""The fast path's inner loops, compiled by Numba and cached on disk."""

import numpy as np
from numba import njit
from scipy import special

from wec_kit.hydro.partial_waves import Modes
from wec_kit.support.checks import Array

compiled = njit(cache=True, fastmath={"contract", "reassoc"}, error_model="numpy")


def leaving_waves(modes: Modes, distance: Array, bearing: Array) -> Array:
    """Leaving waves (point, mode) at `distance` [m], towards the unit complex numbers `bearing`."""
    waves = np.zeros((len(distance), len(modes)), dtype=complex)
    for level, (k, order, centre) in enumerate(zip(modes.wavenumbers, modes.orders, modes.centres)):
        x = k * distance
        if level == 0:
            _recur(waves, centre, order, x, bearing, -1.0, special.j0(x), special.j1(x), special.y0(x), special.y1(x))
        else:
            zero = np.zeros_like(x)
            _recur(waves, centre, order, x, bearing, 1.0, special.k0(x), special.k1(x), zero, zero)
    return waves


@compiled
def _recur(
    waves: Array,
    centre: int,
    order: int,
    x: Array,
    bearing: Array,
    sign: float,
    real_0: Array,
    real_1: Array,
    imag_0: Array,
    imag_1: Array,
) -> None:
    """Fill orders -order to order from orders 0 and 1. `sign` is -1 for H and +1 for K."""
    for point in range(len(x)):
        previous, current = complex(real_0[point], imag_0[point]), complex(real_1[point], imag_1[point])
        waves[point, centre] = previous
        turn, parity, step = 1.0 + 0.0j, 1.0, 2.0 / x[point]
        for m in range(1, order + 1):
            turn *= bearing[point]
            parity *= sign
            waves[point, centre + m] = current * turn
            waves[point, centre - m] = parity * current * turn.conjugate()
            previous, current = current, m * step * current + sign * previous


@compiled
def gather_blocks(blocks: Array, index: Array, rank: int, matrix: Array) -> None:
    """Set block (i, j) of `matrix` to row ``index[i, j]`` of `blocks`, and the diagonal blocks to identity."""
    for i in range(len(index)):
        for a in range(rank):
            row = matrix[i * rank + a]
            for j in range(len(index)):
                block = index[i, j]
                for b in range(rank):
                    row[j * rank + b] = blocks[block, a * rank + b]
            row[i * rank : (i + 1) * rank] = 0.0
            row[i * rank + a] = 1.0


@compiled
def mixed_blocks(
    waves: Array, index: Array, column: Array, sign: Array, listen: Array, emit: Array, matrix: Array
) -> None:
    """`gather_blocks` where devices differ: block (i, j) is -listen[i] Graf emit[j].

    ``index[i, j]`` is twice the pair's row of `waves`, plus one if reversed; ``sign[reversed]`` and
    `column` lay that row out as Graf's matrix.
    """
    count, rank, size = listen.shape
    arriving = np.empty((rank, size), dtype=np.complex128)
    for i in range(count):
        for j in range(count):
            row, signs = waves[index[i, j] // 2], sign[index[i, j] % 2]
            arriving[:] = 0.0
            for m in range(size):
                for n in range(size):
                    if signs[m, n] != 0.0:
                        entry = signs[m, n] * row[column[m, n]]
                        for b in range(rank):
                            arriving[b, m] += entry * emit[j, n, b]
            for a in range(rank):
                for b in range(rank):
                    total = 0.0j
                    for m in range(size):
                        total -= listen[i, a, m] * arriving[b, m]
                    matrix[i * rank + a, j * rank + b] = total if i != j else 1.0 * (a == b)


@compiled
def add_pair_forces(slope: Array, sensitivity: Array, rank: int, gradient: Array) -> None:
    """Add to `gradient` each pair's share: equal and opposite, since only its displacement matters.

    `slope` is the system matrix's derivative by each pair's displacement, later device less earlier;
    `sensitivity` is the adjoint times the solution.
    """
    for i in range(len(gradient)):
        for j in range(len(gradient)):
            total = 0.0
            for a in range(i * rank, (i + 1) * rank):
                for b in range(j * rank, (j + 1) * rank):
                    total += (slope[a, b] * sensitivity[a, b]).real
            gradient[max(i, j)] -= 2.0 * total
            gradient[min(i, j)] += 2.0 * total
