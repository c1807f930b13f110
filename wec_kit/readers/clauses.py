"""The grammar of a comment that names a unit: where its clauses end, and what each is about.

Only the plainest form declares a unit: "(all) depths (are given) in feet (below LAT)".
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

_QUANTITIES = (
    r"[xyz]|xy|coordinates?|positions?|eastings?|northings?|lon\w*|lat\w*|horizontal|vertical|depths?|elevations?"
    r"|heights?|soundings?|hs|hm0|hmax|t[pez]|periods?|dir|directions?|time|dates?|speeds?|distances?|visibility"
    r"|(?:water|sea|tide) levels?|pressure|mass|force"
)
# Words that may stand round a quantity's name, and leave its meaning as it is.
_HARMLESS = (
    r"all|the|and|are|is|given|measured|expressed|reported|stated|specified|recorded|in|units?(?: of)?|values?|data"
    r"|note|comment|(?:col|column|field|variable) ?\d*|\d+|file|stl|obj|solid|map|grid|linear|long name|description"
    r"|water|sea ?(?:floor|bed)?|bed(?: level)?|surface|waves?|significant|spectral|peak|mean"
)
_DATUM = r"\b(?:above|below|rel|relative|referenced|reduced|wrt|positive|negative)\b.*"
# A figure that describes a quantity, and things that have such a quantity of their own.
_PROPERTY = (
    r"(?:accurac|uncertaint)(?:y|ies)|(?:error|precision|resolution|tolerance|deviation|offset|spacing|interval"
    r"|threshold|correction|increment|step|bin|size)s?|std|rmse?|bias|max(?:imum)?|minimum"
)
_OWNER = r"transducer|sensor|instrument|antenna|anemometer|gauge|mooring|keel|wind|current|swell|tide|texture"
# After one of these, a line may speak of other numbers than the file's.
_CASTS_DOUBT = re.compile(
    rf"\b(?:original\w*|source|raw|former\w*|previous\w*|were|was|not|{_PROPERTY}|{_OWNER})\b", re.IGNORECASE
)
# A comma ends a clause, unless one word follows it, as in a list of units, or it goes on with "converted".
_END_OF_CLAUSE = re.compile(
    r"(?:[,;|\t]|\.(?= )| - )(?! *(?:in )?[\w°/]+ *(?:$|[,;|\t.])|\W*(?:\w+ )?converted)"
    r"| (?:with|against|versus|vs)\b"
    r"|(?<=[)\]]) +(?=(?!in |of )(?:\w+ ){0,3}\w+ ?[(\[])",  # As in "Hs (m) Tp (s)".
    re.IGNORECASE,
)
_AND_AFTER_A_UNIT = re.compile(r"(\bin \w+(?: \w+)?|[)\]]) and (?!converted)", re.IGNORECASE)
_BEFORE_A_UNIT = r"\b(?:in|are|is|of|to|units?) +|[(\[:=,;|\t] *"


class Mention(NamedTuple):
    """A place in a comment where the unit of a quantity may stand.

    Attributes
    ----------
    clause
        The clause that holds it.
    before
        The clause up to that place.
    after
        The rest of the clause.
    is_named
        Whether it names the quantity, and does not just say "units".
    is_plain
        Whether the words before it can only introduce the unit of the file's own numbers.
    """

    clause: str
    before: str
    after: str
    is_named: bool
    is_plain: bool


def mentions(comments: Iterable[str], subject: str) -> Iterator[Mention]:
    """Each place where `comments` may give the unit of the quantity whose names match the pattern `subject`."""
    names = re.compile(rf"(?<!\w)(?:{subject})(?!\w)", re.IGNORECASE)
    for line in _lines(comments):
        if not names.search(line) and "unit" not in line.lower():
            continue
        is_in_doubt = False
        for clause in _clauses(line, names):
            yield from _mentions_in(clause, names, is_in_doubt)
            is_in_doubt |= bool(_CASTS_DOUBT.search(clause))


def _mentions_in(clause: str, names: re.Pattern, is_in_doubt: bool) -> Iterator[Mention]:
    """Those in one clause. None is plain if an earlier clause of its line has left it in doubt."""
    openings = rf"{_BEFORE_A_UNIT}|{names.pattern} +(?!in \w)"
    for opening in re.finditer(openings, clause, re.IGNORECASE):
        before = clause[: opening.end()]
        after = clause[opening.end() :]
        head = re.sub(_DATUM, "", before, flags=re.IGNORECASE)
        if _is_about(head, names):
            is_named = bool(names.search(head))
            is_plain = not is_in_doubt and _is_plain(head, names)
            yield Mention(clause, before, after, is_named, is_plain)


def is_an_aside(text: str, subject: str) -> bool:
    """Whether a text is on the accuracy of the `subject` or the like, or on that quantity of another thing."""
    aside = (
        rf"(?:{subject})\W+(?:\w+ )?(?:{_PROPERTY})\b|\b(?:{_PROPERTY})(?: *:| of| in| units?)"
        rf"|\b(?:{_OWNER})\W+(?:{subject}|units?)"
    )
    return bool(re.search(aside, text, re.IGNORECASE))


def without_datum(text: str) -> str:
    """What follows a unit, without a datum such as "below LAT" and without the rest of a list."""
    return re.sub(rf"{_DATUM}|^\W*[,;|\t].*", "", text, flags=re.IGNORECASE)


def _lines(comments: Iterable[str]) -> list[str]:
    """The lines in plain words. One that opens with "converted" goes on from the line before."""
    text = re.sub(r"(=\w+) +(?=\w+=)", r"\1; ", "\n".join(comments))  # As in "XY_UNITS=M Z_UNITS=FEET".
    text = text.replace("_", " ")
    text = re.sub(r"[\"']|(?m:^[\W]+)", "", text)
    text = re.sub(r"(?i)\b(xy|z)(?=units?\b)", r"\1 ", text)
    text = re.sub(r"(?i)\bx[, ]*y[, ]*z\b", "x and y and z", text)
    return re.sub(r"(?i)\n(?=converted)", " ", text).split("\n")


def _clauses(line: str, names: re.Pattern) -> list[str]:
    # The names in "x, y and depth in feet" share their unit, and those in "x in km and depth in feet" do not.
    list_of_names = re.compile(rf"{names.pattern}(?:, *\w+)+,? and ", re.IGNORECASE)
    line = list_of_names.sub(lambda match: match[0].replace(",", " and"), line)
    line = _AND_AFTER_A_UNIT.sub(r"\1; ", line)
    # A bracket may hold a clause of its own: "Survey of 2019 (depths in feet)".
    line = re.sub(rf"\((?=(?:all )?(?:{names.pattern}|units?)[ :=])", "; ", line, flags=re.IGNORECASE)
    return [clause.strip(" .") for clause in _END_OF_CLAUSE.split(line)]


def _is_about(head: str, names: re.Pattern) -> bool:
    """Whether the words before a unit speak of the quantity, or of units in general."""
    if is_an_aside(head, names.pattern):
        return False
    *named, rest = names.split(head)
    said = rest.lower()
    names_another = re.search(rf"\b(?:{_QUANTITIES})\b", said)
    if named:  # In "x y depth in feet" the unit is the depth's alone.
        return not names_another or bool(re.search(r"\b(?:and|of)\b", said))
    return not names_another and bool(re.search(r"\bunits?\b", said))


def _is_plain(head: str, names: re.Pattern) -> bool:
    # Earlier entries of a list, as in "Units: s, ft", are other units.
    rest = re.sub(r"(?<=[:=,;])(?: *[\w°/]+ *[,;])+", "", names.sub(" ", head).lower())
    rest = re.sub(rf"\b(?:{_HARMLESS}|{_QUANTITIES})\b|\([A-Z]*\)", "", rest)
    return not re.search(r"\w", rest)
