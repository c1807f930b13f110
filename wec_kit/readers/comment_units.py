"""The unit that a file's comments give to a quantity. Only a plain declaration converts; a doubtful one warns."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from wec_kit.readers.clauses import Mention, mentions, without_datum
from wec_kit.readers.text import words
from wec_kit.readers.units import (
    ORDINARY_WORDS,
    is_any_unit,
    is_remark,
    known_conversion,
    stated,
    with_prefixes,
    without_places,
)
from wec_kit.support.checks import InputError, warn

# A unit has up to three words, as in "US survey feet".
_PHRASE = re.compile(r"(?:[^\W\d]|°)[\w°/]*(?: [^\W\d]+){0,2}")
_A_VALUE = re.compile(r"[)\] ]*[:=] *[+-]?\.?\d")  # As after the unit in "Depth in feet: 3".
_CONVERTED_TO = re.compile(r"\bconverted (?:from \w+ )?(?:in)?to (\w+)", re.IGNORECASE)
_OF_EVERYTHING = re.compile(r"^\W*(?:all )?(?:measurements|values|data) (?:\w+ ){0,2}in (\w+)", re.IGNORECASE)
_FORMAL_OPENING = re.compile(
    r"(?:\bunits? *[:=,;]|\[) *$", re.IGNORECASE
)  # Nothing but a unit follows these.
# What follows "in" by itself in ordinary prose.
_NOT_MEANT_AS_A_UNIT = re.compile(
    r"situ|general|order|brackets|parentheses|places?|time|space|use|full|part|particular|question|here|it|this"
    r"|winter|spring|summer|autumn|fall|storms?|(column|row|file|table|bin|cell|area|bay|site|unit|pair)s?"
    r"|front|plan|sequence|metric|si|lon\w*|lat\w*|geographic\w*|(float|integer|double)s?|ascii|csv|xyz"
)


class Quantity(NamedTuple):
    """Something whose unit a comment may give.

    Attributes
    ----------
    label
        What messages call it.
    names
        A pattern, with no groups, for what comments call it.
    wanted
        The unit that it is read into.
    remedy
        How the user can state its unit so that no comment counts.
    heeds_bare_units
        Whether a comment such as "Units: feet", which names no quantity, is about it.
    """

    label: str
    names: str
    wanted: str
    remedy: str
    heeds_bare_units: bool = True


class Said(NamedTuple):
    """A `unit` at a `mention`, and its `factor`; None if it is not understood."""

    unit: str
    factor: float | None
    mention: Mention
    is_declared: bool


def conversion_in_comments(
    comments: Iterable[str], quantity: Quantity, source: str, notes: list[str]
) -> float | None:
    """The factor of the `declared_unit`, or None. A conversion is added to the `notes`."""
    said = declared_unit(comments, quantity, source)
    if said is None:
        return None
    if said.factor != 1:
        notes.append(f"{quantity.label} converted from {said.unit}, since it says {said.mention.clause!r}")
    return said.factor


def declared_unit(comments: Iterable[str], quantity: Quantity, source: str) -> Said | None:
    """The unit that the `comments` of the file `source` plainly declare, as "Depths in feet" does.

    A unit that they mention in any less plain way is not applied, and draws a warning.
    """
    found = mentions(map(_in_plain_words, comments), quantity.names)
    said = [each for mention in found if (each := _said(mention, quantity))]
    if any(each.is_declared and each.mention.is_named for each in said):  # That outweighs a bare "Units".
        said = [each for each in said if each.mention.is_named]
    known = [each for each in said if each.factor]
    declared = [each for each in known if each.is_declared]
    _check_agreement(declared, quantity, source)

    if declared:
        first = declared[0]
        is_confirmed = first.factor == 1 and first.mention.is_named
        if is_confirmed or all(each.factor == first.factor for each in known):
            return first
    doubts = [each for each in known or said if each.factor != 1]
    if doubts:
        _ask(doubts[0], quantity, source)
    return None


def _in_plain_words(comment: str) -> str:
    """The comment with "All measurements in feet" as "Units in feet", and with multiples as prefixes."""
    opening = _OF_EVERYTHING.match(comment)
    if opening and known_conversion(opening[1], "m"):
        comment = f"Units in {comment[opening.start(1) :]}"
    return with_prefixes(comment)


def _said(mention: Mention, quantity: Quantity) -> Said | None:
    """The unit at a `mention`, if there is one of the quantity's kind, or a word that could be one."""
    result = _CONVERTED_TO.search(mention.clause)
    is_converted = result and known_conversion(result[1], quantity.wanted) == 1
    is_relevant = mention.is_named or quantity.heeds_bare_units
    phrase = _PHRASE.match(mention.after)
    if is_converted or not is_relevant or not phrase:
        return None

    leading = re.split("(?i) in ", phrase[0])[0].split()  # What follows an "in" is a mention of its own.
    is_prose = ORDINARY_WORDS.fullmatch(leading[0].lower()) and len(leading) > 1  # As "in Point Reyes".
    openings = [] if is_prose else [" ".join(leading[:count]) for count in range(len(leading), 0, -1)]
    for unit in openings:
        rest = mention.after[len(unit) :]
        factor = known_conversion(unit, quantity.wanted)
        if factor and not _A_VALUE.match(rest):
            ends_there = all(map(is_remark, words(without_places(without_datum(rest)))))
            return Said(unit, factor, mention, mention.is_plain and ends_there)
    return _unknown_unit(mention)


def _unknown_unit(mention: Mention) -> Said | None:
    """A last word that stands where only a unit would, and means nothing else to the kit."""
    word = without_datum(mention.after).strip(" )]")
    before = mention.before.lower()
    is_formal = bool(_FORMAL_OPENING.search(before))
    is_promised = mention.is_plain and (is_formal or before.endswith("in "))
    if not is_promised or not word.isalpha() or not stated(word):
        return None

    is_a_proper_name = not word.islower() and not mention.clause.isupper() and "unit" not in before
    is_a_place = not without_places(word).strip()
    if is_a_proper_name or is_a_place or is_remark(word) or _NOT_MEANT_AS_A_UNIT.fullmatch(word.lower()):
        return None
    is_another_quantitys = is_any_unit(word) and not (is_formal and mention.is_named)
    return None if is_another_quantitys else Said(word, None, mention, is_formal)


def _check_agreement(declared: list[Said], quantity: Quantity, source: str) -> None:
    """Stop if two comments declare different units. One comment may list those of several columns."""
    by_factor = {each.factor: each for each in declared}
    if len({each.mention.clause for each in by_factor.values()}) > 1:
        units = " and ".join(repr(each.unit) for each in by_factor.values())
        raise InputError(
            f"{source} gives {quantity.label} in two different units, {units}. {quantity.remedy}"
        )


def _ask(said: Said, quantity: Quantity, source: str) -> None:
    says = f"{source} says {said.mention.clause!r:.200}"
    if said.factor:
        warn(
            f"{says}, which leaves the unit of {quantity.label} open, so it is not applied. {quantity.remedy}"
        )
        return
    problem = f"{says}, and the kit cannot convert {said.unit!r} to {quantity.wanted}"
    if said.is_declared:
        raise InputError(f"{problem}. {quantity.remedy}")
    warn(f"{problem}, so it is not applied. {quantity.remedy}")
