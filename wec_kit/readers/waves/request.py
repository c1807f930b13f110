"""What the caller of `read_climate` asked for, and what a file says before it becomes a climate."""

from collections.abc import Mapping
from typing import NamedTuple

from wec_kit.support.checks import Array, InputError


class NotThisForm(InputError):
    """A file holds no data of the form that was looked for."""


class Request(NamedTuple):
    """The file's name, and the checked arguments of `read_climate`. `kind` is that of the period."""

    source: str
    kind: str | None
    columns: Mapping[str, str | None]
    directions: str | None
    site: int | str | None

    def pick_site(self, sites: list[str]) -> int:
        """The index of the caller's site, or of the only one."""
        names = [name.lower() for name in sites]
        if str(self.site).lower() in names and (
            isinstance(self.site, str) or self.site not in range(len(sites))
        ):
            return names.index(str(self.site).lower())
        if self.site in range(len(sites)) or (self.site is None and len(sites) == 1):
            return int(self.site or 0)
        raise InputError(
            f"{self.source} holds {'more than one point or site' if sites[1:] else 'one site'}: {sites[:6]}"
            f"{', ...' * (len(sites) > 6)}. Pass `site` as a name in quotes, or a number counted from 0."
        )


class SeaStates(NamedTuple):
    """Heights [m] and periods [s] of a `kind`, if that is known, with `notes` on what was understood.

    A series has no `weight`, and may have `times`. `bearing` is in the file's own degrees, whose
    `convention` is one of those of ``read_climate(directions=)``, if it is stated.
    """

    hs: Array
    period: Array
    kind: str | None
    weight: Array | None
    notes: list[str]
    bearing: Array | None = None
    convention: str | None = None
    times: Array | None = None
