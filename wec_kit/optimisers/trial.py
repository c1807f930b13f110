"""A solved layout, as goals and constraints see it, and as a search judges it."""

from dataclasses import dataclass, field

import numpy as np

from wec_kit.layouts.lattice import Lattice
from wec_kit.support.checks import Array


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
