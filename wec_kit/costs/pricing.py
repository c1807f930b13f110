"""A site's prices and hub, applied to layouts: their cables, their costs, and the goal of cheap energy."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr

from wec_kit.costs.cables import Cables, route
from wec_kit.costs.landfalls import length_over_land, obstacles_of
from wec_kit.costs.paths import last_bends
from wec_kit.costs.prices import Costs
from wec_kit.layouts.area import Area
from wec_kit.layouts.clearance import scatter
from wec_kit.support.checks import Array, InputError, assign, finite
from wec_kit.support.storage import labelled, positions

_FARTHEST_HUB = 300e3  # [m]. A hub further from the area than this is in other coordinates.
_SAMPLED_PLACES = 400  # Of the area, to find where cables enter it. They are a twentieth of its side apart.
_PRICED = ("cost_", "route_", "hub_", "sold_", "cable_")  # How the names of `Pricing.variables` begin.


class Entry(NamedTuple):
    """Where [m] the cable from the hub last bends round an obstacle, and its length [m] up to there.

    Near that bend, straight lines to it give the routed distance to the hub. With no bend it is the hub itself.
    """

    xy: tuple[float, float]
    lead: float


@dataclass(frozen=True, eq=False)
class Pricing:
    """The `costs`, the `hub` [m] and the `area` of a problem. Either of the first two may be None."""

    costs: Costs | None
    hub: Any
    area: Area

    def __post_init__(self) -> None:
        if self.costs is not None and not isinstance(self.costs, Costs):
            raise InputError("costs must be a Costs, such as Costs(device=..., cable=..., ...).")
        if self.hub is None:
            if self.costs and self.costs.string_size:
                raise InputError(
                    "Strings lead to a hub. Give the Problem a `hub`, or leave out `string_size`."
                )
            return
        hub = finite(self.hub, "hub")
        if hub.shape != (2,):
            raise InputError("hub must be one point (x, y), in the area's metres.")
        if self.area.shape.distance(shapely.Point(hub)) > _FARTHEST_HUB:
            raise InputError(
                "The hub is over 300 km from the area. Give it in the area's metres: see its bounds."
            )
        assign(self, hub=tuple(hub.tolist()))

    @property
    def avoids_land(self) -> bool:
        """Whether the area has land, and cables are to go round it."""
        return self.costs is not None and self.costs.avoid_exclusions and not self.area.land.is_empty

    @cached_property
    def _obstacles(self) -> Any:
        return obstacles_of(self.area, self.hub)

    def cables(self, xy: Array) -> Cables:
        """The cables of a layout [m]."""
        if self.costs is None:
            return route(xy, self.hub)
        obstacles = self._obstacles if self.costs.avoid_exclusions else None
        return route(xy, self.hub, self.costs.string_size, obstacles)

    @cached_property
    def _entries(self) -> list["Entry"]:
        """Those of places spread over the area, in order of their distance from the hub by cable."""
        assert self.costs is not None
        if not self.costs.avoid_exclusions or self._obstacles.is_empty:
            return [Entry(self.hub, 0.0)]
        places = scatter(self.area, _SAMPLED_PLACES, np.random.default_rng(0))
        bends, lengths = last_bends(np.array(self.hub), places, self._obstacles)
        leads = np.nan_to_num(lengths - np.hypot(*(places - bends).T), posinf=0.0)
        return [Entry(tuple(bends[index]), leads[index]) for index in np.argsort(lengths)]

    def entry(self, footprint: float, rng: np.random.Generator) -> "Entry":
        """The way in, for a random place in the `footprint` [m²] that cables from the hub reach soonest."""
        nearest = np.ceil(len(self._entries) * min(footprint / self.area.size, 1))
        return self._entries[rng.integers(nearest)]

    def goal(self) -> "EnergyPerCost":
        """The goal of cheap energy."""
        if self.costs is None:
            raise InputError("The problem has no prices. Give it `costs`.")
        return EnergyPerCost(self.costs, self)

    def variables(self, xy: Array, power: float) -> dict[str, tuple]:
        """A result's cables and costs, for devices at `xy` [m] that deliver `power` [W]."""
        cables = self.cables(xy)
        along = np.vstack([np.empty((0, 2)), *cables.routes])
        numbers = np.repeat(np.arange(len(cables.routes)), [len(each) for each in cables.routes])
        variables: dict[str, tuple] = {
            "cable_length": ((), cables.length, "m"),
            "route_x": ("route_point", along[:, 0], "m"),
            "route_y": ("route_point", along[:, 1], "m"),
            "route_cable": ("route_point", numbers, "1"),
        }
        if self.avoids_land:
            variables["cable_over_land"] = ((), length_over_land(cables, self.area, self.hub), "m")
        if self.hub:
            variables |= {f"hub_{axis}": ((), at, "m") for axis, at in zip("xy", self.hub)}
        if self.costs:
            energy = self.costs.energy(power)
            charges = self.costs.charges(len(xy), cables.length)
            parts = {f"cost_{name}": each / energy if energy else np.inf for name, each in charges.items()}
            parts["cost_of_energy"] = sum(parts.values())
            variables |= {name: ((), each, "kW-1 h-1") for name, each in parts.items()}
            variables["sold_energy"] = ((), energy / 1e3, "MW h")
        return variables

    def repriced(self, result: xr.Dataset) -> xr.Dataset:
        """A run or an evaluation, with these cables and costs in place of its own."""
        xy = positions(result)
        priced = result.drop_vars([name for name in map(str, result) if name.startswith(_PRICED)])
        if self.costs or self.hub:
            priced = priced.merge(labelled("evaluation", self.variables(xy, result.power.item())))
        priced.attrs = {name: value for name, value in result.attrs.items() if name != "costs"}
        if self.costs:
            priced.attrs["costs"] = repr(self.costs)
        return priced


@dataclass(frozen=True, eq=False)
class EnergyPerCost:
    """A goal: the energy [kWh] that a unit of money buys from a layout. It is one over the cost of energy."""

    costs: Costs
    pricing: Pricing

    def __call__(self, layout: Any) -> float:
        length = self.pricing.cables(layout.xy).length
        return self.costs.energy(layout.power) / self.costs.yearly_charge(len(layout.xy), length)

    def derivatives(self, layout: Any) -> tuple[Array, Array]:
        """By each device's power and by its position. Differences would route the cables hundreds of times."""
        count = len(layout.xy)
        cables = self.pricing.cables(layout.xy)
        charge = self.costs.yearly_charge(count, cables.length)
        per_watt = self.costs.energy(1.0) / charge
        per_metre = -per_watt * layout.power * self.costs.cable_charge / charge
        return np.full(count, per_watt), per_metre * cables.gradient(count)
