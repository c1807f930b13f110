"""What a heading, or a CF standard name, says that a column holds."""

import re
from typing import NamedTuple

from wec_kit.readers.text import words

PERIODS = ("tp", "te", "tz")
_PEAK = "at variance spectral density maximum"
# In order: the first kind that a name mentions is the one that it has.
_NAMES = {
    "flag": "qc|flag|flags|quality(?! controlled)|status",
    "direction": "mwd|vmdr|vped|dp|dpm|dm|dir|dirp|dirpw|directions?|mdir|pdir|pkdir|wavedir|heading|bearing"
    f"|sswmd|wpdi|theta|{_PEAK}(?<=direction {_PEAK})",
    "hs": "hs|hm0|h m0|hmo|h s|hsig|hsign|swh|wvht|vhm0|vghs|vavh|htsgw|wssh|h1 3"
    "|(significant|sig|sign|wave) (wave )?height",
    "fp": f"fp|f p|fpeak|(peak|dominant) (wave )?freq(uency)?|frequency {_PEAK}",
    "tp": f"tp|t p|dpd|domp|pp1d|vtpk|r?tpeak|rtp|tps|tpsmoo|wppe|(peak|dominant) (wave )?period"
    f"|period {_PEAK}",
    "te": "te|t e|tm ?10|tm 1 ?0|t0m1|t 10|mwp|vtm10|energy (wave )?period|inverse frequency moment",
    "tz": "tz|t z|t02|t0 2|tm ?02|tm2|apd|avp|mp2|vtm02|vtza|zero (up ?|down ?)?crossing|second frequency moment",
    "period": "period|periods|periode|période|t",
    "weight": "%|p|n|prob|probability|probabilities|percent|percentage|pct|hours|hrs|counts?|occurrences?"
    "|frequency|freq|weights?|fraction|share",
    "time": "time|date|datetime|timestamp|yy|yyyy|year|utc|datum",
    "site": "sites?|stations?|location|gid|^(buoy|platform|point|id|name)( id| name| no)?$",
    "position": "lon|lat|longitude|latitude|xp|yp",
}
_PATTERNS = {kind: re.compile(rf"(?<!\S)({pattern})(?!\S)") for kind, pattern in _NAMES.items()}
# Partitions, statistics and other fields that share those names.
_OTHER = re.compile(
    r"\b(wi?nd\w*|gust|swells?\d*|sw\d?|ww|part(ition)?s?\d*|cur|curr|currents?|flow|tide|tidal|stream|velocity"
    r"|drift|ship|vessel|max|maximum|highest|spread|spreading|std|width|precip\w*)\b"
    r"|^sea (hs|t|d)|\b(hs|tp|d\w*) sea$"
)
_WHOLE_SEA = re.compile(r"density maximum|wind( waves?| sea)? and swell|highest (1 3|one third|third)")
# Words that leave a name whole: what it is of, its unit and its convention.
_FILLER = re.compile(
    r"(?<!\S)(waves?|sea|surface|state|spectral|spectrum|mean|average|avg|peak|dominant|main|total|combined|of|the|at"
    r"|in|per|a|annual|occurrence|number|[cm]?m|ft|s|sec|hz|h|yr|deg\w*|rad\w*|°|true|north|clockwise|cw|compass"
    r"|from|coming|to|towards?|going|travel\w*|propagat\w+|rel\w*|with|respect|nautical|cartesian|convention"
    r"|ccw|(anti|counter) ?clockwise|east|magnetic|grid|grad|wrt|tn|o[nt]?|\d+)(?!\S)"
)
_SECOND_BEST = re.compile(r"\b(vavh|vghs|vtza|h1 3|dp|dpm|dirp|pdir|pkdir|vped|wpdi|peak|dominant|maximum)\b")
_MEAN_DIRECTION = re.compile(r"\b(mean|mwd|dm|vmdr|mdir|sswmd)\b")

# How a kind was recognised, from the surest way to the least sure.
STANDARD_NAME = 0
WHOLE_NAME = 1
PART_OF_A_NAME = 2

_DECIMETRES = re.compile(r"[(\[]dm[)\]]|(?i:(?<=hs|m0|wh)[ _])dm$")  # And not the mean direction Dm.


class Meaning(NamedTuple):
    """A column's `kind`, and the `doubt` in that, from `STANDARD_NAME` to `PART_OF_A_NAME`.

    Of columns of one kind, that of least doubt is taken, and then that of least `rank`.
    """

    kind: str | None
    doubt: int = WHOLE_NAME
    rank: int = 0


def plain(text: str) -> str:
    """A name as lower-case words with single spaces between them."""
    text = text.replace("SwH", "swell")  # NDBC's, which in lower case would be ERA5's swh.
    text = _DECIMETRES.sub("", text)
    text = re.sub(r"(?i)\bten(th)?s of ", "", text)  # As in "tens of degrees".
    return " ".join(words(text))


def meaning(name: str, standard_name: str = "", long_name: str = "") -> Meaning:
    """What a column holds, by its CF attributes if it has them, and else by its name."""
    standard = plain(standard_name)
    texts = [standard, plain(name), plain(long_name)]
    is_standard = standard.startswith("sea surface wave ") and _kind(standard) not in (None, "period")
    deciding = [standard] if is_standard else texts
    if any(map(_is_another_field, deciding)):
        return Meaning(None)
    telling = [text for text in texts if _kind(text)]
    if not telling:
        return Meaning(None)
    # "Period" alone gives way to a text that says which period.
    text = min(telling, key=lambda text: _kind(text) == "period")
    kind = _kind(text)
    doubt = STANDARD_NAME if is_standard else _doubt(text)
    return Meaning(kind, doubt, _rank(kind, " ".join(texts)))


def quantity(name: str) -> str | None:
    """The kind of thing that a heading names, if any."""
    return meaning(name).kind


def period_kinds(texts: list[str]) -> set[str]:
    """The kinds of period that these cells mention."""
    return {kind for text in texts for kind in PERIODS if _PATTERNS[kind].search(plain(text))}


def without_whole_sea(text: str) -> str:
    """A `plain` text without the phrases for the whole sea that sound like a part of it: "wind waves and swell"."""
    return _WHOLE_SEA.sub("", text)


def _kind(text: str) -> str | None:
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.search(text)), None)


def _is_another_field(text: str) -> bool:
    return bool(_OTHER.search(without_whole_sea(text)))


def _doubt(text: str) -> int:
    for pattern in (*_PATTERNS.values(), _FILLER):
        text = pattern.sub("", text)
    return PART_OF_A_NAME if text.strip() else WHOLE_NAME


def _rank(kind: str | None, text: str) -> int:
    """A mean direction comes before the peak's, and a spectral Hs or Tz before one from counted waves."""
    if "vavh" in text:  # Copernicus' H1/3 comes even after its generic height, VGHS.
        return 3
    if kind != "tp" and _SECOND_BEST.search(text):
        return 2
    if kind == "direction" and _MEAN_DIRECTION.search(text):
        return 0
    return 1
