"""Goals and constraints: functions of a `Layout`, whether the kit's own or a user's."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from wec_kit.optimisers.trial import Layout
from wec_kit.support.checks import Array, InputError

LayoutFunction = Callable[[Layout], Any]


class TotalPower:
    """The default goal."""

    def __call__(self, layout: Layout) -> float:
        return layout.power

    def derivatives(self, layout: Layout) -> tuple[Array, Array]:
        """By each device's power, and by its position. A goal without this method is differenced."""
        return np.ones(len(layout.xy)), np.zeros(layout.xy.shape)


TOTAL_POWER = TotalPower()


def name_of(function: Callable) -> str:
    """What to call a user's function in labels and messages."""
    if isinstance(function, partial):
        return name_of(function.func)
    return getattr(function, "__name__", type(function).__name__)


def checked_constraints(constraints: Any) -> tuple[LayoutFunction, ...]:
    """One function, or several, as a tuple."""
    if constraints is None:
        return ()
    if callable(constraints):
        return (constraints,)
    if not isinstance(constraints, Sequence) or not all(map(callable, constraints)):
        raise InputError(
            "constraints must be a list of functions of a layout, each at least 0 where it is met, such as "
            f"[lambda layout: 300 - np.ptp(layout.xy[:, 1])]; got {constraints!r:.80}."
        )
    return tuple(constraints)


def goal_value(goal: LayoutFunction, layout: Layout) -> float:
    """The goal's value for a layout."""
    values = _numbers(goal, layout, "goal")
    if values.size != 1 or not np.isfinite(values).all():
        raise InputError(
            f"The goal {name_of(goal)} returned {values!s:.80} for a layout of {len(layout.xy)} devices. It must "
            "return one finite number, such as layout.device_power.min(). Rule layouts out with a constraint."
        )
    return values.item()


def margin(constraint: LayoutFunction, layout: Layout) -> float:
    """The constraint's value for a layout; the least, if it returns several."""
    least = float(_numbers(constraint, layout, "constraint").min(initial=np.inf))
    if np.isnan(least):
        raise InputError(
            f"The constraint {name_of(constraint)} returned NaN for a layout of {len(layout.xy)} devices. "
            "Return a negative number where it is not met."
        )
    return least


def _numbers(function: LayoutFunction, layout: Layout, role: str) -> Array:
    try:
        returned = function(layout)
    except Exception as error:
        error.add_note(
            f"This came from the {role} {name_of(function)}, for a layout of {len(layout.xy)} devices. It is "
            "given layout.xy, layout.device_power, layout.power and layout.q, and may not change them."
        )
        raise
    values = np.asarray(returned)
    # False would count as 0, and so as a constraint that is met.
    if values.dtype.kind not in "iuf":
        raise InputError(
            f"The {role} {name_of(function)} returned {returned!r:.80}. It must return a number that grows as "
            "the layout gets better: write `layout.q - 0.95`, not `layout.q > 0.95`."
        )
    return values.astype(float)
