"""Every pair of devices, in batches that fit the processor's cache, and the compiled loops over them.

A pair's two blocks of the system matrix are held as (even, odd): block (later, earlier) is their sum and
block (earlier, later) their difference, since reversing a pair only flips its odd partial waves.
Indices are made unsigned in the loops, which spares Numba its test for negative ones.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled

_SAME_DISPLACEMENT = 2.0**-26  # [m]: above the rounding of a lattice's positions, and far below any effect.
_TILE = 24  # Devices on the side of a square of pairs that are handled together.
_BATCH = _TILE**2
_LATTICE_SHARE = 0.9  # A first batch with a smaller share of distinct displacements may be from a lattice.
_MOST_DISTINCT = 20  # Displacements for each device. A lattice has about two; more would not fit the cache.


class Pairs(NamedTuple):
    """A batch of pairs.

    Attributes
    ----------
    later
        Each pair's down-wave device.
    earlier
        Each pair's up-wave device.
    row
        Each pair's index into the distinct displacements.
    distance
        The length [m] of each of those.
    bearing
        Its direction, from the earlier device to the later, as a unit complex number.
    """

    later: Array
    earlier: Array
    row: Array
    distance: Array
    bearing: Array


@lru_cache(maxsize=8)
def _tiled(count: int) -> tuple[Array, Array]:
    later, earlier = np.tril_indices(count, -1)
    tile = later // _TILE * count + earlier // _TILE
    order = np.argsort(tile, kind="stable")
    return later[order], earlier[order]


def batches(position: Array, alike: bool) -> list[Pairs]:
    """The pairs of complex `position` [m]. Devices that are `alike` on a lattice share O(N) displacements."""
    later, earlier = _tiled(len(position))
    displacement = position[later] - position[earlier]

    def batch(pairs: slice, row: Array, distinct: Array) -> Pairs:
        distance = np.abs(distinct)
        return Pairs(later[pairs], earlier[pairs], row, distance, distinct / distance)

    if alike and len(later):
        rounded = np.round(displacement / _SAME_DISPLACEMENT)
        sample = rounded[:_BATCH]
        if len(np.unique(sample)) < _LATTICE_SHARE * len(sample):
            _, first, row = np.unique(rounded, return_index=True, return_inverse=True)
            if len(first) < max(_BATCH, _MOST_DISTINCT * len(position)):
                return [batch(slice(None), row, displacement[first])]
    parts = [slice(start, start + _BATCH) for start in range(0, len(later), _BATCH)]
    return [batch(part, np.arange(len(later[part])), displacement[part]) for part in parts]


@compiled
def place_blocks(even: Array, odd: Array, later: Array, earlier: Array, row: Array, matrix: Array) -> None:
    """Write each pair's two blocks into `matrix`, of shape (device, rank, device, rank)."""
    rank = matrix.shape[1]
    for pair in range(len(row)):
        i = np.uint64(later[pair])
        j = np.uint64(earlier[pair])
        source = np.uint64(row[pair])
        for a in range(rank):
            for b in range(rank):
                entry = np.uint64(a * rank + b)
                even_part = even[source, entry]
                odd_part = odd[source, entry]
                matrix[i, a, j, b] = even_part + odd_part
                matrix[j, a, i, b] = even_part - odd_part


@compiled
def set_diagonal(matrix: Array) -> None:
    """Make each device's own block the identity."""
    for i in range(len(matrix)):
        for a in range(matrix.shape[1]):
            for b in range(matrix.shape[1]):
                matrix[i, a, i, b] = a == b


@compiled
def mixed_blocks(
    waves: Array, later: Array, earlier: Array, column: Array, sign: Array, listen: Array, emit: Array
) -> Array:
    """(even, odd) of -L W E, where each device has its own L, `listen`, and E, `emit`.

    `column`, and ``sign[0]`` there or ``sign[1]`` back, lay a pair's row of `waves` out as Graf's matrix.
    """
    _, rank, size = listen.shape
    blocks = np.zeros((2, len(later), rank * rank), dtype=np.complex128)
    arriving = np.empty((size, rank), dtype=np.complex128)
    for pair in range(len(later)):
        for back in range(2):
            i, j = (earlier[pair], later[pair]) if back else (later[pair], earlier[pair])
            arriving[:] = 0.0  # W E
            for m in range(size):
                for n in range(size):
                    if sign[back, m, n] != 0.0:
                        entry = sign[back, m, n] * waves[pair, column[m, n]]
                        for b in range(rank):
                            arriving[m, b] += entry * emit[j, n, b]
            for a in range(rank):
                for b in range(rank):
                    total = 0.0j
                    for m in range(size):
                        total -= listen[i, a, m] * arriving[m, b]
                    # Half the sum of there and back, and half their difference.
                    blocks[0, pair, a * rank + b] += 0.5 * total
                    blocks[1, pair, a * rank + b] += (0.5 - back) * total
    return blocks


@compiled
def add_gradient(
    even: Array, odd: Array, later: Array, earlier: Array, row: Array, sensitivity: Array, gradient: Array
) -> None:
    """Add each pair's share of the gradient: equal and opposite, since only its displacement matters.

    `even` and `odd` hold the blocks' derivatives by x, then by y. `sensitivity`, shaped like the matrix,
    is the adjoint times the solution.
    """
    rank = sensitivity.shape[1]
    for pair in range(len(row)):
        i = np.uint64(later[pair])
        j = np.uint64(earlier[pair])
        source = np.uint64(row[pair])
        by_x = 0.0
        by_y = 0.0
        for a in range(rank):
            for b in range(rank):
                there = sensitivity[i, a, j, b]
                back = sensitivity[j, a, i, b]
                x = np.uint64(a * rank + b)
                y = np.uint64((rank + a) * rank + b)
                by_x += (even[source, x] * (there + back) + odd[source, x] * (there - back)).real
                by_y += (even[source, y] * (there + back) + odd[source, y] * (there - back)).real
        gradient[i, 0] -= 2 * by_x
        gradient[j, 0] += 2 * by_x
        gradient[i, 1] -= 2 * by_y
        gradient[j, 1] += 2 * by_y
