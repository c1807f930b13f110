"""The layout problem: the paper's equations 6 to 11, or the least cost of energy."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.costs.cables import Cables, route
from wec_kit.costs.prices import Costs
from wec_kit.farm import Farm
from wec_kit.layouts.area import Area
from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.shared.pair_table import PairTable
from wec_kit.support.checks import Array, InputError, assign, finite, frozen, positive
from wec_kit.support.fingerprints import fingerprint
from wec_kit.support.storage import labelled
from wec_kit.support.storage import positions as layout_of

PARAMETERS = {"a": "m", "b": "m", "alpha": "rad", "delta": "rad"}


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise a farm's power in an area, keeping devices apart and q above a limit.

    Parameters
    ----------
    farm, area
        The devices in their climate, and where they may stand. The problem's copy of the area is aligned
        with the waves' main direction, so that ``Lattice.fill(problem.area)`` follows the waves. If the
        area's grid north is not true north, ``problem.farm`` has the waves turned to match.
    min_spacing
        The least distance [m] between devices' centres.
    min_q
        The least q.
    sigma
        The steepness of the penalty below `min_q`.
    lattice_axis
        A direction [rad] for lattices to follow, in place of the waves'.
    costs
        With `Costs`, "frontier" and "free" minimise the cost of energy, within the same constraints.
    hub
        The point [m] that the cables lead to, in the area or not. Without one they join the devices alone.
    """

    farm: Farm
    area: Area
    min_spacing: float = 65.0
    min_q: float = 0.9
    sigma: float = 20.0
    lattice_axis: float | None = None
    costs: Costs | None = None
    hub: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.farm, Farm) or not isinstance(self.area, Area):
            raise InputError("Problem takes a Farm and then an Area, such as Area.rectangle(500, 500).")
        if self.area.north != self.farm.climate.north:
            assign(self, farm=self.farm.replace(climate=self.farm.climate.on_grid(self.area.north)))
        assign(
            self,
            area=self.area.aligned(
                self.farm.climate.main_direction if self.lattice_axis is None else self.lattice_axis
            ),
            min_spacing=positive(self.min_spacing, "min_spacing"),
            min_q=positive(self.min_q, "min_q", or_zero=True),
            sigma=positive(self.sigma, "sigma"),
        )
        if self.costs is not None and not isinstance(self.costs, Costs):
            raise InputError("costs must be a Costs, such as Costs(device=..., cable=..., ...).")
        if self.hub is not None:
            if finite(self.hub, "hub").shape != (2,):
                raise InputError("hub must be one point (x, y), in the area's metres.")
            assign(self, hub=tuple(finite(self.hub, "hub").tolist()))
            if self.area.shape.distance(shapely.Point(self.hub)) > 3e5:
                raise InputError(
                    "The hub is over 300 km from the area. Give it in the area's metres: see its bounds."
                )
        elif self.costs and self.costs.string_size:
            raise InputError("Strings lead to a hub. Give the Problem a `hub`, or leave out `string_size`.")
        if self.min_spacing <= (touching := 2 * self.farm.fleet.radii.max()):
            raise InputError(
                f"min_spacing is {self.min_spacing:g} m, so devices could overlap. Make it over {touching:.4g} m."
            )

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed, such as ``min_q=0.95``."""
        return replace(self, **changes)

    def cables(self, xy: Array) -> Cables:
        """The cables of a layout [m]."""
        obstacles = self.area.exclusions if self.costs and self.costs.avoid_exclusions else None
        return route(xy, self.hub, self.costs.string_size if self.costs else None, obstacles)

    def evaluate(self, positions: ArrayLike, **options: Any) -> xr.Dataset:
        """`Farm.evaluate`, with the layout's cables and costs: see `optimise` for those."""
        return self.reprice(self.farm.evaluate(positions, **options)).assign_attrs(self.settings)

    def reprice(self, result: xr.Dataset) -> xr.Dataset:
        """A run or an evaluation with this problem's cables and costs in place of its own. Nothing is solved."""
        stale = [
            name
            for name in map(str, result)
            if name.startswith(("cost_", "route_", "hub_", "sold_", "cable_"))
        ]
        more = labelled("evaluation", self.cost_variables(layout_of(result), result.power.item()))
        priced = result.drop_vars(stale).merge(more).assign_attrs(costs=repr(self.costs))
        priced.attrs = {name: each for name, each in priced.attrs.items() if self.costs or name != "costs"}
        return priced

    def cost_variables(self, xy: Array, power: float) -> dict[str, tuple]:
        """A result's cables and costs. With no power there is no energy, and its cost is infinite."""
        if not self.costs and not self.hub:
            return {}
        cables = self.cables(xy)
        along = np.vstack([np.empty((0, 2)), *cables.routes])
        numbers = np.repeat(np.arange(len(cables.routes)), [len(each) for each in cables.routes])
        variables: dict[str, tuple] = {
            "cable_length": ((), cables.length, "m"),
            "route_x": ("route_point", along[:, 0], "m"),
            "route_y": ("route_point", along[:, 1], "m"),
            "route_cable": ("route_point", numbers, "1"),
        }
        if self.hub:
            variables |= {f"hub_{axis}": ((), at, "m") for axis, at in zip("xy", self.hub)}
        if self.costs:
            energy, charges = self.costs.energy(power), self.costs.charges(len(xy), cables.length)
            parts = {f"cost_{name}": each / energy if energy else np.inf for name, each in charges.items()}
            parts["cost_of_energy"] = sum(parts.values())
            variables |= {name: ((), each, "kW-1 h-1") for name, each in parts.items()}
            variables["sold_energy"] = ((), energy / 1e3, "MW h")
        return variables

    @cached_property
    def pair_table(self) -> PairTable:
        """The cheap model on which searches explore."""
        return PairTable(self.farm, self.min_spacing, float(np.hypot(*np.ptp(self.area.bounds, axis=0))))

    @cached_property
    def bounds(self) -> Array:
        """Equation 8: the least and the greatest (a, b, alpha, delta) [m, rad]."""
        short, long = self.min_spacing, max(self.area.side, self.min_spacing)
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
        """Equation 11: f · q · N, the penalised number of effective devices."""
        return self.penalty(q) * q * np.asarray(count)

    @property
    def settings(self) -> dict[str, Any]:
        """What made a result, as NetCDF attributes."""
        limits = {"min_spacing": self.min_spacing, "min_q": self.min_q, "sigma": self.sigma}
        return {
            **self.farm.settings,
            **limits,
            "area": self.area.shape.wkt,
            "lattice_axis": self.area.direction,
            **({"costs": repr(self.costs)} if self.costs else {}),
        }

    @cached_property
    def identity(self) -> str:
        """A fingerprint of everything that the problem's results depend on."""
        limits = (self.area.edges, self.area.direction, self.min_spacing, self.min_q, self.sigma)
        cabling = (
            (repr(self.costs), repr(self.hub), self.area.exclusions.wkt) if self.costs or self.hub else ()
        )
        return fingerprint(self.farm.identity, *limits, *cabling)
