"""The unit in a column's heading, told from the remarks that stand beside it."""

import re
from collections.abc import Callable

from wec_kit.readers.text import words
from wec_kit.readers.units import (
    ORDINARY_WORDS,
    UNIT_AFTER_IN,
    is_any_unit,
    is_remark,
    known_conversion,
    with_prefixes,
    without_places,
)
from wec_kit.support.checks import InputError

BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_BETWEEN_ITEMS = re.compile(r"(?:(?<!\d),|,(?!\d)|;) *| in ")  # A decimal comma parts nothing.
_NAME_AND_REST = re.compile(r"(\W*[^\W\d_]*)(.*)", re.DOTALL)
_ACRONYM = re.compile(r"\b[A-Z]{3,5}\b")


def conversion_in_heading(
    heading: str, wanted: str, place: str, is_name: Callable[[str], object] = lambda text: False
) -> float | None:
    """The factor that turns a column into `wanted`, or None if its `heading` states no unit.

    A unit may stand in brackets, as in ``Depth [ft]``, or among the words, as in ``x_km``. What stands in
    brackets must be understood: as a unit, as a remark such as a datum, or by `is_name` as a name of the
    quantity itself, as in ``Wave height (Hs)``. Anything else there is an `InputError`.
    """
    said = BRACKETED.sub(lambda match: _one_item_to_a_bracket(match[1], is_name), with_prefixes(heading))
    if wanted in ("m", "degree"):
        # The first word is the name, which is never taken for a unit. So it must stay, even if it is "easting".
        name, rest = _NAME_AND_REST.findall(said)[0]
        said = name + without_places(rest)

    bracketed = BRACKETED.findall(said)
    for text in bracketed:
        factor = known_conversion(text, wanted)
        if factor is not None:
            return factor
    for text in bracketed:
        check_is_remark(text, heading, wanted, place)
    return _among_words(said, heading, wanted)


def conversion_in_name(heading: str, wanted: str, place: str) -> float | None:
    """`conversion_in_heading` for a short name, in which "in", as in "x in leagues", promises a unit too."""
    factor = conversion_in_heading(heading, wanted, place)
    after_in = UNIT_AFTER_IN.search(" ".join(words(without_places(heading))))
    if factor is None and after_in:
        check_is_remark(after_in[1], heading, wanted, place)
        return None
    return factor


def check_is_remark(text: str, heading: str, wanted: str, place: str) -> None:
    """Stop unless a `text` that stands where a `heading` would have its unit is surely no unit."""
    # Beside small letters, capitals are the name of a survey or an instrument, as in "Depth (MBES)".
    acronyms = [] if heading.isupper() else _ACRONYM.findall(text)
    names = {acronym.lower() for acronym in acronyms if not is_any_unit(acronym)}
    if not all(is_remark(word) or word in names for word in words(text)):
        raise InputError(
            f"{place}: the column {heading.strip()!r} is in {text.strip()!r}, which the kit cannot convert to "
            f"{wanted}. Write {wanted!r} in its place, and if it is a unit, convert the values too."
        )


def unit_problem(read_unit: Callable[[], object]) -> str:
    """What to add to a message that proposes a column, if `read_unit` shows that its unit would then be refused."""
    try:
        read_unit()
    except InputError as error:
        return f" Its unit must be mended first. {error}"
    return ""


def _one_item_to_a_bracket(text: str, is_name: Callable[[str], object]) -> str:
    """What stood in one pair of brackets, without the quantity's names: ``Hs, cm`` gives ``(cm)``."""
    items = [item.rstrip(".") for item in _BETWEEN_ITEMS.split(text)]
    return " " + "".join(f"({item})" for item in items if not is_name(item))


def _among_words(said: str, heading: str, wanted: str) -> float | None:
    """The factor of a unit that follows the name with no brackets."""
    after_the_name = words(BRACKETED.sub(" ", said))[1:]
    pairs = ["_".join(pair) for pair in zip(after_the_name, after_the_name[1:])]  # Such as nautical miles.
    candidates = [word for word in [*pairs, *after_the_name] if not ORDINARY_WORDS.fullmatch(word)]
    if wanted == "m" and after_the_name[-1:] == words(heading)[-1:] == ["in"]:
        candidates.append("inch")
    return next(filter(None, (known_conversion(word, wanted) for word in candidates)), None)
