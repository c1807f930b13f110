"""Which columns or variables are the coordinates, and how the user says so."""

from collections.abc import Mapping
from typing import NamedTuple

from wec_kit.readers.choices import EVERY_COLUMN, column_index, columns_argument, listed
from wec_kit.readers.text import words
from wec_kit.support.checks import InputError


class Choice(NamedTuple):
    """What the user settled about a file.

    Attributes
    ----------
    columns
        By role.
    prefers_lonlat
        Which pair to take from a file with both metres and degrees.
    names_system
        Whether `coordinates` was given, which overrules whatever the file says.
    """

    columns: Mapping[str, str | int | None]
    prefers_lonlat: bool = False
    names_system: bool = False


class Field(NamedTuple):
    """A column or a variable.

    Attributes
    ----------
    key
        What `columns` calls it: its name or, if it has none of its own, its number.
    heading
        Its name, with its unit.
    axis
        "lon", "lat", "x", "y" or None.
    """

    key: str | int
    heading: str
    axis: str | None


def listing(fields: list[Field]) -> str:
    """The fields' names, for a message."""
    return listed((field.key for field in fields), EVERY_COLUMN)


def call_with(choice: Choice, **fields: Field) -> str:
    """The argument that adds these fields to the user's own."""
    return columns_argument({**choice.columns, **{role: field.key for role, field in fields.items()}})


def given_fields(source: str, fields: list[Field], choice: Choice) -> dict[str, Field]:
    """The fields that the user named, by role."""
    keys = [field.key for field in fields]
    named = {role: key for role, key in choice.columns.items() if key is not None}
    given = {role: fields[column_index(source, keys, key)] for role, key in named.items()}
    if len(set(given.values())) < len(given):
        raise InputError(f"columns={dict(choice.columns)} names one column twice. Give each role its own.")
    return given


def choose_axes(source: str, fields: list[Field], given: dict[str, Field], choice: Choice) -> list[Field]:
    """The fields of x and y, from among those that hold numbers."""
    free = [field for field in fields if field not in given.values()]
    pairs = [("lon", "lat"), ("x", "y")] if choice.prefers_lonlat else [("x", "y"), ("lon", "lat")]
    candidates = [
        [_candidates(free, given, "x", east), _candidates(free, given, "y", north)] for east, north in pairs
    ]
    for easts, norths in candidates:
        if len(easts) == len(norths) == 1:
            return easts + norths

    easts, norths = max(candidates, key=lambda pair: sum(map(bool, pair)))
    unknown = [field for field in free if field not in easts + norths]
    east = (easts or unknown)[:1]
    north = [field for field in norths or unknown if field not in east][:1]
    if not east or not north:
        raise InputError(
            f"{source} needs numbers for both x and y, and has only {listing(fields)}. Add them."
        )
    raise InputError(
        f"{source} does not say which columns are the coordinates. It has: {listing(fields)}. "
        f"Name the eastward and the northward one, as in {call_with(choice, x=east[0], y=north[0])}."
    )


def _candidates(free: list[Field], given: dict[str, Field], role: str, axis: str) -> list[Field]:
    if role in given:
        return [given[role]]
    found = [field for field in free if field.axis == axis]
    # Beside a fuller name, a lone "n" is a count.
    return [field for field in found if words(field.heading) not in (["n"], ["e"])] or found
