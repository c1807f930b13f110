"""What a file's words say of its directions: that waves come "from" them, go "towards" them, or are "cartesian"."""

import re
from collections.abc import Iterable

from wec_kit.readers.waves.names import plain
from wec_kit.support.checks import InputError, warn
from wec_kit.waves.spectra import CONVENTIONS

CHOICES = (
    'Pass directions="from" or directions="towards" for compass degrees, or directions="cartesian" for travel '
    "anticlockwise from east."
)
# The words that stand beside a direction's unit, or in its place.
CONVENTION_WORDS = re.compile(
    r"\b(from|coming|to|towards?|going|travel\w*|propagat\w+|naut\w*|met(eo\w*)?|ocean\w*|cart\w*|math\w*|conv\w*"
    r"|(anti|counter)? ?clockwise|c?cw|true|magnetic|grid|north|east|[ntxo]|tn|compass|azimuth|rel\w*|wrt|with"
    r"|respect|of|the|at|waves?|mean|peak|\w*\d\w*)\b"
)
# "Relative to north", "0 to 360" and CF's "from variance spectral density" say nothing of where the waves go.
_NO_CLUE = re.compile(r"\b(to|from) (the |true |grid )*(north|n)\b|\d+ (°|deg\w*)? ?to \d+|from variance")
_FROM = re.compile(r"\b(from|coming|nautical|meteo\w*)\b")
_TOWARDS = re.compile(r"\b(towards?|going|travel\w*|propagat\w+|oceanographic|to dir\w*|(dir\w*|^) ?to)\b")
_OTHER_AXES = re.compile(r"\b(ccw|(anti|counter) ?clockwise|east|math\w*|magnetic|x)\b")
_FROM_BUT_NOT_FROM_AN_AXIS = re.compile(r"\b(coming|nautical)\b|\bfrom\b(?! (east|x))")

# Prose uses "from" and "to" for much else, so only whole phrases count in a comment.
_PHRASES = {
    "cartesian": re.compile(r"\b(cartesian|ccw|(anti|counter) ?clockwise|mathematical|trigonometric)\b"),
    "from": re.compile(
        r"\b(from which|from where|(com\w+|travel\w*|propagat\w+|arriv\w+|go\w*|dir\w*|are|is) from"
        r"|nautical conv\w*|meteorological conv\w*|from dir\w*|convention nautical)\b"
    ),
    "towards": re.compile(
        r"\b(towards?|going|go(es)?|heading (to|for)|(waves|are) head\w*|travel\w*|propagat\w+"
        r"|oceanographic|moving|to which|to dir\w*|(dir\w*|are|is|convention) to$)\b"
    ),
}
_ABOUT_DIRECTIONS = re.compile(
    r"\b(dir|directions?|directional convention|convention|angles?|bearings?|degrees"
    r"|waves (are )?(go|trav|prop|mov|head)\w*)\b"
)
_ABOUT_OTHER_THINGS = re.compile(r"\b(winds?|currents?|tides?|ship|vessel)\b")


def stated_convention(source: str, *texts: str) -> str | None:
    """The convention in the first of these names and units to give one. It is an error to give one by halves."""
    for text in texts:
        said = _NO_CLUE.sub("", plain(text))
        if "cartesian" in said.split() and not _FROM_BUT_NOT_FROM_AN_AXIS.search(said):
            return "cartesian"
        says_from = bool(_FROM.search(said))
        says_towards = bool(_TOWARDS.search(said))
        has_other_axes = "cartesian" in said.split() or bool(_OTHER_AXES.search(said))
        if says_from != says_towards and not has_other_axes:
            return "from" if says_from else "towards"
        if says_from or has_other_axes or "to" in said.split():
            raise InputError(f"{source}: {text.strip()!r} leaves open what the directions are. {CHOICES}")
    return None


def heed_comments(source: str, name: str, taken: str, own: Iterable[str], general: Iterable[str]) -> bool:
    """Warn if a comment speaks for another convention than the one `taken`, and say whether any speaks of one.

    The `own` comments are about the column `name`. The `general` ones are about the whole file.
    """
    clauses = _clauses(own)
    clauses += [clause for clause in _clauses(general) if _is_about_wave_directions(clause, name)]
    said = {clause: _convention_in_prose(clause) for clause in clauses}
    for clause, convention in said.items():
        if convention not in (None, taken):
            warn(
                f"{source}: {name!r} is taken as {CONVENTIONS[taken]}, but the file says {clause.strip()!r:.200}. "
                f"{CHOICES}"
            )
            break
    return any(said.values())


def _clauses(comments: Iterable[str]) -> list[str]:
    # A new subject after a comma opens a new clause: "waves come from, currents go to".
    ends = r"[;\n]|\. |,(?= *(?:and |but |while )?(?:wind|current|wave))"
    return [clause for comment in comments for clause in re.split(ends, comment, flags=re.IGNORECASE)]


def _is_about_wave_directions(clause: str, name: str) -> bool:
    said = plain(clause)
    if f" {plain(name)} " not in f" {said} " and not _ABOUT_DIRECTIONS.search(said):
        return False
    return "wave" in said or not _ABOUT_OTHER_THINGS.search(said)


def _convention_in_prose(clause: str) -> str | None:
    said = _NO_CLUE.sub("", plain(clause)).strip()
    said = re.sub(r"\bnot (\w+ )?(from|to|towards?)\b", "", said).strip()
    return next((convention for convention, phrase in _PHRASES.items() if phrase.search(said)), None)
