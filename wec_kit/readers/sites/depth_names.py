"""Which column or variable is the depth."""

import re
from typing import NamedTuple

from wec_kit.readers.sites.columns import Choice, Field, call_with, listing
from wec_kit.readers.sites.headings import plain
from wec_kit.readers.text import words
from wec_kit.readers.units import conversion_in_heading, conversion_in_name, unit_problem, without_places
from wec_kit.support.checks import InputError, warn

# Where several are present, the earlier is taken, with a warning.
_NAMES = [
    r"elevations?|elev",
    r"(water)?depth[sm]?|deptho|(wasser)?tiefe|profondeur|profundidade?|profondit[aà]|diepte|dybde|djup",
    r"z|zcoord|zb",
    r"bathy\w*|batim\w*|soundings?|seabed|seafloor|bed|bottom|bedlevel",
    r"topo|topography|altitude|height|relief|dem|dtm|[eg]topo\d*|gebco|rose",
]
_UNNAMED = len(_NAMES)
# Names that say nothing, and so count only when there is no other.
_BLANK_NAMES = r"h|d|band ?1|band data|values?|data|grid code|raster|layer"
# A column with one of these is about the depth, or is the depth of something else.
_NOT_THE_DEPTH = re.compile(
    r"min|max|minimum|maximum|shoalest|deepest|std|stdev|stddev|sd|sigma|var|variance|err|error|unc|uncertainty"
    r"|accuracy|count|flag|qc|quality|source|id|tid|sid|mask|slope|offset|smoothed|lev|sensor|transducer|wave"
    r"|tide|sediment|type|class|roughness|temperature|diff|difference"
)
# Words that leave the meaning as it is.
_HARMLESS = re.compile(
    r"\w*\d\w*|mean|avg|average|water|sea|floor|level|below|above|chart|datum|cd|lat|msl|mllw|mlw|odn|in|of|the"
    r"|to|rel|relative|positive|negative|up|down|value|point|coord|coordinate|pos|grid|survey|corrected|model"
)
_UNIT_STATED = re.compile(r"[(\[].*?[)\]]| in \w+$")
_BED_STANDARD_NAMES = re.compile(
    r"(model_)?sea_floor_depth\w*|(bedrock_|surface_)?altitude|height_above_(mean_sea_level|reference_ellipsoid)"
)
_BED_LONG_NAMES = re.compile(r"(final |model )?(bathymetry|topography|(water|sea ?floor|bottom) depth)\b")
_WATER_STANDARD_NAMES = re.compile(r"(sea_surface|sea_water|sea_ice|ocean)_\w*")


class Candidate(NamedTuple):
    """A field that might be the depth, and what CF's attributes add to its name."""

    field: Field
    standard_name: str = ""
    long_name: str = ""


class _Reading(NamedTuple):
    """How well a name fits. Less is better."""

    has_unknown_words: bool
    rank: int


def choose_depth(source: str, candidates: list[Candidate], fields: list[Field], choice: Choice) -> Field:
    """The depth among `candidates`. All the file's `fields` are listed if that is in doubt."""
    readings = {each.field: reading for each in candidates if (reading := _reading(each))}
    if not readings:
        return _by_elimination(source, [each.field for each in candidates], fields, choice)

    ranked = sorted(readings, key=lambda field: (readings[field], str(field.key)))
    best = ranked[0]
    call = call_with(choice, depth=best)
    if len(ranked) > 1:
        doubt = f"{source}: any of {listing(ranked)} could be the depth."
        if readings[best] == readings[ranked[1]]:
            raise InputError(f"{doubt} Pick one, as in {call}.")
        warn(f"{doubt} {best.key!r} is taken. Pass {call} to confirm it, or name another.")
    elif readings[best].has_unknown_words:
        _warn_of_unknown_name(source, best, fields, choice)
    return best


def _reading(candidate: Candidate) -> _Reading | None:
    """None for what is not named as a depth."""
    if _WATER_STANDARD_NAMES.fullmatch(candidate.standard_name):
        return None
    said = words(_UNIT_STATED.sub(_remarks_only, candidate.field.heading))
    if any(map(_NOT_THE_DEPTH.fullmatch, said)):
        return None
    rank = min(map(_rank, said), default=_UNNAMED)
    if _BED_STANDARD_NAMES.fullmatch(candidate.standard_name):
        return _Reading(False, rank)
    if rank < _UNNAMED:
        return _Reading(not all(map(_is_known, said)), rank)
    is_described = _BED_LONG_NAMES.match(candidate.long_name.lower())
    return _Reading(False, rank) if is_described else None


def _remarks_only(brackets: re.Match) -> str:
    """Of the words where a unit stands, those that change the meaning. The rest are for the reader of units."""
    return " ".join(["", *filter(_NOT_THE_DEPTH.fullmatch, words(without_places(brackets[0]))), ""])


def _rank(word: str) -> int:
    return next((rank for rank, pattern in enumerate(_NAMES) if re.fullmatch(pattern, word)), _UNNAMED)


def _is_known(word: str) -> bool:
    if _rank(word) < _UNNAMED or _HARMLESS.fullmatch(word):
        return True
    is_a_place = not without_places(word).strip()
    return is_a_place or conversion_in_heading(f"depth {word}", "m", word) is not None


def _by_elimination(source: str, candidates: list[Field], fields: list[Field], choice: Choice) -> Field:
    if not candidates:
        raise InputError(
            f"{source} has nothing that could be the depth at each position. It has: {listing(fields)}. "
            "Check `columns`, or export the bathymetry as a grid or as rows of x, y and z."
        )
    if len(candidates) > 1:
        problem = unit_problem(lambda: conversion_in_name(candidates[0].heading, "m", source))
        raise InputError(
            f"{source} does not say which is the depth. It has: {listing(fields)}. "
            f"Name it, as in {call_with(choice, depth=candidates[0])}.{problem}"
        )
    name = candidates[0].heading.partition("(")[0]
    if not re.fullmatch(_BLANK_NAMES, plain(name)):
        _warn_of_unknown_name(source, candidates[0], fields, choice)
    return candidates[0]


def _warn_of_unknown_name(source: str, field: Field, fields: list[Field], choice: Choice) -> None:
    conversion_in_name(field.heading, "m", source)  # An unknown unit would be refused after the confirmation.
    warn(
        f"{source}: {field.key!r} is taken as the depth, but its name is not wholly understood. The file has: "
        f"{listing(fields)}. Pass {call_with(choice, depth=field)} to confirm it, or name another."
    )
