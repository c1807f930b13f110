"""Numbers that stand for "no data" in a file that does not declare them."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from wec_kit.readers.comments import is_among
from wec_kit.readers.sites.depth_survey import Samples
from wec_kit.support.checks import Array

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


def without_marks(samples: Samples, unit: float, no_data: Array | None) -> tuple[Array, str]:
    """The values with NaN for each mark, and a sentence on any that were inferred.

    `unit` is the metres in a unit of the values. `no_data` are the user's marks, which replace inferred ones.
    """
    values = np.where(np.abs(samples.values) < _BEYOND_THE_EARTH / unit, samples.values, np.nan)
    marks = list(_inferred_marks(samples.xy, values, unit) if no_data is None else no_data)
    values[is_among(values, marks)] = np.nan
    if no_data is not None or not marks:
        return values, ""
    listed = " and ".join(f"{mark:g}" for mark in marks)
    return values, f"It holds {listed}, taken to mean no data. If that is a depth, pass no_data=[]."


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
