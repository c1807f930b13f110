"""What the numbers in a file of bathymetry mean: which of them mark no data, and which way is positive."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_opening
from scipy.spatial import KDTree

from wec_kit.layouts.gridding import Samples
from wec_kit.readers.source import Variable
from wec_kit.readers.stated import is_among
from wec_kit.readers.vocabulary import DECLARED_SIGNS, NAMED_SIGNS, first_named
from wec_kit.support.checks import Array, InputError, warn

# No land is higher [m], and no farm will stand in the few trenches that are deeper.
_BEYOND_THE_EARTH = 9_000
_NINES = [99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 32767, 32768, 99999]
_USUAL_MARKS = [0, *_NINES, *(-mark for mark in _NINES)]
_FAR_OUT = 500  # [m]. A highest or lowest value beyond this may be a mark too, if it recurs.

# A mark, unlike a true depth of 99 m, stands off from the bed beside it like a cliff.
_NEIGHBOURS = 9  # The samples whose range is that bed's relief.
_CLIFF_OVER_RELIEF = 3
_LEAST_CLIFF = 5.0  # [m]. A flat bed in whole metres has no relief, and still has steps.
_LEAST_CLIFF_SHARE = 0.1  # Of the mark.
_MOST_TESTED = 1000  # Samples of each mark.

# A site is at sea. So a sign that this share of it has is the sea's, unless the file firmly says otherwise.
_NEARLY_ALL = 0.9
_OPPOSITE = {"up": "down", "down": "up"}
_MEANING = {"up": "elevations", "down": "depths"}


class Claim(NamedTuple):
    """Which way a file says is `positive`: "up", "down" or None.

    `basis` is "declared" if it says so outright, and "name" for a name such as elevation, which has only one
    meaning. It is "habit" for a name such as depth, under which files hold either sign.
    """

    positive: str | None = None
    basis: str = "habit"


class Survey(NamedTuple):
    """A file's `samples`, the metres in their `unit`, its `claim` about their sign, and `notes` on what was done."""

    samples: Samples
    unit: float
    claim: Claim
    notes: Sequence[str]


# No data.


def heights_on_grid(survey: Survey, no_data: Array | None) -> tuple[Array, str]:
    """The values [m] at the nodes, with the file's own sign; and sentences on the gaps that were inferred.

    `no_data` are the user's marks, which replace inferred ones.
    """
    xy, values, interpolate = survey.samples
    values = np.where(np.abs(values) < _BEYOND_THE_EARTH / survey.unit, values, np.nan)
    marks = list(_inferred_marks(xy, values, survey.unit) if no_data is None else no_data)
    values[is_among(values, marks)] = np.nan
    heights, inferred = interpolate(values)

    # Where a file has no land of the other sign, a plain at exactly 0 is how it writes land.
    has_both_signs = (values < 0).any() and (values > 0).any()
    is_plain = binary_opening(heights == 0, np.ones((2, 2)))
    if no_data is None and not has_both_signs and is_plain.any():
        heights[is_plain] = np.nan
        inferred = f"A plain at 0 m is taken as land. To keep it, pass no_data=[]. {inferred}"
    if no_data is None and marks:
        listed = " and ".join(f"{mark:g}" for mark in marks)
        inferred = (
            f"It holds {listed}, taken to mean no data. If that is a depth, pass no_data=[]. {inferred}"
        )
    return heights * survey.unit, inferred


