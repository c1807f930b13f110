"""How wide a range of heights each sea state stands for.

A scatter table lists a class of Hs by its centre. That is enough for a linear device. A machine that parks, or
reaches its rating, part of the way through a class needs the class's width as well.
"""

import numpy as np

from wec_kit.support.checks import Array

_FEWEST_CLASSES = 6  # Fewer heights are more likely chosen sea states than a table.
_MOST_CLASSES = 100  # More heights than any table has: these are records.
# Of the mean Hs: the classes in which a series is read, and less than a buoy's own error.
_NARROWEST = 1 / 40
_SAME_CLASS = 0.25  # Of the usual gap. Closer heights are one class, as when each cell lists its own mean.
_BULK = (0.02, 0.98)  # The shares of the year between which the usual gap is sought.
_EVEN = 0.02  # Gaps that differ by this share are equal, but for the rounding of labels.
_STEEPEST = 2.0  # A density that rose more across a class would be negative at its foot.


class Classes:
    """Sea states of heights `hs` [m] and these `probability`s, gathered into classes of Hs."""

    def __init__(self, hs: Array, probability: Array) -> None:
        order = np.argsort(hs)
        gaps = np.diff(hs[order])
        starts_a_class = gaps > _SAME_CLASS * _usual_gap(gaps, np.cumsum(probability[order])[:-1])
        self._which = np.empty(len(hs), int)
        self._which[order] = np.r_[0, np.cumsum(starts_a_class)]
        self._probability = np.bincount(self._which, probability)
        self._centres = np.bincount(self._which, probability * hs) / self._probability

    def widths(self, features: Array) -> Array:
        """The width [m] of each sea state's class. It is zero for a short list, whose sea states are exact.

        `features` has a row for each sea state, with all that tells it from others.
        """
        states = len(self._which)
        classes = len(self._centres)
        if classes > _MOST_CLASSES:
            return np.full(states, _NARROWEST * (self._probability @ self._centres))
        if classes < _FEWEST_CLASSES:
            return np.zeros(states)
        gaps = np.diff(self._centres)
        in_least_gaps = gaps / gaps.min()
        # A class that never occurs leaves a double gap, or a wider one.
        are_multiples = (np.abs(in_least_gaps / in_least_gaps.round() - 1) < _EVEN).all()
        is_even = are_multiples and np.median(in_least_gaps) < 1 + _EVEN
        distinct_states = len(np.unique(features, axis=0))
        has_rows = distinct_states >= 2 * classes  # Each height recurs, with other periods or directions.
        if not (is_even or has_rows):
            return np.zeros(states)
        if not are_multiples:
            return self.room()
        nearer_gap = np.minimum(np.r_[np.inf, gaps], np.r_[gaps, np.inf])
        # A storm far above the rest is no wider than the widest classes that follow one another.
        is_repeated = np.isclose(gaps[1:], gaps[:-1], rtol=_EVEN)
        widest = gaps[1:][is_repeated].max(initial=gaps.min())
        return np.minimum(nearer_gap, widest)[self._which].round(9)  # Rounded, so that 0.5 reads as 0.5.

    def room(self) -> Array:
        """The width [m] of each sea state's class, if together the classes held every height between them."""
        if len(self._centres) == 1:
            return np.zeros(len(self._which))
        return np.gradient(self._centres)[self._which]

    def leaning(self, widths: Array) -> Array:
        """By how much the heights' density rises across classes of these `widths` [m], over its mean."""
        if len(self._centres) == 1:
            return np.zeros(len(self._which))
        density = self._probability / np.gradient(self._centres)
        relative_slope = np.gradient(density, self._centres) / density
        return np.clip(relative_slope[self._which] * widths, -_STEEPEST, _STEEPEST)


def _usual_gap(gaps: Array, share_below: Array) -> float:
    """The gap [m] that a height, picked evenly from the range of most of the year, typically falls into."""
    in_bulk = np.sort(gaps[(share_below > _BULK[0]) & (share_below < _BULK[1])])
    if not in_bulk.any():
        return 0.0
    # The lower third, so that one wide gap below a rare storm does not count as usual.
    range_covered = np.cumsum(in_bulk)
    return float(in_bulk[np.searchsorted(range_covered, range_covered[-1] / 3)])
