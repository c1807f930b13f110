"""What the name of a column or a variable says: which axis it is, and whether that is in degrees."""

import re

from wec_kit.readers.text import words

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
