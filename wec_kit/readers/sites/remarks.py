"""What the comments in a file of positions or depths say of its units and its coordinate system."""

import re

from wec_kit.layouts.coordinates import system
from wec_kit.readers.comment_units import Quantity
from wec_kit.support.checks import warn

DEPTHS = Quantity(
    label="the depths",
    names="depths?|elevations?|heights?|soundings|bathymetry|z|vertical",
    wanted="m",
    remedy="State their unit with their name, as in the heading 'depth (m)'.",
)
COORDINATES = Quantity(
    label="the coordinates",
    names="coordinates|positions|vertices|x|y|xy|eastings?|northings?|horizontal",
    wanted="m",
    remedy="State their unit in the headings, as in 'x (m)'.",
)

# Datums of older charts. The same degrees in WGS 84 lie tens or hundreds of metres away.
_OLD_DATUMS = {
    "EPSG:4230": r"ED[ _-]?(19)?50|European Datum (of )?1950",
    "EPSG:4277": r"OSGB[ _-]?(19)?36",
    "EPSG:4267": r"NAD[ _-]?(19)?27|North American Datum (of )?1927",
    "EPSG:4202": r"AGD[ _-]?(19)?66",
    "EPSG:4203": r"AGD[ _-]?(19)?84",
    "EPSG:4272": r"NZGD[ _-]?(19)?49",
    "EPSG:4299": r"TM[ _-]?65",
    "EPSG:4301": r"Tokyo datum|datum\W+Tokyo",
}
# Those of today agree with WGS 84 to about two metres.
_MODERN_DATUM = re.compile(r"(WGS|ETRS|NAD|GDA)[ _-]?(19)?(84|89|83|94|2020)", re.IGNORECASE)


def named_system(text: str, is_lonlat: bool | None) -> str | None:
    """The one EPSG code in a text that suits the axes. `is_lonlat` is None if they could be either."""
    codes = {f"EPSG:{code}" for code in re.findall(r"EPSG[\W_]{0,3}(\d{4,5})\b", text, re.IGNORECASE)}
    horizontal = [code for code in codes if system(code).is_geographic or system(code).is_projected]
    suitable = [code for code in horizontal if is_lonlat in (None, system(code).is_geographic)]
    return suitable[0] if len(suitable) == 1 else None


def named_datum(text: str, source: str) -> str | None:
    """The system of the old datum that a text names for longitudes and latitudes. Beside another, it warns."""
    matches = {
        code: match
        for code, pattern in _OLD_DATUMS.items()
        if (match := re.search(rf"(?<![a-z])(?:{pattern})(?!\d)", text, re.IGNORECASE))
    }
    if not matches:
        return None
    code, match = next(iter(matches.items()))
    if len(matches) == 1 and not _MODERN_DATUM.search(text):
        return code
    warn(
        f"{source} names the datum {match[0]} beside another, and its degrees are taken as WGS 84. Pass "
        f'coordinates="lonlat" to confirm that, or coordinates="{code}" if they are in {match[0]}.'
    )
    return None
