"""Where a column's unit is stated: in an attribute or a row of units, in its heading, or in a comment."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wec_kit.readers.comment_units import Quantity, conversion_in_comments
from wec_kit.readers.heading_units import BRACKETED, check_is_remark, conversion_in_heading
from wec_kit.readers.text import words
from wec_kit.readers.units import conversion, known_conversion, stated, with_prefixes
from wec_kit.readers.waves.columns import Column
from wec_kit.readers.waves.conventions import CONVENTION_WORDS
from wec_kit.readers.waves.names import PERIODS, quantity
from wec_kit.support.checks import InputError

_MISTYPED_DEGREES = ("o", "on", "ot")  # An ordinal º, typed for °, becomes an o.
# The kinds of quantity that are measured in each unit, whose names may stand in brackets too: Height (Hs).
_KINDS = {"m": ("hs",), "s": ("period", *PERIODS), "Hz": ("fp",), "rad/s": ("fp",)}


class Context(NamedTuple):
    """A file's name as `source`, its `comments`, and the `notes` to which a conversion on their word is added."""

    source: str
    comments: Sequence[str]
    notes: list[str]


def factor_to(wanted: str, column: Column, context: Context) -> float:
    """What turns a column of heights, periods or frequencies into `wanted`. With no unit stated, it is in that."""
    place = f"{context.source}: {column.name!r}"
    unit = stated(column.unit)

    def is_no_unit(text: str) -> bool:
        is_a_remark = bool(unit) and known_conversion(text, wanted) is None
        return is_a_remark or quantity(text) in _KINDS[wanted]

    heading = column.name if unit else column.heading
    in_heading = conversion_in_heading(heading, wanted, context.source, is_no_unit)
    if unit:
        return _agreed([in_heading, conversion(unit, wanted, place)], place)
    # A bare "Units: hours" is about the dates, and never about the periods.
    heeds_bare_units = in_heading is None and wanted == "m"
    return _agreed([in_heading, _in_comments(wanted, column, context, heeds_bare_units)], place)


def factor_to_degrees(column: Column, context: Context) -> float:
    """What turns a column of directions into degrees.

    Their unit stands among words on their convention, as in "deg rel. to true north", so each word is tried.
    """
    place = f"{context.source}: {column.name!r}"
    unit = stated(column.unit)
    factors = [_angle_factor(word) for word in words(with_prefixes(f"{unit} {column.heading}"))]
    if not any(factors):
        for text in [unit, *BRACKETED.findall(column.heading)]:
            unexplained = CONVENTION_WORDS.sub("", " ".join(words(text))).strip()
            if unexplained and quantity(text) != "direction":
                check_is_remark(unexplained, column.heading, "degree", context.source)
    if not unit:
        factors.append(_in_comments("degree", column, context, heeds_bare_units=not any(factors)))
    return _agreed(factors, place)


def _angle_factor(word: str) -> float | None:
    """Degrees in the unit that a word names. Only degrees, their multiples and radians are ever meant."""
    if word.startswith("deg") or word in _MISTYPED_DEGREES:
        return 1.0
    if "degree" in word:
        return known_conversion(word, "degree")
    if not word.startswith(("°", "rad", "gra")):
        return None
    factor = known_conversion(word, "degree")
    return factor if factor and np.isclose(factor, [1, np.degrees(1)]).any() else None


def _in_comments(wanted: str, column: Column, context: Context, heeds_bare_units: bool) -> float | None:
    """The factor of a unit in the column's own description, where it may fill a field, or in any comment."""
    own = [column.long_name, *column.comments]
    for field in re.split(r"[;,:=|\t]", ";".join(own)):
        is_bare = len(field.split()) <= 2 and not field.strip().startswith("in ")
        if is_bare and (factor := known_conversion(field.strip(" ."), wanted)):
            return factor

    remedy = f"State the unit in the heading, as in '{column.name} ({wanted})', and nowhere else."
    names = f"{column.called}|directions?" if wanted == "degree" else column.called
    subject = Quantity(repr(column.name), names, wanted, remedy, heeds_bare_units)
    described = [f"{column.name}: {text}" for text in [*own, column.subheading] if text]
    return conversion_in_comments([*context.comments, *described], subject, context.source, context.notes)


def mentions_radians(text: str) -> bool:
    """Whether a text has the word for radians, and not just one such as "radar"."""
    return any(re.fullmatch(r"rad(ian)?(s|sec)?\d?", word) for word in words(text))


def _agreed(factors: list[float | None], place: str) -> float:
    distinct = {factor for factor in factors if factor is not None}
    if len(distinct) > 1:
        raise InputError(f"{place} is given in two different units. Correct one of them in the file.")
    return distinct.pop() if distinct else 1.0
