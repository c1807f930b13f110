"""A quick estimate of the wake, from a sample of the year's waves.

`wake` solves every frequency and direction, which takes minutes in a short-crested sea and cannot be broken off. A
picture needs less: some hundreds of waves that each stand for an equal share of the sea's variance.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial.distance import cdist

from wec_kit.analysis.emitters import emitters
from wec_kit.farm import Farm
from wec_kit.interaction import direct
from wec_kit.support.checks import Array
from wec_kit.support.threads import one_thread
from wec_kit.waves.grids import fixed_grid
from wec_kit.waves.sea import Sea

_FREQUENCIES = 32  # Each costs a solve.
_DIRECTIONS = 12  # For each frequency. They share its solve.
_FINE_GRID = 360  # The frequencies, and the directions, that the sample is drawn from.
_TOLERANCE = 3e-3  # Of each solve. It is below the error of sampling.
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@one_thread()
def sampled_wake(farm: Farm, xy: Array, x: Array, y: Array, before_solve: Callable[[], None]) -> Array:
    """Hs over the undisturbed Hs, on a grid (y, x) [m]. It is NaN inside the devices' circles.

    `before_solve` may raise, to abandon the work. A machine moves as its linear stand-in, as in `wave_field`.
    """
    fleet = farm.linearised().fleet
    placement = fleet.place(xy)
    grid = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    is_wet = (cdist(grid, xy) > fleet.radii[placement.kind]).all(axis=1)
    points = grid[is_wet] @ [1, 1j]

    variance_ratio = np.ones(len(points))
    for omega, directions, shares in _sample(farm):
        before_solve()
        solution = direct.solve(fleet, placement, omega, directions, _TOLERANCE)
        leaving = sum(source.elevation(points) for source in emitters(fleet, placement, omega, solution))
        scattered, radiated = np.hsplit(leaving, 2)
        distance_along = (points[:, None] * np.exp(-1j * directions)).real
        incident = np.exp(1j * solution.modes.wavenumbers[0] * distance_along)
        variance_ratio += (np.abs(incident + scattered + radiated) ** 2 - 1) @ shares

    ratio = np.full(len(grid), np.nan)
    ratio[is_wet] = np.sqrt(np.maximum(variance_ratio, 0))
    return ratio.reshape(len(y), len(x))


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
