"""What the caller of `read_climate` asked for, and what a source says before it becomes a climate."""

from collections.abc import Sequence
from typing import NamedTuple

from wec_kit.readers.source import Columns, listed
from wec_kit.support.checks import Array, InputError


class NotThisForm(InputError):
    """A file holds no data of the form that was looked for."""


class UnknownHeadings(InputError):
    """A file has named columns, but none is known as Hs, or none as a period."""


class Request(NamedTuple):
    """The `name` of what is read, and the checked arguments of `read_climate`."""

    name: str
    period: str | float | None
    gamma: float | None
    spreading: float | None
    directions: str | None
    sheet: str | None
    columns: Columns
    site: int | str | None
    seasons: str | None
    form: str | None

    @property
    def kind(self) -> str | None:
        """The kind of period that the caller named."""
        return self.period if isinstance(self.period, str) else None

    def refuse(self, reason: str, *arguments: str) -> None:
        """Stop if one of `arguments` was given. The `reason` follows the file's name in the message."""
        for argument in arguments:
            if getattr(self, argument) is not None:
                raise InputError(f"{self.name} {reason}, so `{argument}` does not apply. Leave it out.")

    def refuse_columns(self, reason: str, *roles: str) -> None:
        """Stop if `columns` names a column for one of `roles`."""
        for role in roles:
            if self.columns.get(role) is not None:
                raise InputError(
                    f"{self.name} {reason}, so {role!r} in `columns` does not apply. Leave it out."
                )

    def pick_site(self, sites: Sequence[str], other_remedy: str = "") -> int:
        """The index of the caller's site, or of the only one."""
        if self.site is None and len(sites) == 1:
            return 0
        if not isinstance(self.site, str | None) and self.site in range(len(sites)):
            return int(self.site)
        if self.site is not None:
            matches = _sites_named(str(self.site), sites)
            if len(matches) == 1:
                return matches[0]
        if len(sites) == 1:
            raise InputError(f"{self.name} holds one site, which is not {self.site!r}. Leave `site` out.")
        raise InputError(
            f"{self.name} holds more than one point or site: {listed(sites)}. Pass its name, as in "
            f"site={sites[0]!r}, or its number counted from 0.{other_remedy}"
        )


def _sites_named(name: str, sites: Sequence[str]) -> list[int]:
    """The sites of that name; or else those whose label opens with it, and goes on with a position."""
    labels = [site.lower() for site in sites]
    if name.lower() in labels:
        return [labels.index(name.lower())]
    return [index for index, label in enumerate(labels) if label.startswith(f"{name.lower()} ")]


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


class Spectra(NamedTuple):
    """Variance `density` (record, frequency, bearing) [m²/Hz/degree, or m²/Hz with no `bearing`].

    `frequency` is in Hz, and `bearing` in the file's own degrees, as for `SeaStates`. Bad records are NaN.
    If `banded`, the first and last frequency each stand for a whole band, and are not where the spectrum ends.
    """

    frequency: Array
    density: Array
    times: Array | None
    bearing: Array | None = None
    convention: str | None = None
    notes: tuple[str, ...] = ()
    banded: bool = True
