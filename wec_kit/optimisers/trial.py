"""A solved layout, the goals and constraints that are functions of it, and the trial that they make of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wec_kit.layouts.lattice import Lattice
from wec_kit.support.checks import Array, InputError


@dataclass(frozen=True, eq=False)
class Layout:
    """What a goal or a constraint is a function of.

    Attributes
    ----------
    xy
        Positions [m], shape (N, 2).
    device_power
        Each device's yearly mean power [W].
    power_alone
        The total power [W] of these devices, were each alone.
    """

    xy: Array = field(repr=False)
    device_power: Array = field(repr=False)
    power_alone: float = field(repr=False)

    @property
    def power(self) -> float:
        """The farm's yearly mean power [W]."""
        return float(self.device_power.sum())

    @property
    def q(self) -> float:
        """The paper's equation 5: `power` over `power_alone`."""
        return self.power / self.power_alone if self.power_alone else 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Trial(Layout):
    """A layout that `Search.measure` has judged. It also has ``power`` [W] and ``q``.

    Attributes
    ----------
    xy
        Positions [m], shape (N, 2). The array is read-only.
    device_power
        Each device's yearly mean power [W]. It is zero if the layout could not be solved.
    power_alone
        The total power [W] of these devices, were each alone.
    value
        What the search maximises: the problem's goal, or else the power. With costs it is the energy [kWh]
        that a unit of money buys. It is minus infinity if the layout could not be solved.
    q_margin
        How far q is above the search's limit on it.
    constraint_margins
        The value of each of the problem's constraints.
    intrusion
        The total distance [m] by which devices are outside the area or too close together. It is infinite if
        there are no devices, or a number that the run does not allow.
    lattice
        The lattice that made the layout, if any.
    gradient
        The derivative [W/m] of the power by each coordinate, if it was asked for. It is zero if the layout could
        not be solved.
    """

    value: float
    q_margin: float
    constraint_margins: tuple[float, ...]
    intrusion: float
    lattice: Lattice | None = None
    gradient: Array | None = None

    @property
    def margins(self) -> Array:
        """`q_margin` and the `constraint_margins`, as one array."""
        return np.array([self.q_margin, *self.constraint_margins])

    @property
    def violation(self) -> float:
        """`intrusion`, plus what the `margins` lack, each in its own unit. A method can use it as a penalty."""
        return self.intrusion - float(np.minimum(self.margins, 0).sum())

    @property
    def feasible(self) -> bool:
        """Whether the layout meets every constraint, so that it can win."""
        return self.violation == 0

    def __repr__(self) -> str:
        verdict = "feasible" if self.feasible else f"violation {self.violation:.3g}"
        return f"Trial: {len(self.xy)} devices, value {self.value:.6g}, q {self.q:.4f}, {verdict}"


def unsolved(xy: Array, intrusion: float = np.inf) -> Trial:
    """The trial of a layout that has no power to tell."""
    return Trial(xy, np.zeros(len(xy)), 0.0, -np.inf, 0.0, (), intrusion)


NOTHING = unsolved(np.empty((0, 2)))


LayoutFunction = Callable[[Layout], ArrayLike]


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
