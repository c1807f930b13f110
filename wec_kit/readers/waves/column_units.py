"""Where a column's unit is stated: in an attribute or a row of units, in its heading, or in a comment."""

import re

import numpy as np

from wec_kit.readers.text import words
from wec_kit.readers.units import (
    BRACKETED,
    conversion,
    conversion_in_heading,
    known_conversion,
    stated,
    units_in_prose,
    warn_of_unknown_unit,
)
from wec_kit.readers.waves.columns import Column
from wec_kit.readers.waves.conventions import CONVENTION_WORDS
from wec_kit.readers.waves.names import PERIODS, quantity
from wec_kit.support.checks import InputError

_MISTYPED_DEGREES = ("o", "on", "ot")  # An ordinal º, typed for °, becomes an o.
# The kinds of quantity that are measured in each unit, whose names may stand in brackets too: Height (Hs).
_KINDS = {"m": ("hs",), "s": ("period", *PERIODS), "Hz": ("fp",), "rad/s": ("fp",)}


def factor_to(wanted: str, column: Column, source: str) -> float:
    """What turns a column of heights, periods or frequencies into `wanted`. With no unit stated, it is in that."""
    place = f"{source}: {column.name!r}"
    unit = stated(column.unit)

    def is_no_unit(text: str) -> bool:
        is_a_remark = bool(unit) and known_conversion(text, wanted) is None
        return is_a_remark or quantity(text) in _KINDS[wanted]

    heading = column.name if unit else column.heading
    factors = [conversion_in_heading(heading, wanted, source, is_no_unit)]
    if unit:
        factors.append(conversion(unit, wanted, place))
    elif in_prose := _units_in_comments(column, wanted):
        # Only the first counts, since a comment may go on to other columns: "Hs in m, depth in ft".
        factors.append(conversion(in_prose[0], wanted, place))
    if not any(factors):
        warn_of_unknown_unit(";".join([heading, column.long_name, *column.comments]), wanted, place)
    return _agreed(factors, place)


def factor_to_degrees(column: Column, source: str) -> float:
    """What turns a column of directions into degrees.

    Their unit stands among words on their convention, as in "deg rel. to true north", so each word is tried.
    """
    place = f"{source}: {column.name!r}"
    unit = stated(column.unit)
    texts = [unit, column.heading] if unit else [column.heading, *_units_in_comments(column, "degree")]
    factors = [_angle_factor(word) for text in texts for word in words(text)]
    if not any(factors):
        for text in [unit, *BRACKETED.findall(column.heading)]:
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


def _units_in_comments(column: Column, wanted: str) -> list[str]:
    """The units in the text about a column, where one may also fill a field by itself."""
    found: list[str] = []
    for field in re.split(r"[;,:=|\t]", ";".join([column.long_name, *column.comments])):
        is_a_unit = len(field.split()) <= 2 and known_conversion(field.strip(" ."), wanted)
        found += [field.strip(" .")] if is_a_unit else units_in_prose(field, wanted)
    return found


def mentions_radians(text: str) -> bool:
    """Whether a text has the word for radians, and not just one such as "radar"."""
    return any(re.fullmatch(r"rad(ian)?(s|sec)?\d?", word) for word in words(text))


def _agreed(factors: list[float | None], place: str) -> float:
    distinct = {factor for factor in factors if factor is not None}
    if len(distinct) > 1:
        raise InputError(f"{place} is given in two different units. Correct one of them in the file.")
    return distinct.pop() if distinct else 1.0
