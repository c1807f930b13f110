"""Cables between devices and a hub: the shortest tree, or strings of a limited size, around obstacles."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra
from scipy.spatial.distance import cdist

from wec_kit.layouts.area import ring_edges
from wec_kit.support.checks import Array, InputError
from wec_kit.support.compilation import compiled_exactly

_NEIGHBOURS = 12  # A device may be joined to another string through one of its so many nearest.
_MOST_CORNERS = 200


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
    """Prim's algorithm from the last node. It fills in each node's `parent`; the root's is itself."""
    root = len(distance) - 1
    gap, joined = np.full(root + 1, np.inf), np.zeros(root + 1, np.bool_)
    newest, parent[root] = root, root
    for _ in range(root):
        joined[newest], nearest = True, -1
        for node in range(root):
            if not joined[node]:
                if distance[newest, node] <= gap[node]:
                    gap[node], parent[node] = distance[newest, node], newest
                if nearest < 0 or gap[node] < gap[nearest]:
                    nearest = node
        newest = nearest


class _Paths:
    """The shortest ways between `nodes` [m]. They bend only at the corners of `obstacles`."""

    def __init__(self, nodes: Array, obstacles: Any) -> None:
        self.points, self.distance, self._before = nodes, cdist(nodes, nodes), None
        if obstacles is None or obstacles.is_empty:
            return
        slack = 0.1  # [m]
        while shapely.get_num_coordinates(obstacles) > _MOST_CORNERS and slack < 100:
            simpler = obstacles.simplify(slack := 2 * slack)
            obstacles = simpler if shapely.get_num_coordinates(simpler) <= _MOST_CORNERS else obstacles
        # A cable may run along an edge, or start on one.
        core = obstacles.buffer(-slack - 1e-3 if slack > 0.1 else -1e-3, join_style="mitre")
        shapely.prepare(core)
        self.points = np.vstack([nodes, ring_edges(obstacles)[:, 0]])
        first, second = np.triu_indices(len(self.points), 1)
        blocked = shapely.intersects(core, shapely.linestrings(self.points[np.column_stack([first, second])]))
        steps = cdist(self.points, self.points)
        steps[first[blocked], second[blocked]] = steps[second[blocked], first[blocked]] = np.inf
        distance, self._before = dijkstra(
            csgraph_from_dense(steps, np.inf), indices=np.arange(len(nodes)), return_predecessors=True
        )
        self.distance = np.ascontiguousarray(distance[:, : len(nodes)])
        if not np.isfinite(self.distance).all():
            raise InputError(
                "Exclusion zones cut a device or the hub off from the rest, so no cable can go round them. "
                "Move it, or pass avoid_exclusions=False."
            )

    def route(self, first: int, second: int) -> Array:
        way = [second]
        while way[-1] != first:
            way.append(first if self._before is None else self._before[first, way[-1]])
        return self.points[way[::-1]]


def _strings(paths: _Paths, size: int) -> Array:
    """Esau and Williams's heuristic: from one cable to the hub for each device, make the join that saves most.

    No join may cross a cable that is there, so none ever cross.
    """
    hub = len(paths.distance) - 1
    ends = np.column_stack([np.arange(hub), np.full(hub, hub)])
    lines = np.array([shapely.LineString(paths.route(device, hub)) for device in range(hub)])
    string = np.arange(hub)  # Named after its device that has the cable to the hub.
    near = np.argsort(paths.distance[:hub, :hub], axis=1)[:, 1 : _NEIGHBOURS + 1]
    own, other = np.repeat(np.arange(hub), near.shape[1]), near.ravel()
    blocker = np.full(len(own), hub)  # The cable in a join's way; none is numbered `hub`.
    while True:
        sizes = np.bincount(string, minlength=hub)[string]
        saving = paths.distance[string[own], hub] - paths.distance[own, other]
        allowed = (string[own] != string[other]) & (sizes[own] + sizes[other] <= size) & (saving > 0)
        allowed &= (blocker == hub) | (blocker == string[own])
        for join in np.flatnonzero(allowed)[np.argsort(-saving[allowed], kind="stable")]:
            line, replaced = shapely.LineString(paths.route(own[join], other[join])), string[own[join]]
            crossed = np.flatnonzero(shapely.crosses(line, lines) & (np.arange(hub) != replaced))
            if len(crossed):
                blocker[join] = crossed[0]
                continue
            ends[replaced], lines[replaced] = (own[join], other[join]), line
            string[string == replaced] = string[other[join]]
            blocker[blocker == replaced] = hub
            break
        else:
            return ends


def route(xy: Array, hub: Any = None, string_size: int | None = None, obstacles: Any = None) -> Cables:
    """Join devices at `xy` [m], and the `hub` if there is one, with at most `string_size` on a cable into it."""
    nodes = xy if hub is None else np.vstack([xy, hub])
    if len(nodes) < 2:
        return Cables(np.empty((0, 2), int), [])
    paths, parent = _Paths(nodes, obstacles), np.zeros(len(nodes), np.int64)
    shortest_tree(paths.distance, parent)
    ends = np.column_stack([np.arange(len(nodes) - 1), parent[:-1]])
    if string_size and string_size < len(xy):
        gate = np.where(parent == len(xy), np.arange(len(nodes)), parent)
        for _ in range(len(nodes).bit_length()):
            gate = gate[gate]
        ends = _strings(paths, string_size) if np.bincount(gate[:-1]).max() > string_size else ends
    return Cables(ends, [paths.route(*pair) for pair in ends])
