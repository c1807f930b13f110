"""One random move of one device, which keeps it in the area and clear of the others. Compiled."""

from typing import NamedTuple

import numpy as np

from wec_kit.optimisers.free.settings import CLEARANCE, JUMPS_ANYWHERE, JUMPS_BESIDE, SHORTEST_STEP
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
