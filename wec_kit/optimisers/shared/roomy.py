"""The roomiest lattices that hold a given number of devices, found by geometry alone."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from wec_kit.layouts.area import Area, rotation
from wec_kit.layouts.clearance import boundary_limits
from wec_kit.layouts.lattice import Lattice, cells
from wec_kit.layouts.scanline import count_nodes, list_nodes
from wec_kit.support.checks import Array

_SAMPLES = 60_000
_NEIGHBOURS = np.array([[1, 0], [0, 1], [1, -1], [1, 1]])
Objective = Callable[[Array], tuple[float, Array]]


class LatticeFamily:
    """The lattices of an area whose steps are from `spacing` [m] to the area's side.

    A node's position is linear in the lattice's cell. So "no node leaves" is a set of linear constraints,
    and a lattice can be moved within them until its nodes touch the boundary.
    """

    def __init__(self, area: Area, spacing: float, free_origin: bool, rng: np.random.Generator) -> None:
        self.area, self.spacing, self.longest = area, spacing, max(area.side, spacing)
        self._rng = rng
        self._free = 6 if free_origin else 4
        self._edges = area.to_frame(area.edges)

        self._samples = _SAMPLES * 20 // max(20, int(len(area.edges) ** 0.8))
        self._cells, self._counts = self._sample(None)
        self.counts = np.unique(self._counts[self._counts > 0])

    def _sample(self, cell_area: float | None) -> tuple[Array, Array]:
        """Random cells and their counts: over the whole family, or with about this `cell_area` [m²]."""
        unit = self._rng.random((6, self._samples))
        unit[:2] = np.maximum(1.03 * unit[:2] - 0.03, 0)  # The densest lattices lie on these faces.
        a, b = self.spacing * (self.longest / self.spacing) ** unit[:2]
        alpha, delta = np.pi * unit[2], np.pi / 3 + np.pi / 6 * unit[3]
        if cell_area is not None:
            product = cell_area * (0.8 + 0.3 * unit[1]) / np.sin(delta)
            slenderest = np.sqrt(product) / np.maximum(self.spacing, product / self.longest)
            a = np.sqrt(product) * slenderest ** ((2 * unit[0] - 1) ** 3)  # Mostly nearly square.
            b = product / a
        drawn = cells(np.column_stack([a, b, alpha, delta]))
        if self._free == 6:
            drawn[:, 4:] = unit[4, :, None] * drawn[:, :2] + unit[5, :, None] * drawn[:, 2:4]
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
        closer, counts = self._sample(_cell_area(holding.T).max())
        holding = np.vstack([holding, closer[counts == count]])
        rankings = [*_rankings(holding), self._rng.permutation(len(holding))]
        tried, found = set(), {}
        for cell in holding[_in_turn(rankings)]:
            key = list_nodes(cell, self.area.frame_edges).tobytes()
            if key in tried:
                continue
            tried.add(key)
            lattice = self.climb(Lattice.from_cell(cell), _log_area, steps=8)
            found[frozenset(map(tuple, lattice.fill(self.area).round(0).tolist()))] = lattice
            if len(found) == wanted or len(tried) == 3 * wanted:
                break
        spread = list(found.values())
        return [spread[index] for index in _in_turn(_rankings(np.array([each.cell for each in spread])))]

    def chain(self, cell: Array, xy: Array, gradient: Array) -> Array:
        """Turn a `gradient` by the positions `xy` [m] of a cell's nodes into one by the cell."""
        nodes = np.round((self.area.to_frame(xy) - cell[4:]) @ np.linalg.inv(cell[:4].reshape(2, 2)))
        return np.einsum("nx,nxp->p", gradient @ rotation(-self.area.direction), _jacobian(nodes))

    def admits(self, lattice: Lattice) -> bool:
        """Whether the lattice's steps are within the family's bounds."""
        return self.spacing <= min(lattice.a, lattice.b) and max(lattice.a, lattice.b) <= self.longest

    def climb(self, lattice: Lattice, objective: Objective, steps: int, stride: float = 0.3) -> Lattice:
        """Maximise ``objective(cell) -> (value, gradient)`` while no node leaves.

        `stride` is the first step's scale, as a fraction of the lattice's shorter side.
        """
        start, nodes = lattice.cell, lattice.nodes(self.area)
        jacobian, short = _jacobian(nodes), min(lattice.a, lattice.b)
        device, normal, room = boundary_limits(jacobian @ start, self._edges, 2 * max(lattice.a, lattice.b))
        by_step = _jacobian(_NEIGHBOURS) * [1, 1, 1, 1, 0, 0]
        lengths = np.hypot(*(by_step @ start).T)
        lengthening = np.einsum("sx,sxp->sp", by_step @ start / lengths[:, None], by_step)
        matrix = np.vstack([np.einsum("lx,lxp->lp", normal, jacobian[device]), lengthening, -lengthening[:2]])
        # The upper bound is only linearised, hence its margin.
        slack = np.concatenate([room, lengths - self.spacing - 1e-7, 0.97 * self.longest - lengths[:2]])
        moving = np.abs(matrix[:, : self._free]).max(axis=1) > 1e-12
        unit = stride * short * np.eye(6)[:, : self._free]
        matrix, slack = matrix[moving] @ unit, np.maximum(slack[moving], 0)

        def cost(move: Array) -> tuple[float, Array]:
            value, gradient = objective(start + unit @ move)
            return -value, -gradient @ unit

        move = minimize(
            cost,
            np.zeros(self._free),
            jac=True,
            method="SLSQP",
            bounds=[(-0.3 / stride, 0.3 / stride)] * self._free,
            constraints={"type": "ineq", "fun": lambda move: matrix @ move + slack, "jac": lambda _: matrix},
            options={"maxiter": steps, "ftol": 1e-4},
        ).x
        for fraction in (1.0, 0.9, 0.5):
            moved = Lattice.from_cell(start + fraction * unit @ move)
            if self.admits(moved) and len(moved.nodes(self.area)) >= len(nodes):
                return moved
        return lattice


def _rankings(cells: Array) -> list[Array]:
    shorter = np.minimum(np.hypot(cells[:, 0], cells[:, 1]), np.hypot(cells[:, 2], cells[:, 3]))
    return [np.argsort(-shorter), np.argsort(-_cell_area(cells.T))]


def _in_turn(rankings: list[Array]) -> list[int]:
    """One from each ranking in turn, without repeats."""
    return list(dict.fromkeys(np.column_stack(rankings).ravel().tolist()))


def _jacobian(nodes: Array) -> Array:
    """The derivative of each node's position, in the area's frame, by the cell: (node, xy, 6)."""
    return np.kron(np.column_stack([nodes, np.ones(len(nodes))])[:, None], np.eye(2))


def _cell_area(cell: Array) -> Array:
    return cell[0] * cell[3] - cell[1] * cell[2]


def _log_area(cell: Array) -> tuple[float, Array]:
    size = max(float(_cell_area(cell)), 1e-9)
    return 10 * np.log(size), 10 / size * np.array([cell[3], -cell[2], -cell[1], cell[0], 0, 0])
