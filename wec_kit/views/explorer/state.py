"""What the user has chosen, and the steps that led there. Nothing here solves or draws."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from wec_kit.layouts.area import Area
from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.problem import PARAMETERS
from wec_kit.support.checks import Array

MAX_DEVICES = 150  # Beyond this, the numbers take too long to follow the mouse.
_STEPS_KEPT = 200

# Positions are held as tuples, so that they can be compared and can name a cached result.
Point = tuple[float, float]
Points = tuple[Point, ...]


def as_points(xy: Array) -> Points:
    """Positions [m] as tuples."""
    return tuple((x, y) for x, y in xy.tolist())


class Conditions(NamedTuple):
    """How the controls change the problem's farm.

    Attributes
    ----------
    heading
        The angle [degrees] by which the waves are turned.
    spreading
        The s of their spread in direction, or 0 for long-crested waves.
    pto
        The factor on the PTO's damping.
    frequencies
        The farm's `frequency_label`.
    """

    heading: float
    spreading: float
    pto: float
    frequencies: str


class Design(NamedTuple):
    """All that the numbers on show depend on."""

    points: Points
    hub: Point | None
    conditions: Conditions
    min_q: float

    @property
    def xy(self) -> Array:
        """The positions [m], shape (N, 2)."""
        return np.reshape(self.points, (-1, 2))


@dataclass(frozen=True)
class State:
    """One step of the user's work.

    It holds a lattice and a free layout side by side, so that switching `mode` loses neither. Until a device has
    been placed freely, `free_points` is None, and free mode shows the lattice's nodes.
    """

    mode: str
    lattice: Lattice
    free_points: Points | None
    hub: Point | None
    conditions: Conditions
    min_q: float
    period: float

    @property
    def settings(self) -> dict[str, Any]:
        """The values that have a control, by its name."""
        of_lattice = {name: getattr(self.lattice, name) for name in PARAMETERS}
        others = {"mode": self.mode, "min_q": self.min_q, "period": self.period}
        return of_lattice | self.conditions._asdict() | others

    def with_setting(self, name: str, value: Any) -> Self:
        """The state with one of its `settings` changed."""
        if name in PARAMETERS:
            return replace(self, lattice=replace(self.lattice, **{name: value}))
        if name in Conditions._fields:
            return replace(self, conditions=self.conditions._replace(**{name: value}))
        return replace(self, **{name: value})

    def with_positions(self, xy: Array) -> Self:
        """The state in free mode, with devices at `xy` [m]."""
        return replace(self, mode="free", free_points=as_points(xy))

    def with_layout(self, xy: Array, lattice: Lattice | None, area: Area) -> Self:
        """The state with a search's layout [m]: as its `lattice` if it uses all the nodes, and otherwise free."""
        if lattice is not None and _same_places(lattice.fill(area), xy):
            return replace(self, mode="lattice", lattice=lattice)
        return self.with_positions(xy)

    def design(self, area: Area) -> Design:
        """The layout on show in `area`, with what it is judged by."""
        points = self.free_points
        if self.mode == "lattice" or points is None:
            points = as_points(self.lattice.fill(area))
        return Design(points, self.hub, self.conditions, self.min_q)


def _same_places(first: Array, second: Array) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=0, atol=1e-6)


class History:
    """The states that Undo and Redo go through."""

    def __init__(self, first: State) -> None:
        self.first = first
        self._states = [first]
        self._undone: list[State] = []
        self._gesture: object = None

    @property
    def present(self) -> State:
        """The state on show."""
        return self._states[-1]

    @property
    def can_undo(self) -> bool:
        """Whether there is a step to go back to."""
        return len(self._states) > 1

    @property
    def can_redo(self) -> bool:
        """Whether a step was undone, and no other has been taken since."""
        return bool(self._undone)

    def continues(self, gesture: object) -> bool:
        """Whether `gesture` is the one that made the last step."""
        return gesture is not None and gesture == self._gesture

    def add(self, state: State, gesture: object = None) -> None:
        """Move on to `state`. The states of one `gesture`, such as a drag, make one step."""
        if self.continues(gesture):
            self._states.pop()
        self._gesture = None
        if state != self.present:
            self._states = [*self._states[-_STEPS_KEPT:], state]
            self._undone = []
            self._gesture = gesture

    def undo(self) -> None:
        """Go back one step, if there is one."""
        self._gesture = None
        if self.can_undo:
            self._undone.append(self._states.pop())

    def redo(self) -> None:
        """Take again the last step that was undone, if there is one."""
        self._gesture = None
        if self.can_redo:
            self._states.append(self._undone.pop())
