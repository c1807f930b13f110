"""Simulated annealing on the pair table. Moving one device costs one look-up for each of the others."""

from typing import Any

import numpy as np
import shapely

from wec_kit.costs.cables import shortest_tree
from wec_kit.costs.prices import hub_pull
from wec_kit.layouts.area import Area, ring_edges
from wec_kit.layouts.clearance import scatter
from wec_kit.optimisers.search import SHORTFALL, Search
from wec_kit.optimisers.shared.pair_table import fill_logs, look_up
from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled, inlined

_STAGES = 40
_MOST_EDGES = 60


def _inner_edges(area: Area) -> Array:
    """A boundary of few edges, strictly inside the area's."""
    shape, slack = area.shape.buffer(-1e-3, join_style="mitre"), area.side / 2000
    while shapely.get_num_coordinates(shape) > _MOST_EDGES and slack < area.side / 50:
        simpler = area.shape.buffer(-1.1 * slack).simplify(slack)
        shape, slack = shape if simpler.area < 0.8 * area.size else simpler, 2 * slack
    return np.array(area.edges if shape.is_empty else ring_edges(shape))


def move_work(count: int) -> float:
    """Roughly the seconds that one move among `count` devices takes."""
    return 1e-7 + 2e-8 * count


class Annealer:
    """One search's explorer. It maximises ln q, less ln of the yearly charge if there are costs.

    Attributes
    ----------
    bias
        What full solves have shown to be missing from the table's q.
    """

    def __init__(self, search: Search) -> None:
        self.search, self.problem, self.table = search, search.problem, search.pair_table()
        self.edges, self.sites = _inner_edges(self.problem.area), scatter(self.problem.area, 4000, search.rng)
        self.bias = 0.0

    def _terms(self, count: int) -> Array:
        """The least spacing [m], the least q, a metre of cable over all other charges, and the hub's pull."""
        costs, price, pull = self.problem.costs, 0.0, 0.0
        if costs:
            price = costs.charges(count, 1)["cable"] / sum(costs.charges(count, 0).values())
            pull = hub_pull(costs, count)
        least_q = self.problem.min_q - self.bias if costs else 0.0
        return np.array([self.problem.min_spacing + 1e-4, least_q, price, pull])

    def run(self, xy: Array, moves: float, heat: float = 1.0) -> Array:
        """`xy` [m] after so many `moves`, cooling from `heat`; at 1 little is left of the start."""
        count, hub, table = len(xy), self.problem.hub, self.table
        nodes, kind = np.vstack([xy, *([hub] if hub else [])]).astype(float), table.kinds(count)
        share, terms = table.lone_power[kind] / table.lone_power[kind].sum(), self._terms(count)
        # What one device's move is worth: the size of a near neighbour's effect, or of its cable.
        worth = (float(table.values[:, :, :8].std()) + 2 * terms[2] * terms[0] * count) / count
        reach = max(table.wavelength, terms[0])
        for stage in range(_STAGES):
            temperature = 0.3 * worth * heat * (0.01 / heat) ** (stage / (_STAGES - 1))
            chunk = max(int(moves / _STAGES), 1)
            seed = int(self.search.rng.integers(2**31))
            model = (table.values, table.scale, kind, share)
            _anneal(nodes, model, self.edges, self.sites, terms, temperature, reach, chunk, seed)
            self.search.spend(chunk * move_work(count))
        return nodes[:count]


@inlined
def _into_area(edges: Array, x: float, y: float) -> tuple[float, float]:
    """The point, or if it is outside the nearest one on the boundary."""
    inside = False
    for edge in edges:
        if (edge[0, 1] > y) != (edge[1, 1] > y):
            inside ^= x < edge[0, 0] + (y - edge[0, 1]) * (edge[1, 0] - edge[0, 0]) / (
                edge[1, 1] - edge[0, 1]
            )
    least, best_x, best_y = np.inf, x, y
    for edge in edges[: 0 if inside else len(edges)]:
        dx, dy = edge[1, 0] - edge[0, 0], edge[1, 1] - edge[0, 1]
        t = min(max(((x - edge[0, 0]) * dx + (y - edge[0, 1]) * dy) / (dx * dx + dy * dy), 0.0), 1.0)
        at_x, at_y = edge[0, 0] + t * dx, edge[0, 1] + t * dy
        gap = (at_x - x) ** 2 + (at_y - y) ** 2
        if gap < least:
            least, best_x, best_y = gap, at_x, at_y
    return best_x, best_y


@inlined
def _gap(nodes: Array, node: int, x: float, y: float) -> float:
    return np.sqrt((nodes[node, 0] - x) ** 2 + (nodes[node, 1] - y) ** 2)


@inlined
def _merit(q: float, length: float, terms: Array) -> float:
    return np.log(q / (1 + terms[2] * length)) - SHORTFALL * max(terms[1] - q, 0.0)


