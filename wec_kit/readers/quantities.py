"""What people call wave heights, periods and directions, and how they label classes of them."""

import re
from typing import NamedTuple

import numpy as np

from wec_kit.readers.tables import Table
from wec_kit.readers.text import words
from wec_kit.support.checks import Array, InputError

_NAMES = {
    "hs": "hs|hm0|h m0|hmo|h s|hsig|swh|wvht|vhm0|h1 3|(significant|sig|sign|wave) (wave )?height",
    "tp": "tp|t p|dpd|pp1d|vtpk|tpeak|(peak|dominant) (wave )?period|period at variance spectral density maximum",
    "te": "te|t e|tm ?10|tm 1 ?0|t0m1|t 10|mwp|vtm10|energy (wave )?period|inverse frequency moment",
    "tz": "tz|t z|t02|t0 2|tm ?02|tm2|apd|mp2|vtm02|zero (up ?|down ?)?crossing|second frequency moment",
    "period": "period|periods|periode|période|t",
    "direction": "mwd|vmdr|dp|dm|dir|dirp|direction|mdir|pdir|wavedir|heading|bearing|theta",
    "weight": "%|p|n|prob|probability|percent|percentage|pct|hours|hrs|count|counts|occurrence|occurrences"
    "|frequency|freq|weight|fraction|share",
    "time": "time|date|datetime|timestamp|yy|yyyy|year|utc|datum",
}
_PATTERNS = {name: re.compile(rf"(?<!\S)({pattern})(?!\S)") for name, pattern in _NAMES.items()}
# Partitions and other fields that share those names.
_OTHER = re.compile(r"\b(wind|swell|current|max|maximum|spread|spreading|std|qc|flag|width|windsea)\b")
_DECIMAL = r"\d+(?:[.,]\d+)?"
_UNIT = r"\s*(?:m|s|sec|cm|ft|°|deg)?\s*"
_BETWEEN = r"(?:-|to|\.\.|;|,\s|[<≤]=?\s*\w+\s*[<≤]=?)"
_CLASS = re.compile(rf"[\[(\]]?\s*(-?{_DECIMAL}){_UNIT}{_BETWEEN}\s*<?({_DECIMAL})\s*[\])\[]?{_UNIT}")
_BRACKETED = re.compile(r"[\[(\]](-?\d+(?:\.\d+)?),(\d+(?:\.\d+)?)[\])\[]")
_OPEN = re.compile(rf"(?:(?:[a-z]\w*)?\s*([<>≤≥]=?|=)\s*)?({_DECIMAL}){_UNIT}(\+?)")
PERIODS = ("tp", "te", "tz")


def quantity(name: str) -> str | None:
    """What a heading names: "hs", "tp", "te", "tz", "period", "direction", "weight", "time" or nothing."""
    text = " ".join(words(name))
    if _OTHER.search(text.replace("density maximum", "").replace("combined wind waves and swell", "")):
        return None
    found = [kind for kind, pattern in _PATTERNS.items() if pattern.search(text)]
    return "direction" if "direction" in found else next(iter(found), None)


def period_kinds(texts: list[str]) -> set[str]:
    """The kinds of period that these cells mention."""
    return {kind for text in texts for kind in PERIODS if _PATTERNS[kind].search(" ".join(words(text)))}


class Label(NamedTuple):
    """A class's label: its middle, or its one edge with `beyond` -1 for "<" and +1 for ">"."""

    value: float
    beyond: int = 0


def label(table: Table, row: int, column: int) -> Label | None:
    """A cell as a number, an interval such as ``(0.5, 1.0]`` or ``1-2 m``, or an open class such as ``>8``."""
    cell = table.cell(row, column)
    if (value := table.numbers.parse(cell, table.place(row))) is not None:
        return Label(value)
    if match := _CLASS.fullmatch(cell.lower()) or _BRACKETED.fullmatch(cell):
        low, high = (float(edge.replace(",", ".")) for edge in match.groups())
        return Label((low + high) / 2) if low < high else None
    if match := _OPEN.fullmatch(cell.lower()):
        beyond = 1 if match[3] else {"<": -1, "≤": -1, ">": 1, "≥": 1}.get((match[1] or "")[:1], 0)
        return Label(float(match[2].replace(",", ".")), beyond)
    return None


def middles(labels: list[Label]) -> Array:
    """Class middles. An open class is taken to be as wide as the closed ones."""
    values, beyond = np.array(labels, dtype=float).T
    steps = np.diff(np.unique(values[beyond == 0]))
    half = np.median(steps) / 2 if steps.size else 0.0
    return np.where(beyond < 0, np.maximum(values - half, values / 2), values + beyond * half)


class SeaStates(NamedTuple):
    """What a file says, before it becomes a climate.

    Attributes
    ----------
    hs, period
        [m], [s].
    kind
        "tp", "te" or "tz", or None where the file does not say.
    weight
        How often each occurs; None for a time series.
    bearing
        Directions in degrees, or None.
    notes
        What was understood, in words.
    towards
        Whether the file says that its directions are those that waves go towards.
    """

    hs: Array
    period: Array
    kind: str | None
    weight: Array | None
    bearing: Array | None
    notes: list[str]
    towards: bool = False


class NotThisForm(InputError):
    """A table holds no data of the form that was looked for."""


def can_be_waves(hs: Array, period: Array, weight: Array) -> bool:
    """Whether nearly all of these sea states are less steep than a breaking wave, and shorter than a minute."""
    return bool(weight[(hs > 1.56 * period**2 / 7) | (period > 60)].sum() < 0.1 * weight.sum())
