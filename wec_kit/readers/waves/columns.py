"""What a file says of each column or variable, and which of them plays each role."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from wec_kit.readers.choices import EVERY_COLUMN, column_index, listed
from wec_kit.readers.comments import COMMENT_MARKS
from wec_kit.readers.waves.names import PART_OF_A_NAME, Meaning, meaning
from wec_kit.readers.waves.request import Request, UnknownHeadings
from wec_kit.support.checks import InputError, warn


@dataclass(frozen=True, eq=False)
class Column:
    """A table's column or a NetCDF variable, without its values.

    Attributes
    ----------
    name
        Its heading, by which the caller names it.
    standard_name, long_name, unit
        As in CF, wherever the file states them.
    subheading
        What stands right under the heading, if that is no value.
    comments
        Free text that is about this column alone.
    mentions
        What other comments add after its name, such as "in radians".
    index
        Its place in a table, counted from 0.
    """

    name: str
    standard_name: str = ""
    long_name: str = ""
    unit: str = ""
    subheading: str = ""
    comments: tuple[str, ...] = ()
    mentions: tuple[str, ...] = ()
    index: int = 0

    @cached_property
    def meaning(self) -> Meaning:
        """What its names say that it holds."""
        return meaning(self.name, self.standard_name, self.long_name)

    @property
    def kind(self) -> str | None:
        """The kind of thing that it holds, if that is known."""
        return self.meaning.kind

    @property
    def heading(self) -> str:
        """Its name with what stands under it."""
        return f"{self.name} {self.subheading}".strip()

    @property
    def remarks(self) -> tuple[str, ...]:
        """Its `comments` and its `mentions`."""
        return self.comments + self.mentions

    @property
    def called(self) -> str:
        """A pattern for what a comment may call it: its heading without the unit, or "wave heights"."""
        without_unit = re.split(r"(?<=\w) *[(\[]", self.name.lstrip(COMMENT_MARKS))[0]
        name = re.escape(without_unit or self.name).replace("_", "[_ ]")
        if self.kind == "hs":
            return f"{name}|(?:significant )?wave heights?|^(?:all )?heights"
        return name


def listing(columns: Sequence[Column]) -> str:
    """The names of `columns`, for a message."""
    return listed((column.name for column in columns), EVERY_COLUMN)


def named(columns: Sequence[Column], name: str, request: Request) -> Column:
    """The column that the caller names."""
    return columns[column_index(request.source, [column.name for column in columns], name)]


def choose(
    columns: Sequence[Column], request: Request, is_filled: Callable[[Column], bool], is_series: bool
) -> dict[str, Column]:
    """The columns of "hs" and "period", and of any "direction" and "weight": the caller's, or the likeliest."""
    asked_period = [request.kind, "period"] if request.kind else []
    kinds_of_role = {
        "hs": ["hs"],
        "period": [*asked_period, "tp", "fp", "te", "tz", "period"],
        "direction": ["direction"],
        "weight": [] if is_series else ["weight"],
    }
    chosen = {
        role: named(columns, request.columns[role], request)
        for role in kinds_of_role
        if request.columns.get(role) is not None
    }
    free = [column for column in columns if column not in chosen.values()]
    likeliest = {
        role: _likeliest(free, kinds, is_filled)
        for role, kinds in kinds_of_role.items()
        if role not in request.columns
    }
    missing = [role for role in ("hs", "period") if role not in chosen and not likeliest.get(role)]
    if missing:
        raise UnknownHeadings(_asking_for(missing, columns, request))
    for role, candidates in likeliest.items():
        if candidates:
            chosen[role] = _only_one(role, candidates, request)
    return {role: chosen[role] for role in kinds_of_role if role in chosen}


def _likeliest(columns: list[Column], kinds: list[str], is_filled: Callable[[Column], bool]) -> list[Column]:
    """The columns with the best evidence of being one of `kinds`, which are in order of preference."""
    evidence = {}
    for column in columns:
        kind, doubt, rank = column.meaning
        if kind in kinds:
            evidence[column] = (
                not is_filled(column),
                kinds.index(kind),
                doubt == PART_OF_A_NAME,
                rank,
                doubt,
            )
    best = min(evidence.values(), default=None)
    return [column for column in evidence if evidence[column] == best]


def _only_one(role: str, candidates: list[Column], request: Request) -> Column:
    names = [column.name for column in candidates]
    if len(set(names)) < len(names):
        repeated = max(names, key=names.count)
        raise InputError(f"{request.source} has two columns named {repeated!r}. Rename or remove one.")
    if len(names) > 1:
        calls = " or ".join(request.call(**{role: name}) for name in names[:3])
        raise InputError(f"{request.source}: any of {names} could be the {role}. Pick one, as in {calls}.")
    column = candidates[0]
    if role in ("direction", "weight") and column.meaning.doubt == PART_OF_A_NAME:
        warn(
            f"{request.source}: {column.name!r} is taken as the waves' {role}, but could be something else. Pass "
            f"{request.call(**{role: column.name})} to confirm it, or {request.call(**{role: None})} to leave "
            "it out."
        )
    return column


def _asking_for(roles: list[str], columns: Sequence[Column], request: Request) -> str:
    wanted = " or ".join({"hs": "Hs", "period": "a wave period"}[role] for role in roles)
    message = (
        f"{request.source} has no column that the kit knows as {wanted}. It has: {listing(columns)}. "
        f"Put the names in {request.call(**dict.fromkeys(roles, ...))}"
    )
    if "period" in roles and request.period is None:
        return f'{message}, and say which period it is with `period`: "tp", "te" or "tz".'
    return f"{message}."
