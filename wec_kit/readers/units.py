"""The one place where units are understood. Pint parses them; this file adds CF's and people's spellings."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

from wec_kit.readers.text import normalised, words
from wec_kit.support.checks import InputError

# What marine files write, and Pint does not know or takes for something else. A key may be a multiple: "2 meter".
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
    "degrees_north degree_east degrees_east degree_n degrees_n degree_e degrees_e degtrue degreest degtn "
    "o on ot",  # An ordinal º, typed for °, becomes an o.
    "percent": "%",
}
_STANDARD = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# Pint knows these as lengths, times or angles, but in a heading they are ordinary words or names of quantities.
ORDINARY_WORDS = re.compile(
    r"in|min|point|link|cable|chain|hand|turn|cycle|grade?|year|month|week|day|second|dam|ds|[hptzy][sm]|[adhy]"
)
# Remarks that headings carry in brackets: datums, grids, statistics and conventions. They state no unit.
_REMARKS = re.compile(
    r"\w*\d\w*|lat|hat|msl|mllw|mlw|mlws|cd|odn|chart|datum|sea|level|below|above|positive|negative|up|down"
    r"|utm|bng|wgs|epsg|zone|grid|local|projected|[xyznew]|mean|average|avg|median|min|max|total|combined|peak"
    r"|model|hindcast|true|north|east|from|to|towards?|going|nautical"
    r"|cartesian|meteorological|oceanographic|convention|clockwise|cw|ccw|decimal|dd|in|of|the|rel|relative"
    r"|spectral|significant|parabolic|dominant|energy|buoy|radar|obs|waves?|approx(imate)?|est|raw|final|overall"
    r"|nominal|preliminary|provisional|actual|best|new|old|survey|[ms]bes|(multi|single)beam|lidar|sonar|satellite"
    r"|naut|met|meteo|ocean|cart|math\w*|conv|anti|counter|(anti|counter)clockwise|magnetic|tn?|compass|azimuth"
    r"|travel|propagation|wrt|with|respect|at|situ"
    r"|[a-z]{3,}(ed|ing)(?<!hundred)"  # No unit is a participle, such as "corrected".
)
# Grids, datums and hemispheres. They stand in brackets as units do, and are none.
_PLACES = re.compile(
    r"(?<![a-z])(osgb|os|british|irish|swiss|national|itm|ing|lambert|mga|gda|nad|etrs|ed|rd|nztm|sweref|state"
    r"|plane|gauss|kr[uü]e?ger|mercator|web|gps|navd|ngvd|nap|ngf|ahd|mhw|mhws|mwl|swl|geoid|ellipsoid"
    r"|lowest|astronomical|tide|water|surface|eastings?|northings?|longitude|latitude|west|south|[wsne]"
    r"|upwards?|downwards?|is|a?od|dec|(?:cross|along|long|off)[ -]?shore)(?![a-z])\d*\.?",
    re.IGNORECASE,
)
_METRES_FROM_A_DATUM = re.compile(r"\bm(cd|lat|a?odn?|[ab]?msl|[ab]sl|ahd|nap)\b", re.IGNORECASE)
# Whatever follows a unit and one of these words is a datum, as in "m below Ostend zero".
_DATUM_AFTER_A_UNIT = re.compile(r"(?<=\w) (?:above|below|rel|relative|wrt)\b[^()\[\]]*", re.IGNORECASE)
_DEGREES_EAST = re.compile(r"\bdeg(?:rees?)?_?[ew]\b", re.IGNORECASE)
UNIT_AFTER_IN = re.compile(r"\bin (\w+(?: \w+)?)$")
_DECORATION = re.compile(r"[{}]|\.(?=[)\]]?$)")  # As in LaTeX's m^{2}, and in "sec."
_POWER = r"(?:\*\*|\^)?\(?([+-]?\d)\)?"
_FACTOR = re.compile(rf"\s*(/|per\b|[*.·]|)\s*([^\W\d]+|[°%]|1\b)(?:{_POWER})?")
# A unit more than this many times larger or smaller than the one wanted is a word that Pint misreads.
_PLAUSIBLE_RATIO = 4000
_NO_UNIT = re.compile(
    r"[\[(]?\s*(|-+|1|none|unknown|unspecified|undefined|unitless|n/?a|nan|user_[xyz]_unit)\s*[\])]?",
    re.IGNORECASE,
)
_PREFIXES = {"tens": "deca", "tenths": "deci", "hundredths": "centi"}
BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_BETWEEN_ITEMS = re.compile(r"(?:(?<!\d),|,(?!\d)|;) *| in ")  # A decimal comma parts nothing.
_NAME_AND_REST = re.compile(r"(\W*[^\W\d_]*)(.*)", re.DOTALL)
_ACRONYM = re.compile(r"\b[A-Z]{3,5}\b")
_MULTIPLE = re.compile(rf"(?<![a-z])({'|'.join(_PREFIXES)})[ _]of[ _](?:an?[ _])?", re.IGNORECASE)


def stated(unit: str) -> str:
    """The `unit`, or nothing for the ways of writing that there is none."""
    return "" if _NO_UNIT.fullmatch(unit.strip()) else unit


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


def conversion_in_attribute(unit: str, wanted: str, place: str) -> float | None:
    """`conversion` of what stands where only a unit should. A direction's convention, alone there, states none."""
    factor = known_conversion(unit, wanted) or known_conversion(without_places(unit).strip("#_ "), wanted)
    if factor or (wanted == "degree" and all(map(is_remark, words(unit)))):
        return factor
    return conversion(unit, wanted, place)


