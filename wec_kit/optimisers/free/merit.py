"""One number for how good a layout is, and its derivatives, whatever the goal and the constraints.

Goals and constraints come in any unit. So each is divided by its size: how much it would change if every device's
power doubled and every device moved by a wavelength. The size of the total power is that power, and of q it is q.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from wec_kit.optimisers.free import settings
from wec_kit.optimisers.pair_table import SAFETY, SHORTFALL_WEIGHT
from wec_kit.optimisers.problem import Problem
from wec_kit.optimisers.search import Search
from wec_kit.optimisers.trial import TOTAL_POWER, Layout, LayoutFunction, Trial, goal_value, margin, name_of
from wec_kit.support.checks import Array, InputError, finite, frozen

_HOPELESS = 1e6  # The largest shortfall that is told apart, so that one of infinity can be subtracted from.


class Derivatives(NamedTuple):
    """Of a function of a layout."""

    by_power: Array  # [1/W]: (device,)
    by_position: Array  # [1/m], with the powers held: (device, 2)


def derivatives(
    function: LayoutFunction, value_of: Callable, layout: Layout, problem: Problem
) -> Derivatives:
    """The function's own derivatives if it has them, and otherwise its differences. Nothing is solved.

    ``value_of(function, layout)`` calls it, and checks what it returns.
    """
    if not hasattr(function, "derivatives"):
        return _differences(partial(value_of, function), layout, problem)
    own = [finite(each, f"The derivatives of {name_of(function)}") for each in function.derivatives(layout)]
    if [each.shape for each in own] != [layout.device_power.shape, layout.xy.shape]:
        raise InputError(
            f"The derivatives of {name_of(function)} have shapes {[each.shape for each in own]}. Return two "
            "arrays: by each device's power, of shape (N,), and by its position, of shape (N, 2)."
        )
    return Derivatives(*own)


def _differences(function: Callable[[Layout], float], layout: Layout, problem: Problem) -> Derivatives:
    """Central differences; but one-sided on the boundary, since a function need have no value outside it."""

    def changed(move: Array | float = 0.0, extra_power: Array | float = 0.0) -> float:
        xy = frozen(layout.xy + move)
        device_power = frozen(layout.device_power + extra_power)
        return function(Layout(xy, device_power, layout.power_alone))

    count = len(layout.xy)
    watts = settings.POWER_STEP * layout.power_alone / count
    by_power = [changed(extra_power=step) - changed(extra_power=-step) for step in watts * np.eye(count)]

    by_position = np.zeros((count, 2))
    metres = settings.POSITION_STEP * problem.farm.fleet.scale
    for axis, step in enumerate(metres * np.eye(2)):
        can_advance = problem.area.distance(layout.xy + step) == 0
        can_retreat = problem.area.distance(layout.xy - step) == 0
        for device in np.flatnonzero(can_advance | can_retreat):
            move = np.zeros((count, 2))
            move[device] = step
            ahead = 1 if can_advance[device] else 0  # In steps.
            behind = -1 if can_retreat[device] else 0
            change = changed(ahead * move) - changed(behind * move)
            by_position[device, axis] = change / ((ahead - behind) * metres)

    # A constraint may be infinite, and has no slope there.
    slopes = (np.array(by_power) / (2 * watts), by_position)
    return Derivatives(*(np.nan_to_num(each, posinf=0, neginf=0) for each in slopes))


class _Q:
    """q, as a constraint like any other."""

    def __call__(self, layout: Layout) -> float:
        return layout.q

    def derivatives(self, layout: Layout) -> Derivatives:
        return Derivatives(np.full(len(layout.xy), 1 / layout.power_alone), np.zeros(layout.xy.shape))


class Merit:
    """The goal, less a penalty on each shortfall, for layouts with as many devices as the `typical` one."""

    def __init__(self, search: Search, typical: Layout, wavelength: float) -> None:
        self._goal = search.goal
        self._constraints = [_Q(), *search.problem.constraints]  # In the order of `Trial.margins`.
        self._problem = search.problem

        def size(function: LayoutFunction, value_of: Callable) -> float:
            by_power, by_position = derivatives(function, value_of, typical, self._problem)
            return float(np.abs(by_power) @ typical.device_power + wavelength * np.abs(by_position).sum())

        # A function that is flat here has no size to go by.
        self._goal_size = size(self._goal, goal_value) or abs(goal_value(self._goal, typical)) or 1.0
        sizes = np.array([size(constraint, margin) for constraint in self._constraints])
        self._safeties = SAFETY * sizes
        self._sizes = np.where(sizes > 0, sizes, 1.0)
        # More power is more q, so with that goal the limit on q needs no penalty.
        q_weight = 0.0 if self._goal is TOTAL_POWER else SHORTFALL_WEIGHT
        self._weights = np.array([q_weight] + [SHORTFALL_WEIGHT] * len(search.problem.constraints))

    def __call__(self, trial: Trial) -> float:
        if trial.value == -np.inf:
            return -np.inf
        return self.of_goal(trial) - float(self._weights @ self.shortfalls(trial))

    def of_goal(self, trial: Trial) -> float:
        """The goal's part of the merit."""
        return trial.value / self._goal_size

    def shortfalls(self, trial: Trial) -> Array:
        """How far each margin is from safe, as a share of its size."""
        shortfalls = np.maximum(self._safeties - trial.margins, 0) / self._sizes
        return np.minimum(shortfalls, _HOPELESS)

    def derivatives(self, trial: Trial) -> Derivatives:
        """Of the merit."""
        of_goal = derivatives(self._goal, goal_value, trial, self._problem)
        by_power = of_goal.by_power / self._goal_size
        by_position = of_goal.by_position / self._goal_size
        for index in np.flatnonzero(self._weights * self.shortfalls(trial)):
            of_constraint = derivatives(self._constraints[index], margin, trial, self._problem)
            weight = self._weights[index] / self._sizes[index]
            by_power += weight * of_constraint.by_power
            by_position += weight * of_constraint.by_position
        return Derivatives(by_power, by_position)
