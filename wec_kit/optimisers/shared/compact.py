"""The cheapest lattices. Cable costs money, so they need not fill the area: they grow from the hub, node by node."""

from typing import NamedTuple

import numpy as np

from wec_kit.costs.prices import hub_pull
from wec_kit.layouts.lattice import Lattice, steps
from wec_kit.optimisers.search import Search
from wec_kit.optimisers.shared.exploring import SHORTFALL_WEIGHT
from wec_kit.optimisers.shared.pair_table import PairTable
from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled_exactly

KEPT = 40
_PARENTS = 20
_MOST_NODES = 20_000  # A denser lattice takes too long to grow on.
_SHORTFALL_WEIGHT = 3 * SHORTFALL_WEIGHT  # Stricter than for "free", since no climb will mend a shortfall.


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
