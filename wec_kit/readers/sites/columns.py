"""Which variables of a source are x, y, the depth and its masks, and what units they are in."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from wec_kit.layouts.coordinates import system
from wec_kit.readers import units
from wec_kit.readers.from_table import Column, Sheet, heading_row, is_data, sample
from wec_kit.readers.sites.systems import Placement, system_in_text
from wec_kit.readers.source import Columns, Source, Variable, listing
from wec_kit.readers.stated import factor_of
from wec_kit.readers.tables import MAX_TITLE_ROWS, Table, is_comment, looks_numeric
from wec_kit.readers.text import words
from wec_kit.readers.vocabulary import (
    AXES,
    BED,
    CALLED,
    CF_AXES,
    HEMISPHERES,
    MASK_FLAGS,
    MASKS,
    Meaning,
    first_named,
    kinds_in,
    meaning,
    speaks_of,
)
from wec_kit.support.checks import Array, InputError, warn


class Request(NamedTuple):
    """The arguments `columns` and `coordinates`, and which pair to take from a file with both metres and degrees."""

    columns: Columns
    coordinates: str | None
    prefers_lonlat: bool

    @classmethod
    def of(
        cls, columns: Mapping | None, roles: Collection[str], given: Any, prefers_lonlat: bool
    ) -> "Request":
        """From the user's arguments. Coordinates that are `given` overrule `prefers_lonlat`."""
        if (word := str(given).lower()) in ("metres", "lonlat"):
            given = word
            prefers_lonlat = word == "lonlat"
        elif given is not None:
            prefers_lonlat = system(given).is_geographic
        return cls(Columns.checked(columns, roles, takes_numbers=True), given, prefers_lonlat)


# Roles.


def as_an_axis(variable: Variable) -> Meaning:
    """By CF's attributes or its name. A description does not count, since many mention an axis in passing."""
    by_standard = first_named(CF_AXES, variable.attribute("standard_name"), variable.attribute("units"))
    by_name = meaning(AXES, variable.name)
    by_letter = meaning(AXES, variable.attribute("axis"))
    return by_name._replace(kind=by_standard or by_name.kind or by_letter.kind)


def choose_axes(source: Source, variables: list[Any], prefers_lonlat: bool) -> list[Any]:
    """The `variables` that are x and y."""
    given = source.given(source.columns)
    free = [each for each in variables if each not in given.values()]
    pairs = [("lon", "lat"), ("x", "y")] if prefers_lonlat else [("x", "y"), ("lon", "lat")]
    options = [
        [[given[role]] if role in given else _best_named(kind, free) for role, kind in zip("xy", pair)]
        for pair in pairs
    ]
    for easts, norths in options:
        if len(easts) == len(norths) == 1:
            return easts + norths

    offered = [each for each in free if not each.name and not _labels_rows(each)]
    if len(offered) != 2:
        named = max(options, key=lambda pair: sum(map(bool, pair)))
        alike = [[each for each in free if speaks_of(each.name, f"like {role}")] for role in "xy"]
        offered = [next(iter(sure + unsure), ...) for sure, unsure in zip(named, alike)]
    raise InputError(
        f"{source.name} does not say which columns are the coordinates. It has: {listing(source.variables)}. "
        f"Name the eastward and the northward one, as in {source.columns.call(x=offered[0], y=offered[1])}."
    )


def _best_named(kind: str, variables: list[Variable]) -> list[Variable]:
    named = [each for each in variables if each.kind == kind]
    return [each for each in named if each.meaning.rank == 1] or named


def _labels_rows(variable: Variable) -> bool:
    """Whether a variable only tells the rows apart, by its name or because it counts them."""
    counts = isinstance(variable, Column) and (np.diff(variable.loose_numbers()[-MAX_TITLE_ROWS:]) == 1).all()
    return bool(counts) or speaks_of(variable.name, "row label")


def choose_depth(source: Source, variables: Sequence[Variable]) -> Any:
    """The variable that the user names as the depth, or else the likeliest of these `variables`."""
    given = source.given(source.columns)
    if "depth" in given:
        return given["depth"]
    taken = [*given.values(), *masks_among(source, variables)]
    candidates = [each for each in variables if not each.kind and each not in taken]
    doubts = {each: found.doubt for each in candidates if (found := _as_a_depth(each)).kind}

    if doubts:
        least = min(doubts.values())
        bed = source.only("depth", [each for each, doubt in doubts.items() if doubt == least])
        has_other_words = least[0]
        is_sure = len(doubts) == 1 and not has_other_words
    elif len(candidates) == 1:
        (bed,) = candidates
        is_sure = speaks_of(units.BRACKETED.sub("", bed.name), "any values")
    else:
        raise _asking_for_depth(source, candidates)
    if not is_sure:
        # No column is offered for confirmation if its unit would then be refused.
        units.conversion_in_name(bed.name, "m", source.name)
        source.confirm("depth", bed, "the depth")
    return bed


