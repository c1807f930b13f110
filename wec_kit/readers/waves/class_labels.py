"""The labels of a scatter table's classes: numbers, intervals and open classes."""

import re
from typing import NamedTuple

import numpy as np

from wec_kit.readers.tables import Table
from wec_kit.support.checks import Array

_DECIMAL = r"\d+(?:[.,]\d+)?"
_UNIT = r"\s*(?:m|s|sec|cm|ft|°|deg)?\s*"
_BETWEEN = r"(?:-|to|\.\.|;|,\s|[<≤]=?\s*\w+\s*[<≤]=?)"  # The last is as in 1 < Hs <= 2.
_INTERVAL = re.compile(rf"[\[(\]]?\s*(-?{_DECIMAL}){_UNIT}{_BETWEEN}\s*<?({_DECIMAL})\s*[\])\[]?{_UNIT}")
_TIGHT_INTERVAL = re.compile(r"[\[(\]](-?\d+(?:\.\d+)?),(\d+(?:\.\d+)?)[\])\[]")  # As in (1,2].
_OPEN_CLASS = re.compile(
    rf"(?:(?:[a-z]\w*)?\s*(?P<sign>[<>≤≥=])=?\s*)?(?P<edge>{_DECIMAL}){_UNIT}(?P<plus>\+?)"
)
_BEYOND = {"<": -1, "≤": -1, ">": 1, "≥": 1}
_TOTAL_AFTER_LABEL = re.compile(r"\s*(\| *[\d.,]+ *%?|\([\d.,]+ *%\))$")  # As in 1-2 (35 %).


class Label(NamedTuple):
    """A class's label: its middle, or its one edge with `beyond` -1 for "<" and +1 for ">"."""

    value: float
    beyond: int = 0


def label(table: Table, row: int, column: int) -> Label | None:
    """A cell as a number, an interval such as ``(0.5, 1.0]`` or ``1-2 m``, or an open class such as ``>8``."""
    cell = _TOTAL_AFTER_LABEL.sub("", table.cell(row, column)).lower()
    value = table.numbers.parse(cell, table.place(row))
    if value is not None:
        return Label(value)
    if interval := _INTERVAL.fullmatch(cell) or _TIGHT_INTERVAL.fullmatch(cell):
        low, high = map(_number, interval.groups())
        return Label((low + high) / 2) if low < high else None
    if open_class := _OPEN_CLASS.fullmatch(cell):
        beyond = 1 if open_class["plus"] else _BEYOND.get(open_class["sign"], 0)
        return Label(_number(open_class["edge"]), beyond)
    return None


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def middles(labels: list[Label]) -> Array:
    """Class middles. An open class is taken to be as wide as the closed ones, but not to reach below zero."""
    values, beyond = np.array(labels, dtype=float).T
    steps = np.diff(np.unique(values[beyond == 0]))
    half_width = np.median(steps) / 2 if steps.size else 0.0
    shifted = values + beyond * half_width
    return np.where(beyond < 0, np.maximum(shifted, values / 2), shifted)


def between_edges(lower: list[Label | None], upper: list[Label]) -> list[Label] | None:
    """The classes' middles, if `lower` and `upper` are the two edges of adjoining classes."""
    if len(lower) != len(upper) or lower[0] is None or lower[1:] != upper[:-1]:
        return None
    edges = [lower[0], *upper]
    return [Label((low.value + high.value) / 2) for low, high in zip(edges, edges[1:])]
