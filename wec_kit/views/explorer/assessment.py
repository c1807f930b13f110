"""What a design is worth: its power, its cost, the rules that it breaks, and where its devices would gain."""

import threading
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
import xarray as xr
from scipy.spatial.distance import pdist, squareform

from wec_kit.farm import Farm
from wec_kit.optimisers.problem import Problem
from wec_kit.optimisers.trial import Layout
from wec_kit.support.checks import AccuracyWarning, Array, InputError, frozen
from wec_kit.support.storage import labelled
from wec_kit.views.explorer.state import MAX_DEVICES, Conditions, Design, Point, Points
from wec_kit.waves.climate import Climate

_KEPT = 16  # Of each kind of result, so that Undo and the pinned layout need no new solve.
_ROUNDING = 1e-5  # [m] by which a lattice's nodes may be closer than its step.
_WARNINGS = threading.Lock()  # Python has one list of warning filters for all threads.


class Assessment(NamedTuple):
    """A design's numbers.

    Attributes
    ----------
    result
        As from `Problem.evaluate`. It has no cables or costs if no cable could be laid.
    faults
        Each rule that the design breaks, in words.
    """

    result: xr.Dataset
    faults: list[str]


class Assessor:
    """Solves the designs of one `problem`. Any thread may call it."""

    def __init__(self, problem: Problem, as_given: Conditions) -> None:
        self._given = problem
        self._as_given = as_given
        self.farm = lru_cache(_KEPT)(self._new_farm)
        self._problem = lru_cache(_KEPT)(self._new_problem)
        # The hub is no part of a solve, so moving it only lays the cables again.
        self._solved = lru_cache(_KEPT)(self._solve)
        self._power_gradient = lru_cache(_KEPT)(self._solve_gradient)

    def problem(self, design: Design) -> Problem:
        """The problem with the design's conditions, hub and limit on q."""
        return self._problem(design.conditions, design.hub, design.min_q)

    def assess(self, design: Design) -> Assessment:
        """The design's result, and the rules that it breaks."""
        problem = self.problem(design)
        solved = self._solved(design.conditions, design.points)
        goals = labelled("evaluation", problem.goal_variables(self._layout(design)))
        result = solved.merge(goals).assign_attrs(problem.settings)
        faults = _faults(problem, design.xy, result)
        try:
            return Assessment(_priced(problem, result), faults)
        except InputError:
            return Assessment(result, [*faults, _why_no_cable(problem, design.xy)])

    def gains(self, design: Design, measure: str) -> Array:
        """Each device's gain by moving along x and y: in "power" [W/m], or as the share [1/m] saved of the "cost"."""
        by_position = self._power_gradient(design.conditions, design.points)
        if measure == "power":
            return by_position
        layout = self._layout(design)
        goal = self.problem(design).energy_per_cost
        by_power, through_cables = goal.derivatives(layout)  # type: ignore[attr-defined]
        return (by_power[0] * by_position + through_cables) / goal(layout)

    def _layout(self, design: Design) -> Layout:
        solved = self._solved(design.conditions, design.points)
        power_alone = self.farm(design.conditions).power_alone(design.xy)
        return Layout(frozen(design.xy), frozen(solved.device_power), power_alone)

    def _solve(self, conditions: Conditions, points: Points) -> xr.Dataset:
        farm = self.farm(conditions)
        check_layout(farm, np.reshape(points, (-1, 2)))
        if not _absorbs(farm):
            raise InputError(
                "The devices absorb nothing in waves from this side, so q has no meaning. Turn the waves back."
            )
        return farm.evaluate(points, errors=False)

    def _solve_gradient(self, conditions: Conditions, points: Points) -> Array:
        if len(points) == 1:  # The solver would give its rounding error, which an arrow would magnify.
            return np.zeros((1, 2))
        _, gradient = self.farm(conditions).power_and_gradient(points)
        return gradient

    def _new_problem(self, conditions: Conditions, hub: Point | None, min_q: float) -> Problem:
        given = self._given
        # The waves turn, and the lattice does not.
        axis = given.area.direction if conditions.heading else given.lattice_axis
        return given.replace(farm=self.farm(conditions), hub=hub, min_q=min_q, lattice_axis=axis)

    def _new_farm(self, conditions: Conditions) -> Farm:
        farm = self._given.farm
        if conditions == self._as_given:  # It may have its models already.
            return farm
        climate = farm.climate
        if isinstance(climate, Climate):
            climate = climate.replace(spreading=conditions.spreading or None)
        damped = {
            each: each.replace(pto_damping=conditions.pto * each.pto_damping) for each in farm.fleet.devices
        }
        given = farm.device
        return farm.replace(
            device=[damped[each] for each in given] if isinstance(given, Sequence) else damped[given],
            climate=climate.rotated(np.radians(conditions.heading)),
            frequencies=farm.frequencies if conditions.frequencies == "custom" else conditions.frequencies,
            headings=farm.heading_angles,
        )


