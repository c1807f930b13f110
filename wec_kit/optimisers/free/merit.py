"""One number for how good a layout is, and its derivatives, whatever the goal and the constraints.

Goals and constraints come in any unit. So each is divided by its size: how much it would change if every device's
power doubled and every device moved by a wavelength. The size of the total power is that power, and of q it is q.
"""

from typing import NamedTuple

import numpy as np

from wec_kit.optimisers.goals import TOTAL_POWER, LayoutFunction, margin
from wec_kit.optimisers.search import Search
from wec_kit.optimisers.shared.exploring import SAFETY, SHORTFALL_WEIGHT
from wec_kit.optimisers.trial import Layout, Trial
from wec_kit.support.checks import Array, frozen

# The steps of central differences. They are large enough to see two devices that nearly tie for a minimum.
_POWER_STEP = 1e-3  # Of the mean power.
_POSITION_STEP = 0.05  # [m]


class Derivatives(NamedTuple):
    """Of a function of a layout."""

    by_power: Array  # [1/W]: (device,)
    by_position: Array  # [1/m], with the powers held: (device, 2)


def derivatives(function: LayoutFunction, layout: Layout) -> Derivatives:
    """The function's own derivatives if it has them, and otherwise its differences. Nothing is solved."""
    if hasattr(function, "derivatives"):
        return Derivatives(*function.derivatives(layout))

    def difference(move: Array | float, gain: Array | float) -> float:
        ahead = Layout(frozen(layout.xy + move), frozen(layout.device_power + gain), layout.power_alone)
        behind = Layout(frozen(layout.xy - move), frozen(layout.device_power - gain), layout.power_alone)
        change = margin(function, ahead) - margin(function, behind)
        return change / 2 if np.isfinite(change) else 0.0

    count = len(layout.xy)
    watts = _POWER_STEP * layout.power_alone / count
    by_power = [difference(0.0, gain) / watts for gain in watts * np.eye(count)]
    moves = _POSITION_STEP * np.eye(2 * count).reshape(-1, count, 2)
    by_position = [difference(move, 0.0) / _POSITION_STEP for move in moves]
    return Derivatives(np.array(by_power), np.reshape(by_position, (count, 2)))


class _Q:
    """q, as the first of a trial's margins."""

    def __call__(self, layout: Layout) -> float:
        return layout.q

    def derivatives(self, layout: Layout) -> Derivatives:
        return Derivatives(np.full(len(layout.xy), 1 / layout.power_alone), np.zeros(layout.xy.shape))


class Merit:
    """The goal, less a penalty on each shortfall, for layouts with as many devices as the `typical` one."""

    def __init__(self, search: Search, typical: Layout, wavelength: float) -> None:
        self._goal = search.goal
        self._limits = [_Q(), *search.problem.constraints]

        def size(function: LayoutFunction) -> float:
            by_power, by_position = derivatives(function, typical)
            return float(np.abs(by_power) @ typical.device_power + wavelength * np.abs(by_position).sum())

        # A function that is flat here has no size to go by.
        self._goal_size = size(self._goal) or abs(margin(self._goal, typical)) or 1.0
        sizes = np.array([size(limit) for limit in self._limits])
        self._safeties = SAFETY * sizes
        self._sizes = np.where(sizes > 0, sizes, 1.0)
        self._weights = np.full(len(sizes), SHORTFALL_WEIGHT)
        if self._goal is TOTAL_POWER:  # More power is more q, so that limit needs no penalty.
            self._weights[0] = 0.0

    def __call__(self, trial: Trial) -> float:
        if trial.value == -np.inf:
            return -np.inf
        return self.gain(trial) - float(self._weights @ self.shortfalls(trial))

    def gain(self, trial: Trial) -> float:
        """The goal's part of the merit."""
        return trial.value / self._goal_size

    def shortfalls(self, trial: Trial) -> Array:
        """How far each margin is from safe, as a share of its size."""
        return np.maximum(self._safeties - trial.margins, 0) / self._sizes

    def derivatives(self, trial: Trial) -> Derivatives:
        """Of the merit."""
        of_goal = derivatives(self._goal, trial)
        by_power = of_goal.by_power / self._goal_size
        by_position = of_goal.by_position / self._goal_size
        for index in np.flatnonzero(self._weights * self.shortfalls(trial)):
            of_limit = derivatives(self._limits[index], trial)
            weight = self._weights[index] / self._sizes[index]
            by_power += weight * of_limit.by_power
            by_position += weight * of_limit.by_position
        return Derivatives(by_power, by_position)
