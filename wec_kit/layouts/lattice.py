"""The paper's four-parameter lattice."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wec_kit.layouts.area import Area
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, angle, assign, finite, number, positive
from wec_kit.support.compilation import compiled_exactly

MAX_NODES = 1_000_000  # Far more than can be solved, so more means a mistake of units.
# The six numbers [m] of a cell: the step along a row, the step along a column, and the origin.
ROW, COLUMN, ORIGIN = slice(0, 2), slice(2, 4), slice(4, 6)
_LEAST_ANGLE = 1e-6  # [rad] between rows and columns, below which they are parallel.

_START, _END = 0, 1  # The two ends of an edge.
_I, _J = 0, 1


def cells(parameters: Array, origin: Array | tuple[float, float] = (0.0, 0.0)) -> Array:
    """Rows of (a, b, alpha, delta) as rows of (row vector, column vector, origin), six numbers [m] each."""
    a, b, alpha, delta = np.moveaxis(parameters, -1, 0)
    result = np.empty((*np.shape(a), 6))
    row = result[..., ROW]
    row[..., 0] = b * np.cos(alpha)
    row[..., 1] = b * np.sin(alpha)
    column = result[..., COLUMN]
    column[..., 0] = a * np.cos(alpha + delta)
    column[..., 1] = a * np.sin(alpha + delta)
    result[..., ORIGIN] = origin
    return result


def steps(cell: Array) -> Array:
    """The matrix that turns a node's indices (along the row, along the column) into metres from the origin."""
    return np.array([cell[ROW], cell[COLUMN]])


def count_devices(parameters: Array, area: Area) -> Array:
    """The number of nodes in `area` for each row (a, b, alpha, delta) of `parameters`."""
    return count_nodes(cells(parameters), area.frame_edges)


@checked
@dataclass(frozen=True)
class Lattice:
    """Rows and columns of devices.

    Parameters
    ----------
    a
        The step [m] along a column.
    b
        The step [m] along a row.
    alpha
        The rows' angle [rad] from the area's x axis.
    delta
        The angle [rad] from rows to columns.
    origin
        Where one node sits [m], from the south-west corner of the area's bounding rectangle.

    Examples
    --------
    >>> square = wk.Lattice(a=100, b=100, alpha=0, delta=np.pi / 2)
    >>> square.fill(wk.Area.rectangle(200, 100)).shape
    (6, 2)
    """

    a: float
    b: float
    alpha: float
    delta: float
    origin: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        origin = finite(self.origin, "origin")
        if origin.shape != (2,):
            raise InputError(f"origin must be (x, y) in metres; got shape {origin.shape}.")
        assign(
            self,
            a=positive(self.a, "a"),
            b=positive(self.b, "b"),
            alpha=number(self.alpha, "alpha"),
            delta=number(self.delta, "delta"),
            origin=tuple(origin.tolist()),
        )
        if not _LEAST_ANGLE < self.delta < np.pi - _LEAST_ANGLE:
            raise InputError(f"delta is {self.delta:g}. Give an angle between 0 and π, in radians.")
        angle(self.alpha, "alpha")

    @classmethod
    def from_cell(cls, cell: Array) -> Self:
        """The lattice of a `cell`, in its one form with alpha from 0 to π and delta from π/3 to π/2."""
        u = complex(*cell[ROW])
        v = complex(*cell[COLUMN])
        while True:  # Lagrange's reduction, to the two shortest vectors.
            u, v = sorted((u, v), key=abs)
            overlap = (v / u).real
            if abs(overlap) <= 0.5 + 1e-12:  # The slack ends the loop on a triangular lattice.
                break
            v -= round(overlap) * u
        if (v / u).real < 0:  # An acute angle between them.
            v = -v
        row, column = (u, v) if (v / u).imag > 0 else (v, u)
        alpha = np.angle(row) % np.pi
        delta = np.clip(np.angle(column / row), np.pi / 3, np.pi / 2)
        return cls(abs(column), abs(row), float(alpha), float(delta), tuple(cell[ORIGIN]))

    @property
    def parameters(self) -> Array:
        """(a, b, alpha, delta)."""
        return np.array([self.a, self.b, self.alpha, self.delta])

    @property
    def cell(self) -> Array:
        """The row vector, the column vector and the origin: six numbers [m]."""
        return cells(self.parameters, self.origin)

    def nodes(self, area: Area) -> Array:
        """The indices (along the row, along the column) of the nodes in `area`."""
        sine = np.sin(self.delta)
        cells_inside = area.size / (self.a * self.b * sine)
        rows_across = area.side / (min(self.a, self.b) * sine)
        estimate = max(cells_inside, rows_across)
        if estimate > MAX_NODES:
            raise InputError(
                f"This lattice has about {estimate:.2g} nodes in the area, and the limit is {MAX_NODES:,}. "
                "Check that a and b are in metres."
            )
        return list_nodes(self.cell, area.frame_edges)

    def fill(self, area: Area) -> Array:
        """Positions [m], shape (N, 2), of the nodes in `area`. Nodes on its boundary count."""
        cell = self.cell
        xy = area.from_frame(self.nodes(area) @ steps(cell) + cell[ORIGIN])
        return np.clip(xy, *area.bounds)


# Which nodes lie in a polygon, row by row. This is compiled, since a search asks millions of times. The node (i, j) is
# at origin + i·u + j·v. In the coordinates (i, j) the rows are level, and nodes are whole numbers.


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
