"""What a heading, or a CF standard name, says that a column holds."""

import re
from typing import NamedTuple

from wec_kit.readers.text import words
from wec_kit.support.checks import InputError

PERIODS = ("tp", "te", "tz")
_PEAK = "at variance spectral density maximum"
# In order: the first kind that a name mentions is the one that it has.
_NAMES = {
    "flag": "qc|flag|flags|quality(?! controlled)|status",
    "direction": "mwd|vmdr|vped|dp|dpm|dm|dir|dirp|dirpw|directions?|mdir|pdir|pkdir|wavedir|heading|bearing"
    f"|theta|{_PEAK}(?<=direction {_PEAK})",
    "hs": "hs|hm0|h m0|hmo|h s|hsig|hsign|swh|wvht|vhm0|vghs|vavh|htsgw|h1 3"
    "|(significant|sig|sign|wave) (wave )?height",
    "fp": f"fp|f p|fpeak|(peak|dominant) (wave )?freq(uency)?|frequency {_PEAK}",
    "tp": f"tp|t p|dpd|domp|pp1d|vtpk|r?tpeak|rtp|tps|tpsmoo|(peak|dominant) (wave )?period|period {_PEAK}",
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
    r"|drift|ship|vessel|max|maximum|highest|spread|spreading|std|width)\b|^sea (hs|t|d)|\b(hs|tp|d\w*) sea$"
)
_WHOLE_SEA = re.compile(r"density maximum|wind( waves?| sea)? and swell|highest (1 3|one third|third)")
# Words that leave a name whole: what it is of, its unit and its convention.
_FILLER = re.compile(
    r"(?<!\S)(waves?|sea|surface|state|spectral|spectrum|mean|average|avg|peak|dominant|main|total|combined|of|the|at"
    r"|in|per|a|annual|occurrence|number|[cm]?m|ft|s|sec|hz|h|yr|deg\w*|rad\w*|°|true|north|clockwise|cw|compass"
    r"|from|coming|to|towards?|going|travel\w*|propagat\w+|rel\w*|with|respect|nautical|cartesian|convention"
    r"|ccw|(anti|counter) ?clockwise|east|magnetic|grid|\d+)(?!\S)"
)
_SECOND_BEST = re.compile(r"\b(vavh|vghs|vtza|h1 3|dp|dpm|dirp|pdir|pkdir|vped|peak|dominant|maximum)\b")


class Meaning(NamedTuple):
    """A column's `kind`, and the `doubt` in that: 0 for a standard name, 1 for a whole name, 2 for part of one.

    Of columns of one kind, that of least doubt is taken, and then that of least `rank`.
    """

    kind: str | None
    doubt: int = 1
    rank: int = 0


def _plain(text: str) -> str:
    # CDIP's waveDp and NDBC's SwH are two words each.
    return " ".join(words(text.replace("SwH", "swell")))


def meaning(name: str, standard_name: str = "", long_name: str = "") -> Meaning:
    """What a column holds, by its CF attributes if it has them, and else by its name."""
    texts = [_plain(text) for text in (standard_name, name, long_name)]
    kinds = [next((kind for kind, pattern in _PATTERNS.items() if pattern.search(t)), None) for t in texts]
    other = [bool(_OTHER.search(_WHOLE_SEA.sub("", text))) for text in texts]
    is_standard = texts[0].startswith("sea surface wave ") and kinds[0] not in (None, "period")
    if other[0] or (any(other) and not is_standard):
        return Meaning(None)
    found = [(text, kind) for text, kind in zip(texts, kinds) if kind]
    text, kind = next((each for each in found if each[1] != "period"), found[0] if found else ("", None))
    for pattern in (*_PATTERNS.values(), _FILLER):
        text = pattern.sub("", text)
    everything = " ".join(texts)
    is_mean = kind == "direction" and re.search(r"\b(mean|mwd|dm|vmdr|mdir)\b", everything)
    rank = 2 if _SECOND_BEST.search(everything) and kind != "tp" else 0 if is_mean else 1
    return Meaning(kind, 0 if is_standard else 2 if text.strip() else 1, rank + ("vavh" in everything))


def quantity(name: str) -> str | None:
    """The kind of thing that a heading names, if any."""
    return meaning(name).kind


def period_kinds(texts: list[str]) -> set[str]:
    """The kinds of period that these cells mention."""
    return {kind for text in texts for kind in PERIODS if _PATTERNS[kind].search(_plain(text))}


def convention(source: str, *texts: str) -> str | None:
    """What the first of `texts` to say anything says of directions: "from", "towards" or "cartesian"."""
    for text in texts:
        # "Relative to north" and "0 to 360" say nothing of where the waves go.
        said = re.sub(r"\b(to|from) (the |true |grid )*(north|n)\b|\d+ (°|deg\w*)? ?to \d+", "", _plain(text))
        clues = {
            "from": r"\b(from|coming|nautical|meteo\w*)\b",
            "towards": r"\b(towards?|going|travel\w*|propagat\w+|oceanographic|to dir\w*|(dir\w*|^) ?to)\b",
            "cartesian": r"\bcartesian\b",
            "": r"\b(ccw|(anti|counter) ?clockwise|east|math\w*|magnetic|x)\b",
        }
        found = {name for name, clue in clues.items() if re.search(clue, said)}
        if "cartesian" in found and not re.search(r"\b(coming|nautical)\b|\bfrom\b(?! (east|x))", said):
            return "cartesian"
        if found in ({"from"}, {"towards"}):
            return found.pop()
        if found or re.search(r"\bto\b", said):
            raise InputError(
                f'{source}: {text.strip()!r} leaves open what the directions are. Pass directions="from" or '
                '"towards" for compass degrees, or "cartesian" for travel anticlockwise from east.'
            )
    return None
