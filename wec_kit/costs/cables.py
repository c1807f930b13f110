"""Cables between devices and a hub: the shortest tree, or strings of a limited size, around obstacles."""

from typing import Any, NamedTuple

import numpy as np

from wec_kit.costs.paths import route_between, shortest_paths
from wec_kit.costs.strings import strings
from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled_exactly


class Cables(NamedTuple):
    """Each cable's two nodes, and its route [m] from the first to the second. The hub is the last node."""

    ends: Array
    routes: list[Array]

    @property
    def length(self) -> float:
        """Of all the cables [m]."""
        return float(sum(np.hypot(*np.diff(route, axis=0).T).sum() for route in self.routes))

    def gradient(self, count: int) -> Array:
        """The derivative of `length` by the positions of the `count` devices."""
        gradient = np.zeros((count + 1, 2))
        for (first, second), route in zip(self.ends, self.routes):
            for node, away in ((first, route[0] - route[1]), (second, route[-1] - route[-2])):
                gradient[node] += away / max(np.hypot(*away), 1e-9)
        return gradient[:count]


@compiled_exactly
def shortest_tree(distance: Array, parent: Array) -> None:
    """Prim's (1957) algorithm from the last node. It fills in each node's `parent`; the root's is itself."""
    root = len(distance) - 1
    gap = np.full(root + 1, np.inf)
    joined = np.zeros(root + 1, np.bool_)
    parent[root] = root
    newest = root
    for _ in range(root):
        joined[newest] = True
        nearest = -1
        for node in range(root):
            if not joined[node]:
                if distance[newest, node] <= gap[node]:
                    gap[node] = distance[newest, node]
                    parent[node] = newest
                if nearest < 0 or gap[node] < gap[nearest]:
                    nearest = node
        newest = nearest


def route(xy: Array, hub: Any = None, string_size: int | None = None, obstacles: Any = None) -> Cables:
    """Join devices at `xy` [m], and the `hub` if there is one, with at most `string_size` on a cable into it."""
    nodes = np.array(xy if hub is None else np.vstack([xy, hub]), float)
    if len(nodes) < 2:
        return Cables(np.empty((0, 2), int), [])
    is_limited = string_size is not None and string_size < len(xy)
    order = _farthest_first(nodes) if is_limited else np.arange(len(nodes))
    paths = shortest_paths(nodes[order], obstacles)
    parent = np.zeros(len(nodes), np.int64)
    shortest_tree(paths.distance, parent)
    if string_size is not None and is_limited and _largest_string(parent) > string_size:
        parent = strings(paths, string_size)

    places = np.argsort(order)[:-1]  # Of each device, in that order.
    ends = np.column_stack([order[places], order[parent[places]]])
    return Cables(ends, [route_between(paths, place, parent[place]) for place in places])


def _farthest_first(nodes: Array) -> Array:
    """An order of the nodes that hangs on their positions alone, so that the strings do too. The root stays last."""
    x, y = (nodes[:-1] - nodes[-1]).T
    return np.append(np.lexsort([x, y, -np.hypot(x, y)]), len(nodes) - 1)


def _largest_string(parent: Array) -> int:
    """The most devices on one cable into the root."""
    root = len(parent) - 1
    gate = np.where(parent == root, np.arange(len(parent)), parent)
    for _ in range(len(parent).bit_length()):  # Each pass doubles how far up the tree an entry points.
        gate = gate[gate]
    return np.bincount(gate[:-1]).max()
