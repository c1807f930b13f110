"""What the name of a column or a variable says: which axis it is, and in what unit."""

import re

from wec_kit.layouts.coordinates import system
from wec_kit.readers.text import words
from wec_kit.readers.units import (
    UNIT_AFTER_IN,
    conversion,
    conversion_in_heading,
    known_conversion,
    stated,
    units_in_prose,
    warn_of_unknown_unit,
    without_places,
)

# The first that fits decides, so that "x_lon" is a longitude.
_AXES = {
    "lon": r"\b(lons?|long|lng|longitudes?|longitud|longitudine)\b",
    "lat": r"\b(lats?|latitudes?|latitud|latitudine)\b",
    "x": r"\b(x|xcoord\w*|eastings?|utm ?[xe]|rechtswert)\b|^(e|east|este)\b",
    "y": r"\b(y|ycoord\w*|northings?|utm ?[yn]|hochwert)\b|^(n|north|norte)\b",
}
# LAT is also a tidal datum, as in "depth (LAT)".
_VERTICAL = r"\b(depths?|elevations?|elev|heights?|z|bathy\w*)\b"
_ABOUT_AN_AXIS = r"\b(err|error|std|stdev|sd|sigma|uncertainty|accuracy|index|idx|bnds|bounds)\b"

# What a line above a table may call each, and the few words that may follow before its unit.
_DEPTHS = "depths?|elevations?|heights?|soundings|bathymetry|z|vertical"
_COORDINATES = "coordinates|positions|vertices|x|y|horizontal"
_FEW_WORDS = r"(?:(?!\bin\b)[ \w]){0,21}?"
# In "x y depth in feet" the unit is the depth's alone, unlike in "x, y and depth in feet" or "x y z in feet".
_FEW_WORDS_BUT_NO_DEPTH = rf"(?:(?!\bin\b|(?<!and )\b(?!z in )(?:{_DEPTHS})\b)[ \w]){{0,21}}?"


def plain(heading: str) -> str:
    """A heading's words, in lower case and with single spaces."""
    return " ".join(words(heading))


def axis_of(heading: str) -> str | None:
    """The axis that a heading names: "lon", "lat", "x", "y" or None."""
    text = plain(heading)
    if re.search(_VERTICAL, text) or re.search(_ABOUT_AN_AXIS, text):
        return None
    return next((axis for axis, pattern in _AXES.items() if re.search(pattern, text)), None)


def says_degrees(heading: str) -> bool:
    """Whether an axis is a longitude or a latitude, by its name or its unit."""
    return axis_of(heading) in ("lon", "lat") or bool({"deg", "degree", "degrees", "°"} & set(words(heading)))


def unit_in(heading: str, wanted: str, place: str) -> float | None:
    """The factor that turns a column into the `wanted` unit, or None if its heading states no unit."""
    factor = conversion_in_heading(heading, wanted, place)
    if factor is not None:
        return factor
    after_in = UNIT_AFTER_IN.search(plain(without_places(heading)))
    if after_in:  # As in "x in leagues", which promises a unit as brackets do.
        return conversion_in_heading(f"{heading} ({after_in[1]})", wanted, place)
    return None


def depth_unit_in_notes(notes: str, place: str) -> float | None:
    """The metres in the unit that the lines above a table give to depths, as "Depths in feet" does."""
    return _length_in_notes(notes, _DEPTHS, _FEW_WORDS, f"{place}: the depth")


def coordinate_unit_in_notes(notes: str, place: str) -> float | None:
    """The metres in the unit that the lines above a table give to x and y."""
    return _length_in_notes(notes, _COORDINATES, _FEW_WORDS_BUT_NO_DEPTH, f"{place}: each coordinate")


def _length_in_notes(notes: str, names: str, between: str, place: str) -> float | None:
    subject = rf"\b(?:{names})\b{between}:? ?"
    if units := units_in_prose(notes, "m", subject):
        return conversion(units[0], "m", place)

    declared = re.search(rf"(?m)(?:^\W*|\b(?:{names})\W+)units?\s*[:=]\W*([a-z][a-z_ ]*)", notes.lower())
    if declared is None or says_degrees(declared[1]) or not stated(declared[1]):
        warn_of_unknown_unit(notes, "m", place, subject)
        return None
    unit = without_places(declared[1])
    return known_conversion(unit.partition(" ")[0], "m") or conversion(unit, "m", place)


def system_in_notes(notes: str, is_lonlat: bool | None) -> str | None:
    """The one EPSG code in these words that suits the axes. `is_lonlat` is None if they could be either."""
    codes = {f"EPSG:{code}" for code in re.findall(r"EPSG[\W_]{0,3}(\d{4,5})\b", notes, re.IGNORECASE)}
    horizontal = [code for code in codes if system(code).is_geographic or system(code).is_projected]
    suitable = [code for code in horizontal if is_lonlat in (None, system(code).is_geographic)]
    return suitable[0] if len(suitable) == 1 else None
