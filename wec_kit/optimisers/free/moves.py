"""The anneal's compiled moves. Each takes one device to a place in the area that is clear of the others.

For the kit's own two goals, power and cost, the rule of Metropolis et al. (1953) is compiled too. A move then costs one
look-up for each other device. The cable is the shortest tree, held as each node's `parent`. It follows the moves, and
is found afresh now and then.
"""

from typing import NamedTuple

import numpy as np

from wec_kit.costs.cables import shortest_tree
from wec_kit.optimisers.free.settings import (
    CLEARANCE,
    JUMPS_ANYWHERE,
    JUMPS_BESIDE,
    MOVES_PER_REFRESH,
    SHORTEST_STEP,
)
from wec_kit.optimisers.pair_table import SHORTFALL_WEIGHT, TableData, log_ratios, look_up
from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled, inlined

DRAWS = 5  # Uniform random numbers that make one move.


class Ground(NamedTuple):
    """Where devices may go."""

    edges: Array  # The boundary [m]: (edge, start or end, xy).
    sites: Array  # Points to jump to [m].
    spacing: float  # [m]
    longest_step: float  # [m]


class Move(NamedTuple):
    """A device, and where it would go [m]."""

    device: int
    x: float
    y: float
    is_jump: bool
    is_clear: bool  # Of the other devices.


@inlined
def propose(nodes: Array, count: int, ground: Ground, draws: Array) -> Move:
    """A move of one of the first `count` `nodes` [m]. A further node is the hub."""
    for_device, for_kind, for_target, for_length, for_bearing = draws
    device = int(for_device * count)
    if for_kind < JUMPS_ANYWHERE:
        origin = ground.sites[int(for_target * len(ground.sites))]
        length = ground.spacing * for_length
    elif for_kind < JUMPS_ANYWHERE + JUMPS_BESIDE:
        origin = nodes[int(for_target * len(nodes))]
        length = ground.spacing * (1 + for_length**4) + CLEARANCE  # Mostly just clear of it.
    else:
        origin = nodes[device]
        length = ground.longest_step * np.exp(np.log(SHORTEST_STEP) * for_length)
    bearing = 2 * np.pi * for_bearing
    x, y = _into_area(
        ground.edges, origin[0] + length * np.cos(bearing), origin[1] + length * np.sin(bearing)
    )

    too_near = 0
    for other in range(count):  # With no early exit, it runs on vector registers.
        squared_distance = (nodes[other, 0] - x) ** 2 + (nodes[other, 1] - y) ** 2
        too_near += (other != device) & (squared_distance < ground.spacing**2)
    return Move(device, x, y, for_kind < JUMPS_ANYWHERE + JUMPS_BESIDE, too_near == 0)


@compiled
def moved(xy: Array, ground: Ground, draws: Array) -> Array:
    """`propose`, for Python: the positions after the move, or none if it is not clear."""
    move = propose(xy, len(xy), ground, draws)
    after = xy.copy()
    after[move.device, 0] = move.x
    after[move.device, 1] = move.y
    return after if move.is_clear else after[:0]


@inlined
def _into_area(edges: Array, x: float, y: float) -> tuple[float, float]:
    """The point; or if it is outside, the nearest one on the boundary, where the best places often are."""
    if _is_inside(edges, x, y):
        return x, y
    least = np.inf
    nearest = (x, y)
    for edge in range(len(edges)):
        start_x = edges[edge, 0, 0]
        start_y = edges[edge, 0, 1]
        dx = edges[edge, 1, 0] - start_x
        dy = edges[edge, 1, 1] - start_y
        along = ((x - start_x) * dx + (y - start_y) * dy) / (dx * dx + dy * dy)
        along = min(max(along, 0.0), 1.0)
        foot_x = start_x + along * dx
        foot_y = start_y + along * dy
        squared_distance = (foot_x - x) ** 2 + (foot_y - y) ** 2
        if squared_distance < least:
            least = squared_distance
            nearest = (foot_x, foot_y)
    return nearest


@inlined
def _is_inside(edges: Array, x: float, y: float) -> bool:
    """A ray towards +x from a point inside crosses the boundary an odd number of times."""
    is_inside = False
    for edge in range(len(edges)):
        start_y = edges[edge, 0, 1]
        end_y = edges[edge, 1, 1]
        if (start_y > y) != (end_y > y):
            start_x = edges[edge, 0, 0]
            crossing = start_x + (y - start_y) / (end_y - start_y) * (edges[edge, 1, 0] - start_x)
            is_inside ^= x < crossing
    return is_inside


class Devices(NamedTuple):
    """What the pair table knows of a layout's devices."""

    data: TableData
    kind: Array
    share: Array  # Each one's part of their total power alone.


class CostTerms(NamedTuple):
    """The cost of energy, in the terms that a move can change. With all three at zero it is the power."""

    cable_share_per_metre: float = 0.0  # A metre's charge, over all the other charges.
    hub_pull: float = 0.0  # See `costs.prices.hub_pull`.
    min_q: float = 0.0


