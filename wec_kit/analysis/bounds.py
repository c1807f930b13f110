"""The power that no control can exceed."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from wec_kit.device.device import Device
from wec_kit.farm import Farm
from wec_kit.interaction import direct
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.interaction.regular_waves import place_and_warn
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, angles, positive
from wec_kit.support.progress import progress_bar
from wec_kit.waves.dispersion import GRAVITY, group_velocity, wavenumber

_WEAKEST_PATTERN = 1e-3  # Of the strongest. To radiate a weaker one, motions would have to be absurdly large.


@checked
def optimal_power(
    device: Device | Sequence[Device],
    positions: ArrayLike,
    omega: float,
    direction: ArrayLike = 0.0,
    *,
    headings: ArrayLike = 0.0,
) -> Array:
    """The most power [W] an array can take from a regular wave of unit amplitude, for each `direction`.

    Every DOF is controlled, with no limit on motion.

    Parameters
    ----------
    device
        One device for all positions, or a list with one for each.
    positions
        Shape (N, 2) [m].
    omega
        The wave's frequency [rad/s].
    direction
        Its directions of travel [rad].
    headings
        Where each device's x axis points [rad]: one angle, or one for each position.
    """
    fleet = Fleet(device, angles(headings, "headings"))
    directions = angles(direction, "direction").ravel()
    return _optimal(fleet, place_and_warn(fleet, positions), positive(omega, "omega"), directions)


@checked
def power_bound(farm: Farm, positions: ArrayLike) -> float:
    """`optimal_power` as a yearly mean [W], over the farm's frequencies and with no drag, limits or losses.

    Parameters
    ----------
    farm
        The devices in their climate.
    positions
        Where they are [m], shape (N, 2).
    """
    placement = farm.fleet.place(positions)
    farm.warn_of_band()
    sea = farm.model(placement).sea
    frequencies = progress_bar(sea.omega, "Frequencies")
    power = [_optimal(farm.fleet, placement, omega, sea.directions) for omega in frequencies]
    return float((sea.weights * power).sum())


def _optimal(fleet: Fleet, placement: Placement, omega: float, directions: Array) -> Array:
    """F* B⁻¹ F / 8, with B from Haskind's relation, so that BEM error cannot make B indefinite."""
    k = float(wavenumber(omega, fleet.depth))
    # The force has about k times the extent in harmonics round the compass, and a device adds its own.
    count = int(1.2 * k * placement.extent) + 60
    around = 2 * np.pi * np.arange(count) / count
    force = direct.solve(fleet.linear, placement, omega, np.concatenate([around, directions])).excitation
    from_around, from_directions = np.split(force, [count], axis=1)
    patterns, strength, _ = np.linalg.svd(from_around, full_matrices=False)
    radiates = strength > _WEAKEST_PATTERN * strength[0]
    share = np.abs(patterns[:, radiates].conj().T @ from_directions / strength[radiates, None]) ** 2
    flux = fleet.density * GRAVITY * group_velocity(omega, fleet.depth) / 2
    return flux / k * count * share.sum(axis=0)
