"""The one place where units are understood. Pint parses them; this file adds CF's and people's spellings."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

from wec_kit.readers.text import normalised, words
from wec_kit.support.checks import InputError

# What marine files write, and Pint does not know or takes for something else.
_SPELLINGS = {
    "meter": "mtr mtrs metros mètre mètres metri",
    "foot": "pieds fuß",
    "survey_foot": "ftus usft us_ft foot_us us_survey_foot us_survey_feet",
    "fathom": "fm fms fath ftm fth",
    "nautical_mile": "nm",
    "second": "secs seg sek secondes sekunden segundos",
    "hour": "hrs",
    "hertz": "hz",
    "degree": "° degr degt degn degs grad graus grados degrés degree_t degrees_t degree_true degrees_true degree_north "
    "degrees_north degree_east degrees_east degree_n degrees_n degree_e degrees_e",
    "percent": "%",
}
_STANDARD = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# Pint knows these as lengths, times or angles, but in a heading they are ordinary words or names of quantities.
_ORDINARY_WORDS = re.compile(
    r"in|min|point|link|cable|chain|hand|turn|cycle|grade?|year|month|week|day|second|dam|[dhptzy][sm]|[adhy]"
)
# Remarks that headings carry in brackets: datums, grids, statistics and conventions. They state no unit.
_REMARKS = re.compile(
    r"\w*\d\w*|lat|hat|msl|mllw|mlw|mlws|cd|odn|chart|datum|sea|level|below|above|positive|negative|up|down"
    r"|utm|bng|wgs|epsg|zone|grid|local|projected|[xyznew]|mean|average|avg|median|min|max|total|combined|peak"
    r"|model|modelled|measured|observed|hindcast|true|north|east|from|to|towards?|coming|going|nautical"
    r"|cartesian|meteorological|oceanographic|convention|clockwise|cw|ccw|decimal|dd|in|of|the|rel|relative"
)
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_DECORATION = re.compile(r"[{}]|\.(?=[)\]]?$)")  # As in LaTeX's m^{2}, and in "sec."
_POWER = r"(?:\*\*|\^)?\(?([+-]?\d)\)?"
_FACTOR = re.compile(rf"\s*(/|per\b|[*.·]|)\s*([^\W\d]+|[°%]|1\b)(?:{_POWER})?")
# A unit more than this many times larger or smaller than the one wanted is a word that Pint misreads.
_PLAUSIBLE_RATIO = 4000


def conversion(unit: str, wanted: str, place: str) -> float:
    """The factor that turns values in `unit` into values in `wanted`.

    Parameters
    ----------
    unit
        As a file states it, such as ``"fathoms"``, ``"m2 s rad-1"`` or ``"m below LAT"``.
    wanted
        A unit as Pint spells it. Angles count as a dimension, so ``"m2 s"`` is not a density for each degree.
    place
        The file and the column or variable, for the message.

    Raises
    ------
    InputError
        If the unit is not understood, or measures something else.
    """
    factor = known_conversion(unit, wanted)
    if factor is None:
        raise InputError(
            f"{place} is in {unit.strip()!r}, which the kit cannot convert to {wanted}. "
            f"Correct the unit in the file, or convert the values to {wanted} and say so there."
        )
    return factor


def known_conversion(unit: str, wanted: str) -> float | None:
    """`conversion`, or None if `unit` is not a unit of that kind."""
    unit = normalised(unit).replace("−", "-")  # A raised minus comes out as the long one.
    unit = _DECORATION.sub("", unit.strip())
    if unit == wanted:  # The usual case, which spares loading Pint.
        return 1.0
    parts = re.split(r"[\s,;()\[\]]+", unit)
    # A number may be a scale, as in "0.1 m", so it is never dropped.
    without_remarks = " ".join(part for part in parts if part[:1].isdigit() or not _is_remark(part))
    for spelling in (unit, "_".join(unit.split()), without_remarks):
        factor = _factor(spelling.lower(), wanted)
        if factor is not None:
            return factor
    return None


def conversion_in_heading(
    heading: str, wanted: str, place: str, is_name: Callable[[str], object] = lambda text: False
) -> float | None:
    """The factor that turns a column into `wanted`, or None if its `heading` states no unit.

    A unit may stand in brackets, as in ``Depth [ft]``, or among the words, as in ``x_km``. What stands in
    brackets must be understood: as a unit, as a remark such as a datum, or by `is_name` as a name of the
    quantity itself, as in ``Wave height (Hs)``. Anything else there is an `InputError`.
    """
    bracketed = [text for text in _BRACKETED.findall(heading) if not is_name(text)]
    for text in bracketed:
        factor = known_conversion(text, wanted)
        if factor is not None:
            return factor
    for text in bracketed:
        if not all(map(_is_remark, words(text))):
            return conversion(text, wanted, f"{place}: the column {heading.strip()!r}")

    after_the_name = words(_BRACKETED.sub(" ", heading))[1:]
    pairs = ["_".join(pair) for pair in zip(after_the_name, after_the_name[1:])]  # Such as nautical miles.
    for word in [*pairs, *after_the_name]:
        factor = None if _ORDINARY_WORDS.fullmatch(word) else known_conversion(word, wanted)
        if factor is not None:
            return factor
    return None


def _is_remark(word: str) -> bool:
    is_power_of_a_unit = re.fullmatch(rf"[a-z]{{1,6}}{_POWER}", word) and not word[-2:].isdigit()
    return bool(_REMARKS.fullmatch(word.lower())) and not is_power_of_a_unit


@cache
def _factor(unit: str, wanted: str) -> float | None:
    given = _in_root_units(unit)
    target = _in_root_units(wanted.lower())
    if given is None or given.units != target.units:
        return None
    # Rounded, so that a foot is exactly 0.3048 m and not a chain of divisions away from it.
    factor = float(f"{given.magnitude / target.magnitude:.15g}")
    return factor if 1 / _PLAUSIBLE_RATIO < factor < _PLAUSIBLE_RATIO else None


def _in_root_units(unit: str) -> Any:
    """One of a lower-case `unit` as a Pint quantity in metres, seconds and radians; or None.

    Pint gets one name at a time, since it reads CF's ``s-1`` as a subtraction, and would evaluate any arithmetic.
    """
    from pint import PintError

    # A divisor in brackets divides by each of its factors: m2/(Hz deg).
    unit = re.sub(
        r"/\s*\(([^()]*)\)", lambda match: "/" + re.sub(r"(?<!\*)[\s*.·]+(?!\*)", "/", match[1]), unit
    )
    if not unit or _FACTOR.sub("", unit).strip():
        return None
    quantity = _registry().Quantity(1.0)
    for operator, name, power in _FACTOR.findall(unit):
        if name == "1":
            continue
        sign = -1 if operator in ("/", "per") else 1
        try:
            named = _registry().Quantity(1.0, _registry().get_name(_STANDARD.get(name, name)))
            quantity = quantity * named ** (sign * int(power or 1))
        except PintError:
            return None
    return quantity.to_root_units()


@cache
def _registry() -> Any:
    from pint import UnitRegistry

    return UnitRegistry()
