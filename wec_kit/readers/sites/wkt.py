"""Well-known text, alone or in the cells of a table."""

import re

import shapely

from wec_kit.readers.sites.drawing import Drawing, Shape, shapes_of
from wec_kit.support.checks import InputError

_OPENING = re.compile(
    r"\b((MULTI)?(POINT|LINESTRING|POLYGON)|LINEARRING|GEOMETRYCOLLECTION)\s*(ZM|Z|M)?\s*\(", re.IGNORECASE
)
_BRACKET = re.compile(r"[()]")
_LABELS_REACH = 500  # Characters on each side of a geometry. Beyond that, a long line holds other geometries.


def holds_wkt(text: str) -> bool:
    """Whether a geometry begins anywhere in the text."""
    return bool(_OPENING.search(text))


def read_wkt(name: str, text: str) -> Drawing:
    """The geometries in the `text` of the file of this `name`. The other cells on their lines are their labels."""
    text = re.sub(r"(?m)^[ \t]*#.*", "", text)
    shapes: list[Shape] = []
    feature = 0
    end = 0
    while opening := _OPENING.search(text, end):
        start = opening.start()
        end = _end_of_brackets(text, start)
        geometry = shapely.from_wkt(text[start:end], on_invalid="fix")
        if geometry is None:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"{name}, line {line}: the WKT is broken. Check its brackets and commas.")
        shapes += shapes_of(geometry, feature, _labels_beside(text, start, end))
        feature += 1

    srid = re.search(r"SRID=(\d+)", text, re.IGNORECASE)
    return Drawing(shapes, f"EPSG:{srid[1]}" if srid else None, "wkt")


def _end_of_brackets(text: str, start: int) -> int:
    still_open = 0
    for bracket in _BRACKET.finditer(text, start):
        still_open += 1 if bracket[0] == "(" else -1
        if not still_open:
            return bracket.end()
    return len(text)


def _labels_beside(text: str, start: int, end: int) -> dict[str, str]:
    before = text[max(start - _LABELS_REACH, 0) : start].rpartition("\n")[2]
    after = text[end : end + _LABELS_REACH].partition("\n")[0]
    cells = [cell.strip('" ') for cell in re.split(r"[,;\t]", f"{before},{after}")]
    return {f"name {index}": cell for index, cell in enumerate(cells) if cell}
