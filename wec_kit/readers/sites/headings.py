"""What the name of a column or a variable says: which axis it is, and in what unit."""

import re

from wec_kit.layouts.coordinates import system
from wec_kit.readers.text import words
from wec_kit.readers.units import conversion, conversion_in_heading, known_conversion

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
_UNIT_AFTER_IN = re.compile(r"\bin (\w+(?: \w+)?)$")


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


def without_places(text: str) -> str:
    """A heading or a unit without the names of grids, datums and hemispheres."""
    text = _METRES_FROM_A_DATUM.sub("m", text)
    text = _DEGREES_EAST.sub("deg", text)
    text = _DATUM_AFTER_A_UNIT.sub(_units_only, text)
    return _PLACES.sub(" ", text)


def _units_only(datum: re.Match) -> str:
    """What stays of the words about a datum: a unit that follows it, as in "depth below datum in feet"."""
    after_in = _UNIT_AFTER_IN.search(datum[0].strip())
    if after_in:
        return f" {after_in[0]}"
    return "".join(f" {word}" for word in words(datum[0]) if known_conversion(word, "m"))


def unit_in(heading: str, wanted: str, place: str) -> float | None:
    """The factor that turns a column into the `wanted` unit, or None if its heading states no unit."""
    # The first word is the name, which is never taken for a unit. So it must stay, even if it is "easting".
    name, rest = re.findall(r"(?s)^(\W*[^\W\d_]*)(.*)", heading)[0]
    factor = conversion_in_heading(name + without_places(rest), wanted, place)
    if factor is not None:
        return factor
    after_in = _UNIT_AFTER_IN.search(plain(without_places(heading)))
    if after_in:  # As in "x in leagues", which promises a unit as brackets do.
        return conversion_in_heading(f"{name} ({after_in[1]})", wanted, place)
    return None


def length_in_notes(notes: str, subject: str, place: str) -> float | None:
    """The metres in a unit that the lines above a table give to `subject`, as "Depths in feet" does."""
    about_it = rf"\b(?:{subject})\b[ \w]{{0,20}}?(?: in |\()([a-z_ ]+)"
    for phrase in re.findall(about_it, notes.lower()):
        leading_words = phrase.split()[:3]
        for count in (3, 2, 1):
            factor = known_conversion(" ".join(leading_words[:count]), "m")
            if factor is not None:
                return factor

    declared = re.search(rf"(?m)(?:^\W*|\b(?:{subject})\W+)units?\s*[:=]\W*([a-z][a-z_ ]*)", notes.lower())
    if declared is None or says_degrees(declared[1]):
        return None
    unit = without_places(declared[1])
    return known_conversion(unit.partition(" ")[0], "m") or conversion(unit, "m", place)


def system_in_notes(notes: str, is_lonlat: bool | None) -> str | None:
    """The one EPSG code in these words that suits the axes. `is_lonlat` is None if they could be either."""
    codes = {f"EPSG:{code}" for code in re.findall(r"EPSG[\W_]{0,3}(\d{4,5})\b", notes, re.IGNORECASE)}
    horizontal = [code for code in codes if system(code).is_geographic or system(code).is_projected]
    suitable = [code for code in horizontal if is_lonlat in (None, system(code).is_geographic)]
    return suitable[0] if len(suitable) == 1 else None
