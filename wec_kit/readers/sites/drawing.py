"""What every format of areas and layouts is read into."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import shapely

from wec_kit.support.checks import Array

# GeoJSON should be in degrees, but is often written in metres without saying so.
LONLAT_IF_IN_RANGE = "lonlat if in range"


class Shape(NamedTuple):
    """A point, a line or a polygon: its rings of coordinates, and its `feature`'s number and `labels`."""

    rings: list[Array]
    feature: int
    labels: dict[str, Any]

    @property
    def is_point(self) -> bool:
        return len(self.rings[0]) == 1

    @property
    def is_open_line(self) -> bool:
        line = self.rings[0]
        return len(self.rings) == 1 and bool((line[0] != line[-1]).any())


class Drawing(NamedTuple):
    """The shapes of one layer or sheet, in the file's own coordinates.

    Attributes
    ----------
    system
        "lonlat", "metres", `LONLAT_IF_IN_RANGE`, a coordinate system, or None if the file does not say.
    form
        "table", whose shapes are single rows; "wkt"; or "gis".
    unit
        The metres in a unit of x and of y, if a table states them.
    notes
        What was done on the word of a comment.
    """

    shapes: list[Shape]
    system: str | None
    form: str = "gis"
    unit: Array | None = None
    notes: tuple[str, ...] = ()


def shapes_of(geometry: Any, feature: int, labels: dict[str, Any]) -> Iterator[Shape]:
    """The parts of a Shapely geometry."""
    for part in shapely.get_parts(geometry):
        if part.geom_type.startswith(("Multi", "Geometry")):
            yield from shapes_of(part, feature, labels)
        elif not part.is_empty:
            rings = shapely.get_rings(part) if part.geom_type == "Polygon" else [part]
            yield Shape([shapely.get_coordinates(ring) for ring in rings], feature, labels)
