"""How the user picks among a file's columns, sheets and layers, and how a message lists them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from wec_kit.support.checks import InputError, one_of

_FEW = 6  # Enough names to show what they are like.
EVERY_COLUMN = 40  # Enough for any table that a person would look through.


def listed(names: Iterable[object], most: int = _FEW) -> str:
    """The first names, in quotes, and how many more there are."""
    names = list(names)
    shown = ", ".join(map(repr, names[:most])) or "none"
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def checked_columns(columns: Any, roles: Collection[str], takes_numbers: bool) -> dict[str, Any]:
    """The argument `columns`: for some of the `roles` a name, None, or a number if the reader `takes_numbers`."""
    if not isinstance(columns, Mapping | None):
        example = {next(iter(roles)): "its heading"}
        raise InputError(f"columns must be a dictionary, such as {example}; got {columns!r:.80}.")
    checked = {one_of(role, roles, "column role"): name for role, name in (columns or {}).items()}
    allowed = (str, int, np.integer) if takes_numbers else str
    for role, given in checked.items():
        names = given if role == "flag" and isinstance(given, list) else [given]
        if given is not None and not all(isinstance(name, allowed) for name in names):
            raise InputError(
                f"columns[{role!r}] must be a column's name in quotes, or None; got {given!r:.80}."
            )
    return checked


def columns_argument(columns: Mapping[str, Any]) -> str:
    """The argument `columns` as it is typed. An Ellipsis stands for a name that the user must fill in."""
    entries = [f"{role!r}: {'...' if name is ... else repr(name)}" for role, name in columns.items()]
    return "columns={" + ", ".join(entries) + "}"


def column_index(source: str, names: Sequence[str | int], wanted: str | int) -> int:
    """Where the column with this name or number stands. Letter case counts only where it tells two apart."""
    if isinstance(wanted, str):
        exact = [index for index, name in enumerate(names) if name == wanted]
        alike = [index for index, name in enumerate(names) if str(name).lower() == wanted.strip().lower()]
        found = exact or alike
    else:
        found = [wanted] if 0 <= wanted < len(names) else []
    if not found:
        raise InputError(f"{source} has no column {wanted!r}. It has: {listed(names, EVERY_COLUMN)}.")
    if len(found) > 1:
        raise InputError(f"{source} has two columns named {wanted!r}. Rename or remove one.")
    return found[0]


def check_present(source: str, argument: str, wanted: str | None, names: Collection[str]) -> None:
    """Stop if the user's `argument`, "sheet" or "layer", names none of the file's."""
    if wanted is not None and wanted not in list(names):
        named = listed(filter(None, names), EVERY_COLUMN)
        raise InputError(f"{source} has no {argument} {wanted!r}. It has: {named}.")


def check_only_one(source: str, argument: str, likely: Sequence[str]) -> None:
    """Stop if several sheets or layers are `likely` to hold the data, and ask for the `argument` that picks one."""
    if len(likely) > 1:
        raise InputError(
            f"{source} could have the data in any of {listed(likely, EVERY_COLUMN)}. Pick one with `{argument}`, "
            f"as in {argument}={likely[0]!r}."
        )
