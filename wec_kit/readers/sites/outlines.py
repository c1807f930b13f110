"""From rows, lines and rings to the polygons that make an area."""

from collections.abc import Callable, Iterator
from itertools import combinations, groupby
from typing import Any, NamedTuple

import numpy as np
import shapely

from wec_kit.layouts.area import polygon
from wec_kit.readers.sites.drawings import Drawing, Shape
from wec_kit.readers.sites.features import group, is_excluded
from wec_kit.support.checks import Array, InputError, points, warn

# Shares of a ring's surface that it encloses the wrong way round, or twice.
_ROUNDING = 1e-9
_SLIVER = 1e-4  # A slip in digitising, which cannot change a layout.
_OVERLAP = 1e-3  # Neighbours that share less of the smaller one only touch.


class Outline(NamedTuple):
    """A polygon [m], its feature's number, and what `is_excluded` makes of it."""

    shape: Any
    feature: int
    excluded: bool | None


def as_rings(drawing: Drawing) -> list[Shape]:
    """Rows as rings, and open lines that share their ends as one. Markers alone are a ring's vertices."""
    name, shapes, *_ = drawing
    if drawing.form == "table":
        return _rows_as_rings(name, shapes)
    if all(shape.is_point for shape in shapes):
        return [_joined(shapes, 0)]
    if any(shape.is_point and is_excluded(shape.labels) for shape in shapes):
        warn(
            f"{name} has exclusions that are points, which have no size and are left out. Draw them as polygons."
        )

    closed = [shape for shape in shapes if not shape.is_point and not shape.is_open_line]
    lines = [shape for shape in shapes if shape.is_open_line]
    boundary_lines = [line for line in lines if not is_excluded(line.labels)]
    zone_lines = [line for line in lines if is_excluded(line.labels)]
    return closed + _merged(boundary_lines) + _merged(zone_lines)


def _rows_as_rings(name: str, rows: list[Shape]) -> list[Shape]:
    runs = [list(run) for _, run in groupby(rows, lambda row: group(row.labels))]
    if all(len(run) == 1 for run in runs):  # The labels name vertices, not parts.
        return [_joined(rows, 0)]
    for run in runs:
        if len(run) == 1:
            raise InputError(
                f"{name} has a part with only one vertex, labelled {run[0].labels!r:.200}. "
                "Check the labels that group its rows."
            )
    return [_joined(run, feature) for feature, run in enumerate(runs)]


def _joined(vertices: list[Shape], feature: int) -> Shape:
    ring = np.vstack([vertex.rings[0] for vertex in vertices])
    return Shape([ring], feature, vertices[0].labels)


def _merged(lines: list[Shape]) -> list[Shape]:
    together = shapely.MultiLineString([line.rings[0] for line in lines])
    merged = shapely.get_parts(shapely.line_merge(together))
    if len(merged) == len(lines):
        return lines
    return [lines[0]._replace(rings=[shapely.get_coordinates(line)]) for line in merged]


def as_outlines(name: str, shapes: list[Shape], convert: Callable[[Array], Array]) -> Iterator[Outline]:
    """The polygons that rings enclose, in the metres that `convert` gives."""
    for rings, feature, labels in shapes:
        holes = [_enclosed(ring, convert, f"a hole in {name}") for ring in rings[1:]]
        for loop in _loops(rings[0]):
            shape = _enclosed(loop, convert, f"an outline in {name}")
            if holes:
                shape = shape.difference(shapely.union_all(holes))
            yield Outline(shape, feature, is_excluded(labels))


def _loops(line: Array) -> Iterator[Array]:
    """A list of vertices, cut wherever it returns to where it began."""
    start = 0
    while start < len(line):
        rest = line[start:]
        ends_where_it_has_been = (line[:start] == rest[-1]).all(axis=1).any()
        if ends_where_it_has_been and len(np.unique(rest, axis=0)) < 3:
            return  # It only retraces its way.
        returns = np.flatnonzero((rest[3:] == rest[0]).all(axis=1))  # A loop has at least three vertices.
        length = 4 + int(returns[0]) if returns.size else len(rest)
        yield rest[:length]
        start += length


def _enclosed(ring: Array, convert: Callable[[Array], Array], name: str) -> Any:
    """The valid polygon [m] within a ring, which may touch itself but not cross itself."""
    vertices = convert(points(ring, f"The vertices of {name}"))
    if len(vertices) < 4 or shapely.Polygon(vertices).is_valid:
        return polygon(vertices, name)

    # Projecting bends the edges, which can turn a touch into a crossing. So the file's own numbers count too.
    misfit = min(_misfit(vertices), _misfit(ring))
    if misfit > _SLIVER:
        return polygon(vertices, name)  # Which says where it crosses.
    if misfit > _ROUNDING:
        warn(
            f"There is a tiny crossing in {name} ({shapely.is_valid_reason(shapely.Polygon(ring))}), which is "
            "mended. Check the order of the vertices there."
        )
    return polygon(_mended(vertices), name)


def _mended(ring: Array) -> Any:
    return shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)


def _misfit(ring: Array) -> float:
    """How far the shoelace formula is from the surface that a ring encloses, as a share of that surface.

    The formula counts each point as often as the ring winds round it. So they agree unless the ring crosses itself.
    """
    local = ring - ring[0]
    enclosed = _mended(local).area
    return abs(shapely.Polygon(local).area / enclosed - 1) if enclosed else np.inf


def outer_and_inner(name: str, outlines: list[Outline], form: str) -> tuple[list, list]:
    """The polygons that make the area, and those that lie inside them as holes."""
    inner = {}
    for pair in combinations(outlines, 2):
        small, large = sorted(pair, key=lambda outline: outline.shape.area)
        if _overlap_in_doubt(small, large) and _is_hole(name, small, large, form):
            inner[id(small)] = small.shape
    outer = [outline.shape for outline in outlines if id(outline) not in inner]
    return outer, list(inner.values())


def _overlap_in_doubt(small: Outline, large: Outline) -> bool:
    are_both_lease = small.excluded is False and large.excluded is False
    if are_both_lease or not small.shape.intersects(large.shape) or small.shape.equals(large.shape):
        return False
    return small.shape.intersection(large.shape).area >= _OVERLAP * small.shape.area


def _is_hole(name: str, small: Outline, large: Outline, form: str) -> bool:
    is_inside = large.shape.covers(small.shape)
    if small.feature == large.feature:
        return is_inside
    doubt = (
        f"{name}: features {small.feature} and {large.feature} overlap, and no label says "
        "whether both are lease or one is to be kept out."
    )
    remedy = f"Pass feature={[large.feature, small.feature]}, or exclusions={small.feature}."
    if not is_inside:
        raise InputError(f"{doubt} {remedy}")
    if form == "gis":  # It could have drawn a hole, and did not.
        warn(f"{doubt} The inner one is cut out. {remedy}")
    return True