def check_layout(farm: Farm, xy: Array) -> None:
    """Refuse positions [m] that the explorer cannot solve."""
    if not len(xy):
        raise InputError("That leaves no device on the map. A farm needs at least one.")
    if len(xy) > MAX_DEVICES:
        raise InputError(f"That makes {len(xy):,} devices, and the explorer shows up to {MAX_DEVICES}.")
    if farm.fleet.size not in (None, len(xy)):
        raise InputError(
            f"This farm lists {farm.fleet.size} devices or headings, so it cannot have {len(xy)}."
        )
    radii = np.resize(farm.fleet.radii[farm.fleet.kind], len(xy))
    touching = radii[:, None] + radii
    overlaps = np.argwhere(np.triu(squareform(pdist(xy)) <= touching, 1))
    if len(overlaps):
        first, second = overlaps[0]
        raise InputError(
            f"Devices {first} and {second} would overlap. "
            f"Keep their centres at least {np.floor(touching[first, second]) + 1:g} m apart."
        )


def misplaced(problem: Problem, xy: Array) -> tuple[Array, Array]:
    """Which devices are too close to another, and which are outside the area."""
    is_crowded = squareform(pdist(xy) < problem.min_spacing - _ROUNDING).any(axis=1)
    return is_crowded, ~problem.area.contains(xy)


def _faults(problem: Problem, xy: Array, result: xr.Dataset) -> list[str]:
    is_crowded, is_outside = misplaced(problem, xy)
    faults = []
    if result.q < problem.min_q:
        faults.append(f"q is under {problem.min_q:g}")
    if is_crowded.any():
        faults.append(f"{_named(is_crowded)} closer than {problem.min_spacing:g} m to a neighbour")
    if is_outside.any():
        faults.append(f"{_named(is_outside)} outside the area")
    for number, margin in enumerate(result.get("margin", ())):
        if margin < 0:
            faults.append(f"your constraint {number} (counted from 0) is {float(margin):.4g}")
    return faults


def _named(is_meant: Array) -> str:
    """The subject and verb of a sentence about some devices."""
    numbers = np.flatnonzero(is_meant)
    if len(numbers) == 1:
        return f"device {numbers[0]} is"
    if len(numbers) == 2:
        return f"devices {numbers[0]} and {numbers[1]} are"
    return f"{len(numbers)} devices are"


def _priced(problem: Problem, result: xr.Dataset) -> xr.Dataset:
    """The result with cables and costs. The readout tells of cable over land, so the warning is not needed."""
    with _WARNINGS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*cable_over_land", AccuracyWarning)
        return problem.reprice(result)


def _why_no_cable(problem: Problem, xy: Array) -> str:
    area = problem.area
    if problem.hub and area.exclusions.contains(shapely.Point(problem.hub)):
        return "the hub is in a hatched zone, where no cable may go"
    for place, shape in {"in a hatched zone": area.exclusions, "on land": area.land}.items():
        is_there = shapely.contains_xy(shape, xy)
        if is_there.any():
            return f"{_named(is_there)} {place}, where no cable may go"
    return "hatched zones or land leave no way for a cable to part of the farm"


def _absorbs(farm: Farm) -> bool:
    """Whether the devices take power from the climate's directions, compared with waves from all four sides."""
    omega = np.linspace(*farm.fleet.omega_range, 8)
    own, _ = farm.climate.direction_shapes(8)
    all_sides = np.arange(4) * np.pi / 2
    power = farm.fleet.linear.lone_power(omega, np.append(own, all_sides)).sum(axis=(0, 2))
    return bool(power[: len(own)].max() > 1e-9 * power.max())
