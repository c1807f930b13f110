"""Where cables must cross land: to a hub ashore, and to water that land cuts off."""

from typing import Any

import numpy as np
import shapely

from wec_kit.costs.cables import Cables, shortest_tree
from wec_kit.costs.paths import GRAZE
from wec_kit.layouts.area import Area
from wec_kit.support.checks import warn

_HALF_TRENCH = 0.01  # [m]. A crossing is a slit in the land: narrow, but well over the cables' tolerance.
_NOTABLE = 1.0  # [m]. Less cable than this over land only cuts a corner.
_WIDER_GRID = "call within_depths with depths that reach further, and fill any gaps in them that are sea"


def obstacles_of(area: Area, hub: Any) -> Any:
    """The exclusion zones, and the land but for the shortest crossings that join the area's waters and the hub."""
    if area.land.is_empty:
        return area.exclusions
    closed = area.land.union(area.exclusions)
    hubs = [] if hub is None else [shapely.Point(hub)]
    # Wide enough to hold every shore, but within the far ends of land that leaves the grid.
    low, high = np.reshape(shapely.total_bounds([area.charted, *hubs]), (2, 2))
    around = shapely.box(*(low - area.side), *(high + area.side))
    waters = shapely.get_parts(around.difference(closed))
    wanted = shapely.GeometryCollection([*shapely.get_parts(area.shape), *hubs])
    places = waters[shapely.intersects(waters, wanted)]
    if hubs and area.land.contains(hubs[0]):
        places = np.append(places, hubs)

    parent = np.zeros(len(places), np.int64)
    gaps = np.zeros((len(places), len(places)))
    first, second = np.triu_indices(len(places), 1)
    gaps[first, second] = shapely.distance(places[first], places[second])
    shortest_tree(gaps + gaps.T, parent)
    crossings = shapely.shortest_line(places[:-1], places[parent[:-1]])
    slits = shapely.union_all(shapely.buffer(crossings, _HALF_TRENCH, cap_style="square"))
    return area.land.difference(slits).union(area.exclusions)


def length_over_land(cables: Cables, area: Area, hub: Any) -> float:
    """How much of the `cables` [m] crosses land. It warns of that, and of land that the depths cannot show."""
    inland = area.land.buffer(-2 * GRAZE, join_style="mitre")
    lines = np.array([shapely.LineString(route) for route in cables.routes], object)
    length = float(shapely.length(shapely.intersection(lines, inland)).sum())
    assert area.charted is not None  # Land comes from depths.
    is_hub_uncharted = hub is not None and not area.charted.intersects(shapely.Point(hub))
    if is_hub_uncharted and not area.charted.covers(area.land):
        warn(
            "The hub lies beyond the grid of depths, and land reaches that grid's edge. Cables take it to go on "
            f"straight outwards, and the rest to be sea. To route them by the true coast, {_WIDER_GRID}."
        )
    if length < _NOTABLE:
        return length
    if hub is not None and inland.contains(shapely.Point(hub)):
        warn(
            "The hub is on land, or where the depths have no data. Cables reach it from the nearest shore, at the "
            f"same price: see `cable_over_land`. If it should be at sea, move it, or {_WIDER_GRID}."
        )
    else:
        warn(
            "Some cable crosses land, or a gap in the depths, since no way round was found: see `cable_over_land`. "
            f"Exclude the water that is cut off, or {_WIDER_GRID}."
        )
    return length
