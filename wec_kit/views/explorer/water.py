"""The waves behind the devices: one regular wave, or the wake in Hs."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import numpy as np

from wec_kit.analysis.wave_field import Surface, wave_field
from wec_kit.farm import Farm
from wec_kit.support.checks import Array
from wec_kit.support.threads import one_thread
from wec_kit.views.explorer.state import Conditions, Points
from wec_kit.waves.grids import fixed_grid
from wec_kit.waves.sea import Sea

# A picture costs its pixels times the devices. These products keep the wait about the same for any farm.
_WAVE_WORK = 2e6
_WAKE_WORK = 2e5
_WAVE_PIXELS = (40_000, 80_000)  # The fewest and the most.
_WAKE_PIXELS = (4000, 8000)
_SATURATED = 0.01  # The share of the picture that may lie beyond the ends of the colour scale.
_LEAST_REACH = 1e-3  # A smaller change of height is below the solver's error.

_FREQUENCIES = 32  # Each costs a solve.
_DIRECTIONS = 12  # For each frequency. They share its solve.
_FINE_GRID = 360  # The frequencies, and the directions, that the sample is drawn from.
_TOLERANCE = 3e-3  # Of each solve. It is below the error of sampling.
_GOLDEN_RATIO = (1 + 5**0.5) / 2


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


@one_thread()
def sampled_wake(farm: Farm, xy: Array, x: Array, y: Array, before_solve: Callable[[], None]) -> Array:
    """Hs over the undisturbed Hs, on a grid (y, x) [m]. It is NaN inside the devices' circles.

    `wake` takes minutes in a short-crested sea, and cannot be broken off. A picture needs less: some hundreds of waves
    that each stand for an equal share of the sea's variance.

    `before_solve` may raise, to abandon the work. A machine moves as its linear stand-in, as in `wave_field`.
    """
    surface = Surface(farm.linearised(), xy, x, y, _TOLERANCE)
    change = np.zeros(len(surface.points))
    for omega, directions, shares in _sample(farm):
        before_solve()
        change += surface.change_of_variance(omega, directions, shares)
    return surface.on_grid(np.sqrt(np.maximum(1 + change, 0)))


def _sample(farm: Farm) -> Iterator[tuple[float, Array, Array]]:
    """Frequencies [rad/s], each with its directions [rad] and their shares of the sea's variance."""
    climate = farm.climate
    sea = Sea(climate, fixed_grid(np.linspace(*farm.fleet.omega_range, _FINE_GRID)), _FINE_GRID)
    # Waves beyond the devices' frequencies are taken to pass undisturbed.
    share_in_range = sea.weights.sum() / (climate.probability @ climate.hs**2 / 8)
    share_of_each = share_in_range / (_FREQUENCIES * _DIRECTIONS)
    around_compass = np.argsort(sea.directions)
    for number, row in enumerate(_equal_shares(sea.weights.sum(axis=1), _FREQUENCIES, 0.5)):
        offset = (number + 1) * _GOLDEN_RATIO % 1  # So that no two frequencies cast the same shadows.
        picked = _equal_shares(sea.weights[row, around_compass], _DIRECTIONS, offset)
        columns, repeats = np.unique(around_compass[picked], return_counts=True)
        yield sea.omega[row], sea.directions[columns], share_of_each * repeats


def _equal_shares(weights: Array, count: int, offset: float) -> Array:
    """One index from each of `count` equal shares of the `weights`, taken `offset` of the way through it."""
    running = np.cumsum(weights)
    return np.searchsorted(running, (np.arange(count) + offset) / count * running[-1])
