"""Where a column's unit is stated: in an attribute or a row of units, in its heading, or in a comment."""

import re

import numpy as np

from wec_kit.readers.text import words
from wec_kit.readers.units import conversion, conversion_in_heading, known_conversion
from wec_kit.readers.waves.columns import Column
from wec_kit.readers.waves.conventions import CONVENTION_WORDS
from wec_kit.readers.waves.names import PERIODS, quantity
from wec_kit.support.checks import InputError

_NO_UNIT = re.compile(r"[\[(]?\s*(|-+|1|none|unknown|n/?a|nan)\s*[\])]?", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# How a value was found, which headings say in brackets.
_METHOD = re.compile(
    r"((spectral|significant|smoothed|parabolic|dominant|energy|buoy|radar|corrected|calibrated|obs|waves?) ?)+",
    re.IGNORECASE,
)
_MISTYPED_DEGREES = ("o", "on", "ot")  # An ordinal º, typed for °, becomes an o.
# The kinds of quantity that are measured in each unit, whose names may stand in brackets too: Height (Hs).
_KINDS = {"m": ("hs",), "s": ("period", *PERIODS), "Hz": ("fp",), "rad/s": ("fp",)}


def stated(unit: str) -> str:
    """The `unit`, or nothing for the ways of writing that there is none."""
    return "" if _NO_UNIT.fullmatch(unit.strip()) else unit


def factor_to(wanted: str, column: Column, source: str) -> float:
    """What turns a column of heights, periods or frequencies into `wanted`. With no unit stated, it is in that."""
    place = f"{source}: {column.name!r}"
    unit = stated(column.unit)

    def is_no_unit(text: str) -> bool:
        is_a_remark = bool(unit) and known_conversion(text, wanted) is None
        return is_a_remark or bool(_METHOD.fullmatch(text)) or quantity(text) in _KINDS[wanted]

    heading = _one_item_to_a_bracket(column.name if unit else column.heading)
    factors = [conversion_in_heading(heading, wanted, source, is_no_unit)]
    if unit:
        factors.append(conversion(unit, wanted, place))
    else:
        # Only the first counts, since a comment may go on to other columns: "Hs in m, depth in ft".
        in_prose = (known_conversion(text, wanted) for text in _units_in_prose(column))
        factors.append(next(filter(None, in_prose), None))
    return _agreed(factors, place)


def factor_to_degrees(column: Column, source: str) -> float:
    """What turns a column of directions into degrees.

    Their unit stands among words on their convention, as in "deg rel. to true north", so each word is tried.
    """
    place = f"{source}: {column.name!r}"
    unit = stated(column.unit)
    texts = [unit, column.heading] if unit else [column.heading, *_units_in_prose(column)]
    factors = [_angle_factor(word) for text in texts for word in words(text)]
    if not any(factors):
        for text in [unit, *_BRACKETED.findall(column.heading)]:
            if CONVENTION_WORDS.sub("", " ".join(words(text))).strip() and quantity(text) != "direction":
                return conversion(text, "degree", place)
    return _agreed(factors, place)


def _angle_factor(word: str) -> float | None:
    """Degrees in the unit that a word names. Only degrees and radians are ever meant."""
    if word.startswith("deg") or word in _MISTYPED_DEGREES:
        return 1.0
    if not word.startswith(("°", "rad", "gra")):
        return None
    factor = known_conversion(word, "degree")
    return factor if factor and np.isclose(factor, [1, np.degrees(1)]).any() else None


def _one_item_to_a_bracket(heading: str) -> str:
    """The heading with ``(Hs, cm)`` and ``(Hs in cm)`` written as ``(Hs)(cm)``."""

    def split(match: re.Match) -> str:
        items = re.split(r"[,;] *| in ", match[1])
        return "".join(f"({item.rstrip('.')})" for item in items)

    return _BRACKETED.sub(split, heading)


def _units_in_prose(column: Column) -> list[str]:
    """What may be a unit in the text about a column: a field by itself, a part in brackets, or what follows "in"."""
    found = []
    for field in re.split(r"[;,:=|\t]", ";".join([column.long_name, *column.comments])):
        found.append(field)
        found += _BRACKETED.findall(field)
        found += re.findall(r"\bin ([^\W\d][\w/]*)", field, re.IGNORECASE)
    return [text.strip(" .") for text in found if 0 < len(text.split()) <= 2]


def _agreed(factors: list[float | None], place: str) -> float:
    distinct = {factor for factor in factors if factor is not None}
    if len(distinct) > 1:
        raise InputError(f"{place} is given in two different units. Correct one of them in the file.")
    return distinct.pop() if distinct else 1.0
