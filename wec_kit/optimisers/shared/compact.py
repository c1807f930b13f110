"""The cheapest lattices. Cable costs money, so they need not fill the area: they grow from the hub, node by node."""

import numpy as np

from wec_kit.costs.prices import hub_pull
from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.search import SHORTFALL, Search
from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled_exactly

_MOST_NODES = 20_000


@compiled_exactly
def _grown(nodes: Array, x: float, y: float, order: Array, gaps: Array) -> None:
    """Prim's algorithm from the point (x, y): the first nodes that it takes, and the cable [m] to each."""
    squared = np.full(len(nodes), np.inf)
    for step in range(len(order)):
        nearest, least = 0, np.inf
        for i in range(len(nodes)):
            if squared[i] >= 0:
                squared[i] = min(squared[i], (nodes[i, 0] - x) ** 2 + (nodes[i, 1] - y) ** 2)
                if squared[i] < least:
                    nearest, least = i, squared[i]
        order[step], gaps[step], squared[nearest] = nearest, np.sqrt(least), -1.0
        x, y = nodes[nearest, 0], nodes[nearest, 1]


def compact_lattices(
    search: Search, count: int | None, tries: int, bias: float = 0.0
) -> list[tuple[Lattice, Array]]:
    """Lattices with the nodes [m] that they use, the cheapest on the pair table first. `count` may be left free.

    They come from an evolution strategy on the unit box. `bias` is added to the table's q.
    """
    problem, table, rng = search.problem, search.pair_table(), search.rng
    area, costs, spacing = problem.area, problem.costs, problem.min_spacing * (1 + 1e-5)
    assert costs is not None
    seed = np.array(problem.hub or area.shape.centroid.coords[0])
    ratio = max(area.side / spacing, 1.0)
    found: list[tuple] = []
    most = min(search.max_devices, int(1.2 * (area.size**0.5 + spacing) ** 2 / spacing**2))
    for attempt in range(tries):
        z = rng.random(7)
        if found and attempt > tries // 3:
            parent = found[int(min(len(found), 20) * rng.random() ** 2)][1]
            z = parent + 0.3 * rng.random() ** 3 * rng.standard_normal(7) * (rng.random(7) < 0.5)
        z[2] %= 1
        z = z.clip(0, 1)
        a, b = spacing * ratio ** np.maximum(1.3 * z[:2] - 0.3, 0)
        shape = Lattice(a, b, np.pi * z[2], np.pi / 3 + np.pi / 6 * z[3])
        lattice = Lattice(a, b, shape.alpha, shape.delta, tuple(z[4:6] @ shape.cell[:4].reshape(2, 2)))
        if area.size / (a * b) > max(_MOST_NODES, 4 * (count or 1)):
            continue
        nodes = lattice.fill(area)
        size = count or min(len(nodes), round(most ** min(1.2 * z[6], 1)))
        if not 0 < size <= len(nodes):
            continue
        order, gaps = np.empty(size, np.int64), np.empty(size)
        _grown(nodes, *seed, order, gaps)
        xy, length = nodes[order], gaps[0 if problem.hub else 1 :].sum()
        if costs.string_size:
            length += hub_pull(costs, size) * np.hypot(*(xy - seed).T).sum()
        q = table.q(xy) + bias
        cost = np.log(sum(costs.charges(size, length).values()) / (size * max(q, 1e-3)))
        found.append((cost + 3 * SHORTFALL * max(problem.min_q - q, 0), z, lattice, xy))
        found = sorted(found, key=lambda each: each[0])[:100]
        search.spend(3e-4 + size * (2e-9 * len(nodes) + 1e-8 * size))
    return [(lattice, xy) for _, _, lattice, xy in found]


def cheapest_lattice(search: Search) -> str:
    """`frontier` with costs: solve the best few of each of several evolutions, which learn the table's bias."""
    bias = 0.0
    for _ in range(6):
        found = compact_lattices(search, search.n_devices, min(4 * search.budget, 1500) + 50, bias)
        for lattice, xy in found[:40:13]:
            trial = search.measure(xy, lattice)
            bias += (trial.q - 5e-4 - search.pair_table().q(xy) - bias) / 2
    return "every candidate tried"