def known_conversion(unit: str, wanted: str) -> float | None:
    """`conversion`, or None if `unit` is not a unit of that kind."""
    unit = normalised(unit).replace("−", "-")  # A raised minus comes out as the long one.
    unit = _DECORATION.sub("", with_prefixes(unit).strip())
    if unit == wanted:  # The usual case, which spares loading Pint.
        return 1.0
    parts = re.split(r"[\s,;()\[\]]+|(?<=[a-z])[.-](?: |(?=clock))", unit)
    # A number may be a scale, as in "0.1 m", so it is never dropped.
    without_remarks = " ".join(part for part in parts if part[:1].isdigit() or not is_remark(part))
    for spelling in (unit, "_".join(unit.split()), without_remarks):
        factor = exact_conversion(spelling.lower(), wanted)
        if factor is not None:
            return factor
    return None


def is_any_unit(word: str) -> bool:
    """Whether Pint knows a word as a unit of any kind."""
    return _in_root_units(word.lower()) is not None


def is_remark(word: str) -> bool:
    """Whether a word is known to be no unit, though it stands where one might."""
    is_power_of_a_unit = re.fullmatch(rf"[a-z]{{1,6}}{_POWER}", word) and not word[-2:].isdigit()
    return bool(_REMARKS.fullmatch(word.lower())) and not is_power_of_a_unit


def with_prefixes(text: str) -> str:
    """The text with "tens of degrees" as "decadegrees", and so on."""
    return _MULTIPLE.sub(lambda match: _PREFIXES[match[1].lower()], text)


def without_places(text: str) -> str:
    """A heading or a unit without the names of grids, datums and hemispheres."""
    text = _METRES_FROM_A_DATUM.sub("m", text)
    text = _DEGREES_EAST.sub("deg", text)
    text = _DATUM_AFTER_A_UNIT.sub(_units_only, text)
    return _PLACES.sub(" ", text)


def _units_only(datum: re.Match) -> str:
    """What stays of the words about a datum: a unit that follows it, as in "depth below datum in feet"."""
    after_in = UNIT_AFTER_IN.search(datum[0].strip())
    if after_in:
        return f" {after_in[0]}"
    return "".join(f" {word}" for word in words(datum[0]) if known_conversion(word, "m"))


@cache
def exact_conversion(unit: str, wanted: str) -> float | None:
    """`known_conversion` of a lower-case `unit` with no remarks beside it."""
    given = _in_root_units(unit)
    target = _in_root_units(wanted.lower())
    if given is None or given.units != target.units:
        return None
    # Rounded, so that a foot is exactly 0.3048 m and not a chain of divisions away from it.
    factor = float(f"{given.magnitude / target.magnitude:.15g}")
    power_of_length = max(target.dimensionality["[length]"], 1)
    plausible = _PLAUSIBLE_RATIO**power_of_length
    return factor if 1 / plausible < factor < plausible else None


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
            named = _registry().Quantity(_STANDARD.get(name) or _registry().get_name(name))
            quantity = quantity * named ** (sign * int(power or 1))
        except PintError:
            return None
    return quantity.to_root_units()


@cache
def _registry() -> Any:
    from pint import UnitRegistry

    return UnitRegistry()


# Headings.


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