def _inferred_marks(xy: Array, values: Array, unit: float) -> Iterator[float]:
    suspects = _suspects(values, unit)
    if not suspects:
        return
    is_bed = np.isfinite(values) & ~is_among(values, suspects)
    if not is_bed.any():
        # There is nothing to compare with. A flat bed at 99 m is plausible; one at 999 is not.
        yield from (mark for mark in suspects if abs(mark) * unit > _FAR_OUT and mark in _USUAL_MARKS)
        return

    tree = KDTree(xy[is_bed], balanced_tree=False)
    bed = values[is_bed]
    for mark in suspects:
        marked = xy[is_among(values, [mark])]
        tested = marked[:: len(marked) // _MOST_TESTED + 1]
        _, nearest = tree.query(tested, range(1, min(_NEIGHBOURS, len(bed)) + 1))
        if _is_cliff(mark * unit, bed[nearest] * unit):
            yield mark


def _suspects(values: Array, unit: float) -> list[float]:
    finite = values[np.isfinite(values)]
    suspects: list[float] = [mark for mark in _USUAL_MARKS if is_among(finite, [mark]).any()]
    for extreme in (finite.min(initial=0), finite.max(initial=0)):
        recurs = np.count_nonzero(finite == extreme) > 1
        if recurs and abs(extreme) * unit > _FAR_OUT and not is_among(extreme, suspects):
            suspects.append(float(extreme))
    return suspects


def _is_cliff(mark: float, beside: Array) -> bool:
    """Whether most samples of a `mark` [m] stand off from the bed `beside` them (sample, neighbour) [m]."""
    jump = np.abs(beside - mark).min(axis=1)
    relief = np.ptp(beside, axis=1)
    least = max(_LEAST_CLIFF, _LEAST_CLIFF_SHARE * abs(mark))
    return bool(np.mean(jump > least + _CLIFF_OVER_RELIEF * relief) > 0.5)


# The sign.


def claim_of(bed: Variable, comments: Sequence[str] = ()) -> Claim:
    """What a variable's attributes, the `comments` about it, or else its names say."""
    names = [bed.heading, *map(bed.attribute, ("standard_name", "long_name", "units"))]
    if declared := first_named(DECLARED_SIGNS, f"positive {bed.attribute('positive')}", *comments, *names):
        return Claim(declared, "declared")
    named = first_named(NAMED_SIGNS, *names)
    return Claim(named, "name" if named == "up" else "habit")


def which_is_positive(name: str, values: Array, claim: Claim) -> str:
    """The direction "up" or "down", from a file's `claim` and its finite `values` [m] within the area."""
    negative_share = float(np.mean(values[values != 0] < 0)) if values.any() else 0.0
    likely = "up" if negative_share > 0.5 else "down"  # The reading that makes most of the area sea.
    sea_share = max(negative_share, 1 - negative_share)
    extent = f"{name} runs from {values.min():.0f} to {values.max():.0f} m in the area"

    if claim.positive == likely or (claim.positive is None and sea_share == 1):
        return likely
    if sea_share == 1:
        return _against_every_value(name, claim, likely)
    if claim.positive is None and sea_share < _NEARLY_ALL:
        raise InputError(
            f'{extent}. Pass positive="up" if those are elevations, or positive="down" if depths.'
        )

    is_firm = claim.basis != "habit"
    if claim.positive and is_firm and sea_share < _NEARLY_ALL:
        return claim.positive
    is_claim_kept = is_firm or sea_share < _NEARLY_ALL
    taken = _OPPOSITE[likely] if is_claim_kept else likely
    land_share = sea_share if is_claim_kept else 1 - sea_share
    warn(
        f"{extent}. Those are taken as {_MEANING[taken]}, which puts {land_share:.0%} of it on land. "
        f'Pass positive="{taken}" to confirm that, or positive="{_OPPOSITE[taken]}" if it is the other way round.'
    )
    return taken


def _against_every_value(name: str, claim: Claim, likely: str) -> str:
    """By its `claim`, the file has the whole area on land."""
    if likely == "down":
        raise InputError(
            f"By {name} the whole area is on land. Check `coordinates`, or pass "
            'positive="down" if its numbers are depths and not elevations.'
        )
    if claim.basis == "declared":
        warn(
            f"{name} says that its depths are positive down, but all are negative in the area. They are taken as "
            'elevations. Pass positive="up" to confirm that, or check that the area is not on land.'
        )
    return "up"