@inlined
def _cable(nodes: Array, count: int, parent: Array, pull: float) -> float:
    length = 0.0
    for i in range(count):
        length += _gap(nodes, parent[i], nodes[i, 0], nodes[i, 1]) + pull * _gap(
            nodes, -1, nodes[i, 0], nodes[i, 1]
        )
    return length


@inlined
def _rejoin(nodes: Array, mover: int, parent: Array) -> None:
    """Close the tree behind a device that has jumped, and join it to a node or into a cable, whichever is shorter."""
    x, y, least, best, splits = nodes[mover, 0], nodes[mover, 1], np.inf, 0, False
    for i in range(len(nodes)):
        parent[i] = parent[mover] if parent[i] == mover else parent[i]
        if i != mover:
            direct = _gap(nodes, i, x, y)
            detour = direct + _gap(nodes, parent[i], x, y) - _gap(nodes, parent[i], nodes[i, 0], nodes[i, 1])
            if min(direct, detour) < least:
                least, best, splits = min(direct, detour), i, detour < direct
    parent[mover] = parent[best] if splits else best
    parent[best] = mover if splits else parent[best]


@compiled
def _anneal(
    nodes: Array,
    model: Any,
    edges: Array,
    sites: Array,
    terms: Array,
    temperature: float,
    reach: float,
    moves: int,
    seed: int,
) -> None:
    """Metropolis moves on `nodes`: the devices, then the hub if there is one. The cable tree follows the moves."""
    np.random.seed(seed)  # noqa: NPY002  It is Numba's own generator.
    uniform = np.random.random
    values, scale, kind, share = model
    count, size, spacing, cabled = len(kind), len(nodes), terms[0], terms[2] > 0
    logs, distance = np.zeros((count, count)), np.zeros((size, size))
    fill_logs(values, scale, nodes[:count], kind, logs)
    each, trial, felt, caused = np.ones(count), np.ones(count), np.zeros(count), np.zeros(count)
    parent, rejoined, merit = np.zeros(size, np.int64), np.zeros(size, np.int64), 0.0
    for move in range(moves):
        if move % (20 * count) == 0:  # Afresh, since the tree and the running products drift.
            q = 0.0
            for i in range(count):
                each[i] = share[i] * np.exp(logs[i].sum())
                q += each[i]
            for i in range(size * cabled):
                for j in range(size):
                    distance[i, j] = _gap(nodes, j, nodes[i, 0], nodes[i, 1])
            if cabled:
                shortest_tree(distance, parent)
            merit = _merit(q, _cable(nodes, count, parent, terms[3]), terms)
        mover, choice, angle = int(uniform() * count), uniform(), 2 * np.pi * uniform()
        old_x, old_y = nodes[mover, 0], nodes[mover, 1]
        if choice < 0.1:  # Anywhere; beside another node; or a step.
            site = int(uniform() * len(sites))
            x, y, step = sites[site, 0], sites[site, 1], spacing * uniform()
        elif choice < 0.3:
            beside = int(uniform() * size)
            x, y, step = nodes[beside, 0], nodes[beside, 1], spacing * (1.0001 + uniform() ** 4)
        else:
            x, y, step = old_x, old_y, reach * np.exp(-4.5 * uniform())
        x, y = _into_area(edges, x + step * np.cos(angle), y + step * np.sin(angle))
        crowded = 0
        for i in range(count):
            crowded += (i != mover) & ((nodes[i, 0] - x) ** 2 + (nodes[i, 1] - y) ** 2 < spacing * spacing)
        if crowded:
            continue

        q = own = 0.0
        for i in range(count):
            if i != mover:
                felt[i], caused[i] = look_up(
                    values, scale, kind[mover], kind[i], nodes[i, 0] - x, nodes[i, 1] - y
                )
                change = caused[i] - logs[i, mover]
                trial[i] = each[i] * (1 + change * (1 + change * (0.5 + change / 6)))
                own, q = own + felt[i], q + trial[i]
        felt[mover] = caused[mover] = 0.0
        trial[mover] = share[mover] * np.exp(own)
        nodes[mover, 0], nodes[mover, 1], length = x, y, 0.0
        if cabled:
            for i in range(size):
                rejoined[i] = parent[i]
            if choice < 0.3 and mover < size - 1:
                _rejoin(nodes, mover, rejoined)
            length = _cable(nodes, count, rejoined, terms[3])
        new = _merit(q + trial[mover], length, terms)
        if new - merit > temperature * np.log(uniform()):
            merit, each, trial, parent, rejoined = new, trial, each, rejoined, parent
            for i in range(count):
                logs[mover, i], logs[i, mover] = felt[i], caused[i]
        else:
            nodes[mover, 0], nodes[mover, 1] = old_x, old_y
