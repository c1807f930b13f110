"""An array in regular waves, by the plain method."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.device.device import Device
from wec_kit.interaction import accuracy
from wec_kit.interaction.direct import PLAIN_TOLERANCE, solve
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, angles, finite, plausible, warn
from wec_kit.support.progress import progress_bar
from wec_kit.support.storage import labelled, position_variables


def for_regular_waves(fleet: Fleet) -> Fleet:
    """The fleet with no drag, limits or tuning, which have a meaning only in a sea state."""
    if fleet.is_nonlinear:
        warn(
            "Regular waves are taken as very small, so drag, limits and tuned control are left out. For a linear "
            "device that allows for them in a climate, use farm.linearised().device; for none, device.linear()."
        )
    return fleet.linear


def place_and_warn(fleet: Fleet, positions: ArrayLike) -> Placement:
    """`Fleet.place`, with the warning that `Farm.evaluate` gives of devices too close for their evanescent modes."""
    placement = fleet.place(positions)
    for message in accuracy.complaints({"near_field_error": accuracy.near_field_error(fleet, placement)}):
        warn(message)
    return placement


@checked
def solve_array(
    device: Device | Sequence[Device],
    positions: ArrayLike,
    omega: ArrayLike,
    direction: ArrayLike = 0.0,
    *,
    headings: ArrayLike = 0.0,
    tolerance: float = PLAIN_TOLERANCE,
    evanescent: bool = True,
) -> xr.Dataset:
    """Solve an array in regular waves of unit amplitude, by the plain direct matrix method.

    Power is absorbed power. Drag, limits and tuned control are left out, with a warning.

    Parameters
    ----------
    device
        One device for all positions, or a list with one for each.
    positions
        Shape (N, 2) [m].
    omega
        Frequencies [rad/s].
    direction
        The waves' directions of travel [rad].
    headings
        Where each device's x axis points [rad]: one angle, or one for each position.
    tolerance
        Partial waves that matter less than this are left out.
    evanescent
        Whether the devices' evanescent modes are used.

    Returns
    -------
    xarray.Dataset
        ``added_mass``, ``damping``, complex ``excitation`` and ``motion`` (each DOF in its device's own
        axes), ``device_power``, ``power``, ``isolated_power`` (the mean over devices, each alone) and the
        highest ``order`` kept.

    Examples
    --------
    >>> pair = wk.solve_array(wk.cases.yeu_barge(), [[0, 0], [100, 0]], omega=0.9)
    >>> pair.added_mass.shape
    (1, 2, 2)
    """
    fleet = for_regular_waves(Fleet(device, angles(headings, "headings")))
    placement = place_and_warn(fleet, positions)
    frequencies = finite(omega, "omega").ravel()
    directions = angles(direction, "direction").ravel()
    if not frequencies.size or not directions.size:
        raise InputError("Give at least one frequency and one direction.")
    lone = fleet.lone_power(frequencies, directions)[..., placement.kind].mean(axis=-1)
    for each in fleet.devices:
        each.hydrodynamics.check_damping(frequencies)
    tolerance = plausible(tolerance, "tolerance")
    solutions = [
        solve(fleet, placement, frequency, directions, tolerance, evanescent)
        for frequency in progress_bar(frequencies, "Frequencies")
    ]

    def gathered(name: str) -> Array:
        return np.array([getattr(solution, name) for solution in solutions])

    devices = fleet.devices_of(placement.kind)
    names = [f"{index} {dof}" for index, each in enumerate(devices) for dof in each.dofs]
    matrix = ("omega", "dof", "moving_dof")
    vector = ("omega", "dof", "direction")
    return labelled(
        "array in regular waves",
        {
            "added_mass": (matrix, gathered("added_mass"), "kg"),
            "damping": (matrix, gathered("damping"), "N s m-1"),
            "excitation": (vector, gathered("excitation"), "N m-1"),
            "motion": (vector, gathered("motion"), "m m-1"),
            "device_power": (("omega", "direction", "device"), gathered("power"), "W m-2"),
            "power": (("omega", "direction"), gathered("power").sum(axis=-1), "W m-2"),
            "isolated_power": (("omega", "direction"), lone, "W m-2"),
            "order": ("omega", [solution.modes.orders[0] for solution in solutions], "1"),
            **position_variables(placement.xy),
        },
        {
            "omega": ("omega", frequencies, "rad s-1"),
            "direction": ("direction", directions, "rad"),
            "dof": ("dof", names, ""),
            "moving_dof": ("moving_dof", names, ""),
        },
        tolerance=tolerance,
        evanescent=int(bool(evanescent)),
    )