def _as_a_depth(variable: Variable) -> Meaning:
    name = units.UNIT_AFTER_IN.sub("", units.BRACKETED.sub("", variable.name))
    remarks = units.without_places(" ".join(units.BRACKETED.findall(variable.name)))
    standard_name = variable.attribute("standard_name")
    if speaks_of(f"{name} {remarks}", "not the depth") or speaks_of(standard_name, "standard water"):
        return Meaning()
    if (found := meaning(BED, name, standard_name)).is_standard:
        return found
    if (found := meaning(BED, name)).has_other_words:  # Units and datums do not count as such.
        said = words(units.without_places(name))
        rest = " ".join(word for word in said if not units.known_conversion(word, "m"))
        return found._replace(has_other_words=meaning(BED, rest).has_other_words)
    is_described = not found.kind and speaks_of(variable.attribute("long_name"), "described bed")
    return Meaning("depth", rank=len(BED.ranks)) if is_described else found


def _asking_for_depth(source: Source, candidates: list[Variable]) -> InputError:
    """The hint offers no column that is known to be something else."""
    has = f"It has: {listing(source.variables)}."
    if not candidates:
        return InputError(
            f"{source.name} has nothing that could be the depth at each position. {has} "
            "Check `columns`, or export the bathymetry as a grid or as rows of x, y and z."
        )
    measured = [each for each in candidates if not _labels_rows(each)]
    unknown = [each for each in measured if not speaks_of(each.name, "not the depth")]
    offered: list[Any] = unknown or [each for each in measured if kinds_in(BED, each.name)]
    calls = " or ".join(source.columns.call(depth=each) for each in offered[:3] or [...])
    return InputError(f"{source.name} does not say which is the depth. {has} Name it, as in {calls}.")


def masks_among(source: Source, variables: Sequence[Variable]) -> dict[Any, str | None]:
    """The user's masks, or else those among the `variables`; and whether a 1 marks "sea" or "land", if they say."""
    if source.columns.keys() & MASKS.keys():
        return {mask: role for role, mask in source.given(MASKS).items()}
    return {each: _marked_by(each) for each in variables if _is_a_mask(each)}


def _is_a_mask(variable: Variable) -> bool:
    names = (variable.attribute("standard_name"), variable.name)
    return any(first_named(MASKS, name) or speaks_of(name, "mask") for name in names)


def _marked_by(mask: Variable) -> str | None:
    """What a 1 means by CF's flags, by the options of ROMS, or by the mask's name."""
    values = np.ravel(mask.attributes.get("flag_values", []))
    flags = dict(zip(values, mask.attribute("flag_meanings").split()))
    by_flag = first_named(MASK_FLAGS, flags.get(1, mask.attribute("option_1")))
    return by_flag or first_named(MASKS, mask.attribute("standard_name"), mask.name)


def masked(source: Source, values: Array, is_marked: Array, mask: Variable, marks: str | None) -> Array:
    """The values with NaN on land, unless their own signs already tell land from sea.

    Ocean models give land a small depth, and only their mask tells it from the sea.
    """
    sides = (values[is_marked], values[~is_marked])
    medians = [np.nanmedian(side) for side in sides if np.isfinite(side).any()]
    has_both_sides = len(medians) == 2
    if has_both_sides and medians[0] * medians[1] < 0:
        return values
    if marks:
        return np.where(is_marked == (marks == "land"), np.nan, values)
    if has_both_sides:
        warn(
            f"{source.name} has depths on both sides of the mask {mask.key!r}, which is not applied. Pass "
            f"{source.columns.call(sea=mask)} if its 1 marks the sea, {source.columns.call(land=mask)} "
            "if it marks land, or None in its place to leave it out."
        )
    return values


# Units.


def depth_unit(source: Source, bed: Variable) -> float | None:
    """The metres in a unit of the depths, if that is stated."""
    return _factor(bed, "m", source, CALLED["depths"], heeds_bare_units=True)


def _factor(
    variable: Variable, wanted: str, source: Source, called: str, heeds_bare_units: bool
) -> float | None:
    stated = factor_of(variable, wanted, source, called, heeds_bare_units=heeds_bare_units)
    return stated or units.conversion_in_name(variable.name, wanted, source.name)


def placement(source: Source, axes: list[Any], has_depths: bool) -> Placement:
    """What the `axes` say that they are in. Where a source `has_depths`, "Units: feet" is about those."""
    east, north = axes
    said = " ".join(map(_with_unit, axes))
    are_angles = bool({east.kind, north.kind} & {"lon", "lat"}) or speaks_of(said, "degrees")
    wanted = "degree" if are_angles else "m"
    called = "" if are_angles else CALLED["coordinates"]
    x_unit = _factor(east, wanted, source, called, heeds_bare_units=not (has_depths or are_angles))
    y_unit = _factor(north, wanted, source, "", heeds_bare_units=False)

    # A unit that only one of them states holds for both.
    unit = np.array([x_unit or y_unit, y_unit or x_unit]) if x_unit or y_unit else None
    if are_angles:
        return Placement("lonlat") if unit is None else Placement("lonlat", to_degrees=unit)
    are_named_lengths = east.kind and north.kind and set(words(said)) - {"x", "y"}
    return Placement("metres" if unit is not None or are_named_lengths else None, unit)


