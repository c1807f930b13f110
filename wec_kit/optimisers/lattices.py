"""The lattices that are worth solving, as "frontier" and "free" find them.

- `LatticeFamily`: for the most power, the roomiest that hold a given number of devices, by geometry alone.
- `Evolution`: for the least cost, compact ones. They need not fill the area, so they grow from the hub, node by node.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from wec_kit.costs.prices import hub_pull
from wec_kit.layouts.area import Area, rotation
from wec_kit.layouts.clearance import boundary_limits
from wec_kit.layouts.lattice import COLUMN, ORIGIN, ROW, Lattice, cells, count_nodes, list_nodes, steps
from wec_kit.optimisers.pair_table import SHORTFALL_WEIGHT, PairTable
from wec_kit.optimisers.search import Search
from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled_exactly

_SAMPLES = 60_000  # Random lattices, in an area of few edges. Counting them takes a twentieth of a second.
_FEW_EDGES = 20
# A boundary so many times the area's side crosses each row often, which slows the counting too.
_WINDING = 100
_SAME_PLACE = 0.05  # Of the spacing, or a metre if that is less. Lattices that differ by less are one.
_NEIGHBOURS = np.array([[1, 0], [0, 1], [1, -1], [1, 1]])  # The nodes that may be nearest to (0, 0).
_FARTHEST_MOVE = 0.3  # Of the shorter step, in one climb.
# Of a jagged boundary's thousands, only the nearest can stop a move, and each slows SLSQP.
_MOST_LIMITS = 500
_LONGEST_MARGIN = 0.97  # The bound on the longest step is only linearised, so it is kept with room to spare.
Objective = Callable[[Array], tuple[float, Array]]

KEPT = 40
_PARENTS = 20
_MOST_NODES = 20_000  # A denser lattice takes too long to grow on.
_SHORTFALL_WEIGHT = 3 * SHORTFALL_WEIGHT  # Stricter than for "free", since no climb will mend a shortfall.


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


class _Genes(NamedTuple):
    """A lattice and its number of devices, each from 0 to 1."""

    a: float
    b: float
    alpha: float
    delta: float
    along_row: float  # The origin, in steps.
    along_column: float
    size: float


class Grown(NamedTuple):
    """A lattice, and the nodes [m] of it that are used."""

    log_cost: float
    genes: _Genes
    lattice: Lattice
    xy: Array


class Evolution:
    """An evolution strategy on the `_Genes`. Its `bias` is added to the table's q."""

    def __init__(self, search: Search, table: PairTable) -> None:
        self.search = search
        self.problem = search.problem
        self.table = table
        self.bias = 0.0
        area = self.problem.area
        self._spacing = self.problem.min_spacing * (1 + 1e-5)  # So that rounding keeps devices apart.
        self._root, self._lead = area.shape.centroid.coords[0], 0.0
        if self.problem.hub:
            footprint = (search.n_devices or 1) * self._spacing**2
            self._root, self._lead = self.problem.pricing.entry(footprint, search.rng)
        with_fringe = area.shape.buffer(self._spacing / 2).area  # Devices on the boundary reach beyond it.
        packed = 1.2 * with_fringe / self._spacing**2  # A triangular lattice holds 1.15.
        self._most_devices = min(search.max_devices, int(packed))

    def run(self, tries: int, count: int | None) -> list[Grown]:
        """The lattices met, cheapest first. The first third of the `tries` are random. `count` may be left free."""
        rng = self.search.rng
        found: list[Grown] = []
        for attempt in range(tries):
            genes = rng.random(len(_Genes._fields))
            if found and attempt > tries // 3:
                rank = min(len(found), _PARENTS) * rng.random() ** 2  # The cheaper, the likelier.
                parent = found[int(rank)]
                step = 0.3 * rng.random() ** 3  # Mostly small.
                is_mutated = rng.random(len(genes)) < 0.5
                genes = np.array(parent.genes) + step * rng.standard_normal(len(genes)) * is_mutated
            unclipped = _Genes(*genes)
            if grown := self._grow(_Genes(*genes.clip(0, 1))._replace(alpha=unclipped.alpha % 1), count):
                found = sorted([*found, grown], key=lambda each: each.log_cost)[:KEPT]
        return found

    def _lattice(self, genes: _Genes) -> Lattice:
        # Steps are even in their logarithm. The lowest quarter of each gene gives the least spacing itself.
        longest_over_least = max(self.problem.area.side / self._spacing, 1.0)
        exponents = np.maximum(1.3 * np.array([genes.a, genes.b]) - 0.3, 0)
        a, b = self._spacing * longest_over_least**exponents
        alpha = np.pi * genes.alpha
        delta = np.pi / 3 + np.pi / 6 * genes.delta
        origin = np.array([genes.along_row, genes.along_column]) @ steps(Lattice(a, b, alpha, delta).cell)
        return Lattice(a, b, alpha, delta, tuple(origin))

    def _grow(self, genes: _Genes, count: int | None) -> Grown | None:
        """The nodes that a tree from the hub reaches first, with their cost; None if too few fit."""
        problem = self.problem
        assert problem.costs is not None
        lattice = self._lattice(genes)
        if problem.area.size / (lattice.a * lattice.b) > max(_MOST_NODES, 4 * (count or 1)):
            return None
        nodes = lattice.fill(problem.area)
        # The highest sixth of the gene gives as many devices as fit.
        count = count or min(len(nodes), round(self._most_devices ** min(1.2 * genes.size, 1)))
        if not 0 < count <= len(nodes):
            return None

        order, cables = _first_reached(nodes, *self._root, count)
        xy = nodes[order]
        length = self._lead + cables.sum() if problem.hub else cables[1:].sum()
        length += hub_pull(problem.costs, count) * (self._lead + np.hypot(*(xy - self._root).T)).sum()
        q = max(self.table.q(xy) + self.bias, 1e-3)
        log_cost = np.log(problem.costs.yearly_charge(count, length) / (count * q))
        shortfall = max(problem.min_q - q, 0)
        self.search.spend(3e-4 + count * (2e-9 * len(nodes) + 1e-8 * count))  # Fitted to timings [s].
        return Grown(log_cost + _SHORTFALL_WEIGHT * shortfall, genes, lattice, xy)


@compiled_exactly
def _first_reached(nodes: Array, x: float, y: float, count: int) -> tuple[Array, Array]:
    """Prim's algorithm from the point (x, y): the first `count` nodes that it takes, and the cable [m] to each."""
    order = np.empty(count, np.int64)
    cables = np.empty(count)
    is_taken = np.zeros(len(nodes), np.bool_)
    squared_gap = np.full(len(nodes), np.inf)
    for step in range(count):
        nearest = 0
        least = np.inf
        for i in range(len(nodes)):
            if not is_taken[i]:
                squared_gap[i] = min(squared_gap[i], (nodes[i, 0] - x) ** 2 + (nodes[i, 1] - y) ** 2)
                if squared_gap[i] < least:
                    nearest = i
                    least = squared_gap[i]
        order[step] = nearest
        cables[step] = np.sqrt(least)
        is_taken[nearest] = True
        x, y = nodes[nearest]
    return order, cables
