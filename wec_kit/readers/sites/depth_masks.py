"""Masks of land. Ocean models give land a small depth, and only their mask tells it from the sea."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from wec_kit.readers.sites.columns import Choice, Field, call_with
from wec_kit.readers.sites.depth_cf import attribute
from wec_kit.readers.sites.headings import plain
from wec_kit.support.checks import Array, InputError, warn

# By what a 1 marks: the names of such masks, and the words that their flags use for it.
_NAMES = {
    "sea": {"sea binary mask", "sea mask", "seamask", "mask rho", "wet", "wet mask", "ocean mask"},
    "land": {"land binary mask", "land mask", "landmask", "land"},
}
_FLAGS = {"sea": "sea", "water": "sea", "ocean": "sea", "wet": "sea", "land": "land", "dry": "land"}


class Mask(NamedTuple):
    """A variable in which a 1 `marks` "sea" or "land"; None if it does not say which."""

    field: Field
    marks: str | None


def masks_of(
    name: str, bed: xr.Variable, others: dict[Field, xr.Variable], given: dict[str, Field], choice: Choice
) -> Iterator[Mask]:
    """The masks that the user names; or else those among the `others` on the grid of the `bed`."""
    on_the_grid = [field for field, variable in others.items() if set(variable.dims) == set(bed.dims)]
    if choice.columns.keys() & _NAMES.keys():
        for role in given.keys() & _NAMES.keys():
            if given[role] not in on_the_grid:
                raise InputError(
                    f"{name}: {given[role].key!r} is not a mask on the depths' grid. Leave it out."
                )
            yield Mask(given[role], role)
        return

    for field in on_the_grid:
        names = {plain(field.heading), plain(attribute(others[field], "standard_name"))}
        by_name = next((role for role, known in _NAMES.items() if names & known), None)
        if by_name or any("mask" in each or each == "lsm" for each in names):
            yield Mask(field, _by_flags(others[field]) or by_name)


def masks_among(fields: list[Field], given: dict[str, Field], choice: Choice) -> list[Mask]:
    """The columns of a table that the user names as masks; or else those that are headed as one."""
    if choice.columns.keys() & _NAMES.keys():
        return [Mask(given[role], role) for role in given.keys() & _NAMES.keys()]
    found = []
    for field in fields:
        name = plain(field.heading).removeprefix("is ").removesuffix(" flag")
        by_name = next((role for role, known in _NAMES.items() if name in (role, *known)), None)
        if by_name or "mask" in name:
            found.append(Mask(field, by_name))
    return found


def _by_flags(variable: xr.Variable) -> str | None:
    """What a 1 means by CF's flags, or by the options of ROMS."""
    values = np.ravel(variable.attrs.get("flag_values", [])).tolist()
    meanings = dict(zip(values, attribute(variable, "flag_meanings").split()))
    return _FLAGS.get(meanings.get(1, attribute(variable, "option_1")).lower())


def masked(name: str, values: Array, is_marked: Array, mask: Mask, choice: Choice) -> Array:
    """The values with NaN on land, unless their own signs already tell land from sea."""
    sides = [values[is_marked], values[~is_marked]]
    medians = [np.nanmedian(side) for side in sides if np.isfinite(side).any()]
    has_both_sides = len(medians) == 2
    if has_both_sides and medians[0] * medians[1] < 0:
        return values
    if mask.marks:
        is_land = is_marked if mask.marks == "land" else ~is_marked
        return np.where(is_land, np.nan, values)
    if has_both_sides:
        warn(
            f"{name} has depths on both sides of the mask {mask.field.key!r}, which is not applied. Pass "
            f"{call_with(choice, sea=mask.field)} if its 1 marks the sea, {call_with(choice, land=mask.field)} "
            "if it marks land, or None in its place to leave it out."
        )
    return values
