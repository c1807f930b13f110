"""The layout problem: the paper's equations 6 to 11, or a goal and constraints of the user's."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.farm import Farm
from wec_kit.layouts.area import Area
from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.trial import (
    TOTAL_POWER,
    Layout,
    LayoutFunction,
    checked_constraints,
    goal_value,
    margin,
    name_of,
)
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, angle, assign, frozen, plausible, positive
from wec_kit.support.fingerprints import fingerprint
from wec_kit.support.storage import labelled
from wec_kit.support.storage import positions as positions_of

if TYPE_CHECKING:  # Costs are loaded by the calls that need them.
    from wec_kit.costs.cables import Cables
    from wec_kit.costs.prices import Costs
    from wec_kit.costs.pricing import Pricing
    from wec_kit.optimisers.pair_table import PairTable

    # A problem keeps these as tuples, and that is what a reader of its fields must see.
    Hub = tuple[float, float] | None | Any
    Constraints = tuple[LayoutFunction, ...] | Any
else:
    Hub = ArrayLike | None
    Constraints = LayoutFunction | Sequence[LayoutFunction] | None

PARAMETERS = {"a": "m", "b": "m", "alpha": "rad", "delta": "rad"}


@checked
@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise a farm's power, or a goal of your own, in an area, with devices apart and q above a limit.

    Parameters
    ----------
    farm
        The devices in their climate. If the area's grid north is not true north, ``problem.farm`` has the
        waves turned to match.
    area
        Where the devices may stand. The problem's copy is aligned with the waves' main direction, so that
        ``Lattice.fill(problem.area)`` follows the waves.
    min_spacing
        The least distance [m] between devices' centres.
    min_q
        The least q.
    sigma
        The steepness of the penalty below `min_q`.
    lattice_axis
        A direction [rad] for lattices to follow, in place of the waves'.
    costs
        With `Costs` and no `goal`, every method but the paper's three minimises the cost of energy.
    hub
        The point [m] that the cables lead to, in the area or not. Without one they join the devices alone.
    goal
        A function to maximise in place of the power. It takes a layout, which has ``xy`` [m], ``device_power``
        [W], ``power`` [W] and ``q``, and returns one number. It is called very often, so it should be quick.
    constraints
        A list of such functions. A layout is feasible only where each is at least 0. One may return an array.

    Examples
    --------
    >>> farm = wk.yeu_problem().farm
    >>> problem = wk.Problem(
    ...     farm,
    ...     wk.Area.rectangle(500, 500),
    ...     goal=lambda layout: layout.device_power.min(),
    ...     constraints=[lambda layout: 300 - np.ptp(layout.xy[:, 1])],
    ... )
    >>> problem.evaluate([[0, 0], [0, 100]]).margin.values
    array([200.])
    """

    farm: Farm
    area: Area
    min_spacing: float = 65.0
    min_q: float = 0.9
    sigma: float = 20.0
    lattice_axis: float | None = None
    costs: "Costs | None" = None
    hub: Hub = None
    goal: LayoutFunction | None = None
    constraints: Constraints = ()

    def __post_init__(self) -> None:
        if self.goal is not None and not callable(self.goal):
            raise InputError("goal must be a function, such as lambda layout: layout.device_power.min().")
        if self.area.north != self.farm.climate.north:
            assign(self, farm=self.farm.replace(climate=self.farm.climate.on_grid(self.area.north)))
        axis = self.farm.climate.main_direction if self.lattice_axis is None else self.lattice_axis
        assign(
            self,
            area=self.area.aligned(np.fmod(angle(axis, "lattice_axis"), 2 * np.pi)),
            min_spacing=positive(self.min_spacing, "min_spacing"),
            min_q=plausible(self.min_q, "min_q", or_zero=True),
            sigma=positive(self.sigma, "sigma"),
            constraints=checked_constraints(self.constraints),
        )
        if self.costs is not None or self.hub is not None:
            assign(self, hub=self.pricing.hub)
        touching = 2 * self.farm.fleet.radii.max()
        if self.min_spacing <= touching:
            raise InputError(
                f"min_spacing is {self.min_spacing:g} m, so devices could overlap. Make it over {touching:.4g} m."
            )

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed, such as ``min_q=0.95``."""
        return replace(self, **changes)

    def evaluate(self, positions: ArrayLike, **options: Any) -> xr.Dataset:
        """`Farm.evaluate`, with the layout's goal, margins, cables and costs: see `optimise` for those."""
        result = self.farm.evaluate(positions, **options)
        power_alone = self.farm.power_alone(positions)
        layout = Layout(frozen(positions_of(result)), frozen(result.device_power), power_alone)
        variables = self.goal_variables(layout) | self.cost_variables(layout.xy, layout.power)
        return result.merge(labelled("evaluation", variables)).assign_attrs(self.settings)

    # The paper's lattices and objective.

    @cached_property
    def bounds(self) -> Array:
        """Equation 8: the least and the greatest (a, b, alpha, delta) [m, rad]."""
        short = self.min_spacing
        long = max(self.area.side, self.min_spacing)
        return frozen([[short, short, 0, np.pi / 3], [long, long, np.pi, np.pi / 2]])

    def parameters(self, z: ArrayLike) -> Array:
        """Equation 10, inverted: points of the unit box as (a, b, alpha, delta)."""
        low, high = self.bounds
        return low + np.asarray(z) * (high - low)

    def lattice(self, z: ArrayLike) -> Lattice:
        """The lattice at one point of the unit box."""
        return Lattice(*self.parameters(z).tolist())

    def penalty(self, q: ArrayLike) -> Array:
        """Equation 9: 1 from `min_q` up, and falling below it."""
        shortfall = np.minimum(np.asarray(q) - self.min_q, 0)
        return np.exp(self.sigma * shortfall) + shortfall / (self.min_q or 1)

    def objective(self, q: ArrayLike, count: ArrayLike) -> Array:
        """Equation 11: f · q · N, the penalised number of effective devices.

        If a subclass overrides it, that is the goal wherever the power would have been. Passing `goal` is
        simpler, and sees more of a layout.
        """
        return self.penalty(q) * q * np.asarray(count)

    # The goal.

    def goal_in_force(self, with_costs: bool = True) -> LayoutFunction:
        """The function of a layout that a search maximises. The paper's methods ask for it without costs."""
        if self.goal is not None:
            return self.goal
        if self.costs and with_costs:
            return self.energy_per_cost
        if self.has_own_objective:
            return self._own_objective
        return TOTAL_POWER

    @property
    def has_own_functions(self) -> bool:
        """Whether the user has given a `goal` or `constraints`."""
        return self.goal is not None or bool(self.constraints)

    @property
    def has_own_objective(self) -> bool:
        """Whether `objective` has been overridden."""
        return type(self).objective is not _EQUATION_11

    def _own_objective(self, layout: Layout) -> float:
        return float(self.objective(np.array([layout.q]), np.array([len(layout.xy)]))[0])

    def goal_variables(self, layout: Layout, with_costs: bool = True) -> dict[str, tuple]:
        """A result's ``goal`` and each constraint's ``margin``, where the user has set those."""
        variables: dict[str, tuple] = {}
        goal = self.goal_in_force(with_costs)
        is_empty = not len(layout.xy)
        if goal is self.goal or goal == self._own_objective:
            variables["goal"] = ((), -np.inf if is_empty else goal_value(goal, layout), "")
        if self.constraints:
            margins = [-np.inf if is_empty else margin(each, layout) for each in self.constraints]
            variables["margin"] = ("constraint", margins, "")
        return variables

    # Costs and cables.

    @cached_property
    def pricing(self) -> "Pricing":
        """The costs and the hub, as they apply in this area."""
        from wec_kit.costs.pricing import Pricing

        return Pricing(self.costs, self.hub, self.area)

    @property
    def energy_per_cost(self) -> LayoutFunction:
        """The goal that `costs` set: the energy [kWh] that a unit of money buys from a layout."""
        return self.pricing.goal()

    def cables(self, xy: Array) -> "Cables":
        """The cables of a layout [m]."""
        return self.pricing.cables(xy)

    def cost_variables(self, xy: Array, power: float) -> dict[str, tuple]:
        """A result's cables and costs. With no power there is no energy, and its cost is infinite."""
        if not self.costs and not self.hub:
            return {}
        return self.pricing.variables(xy, power)

    def reprice(self, result: xr.Dataset) -> xr.Dataset:
        """A run or an evaluation with this problem's cables and costs in place of its own. Nothing is solved."""
        return self.pricing.repriced(result)

    # What made a result.

    @property
    def settings(self) -> dict[str, Any]:
        """What made a result, as NetCDF attributes."""
        settings = self.farm.settings | {
            "min_spacing": self.min_spacing,
            "min_q": self.min_q,
            "sigma": self.sigma,
            "area": self.area.shape.wkt,
            "lattice_axis": self.area.direction,
        }
        if self.costs:
            settings["costs"] = repr(self.costs)
        if self.goal is not None:
            settings["goal_function"] = name_of(self.goal)
        if self.constraints:
            settings["constraint_functions"] = ", ".join(map(name_of, self.constraints))
        return settings

    @property
    def identity(self) -> str:
        """A fingerprint of everything that the problem's results depend on.

        It is found afresh each time, since the values that a goal reads may have changed.
        """
        parts = [self.farm.identity, self.area.edges, self.area.direction]
        parts += [self.min_spacing, self.min_q, self.sigma]
        if self.costs or self.hub:
            parts += [self.costs, self.hub, self.area.exclusions.wkt]
            if self.pricing.avoids_land:
                parts.append(self.area.land.wkt)
        if self.has_own_functions or self.has_own_objective or type(self) is not Problem:
            from wec_kit.optimisers.user_code import code_fingerprint, own_attributes

            usual = [field.name for field in fields(Problem)]
            added = {name: value for name, value in own_attributes(self).items() if name not in usual}
            parts.append(
                code_fingerprint(self.goal, self.constraints, type(self), type(self).objective, added)
            )
        return fingerprint(*parts)

    @property
    def pair_table(self) -> "PairTable":
        """The cheap model on which "free" explores. It is for users' programs; searches fetch their own."""
        from wec_kit.optimisers.pair_table import pair_table

        return pair_table(self.farm, self.area, self.min_spacing)


_EQUATION_11 = Problem.objective  # To tell when a user has replaced it.