def _with_unit(variable: Variable) -> str:
    return f"{variable.heading} {variable.attribute('units')}"


# Tables.


class Positions(Sheet):
    """A table whose rows are places. Its `numeric` columns are those that hold some numbers."""

    def __init__(self, whole: Table, request: Request) -> None:
        super().__init__(whole, _heading_row(whole, request.columns), AXES, request.columns)
        self.request = request
        rows = [cells for cells in sample(self.table.rows) if not is_comment(cells[0])]
        filled = {index for cells in rows for index, cell in enumerate(cells) if looks_numeric(cell)}
        self.numeric = [each for each in self.variables if each.index in filled]

        if not self.has_headings and self.table.rows[:1] in ([["0", "1"]], [["0", "1", "2"]]):
            warn(
                f"{self.name} opens with the row 0, 1, which is read as a place. If those are the headings that "
                "pandas gives to unnamed columns, change them to x and y."
            )

        names = [each.name for each in self.variables]
        for each in self.variables:
            each.meaning = as_an_axis(each)
            if names.count(each.name) > 1:
                each.key = each.index

    def choose_axes(self) -> list[Column]:
        """The columns of x and y. One that is named so and holds no number is chosen, to complain of its cells."""
        possible = self.numeric if len(self.numeric) >= 2 else self.variables
        return choose_axes(self, possible, self.request.prefers_lonlat)

    def read(self, axes: list[Column], has_depths: bool = False) -> tuple[Array, Placement]:
        """The coordinates of the records, with NaN where one is missing, and what they are in."""
        for role, axis in zip("xy", axes):
            axis.name = axis.name or role
        placed = placement(self, axes, has_depths)
        xy = np.column_stack([axis.numbers() for axis in axes]) * placed.to_degrees
        if placed.system == "lonlat":
            is_negative = np.column_stack([self._is_west_or_south(*each) for each in zip("xy", axes)])
            xy = np.where(is_negative, -np.abs(xy), xy)
        said = " ".join([*self.comments, *map(_with_unit, axes)])
        stated = self.request.coordinates or system_in_text(self.name, said, placed.system)
        return xy, placed._replace(system=stated)

    def _is_west_or_south(self, role: str, axis: Column) -> Array:
        """For each record, by the heading of an `axis` or by a column of letters."""
        headed = [each.index for each in self.variables if speaks_of(each.name, "hemisphere")]
        beside = [index for index in (axis.index + 1, axis.index - 1) if not self.table.cell(0, index)]
        for index in beside + headed:
            cells = (self.table.cell(row, index) for row in self.rows)
            halves = list(takewhile(bool, (first_named(HEMISPHERES[role], cell) for cell in cells)))
            if len(halves) == len(self.rows):
                return np.array(halves, str) == "-"
        return np.full(len(self.rows), first_named(HEMISPHERES[role], _with_unit(axis)) == "-")


def _heading_row(whole: Table, columns: Columns) -> int | None:
    """The row of headings, if there is one. Many of these tables have none, so prose must not pass for it."""
    top = whole.rows[:MAX_TITLE_ROWS]
    width = max(map(len, filter(is_data, top)), default=0)
    rows = [["#"] if _is_prose(cells, width, whole.delimiter, columns) else cells for cells in top]
    named = {role for role, key in columns.items() if isinstance(key, str)}

    def are_enough(kinds: set) -> bool:
        return kinds >= {"x", "y"} or kinds >= {"lon", "lat"} or bool(kinds & named)

    row, is_known = heading_row(replace(whole, rows=rows), AXES, columns, are_enough, bool(whole.delimiter))
    if row is None or not is_known:
        return None if any(map(is_data, top[:row])) else row
    # A title may name both axes too. The headings are then the last such row above the data.
    block = takewhile(lambda index: not any(map(looks_numeric, top[index])), range(row, len(top)))
    known = [index for index in block if are_enough({meaning(AXES, cell).kind for cell in rows[index]})]
    return max(known, default=row)


def _is_prose(cells: list[str], width: int, delimiter: str | None, columns: Columns) -> bool:
    """Whether a row is a comment that cannot be the headings of `width` columns."""
    if not cells[0].startswith(("#", "%")):
        return False
    is_named = any(kinds_in(AXES, cell) or cell in columns.values() for cell in cells)
    if delimiter is None:
        has_a_mark_apart = len(cells[0]) == 1
        return not is_named or len(cells) - has_a_mark_apart != width
    return len(cells) < width or (not is_named and any(" " in cell.strip("# ") for cell in cells))