@compiled
def metropolis(
    nodes: Array, devices: Devices, ground: Ground, terms: CostTerms, draws: Array, allowed_losses: Array
) -> None:
    """Move the `nodes` [m], which are the devices and then any hub. A move stays if it loses no more than allowed."""
    count = len(devices.kind)
    has_cable = terms.cable_share_per_metre > 0
    felt = np.zeros(count)  # ln K of the moved device, from each other one.
    caused = np.zeros(count)  # ln K of each other one, from the moved device.
    parts = np.zeros(count)  # Each device's part of q.
    new_parts = np.zeros(count)
    parent = np.zeros(len(nodes), np.int64)
    new_parent = np.zeros(len(nodes), np.int64)

    for first in range(0, len(draws), MOVES_PER_REFRESH * count):
        logs = log_ratios(devices.data, nodes, devices.kind)
        for i in range(count):
            parts[i] = devices.share[i] * np.exp(logs[i].sum())
        if has_cable:
            shortest_tree(_distances(nodes), parent)
        merit = _merit(parts.sum(), _cable_length(nodes, count, parent, terms), terms)

        for index in range(first, min(first + MOVES_PER_REFRESH * count, len(draws))):
            move = propose(nodes, count, ground, draws[index])
            if not move.is_clear:
                continue
            mover = move.device
            old_x = nodes[mover, 0]
            old_y = nodes[mover, 1]
            nodes[mover, 0] = move.x
            nodes[mover, 1] = move.y

            q = 0.0
            all_felt = 0.0
            for i in range(count):
                if i != mover:
                    dx = nodes[i, 0] - move.x
                    dy = nodes[i, 1] - move.y
                    felt[i], caused[i] = look_up(devices.data, devices.kind[mover], devices.kind[i], dx, dy)
                    new_parts[i] = parts[i] * _small_exp(caused[i] - logs[i, mover])
                    q += new_parts[i]
                    all_felt += felt[i]
            felt[mover] = caused[mover] = 0.0
            new_parts[mover] = devices.share[mover] * np.exp(all_felt)
            q += new_parts[mover]

            length = 0.0
            if has_cable:
                for i in range(len(nodes)):
                    new_parent[i] = parent[i]
                is_root = mover == len(nodes) - 1
                if move.is_jump and not is_root:
                    _rejoin(nodes, mover, new_parent)
                length = _cable_length(nodes, count, new_parent, terms)

            new_merit = _merit(q, length, terms)
            if merit - new_merit <= allowed_losses[index]:
                merit = new_merit
                parts, new_parts = new_parts, parts
                parent, new_parent = new_parent, parent
                for i in range(count):
                    logs[mover, i] = felt[i]
                    logs[i, mover] = caused[i]
            else:
                nodes[mover, 0] = old_x
                nodes[mover, 1] = old_y


@inlined
def _merit(q: float, cable_length: float, terms: CostTerms) -> float:
    relative_cost = 1 + terms.cable_share_per_metre * cable_length
    shortfall = max(terms.min_q - q, 0.0)
    return np.log(q / relative_cost) - SHORTFALL_WEIGHT * shortfall


@inlined
def _small_exp(x: float) -> float:
    """Four terms of exp x, which are several times quicker than it."""
    return max(1 + x * (1 + x * (0.5 + x / 6)), 0.0)


@inlined
def _distance(nodes: Array, first: int, second: int) -> float:
    return np.sqrt((nodes[first, 0] - nodes[second, 0]) ** 2 + (nodes[first, 1] - nodes[second, 1]) ** 2)


@inlined
def _distances(nodes: Array) -> Array:
    distances = np.empty((len(nodes), len(nodes)))
    for i in range(len(nodes)):
        for j in range(len(nodes)):
            distances[i, j] = _distance(nodes, i, j)
    return distances


@inlined
def _cable_length(nodes: Array, count: int, parent: Array, terms: CostTerms) -> float:
    hub = len(nodes) - 1
    length = 0.0
    for i in range(count):
        length += _distance(nodes, i, parent[i]) + terms.hub_pull * _distance(nodes, i, hub)
    return length


@inlined
def _rejoin(nodes: Array, mover: int, parent: Array) -> None:
    """Close the tree behind a device that has jumped, and join it to a node or into a cable, whichever is shorter."""
    least = np.inf
    nearest = 0
    is_into_cable = False
    for i in range(len(nodes)):
        if parent[i] == mover:
            parent[i] = parent[mover]
        if i != mover:
            direct = _distance(nodes, i, mover)
            detour = direct + _distance(nodes, parent[i], mover) - _distance(nodes, parent[i], i)
            if min(direct, detour) < least:
                least = min(direct, detour)
                nearest = i
                is_into_cable = detour < direct
    if is_into_cable:
        parent[mover] = parent[nearest]
        parent[nearest] = mover
    else:
        parent[mover] = nearest
