"""The waves behind the devices: one regular wave, or the wake in Hs."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from wec_kit.analysis.wave_field import wave_field
from wec_kit.farm import Farm
from wec_kit.support.checks import Array
from wec_kit.views.explorer.state import Conditions, Points
from wec_kit.views.explorer.wake_sample import sampled_wake

# A picture costs its pixels times the devices. These products keep the wait about the same for any farm.
_WAVE_WORK = 2e6
_WAKE_WORK = 2e5
_WAVE_PIXELS = (40_000, 80_000)  # The fewest and the most.
_WAKE_PIXELS = (4000, 8000)
_SATURATED = 0.01  # The share of the picture that may lie beyond the ends of the colour scale.
_LEAST_REACH = 1e-3  # A smaller change of height is below the solver's error.


class Window(NamedTuple):
    """A rectangle on the map [m]."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, xy: Array, share: float, least: float = 0.0) -> Self:
        """Around points [m], with a margin that is a `share` of their extent, and at `least` so wide [m]."""
        margin = max(share * np.ptp(xy, axis=0).max(), least)
        low = xy.min(axis=0) - margin
        high = xy.max(axis=0) + margin
        return cls(*low.tolist(), *high.tolist())

    @property
    def corners(self) -> Array:
        """The least and the greatest (x, y) [m]."""
        return np.reshape(self, (2, 2))

    @property
    def size(self) -> Array:
        """The width and the height [m]."""
        return np.ptp(self.corners, axis=0)

    def widened(self, aspect: float) -> Self:
        """The window about the same middle, made at least `aspect` times as wide as it is high."""
        width, height = self.size.tolist()
        extra = max(aspect * height - width, 0) / 2
        return self._replace(west=self.west - extra, east=self.east + extra)

    def pixels(self, count: float) -> tuple[Array, Array]:
        """The centres [m], along x and along y, of about `count` square pixels."""
        columns, rows = np.ceil(self.size * np.sqrt(count / self.size.prod())).astype(int)
        x = self.west + (np.arange(columns) + 0.5) * (self.east - self.west) / columns
        y = self.south + (np.arange(rows) + 0.5) * (self.north - self.south) / rows
        return x, y


class Subject(NamedTuple):
    """What a picture is of. With no `period` [s], it is of the wake in the year's mean spectrum."""

    points: Points
    conditions: Conditions
    period: float | None


class Water(NamedTuple):
    """A picture of a `subject`: the `ratio` (y, x) of the waves' height to the undisturbed one, in a `window`."""

    subject: Subject
    window: Window
    ratio: Array

    @property
    def reach(self) -> float:
        """How far the colour scale goes on either side of 1, to two digits."""
        changes = np.abs(self.ratio[np.isfinite(self.ratio)] - 1)
        reach = np.quantile(changes, 1 - _SATURATED) if changes.size else 0.0
        return float(f"{max(reach, _LEAST_REACH):.2g}")

    @property
    def title(self) -> str:
        """What `ratio` is."""
        if self.subject.period is None:
            return "Hs over undisturbed Hs"
        return f"Amplitude over incident, at {self.subject.period:.1f} s"


def picture(farm: Farm, subject: Subject, window: Window, before_solve: Callable[[], None]) -> Water:
    """The `subject` in a window. A wake takes many solves, and calls `before_solve` at each."""
    xy = np.array(subject.points)
    if subject.period is None:
        x, y = window.pixels(np.clip(_WAKE_WORK / len(xy), *_WAKE_PIXELS))
        return Water(subject, window, sampled_wake(farm, xy, x, y, before_solve))
    x, y = window.pixels(np.clip(_WAVE_WORK / len(xy), *_WAVE_PIXELS))
    field = wave_field(farm, xy, x, y, 2 * np.pi / subject.period)
    return Water(subject, window, np.abs(field.total.values))
