"""The layouts that need no search: straight rows across the waves, and tight grids."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from wec_kit.layouts.area import BOUNDARY_TOLERANCE, Area, rotation
from wec_kit.layouts.lattice import Lattice
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, positive, whole

_STEPS_TRIED = 400  # From the area's width to the least spacing, neighbours then differ by about 1 % or less.
_MOST_PARTS = 100  # The largest, of an area that depths have cut into slivers.
# Places along a boundary, so that a lane loses at most 2 % of its devices; and fewer on a very long one.
_PLACES_PER_SPACING = 50
_MOST_SPACINGS = 400


@checked
def plain_rows(area: Area, count: int, min_spacing: float) -> Array:
    """Devices in as few straight rows across the waves as will hold them: a baseline for a search.

    The area is cut into equal strips, with a row along the middle of each. Devices are stepped out from the
    area's centre line, by the widest step that fits them all.

    Parameters
    ----------
    area
        Where they may stand. Rows lie across its `direction`, which in ``problem.area`` is that of the waves.
    count
        The number of devices.
    min_spacing
        The least distance [m] between two of them.

    Returns
    -------
    numpy.ndarray
        Positions [m], shape (N, 2). If rows cannot hold `count` devices, N is as many as they can.

    Examples
    --------
    >>> from wec_kit.layouts.rows import plain_rows
    >>> plain_rows(wk.Area.rectangle(100, 200), 3, min_spacing=60).round().tolist()
    [[50.0, 0.0], [50.0, 100.0], [50.0, 200.0]]
    """
    count = whole(count, "count")
    min_spacing = positive(min_spacing, "min_spacing")
    length, width = np.ptp(area.to_frame(area.edges[:, 0]), axis=0)

    def filled(rows: int, step: float) -> Array:
        gap = length / rows
        across = Lattice(gap, step, np.pi / 2, np.pi / 2, origin=(gap / 2, width / 2))
        return across.fill(area)

    most_rows = max(int(length / min_spacing), 1)
    room = {rows: len(filled(rows, min_spacing)) for rows in range(1, most_rows + 1)}
    count = min(count, max(room.values()))
    if not count:
        raise InputError(f"Rows of devices {min_spacing:g} m apart miss this area. Lower min_spacing.")

    rows = min(rows for rows, held in room.items() if held >= count)
    widest_first = np.geomspace(max(width / 2, min_spacing), min_spacing, _STEPS_TRIED)
    layouts = (filled(rows, step) for step in widest_first)
    return next(xy[:count] for xy in layouts if len(xy) >= count)


def tight_grids(area: Area, spacing: float) -> list[Array]:
    """Two grids [m] of step `spacing` [m]: a square one along x, and the densest packing that is found."""
    square = _grid(area.shape, spacing, 0.0, 0.0, "corner")
    densest = np.empty((0, 2))
    for part in sorted(shapely.get_parts(area.shape), key=shapely.area, reverse=True)[:_MOST_PARTS]:
        corners = shapely.get_coordinates(part)
        near_origin = shapely.multipoints(corners - corners[0])  # Where rounding cannot turn its rectangle.
        along_side = np.diff(shapely.get_coordinates(shapely.oriented_envelope(near_origin)), axis=0)[0]
        axes = {0.0, area.direction, np.arctan2(along_side[1], along_side[0])}
        ways = product(
            [*axes, *(axis + np.pi / 2 for axis in axes)], (0.0, 0.5), ("corner", "middle", "astride")
        )
        nodes = max((_grid(part, spacing, *way) for way in ways), key=len)
        to_other_parts, _ = KDTree(densest).query(nodes)
        densest = np.vstack([densest, nodes[to_other_parts >= spacing]])
    return [square, max([densest, *_along_boundary(area, spacing)], key=len)]


def _along_boundary(area: Area, spacing: float) -> Iterator[Array]:
    """Places [m] on the boundary, each the next that is clear of those before it. A bent lane holds no grid."""
    step = max(spacing, area.shape.length / _MOST_SPACINGS) / _PLACES_PER_SPACING
    places = shapely.get_coordinates(shapely.segmentize(area.shape, step))
    tree = KDTree(places)
    sweeps = [np.argsort(places @ rotation(angle)[0]) for angle in np.arange(8) * np.pi / 4]
    for order in [np.arange(len(places)), *sweeps]:
        is_clear = np.ones(len(places), bool)
        taken = []
        for index in order.tolist():
            if is_clear[index]:
                taken.append(index)
                is_clear[tree.query_ball_point(places[index], spacing)] = False
        yield places[taken]


def _grid(shape: Any, spacing: float, axis: float, stagger: float, anchor: str) -> Array:
    """The nodes [m] in `shape` of rows along an `axis` [rad], of which every other is shifted by `stagger` steps."""
    turned = shapely.get_coordinates(shape) @ rotation(-axis)
    low = turned.min(axis=0)
    size = np.ptp(turned, axis=0)
    step = spacing * np.array([1, np.sqrt(1 - stagger**2)])
    first = {"corner": 0, "middle": size / 2, "astride": (size + [0, step[1]]) / 2}[anchor] % step
    along, row = np.indices((size / step).astype(int) + 2).reshape(2, -1)
    nodes = (low + first + step * np.column_stack([along - stagger * (row % 2), row])) @ rotation(axis)
    shapely.prepare(shape)
    return nodes[shapely.dwithin(shape, shapely.points(nodes), BOUNDARY_TOLERANCE / 2)]
