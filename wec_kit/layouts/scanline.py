"""Which nodes of a lattice lie in a polygon, row by row. Compiled, since a search asks millions of times.

The node (i, j) is at origin + i·u + j·v. In the coordinates (i, j) the rows are level, and nodes are whole numbers.
"""

import numpy as np

from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled_exactly

_START, _END = 0, 1  # The two ends of an edge.
_I, _J = 0, 1


@compiled_exactly
def _to_lattice_coordinates(cell: Array, edges: Array, mapped: Array) -> tuple[float, float]:
    """Fill in `mapped`, which is shaped like `edges`, and return the least and the greatest j."""
    ux, uy, vx, vy, x0, y0 = cell
    scale = 1.0 / (ux * vy - uy * vx)
    lowest = np.inf
    highest = -np.inf
    for edge in range(len(edges)):
        for end in (_START, _END):
            x = edges[edge, end, 0] - x0
            y = edges[edge, end, 1] - y0
            mapped[edge, end, _I] = (x * vy - y * vx) * scale
            mapped[edge, end, _J] = (y * ux - x * uy) * scale
        lowest = min(lowest, mapped[edge, _START, _J])
        highest = max(highest, mapped[edge, _START, _J])
    return lowest, highest


@compiled_exactly
def _scan(cell: Array, edges: Array, mapped: Array, crossings: Array, nodes: Array) -> int:
    """Count the nodes inside `edges`, and list in `nodes` as many as fit. The other two arrays are scratch."""
    lowest, highest = _to_lattice_coordinates(cell, edges, mapped)
    count = 0
    for row in range(int(np.ceil(lowest)), int(np.floor(highest)) + 1):
        # Where the row crosses the boundary, kept sorted by insertion.
        found = 0
        for edge in range(len(edges)):
            j_start = mapped[edge, _START, _J]
            j_end = mapped[edge, _END, _J]
            if (j_start <= row) != (j_end <= row):
                share = (row - j_start) / (j_end - j_start)
                i_start = mapped[edge, _START, _I]
                crossing = i_start + share * (mapped[edge, _END, _I] - i_start)
                slot = found
                while slot and crossings[slot - 1] > crossing:
                    crossings[slot] = crossings[slot - 1]
                    slot -= 1
                crossings[slot] = crossing
                found += 1

        # The row enters the area at one crossing, and leaves at the next.
        for entry in range(0, found - 1, 2):
            first = int(np.ceil(crossings[entry]))
            inside = int(np.floor(crossings[entry + 1])) - first + 1
            for step in range(min(inside, len(nodes) - count)):
                nodes[count + step, _I] = first + step
                nodes[count + step, _J] = row
            count += inside
    return count


@compiled_exactly
def count_nodes(cells: Array, edges: Array) -> Array:
    """The number of nodes inside `edges`, for each row (ux, uy, vx, vy, x0, y0) of `cells`."""
    mapped = np.empty(edges.shape)
    crossings = np.empty(len(edges))
    no_list = np.empty((0, 2), dtype=np.int64)
    counts = np.empty(len(cells), dtype=np.int64)
    for index in range(len(cells)):
        counts[index] = _scan(cells[index], edges, mapped, crossings, no_list)
    return counts


@compiled_exactly
def list_nodes(cell: Array, edges: Array) -> Array:
    """The indices (i, j) of one cell's nodes inside `edges`."""
    mapped = np.empty(edges.shape)
    crossings = np.empty(len(edges))
    count = _scan(cell, edges, mapped, crossings, np.empty((0, 2), dtype=np.int64))
    nodes = np.empty((count, 2), dtype=np.int64)
    _scan(cell, edges, mapped, crossings, nodes)
    return nodes
