"""The pair table's layout in memory, and the compiled look-up in it.

Rows are even in the root of the distance. Columns are even in the `diamond angle`: a bearing that runs from 0 to 4
around the square |x| + |y| = 1, and so needs no arctangent.
"""

from typing import NamedTuple

import numpy as np

from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled, inlined

BEARINGS = 160  # About every two degrees, which resolves a shadow at ten wavelengths.


class TableData(NamedTuple):
    """ln K, and how to find a place in it."""

    log_ratio: Array  # (own kind, neighbour's kind, row, column), padded by `padded`.
    root_of_nearest: float  # Of the first row's distance [m].
    rows_per_root: float
    farthest: float  # The last row's distance [m].


def column_bearings() -> Array:
    """Each column's bearing [rad]."""
    quadrant, along_side = np.divmod(np.arange(BEARINGS) * 4 / BEARINGS, 1)
    in_first_quadrant = 1 - along_side + 1j * along_side
    return np.angle(in_first_quadrant * 1j**quadrant)


def padded(log_ratio: Array) -> Array:
    """Repeat the first columns and the last row at the ends, so that interpolation needs no test."""
    wrapped = np.pad(log_ratio, [(0, 0), (0, 0), (0, 0), (0, 2)], "wrap")
    return np.pad(wrapped, [(0, 0), (0, 0), (0, 1), (0, 0)], "edge").astype(np.float32)


@inlined
def _between(table: Array, row: int, down: float, column: int, across: float) -> float:
    near = table[row, column] + across * (table[row, column + 1] - table[row, column])
    far = table[row + 1, column] + across * (table[row + 1, column + 1] - table[row + 1, column])
    return near + down * (far - near)


@inlined
def look_up(data: TableData, own: int, other: int, dx: float, dy: float) -> tuple[float, float]:
    """ln K of a device with a neighbour at (dx, dy) [m], and of that neighbour."""
    distance = np.sqrt(dx * dx + dy * dy)
    root = np.sqrt(min(distance, data.farthest))
    place = max(root - data.root_of_nearest, 0.0) * data.rows_per_root
    row = int(place)
    down = place - row

    slant = dx / (abs(dx) + abs(dy))
    diamond_angle = 1 - slant if dy >= 0 else 3 + slant
    turn = diamond_angle * (BEARINGS / 4)
    column = int(turn)
    across = turn - column
    opposite = column + BEARINGS // 2 if column < BEARINGS // 2 else column - BEARINGS // 2

    fading = min(data.farthest / distance, 1.0)
    felt = _between(data.log_ratio[own, other], row, down, column, across)
    caused = _between(data.log_ratio[other, own], row, down, opposite, across)
    return fading * felt, fading * caused


@compiled
def log_ratios(data: TableData, xy: Array, kind: Array) -> Array:
    """ln K (device, neighbour) of the devices of each `kind`, which stand at the first of `xy` [m]."""
    logs = np.zeros((len(kind), len(kind)))
    for i in range(len(kind)):
        for j in range(i):
            logs[i, j], logs[j, i] = look_up(data, kind[i], kind[j], xy[j, 0] - xy[i, 0], xy[j, 1] - xy[i, 1])
    return logs
