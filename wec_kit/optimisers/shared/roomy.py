"""The roomiest lattices that hold a given number of devices, found by geometry alone."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from wec_kit.layouts.area import Area, rotation
from wec_kit.layouts.clearance import boundary_limits
from wec_kit.layouts.lattice import COLUMN, ORIGIN, ROW, Lattice, cells, steps
from wec_kit.layouts.scanline import count_nodes, list_nodes
from wec_kit.support.checks import Array

_SAMPLES = 60_000  # Random lattices, in an area of few edges. Counting them takes a twentieth of a second.
_FEW_EDGES = 20
_WINDING = (
    100  # A boundary so many times the area's side crosses each row often, which slows the counting too.
)
_SAME_PLACE = 0.05  # Of the spacing, or a metre if that is less. Lattices that differ by less are one.
_NEIGHBOURS = np.array([[1, 0], [0, 1], [1, -1], [1, 1]])  # The nodes that may be nearest to (0, 0).
_FARTHEST_MOVE = 0.3  # Of the shorter step, in one climb.
_MOST_LIMITS = (
    500  # Of a jagged boundary's thousands, only the nearest can stop a move, and each slows SLSQP.
)
_LONGEST_MARGIN = 0.97  # The bound on the longest step is only linearised, so it is kept with room to spare.
Objective = Callable[[Array], tuple[float, Array]]


class LatticeFamily:
    """The lattices of an area whose steps are from `spacing` [m] to the area's side.

    A node's position is linear in the lattice's cell. So "no node leaves" is a set of linear constraints,
    and a lattice can be moved within them until its nodes touch the boundary.
    """

    def __init__(self, area: Area, spacing: float, free_origin: bool, rng: np.random.Generator) -> None:
        self.area = area
        self.spacing = spacing
        self.longest = max(area.side, spacing)
        self._rng = rng
        self._free_origin = free_origin
        self._edges = area.to_frame(area.edges)

        # Each edge slows the counting, so a long boundary gets fewer samples.
        self._samples = _SAMPLES * _FEW_EDGES // max(_FEW_EDGES, int(len(area.edges) ** 0.8))
        self._samples //= 1 + int(area.shape.length / (_WINDING * area.side))
        self._cells, self._counts = self._sample(None)
        self.counts = np.unique(self._counts[self._counts > 0])

    def _sample(self, cell_area: float | None) -> tuple[Array, Array]:
        """Random cells and their counts: over the whole family, or with about this `cell_area` [m²]."""
        draws = self._rng.random((6, self._samples))
        for_steps, (for_alpha, for_delta), (along_row, along_column) = np.split(draws, 3)
        for_steps = np.maximum(1.03 * for_steps - 0.03, 0)  # 3 % have the least step, as the densest do.
        alpha = np.pi * for_alpha
        delta = np.pi / 3 + np.pi / 6 * for_delta
        if cell_area is None:
            a, b = self.spacing * (self.longest / self.spacing) ** for_steps
        else:
            for_shape, for_size = for_steps
            product = cell_area * (0.8 + 0.3 * for_size) / np.sin(delta)  # a · b, from 0.8 to 1.1 of it.
            slenderest = np.sqrt(product) / np.maximum(self.spacing, product / self.longest)
            a = np.sqrt(product) * slenderest ** ((2 * for_shape - 1) ** 3)  # Mostly nearly square.
            b = product / a
        drawn = cells(np.column_stack([a, b, alpha, delta]))
        if self._free_origin:
            drawn[:, ORIGIN] = along_row[:, None] * drawn[:, ROW] + along_column[:, None] * drawn[:, COLUMN]
        drawn = drawn[(np.minimum(a, b) >= self.spacing) & (np.maximum(a, b) <= self.longest)]
        return drawn, count_nodes(drawn, self.area.frame_edges)

    def roomiest(self, count: int, wanted: int) -> list[Lattice]:
        """Up to `wanted` distinct lattices of `count` nodes, spread until they touch, roomiest first.

        Room is judged in turn by the shorter step and by the cell's area, and some lattices are picked at
        random, for variety. Spreading may draw more nodes in.
        """
        holding = self._cells[self._counts == count]
        if not len(holding):
            return []
        closer, counts = self._sample(_cell_area(holding).max())
        holding = np.vstack([holding, closer[counts == count]])
        rankings = [*_rankings(holding), self._rng.permutation(len(holding))]
        tried = set()  # Cells with the same nodes spread to the same lattice.
        found = {}  # By their positions, roughly.
        for cell in holding[_in_turn(rankings)]:
            nodes = list_nodes(cell, self.area.frame_edges).tobytes()
            if nodes in tried:
                continue
            tried.add(nodes)
            lattice = self.climb(Lattice.from_cell(cell), _log_area, iterations=8)
            rounded = np.round(lattice.fill(self.area) / min(_SAME_PLACE * self.spacing, 1.0))
            positions = frozenset(map(tuple, rounded.tolist()))
            found[positions] = lattice
            if len(found) == wanted or len(tried) == 3 * wanted:  # By then few are new.
                break
        spread = list(found.values())
        rankings = _rankings(np.array([each.cell for each in spread]))
        return [spread[index] for index in _in_turn(rankings)]

    def chain(self, cell: Array, xy: Array, gradient: Array) -> Array:
        """Turn a `gradient` by the positions `xy` [m] of a cell's nodes into derivatives by the cell."""
        nodes = np.round((self.area.to_frame(xy) - cell[ORIGIN]) @ np.linalg.inv(steps(cell)))
        return np.einsum("nx,nxp->p", gradient @ rotation(-self.area.direction), _jacobian(nodes))

    def admits(self, lattice: Lattice) -> bool:
        """Whether the lattice's steps are within the family's bounds."""
        return self.spacing <= min(lattice.a, lattice.b) and max(lattice.a, lattice.b) <= self.longest

    def climb(self, lattice: Lattice, objective: Objective, iterations: int, stride: float = 0.3) -> Lattice:
        """Maximise ``objective(cell) -> (value, derivatives)`` while no node leaves.

        `stride` is the first move's scale, as a fraction of the lattice's shorter step.
        """
        start = lattice.cell
        nodes = lattice.nodes(self.area)
        variables = len(start) if self._free_origin else ORIGIN.start
        unit = stride * min(lattice.a, lattice.b) * np.eye(len(start))[:, :variables]
        matrix, slack = self._safe_changes(lattice, nodes)
        can_change = np.abs(matrix[:, :variables]).max(axis=1) > 1e-12  # The node on a fixed origin cannot.
        matrix = matrix[can_change] @ unit
        slack = np.maximum(slack[can_change], 0)
        soonest = np.sort(np.argsort(slack / np.abs(matrix).sum(axis=1))[:_MOST_LIMITS])
        matrix = matrix[soonest]
        slack = slack[soonest]

        def loss(move: Array) -> tuple[float, Array]:
            value, derivatives = objective(start + unit @ move)
            return -value, -derivatives @ unit

        move = minimize(
            loss,
            np.zeros(variables),
            jac=True,
            method="SLSQP",
            bounds=[(-_FARTHEST_MOVE / stride, _FARTHEST_MOVE / stride)] * variables,
            constraints={"type": "ineq", "fun": lambda move: matrix @ move + slack, "jac": lambda _: matrix},
            options={"maxiter": iterations, "ftol": 1e-4},
        ).x
        for fraction in (1.0, 0.9, 0.5):  # Rounding may have pushed a node out at the end of the move.
            moved = Lattice.from_cell(start + fraction * unit @ move)
            if self.admits(moved) and len(moved.nodes(self.area)) >= len(nodes):
                return moved
        return lattice

    def _safe_changes(self, lattice: Lattice, nodes: Array) -> tuple[Array, Array]:
        """A matrix A and slacks s [m]: changes d of the cell with A d ≥ -s keep its `nodes` in, and its steps."""
        cell = lattice.cell
        jacobian = _jacobian(nodes)
        device, normal, room = boundary_limits(jacobian @ cell, self._edges, 2 * max(lattice.a, lattice.b))
        away_from_edges = np.einsum("lx,lxp->lp", normal, jacobian[device])

        to_neighbours = _jacobian(_NEIGHBOURS)
        to_neighbours[..., ORIGIN] = 0
        lengths = np.hypot(*(to_neighbours @ cell).T)
        lengthening = np.einsum("sx,sxp->sp", to_neighbours @ cell / lengths[:, None], to_neighbours)
        above_least = lengths - self.spacing - 1e-7  # Less a margin for rounding.
        own_steps = slice(2)  # The first two neighbours: along the row, and along the column.
        below_longest = _LONGEST_MARGIN * self.longest - lengths[own_steps]
        matrix = np.vstack([away_from_edges, lengthening, -lengthening[own_steps]])
        return matrix, np.concatenate([room, above_least, below_longest])


def _rankings(cells: Array) -> list[Array]:
    shorter = np.minimum(np.hypot(*cells[:, ROW].T), np.hypot(*cells[:, COLUMN].T))
    return [np.argsort(-shorter), np.argsort(-_cell_area(cells))]


def _in_turn(rankings: list[Array]) -> list[int]:
    """One from each ranking in turn, without repeats."""
    return list(dict.fromkeys(np.column_stack(rankings).ravel().tolist()))


def _jacobian(nodes: Array) -> Array:
    """The derivative of each node's position, in the area's frame, by the cell: (node, xy, 6)."""
    return np.kron(np.column_stack([nodes, np.ones(len(nodes))])[:, None], np.eye(2))


def _cell_area(cells: Array) -> Array:
    row_x, row_y, column_x, column_y, _, _ = cells.T
    return row_x * column_y - row_y * column_x


def _log_area(cell: Array) -> tuple[float, Array]:
    """Times ten, the scale on which the optimiser's first move is a sensible one."""
    row_x, row_y, column_x, column_y, _, _ = cell
    size = max(float(_cell_area(cell)), 1e-9)
    return 10 * np.log(size), 10 / size * np.array([column_y, -column_x, -row_y, row_x, 0, 0])
