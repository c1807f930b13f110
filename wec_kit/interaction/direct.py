"""The direct matrix method of Kagemoto and Yue, written plainly. It is the fast path's oracle.

The waves a arriving at each device are the ambient waves plus what leaves all the others::

    a = a₀ + W (D a + R x),  where W is Graf's addition theorem

Solving that with the devices held still gives the excitation; with one DOF moving in calm water, a column of
added mass and damping. The paper's equation 1 then gives the motions x, and equation 2 the power.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from wec_kit.device.device import Device
from wec_kit.hydro.partial_waves import Modes
from wec_kit.hydro.transfer import Transfer
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.support.checks import Array, InputError, finite, positive, warn
from wec_kit.support.memory import check_memory
from wec_kit.support.parallel import progress_bar
from wec_kit.support.storage import labelled, position_variables

PLAIN_TOLERANCE = 1e-4


class Solution(NamedTuple):
    """An array at one frequency, in unit waves. DOFs run device by device.

    Attributes
    ----------
    modes
        The partial waves kept.
    added_mass, damping
        (dof, dof) [kg], [N s/m].
    excitation, motion
        (dof, direction) [N], [m].
    power
        (direction, device) [W].
    arriving
        All waves that arrive at the moving devices [m]: (device, mode, direction).
    """

    modes: Modes
    added_mass: Array
    damping: Array
    excitation: Array
    motion: Array
    power: Array
    arriving: Array


def truncate(transfers: dict[Device, Transfer], spacing: float, tolerance: float) -> Modes:
    """The modes in which a neighbour `spacing` [m] away can change a wave or a force by `tolerance`."""
    modes = next(iter(transfers.values())).modes
    reach = modes.reach(spacing)
    strength = np.zeros(len(modes))
    for device, transfer in transfers.items():
        scattering = np.abs(transfer.diffraction) * np.outer(reach, reach)
        # Dividing by the root of the inertia puts forces and moments on one scale.
        force = np.abs(transfer.force) / np.sqrt(np.abs(np.diag(device.mass + transfer.added_mass)))[:, None]
        force = force.max(axis=0) / force[:, modes.level == 0].max()
        felt = force * np.maximum(reach * reach[modes.index(0, 0)], modes.level == 0)
        strength = np.max([strength, scattering.max(axis=0), scattering.max(axis=1), felt], axis=0)
    return modes.covering(strength > tolerance)


def interaction_matrix(modes: Modes, xy: Array) -> Array:
    """Graf's theorem for every pair: waves arriving (device, mode) from waves leaving (device, mode)."""
    count, size = len(xy), len(modes)
    matrix = np.zeros((count, size, count, size), dtype=complex)
    receiver, source = np.nonzero(~np.eye(count, dtype=bool))
    matrix[receiver, :, source, :] = modes.graf(xy[receiver] - xy[source])
    return matrix.reshape(count * size, count * size)


def ambient_waves(modes: Modes, xy: Array, directions: Array) -> Array:
    """Unit plane waves, with a crest at the origin, as waves arriving: (device x mode, direction)."""
    phase = np.exp(1j * modes.wavenumbers[0] * xy @ np.array([np.cos(directions), np.sin(directions)]))
    return (phase[:, None] * modes.plane_wave(directions)).reshape(-1, len(directions))


def solve(
    fleet: Fleet,
    placement: Placement,
    omega: float,
    directions: Array,
    tolerance: float = PLAIN_TOLERANCE,
    evanescent: bool = True,
) -> Solution:
    """Solve the array at `omega` [rad/s], for waves that travel towards `directions` [rad]."""
    alone = fleet.transfers(omega, evanescent)
    modes = truncate(alone, placement.spacing, tolerance)
    count, size = len(placement.xy), len(modes)
    check_memory(
        64 * (count * size) ** 2,
        f"The plain method, with {count} devices of {size} partial waves,",
        "Raise the tolerance, or use the fast path, farm.power.",
    )
    by_kind = [alone[device].on(modes, heading) for device, heading in fleet.kinds]
    devices = [fleet.kinds[kind][0] for kind in placement.kind]
    transfers = [by_kind[kind] for kind in placement.kind]
    force = block_diag(*(transfer.force for transfer in transfers))
    radiation = block_diag(*(transfer.radiation for transfer in transfers))

    graf = interaction_matrix(modes, placement.xy)
    columns = np.split(graf, count, axis=1)
    system = np.eye(count * size) - np.hstack([c @ t.diffraction for c, t in zip(columns, transfers)])
    causes = np.hstack([ambient_waves(modes, placement.xy, directions), graf @ radiation])
    # High orders are huge on arrival and faint on leaving; scaling evens them out for the LU.
    scale = np.tile(modes.reach(placement.spacing), count)[:, None]
    arriving = scale * np.linalg.solve(system * (scale.T / scale), causes / scale)
    from_waves, from_motion = np.split(arriving, [len(directions)], axis=1)

    excitation = force @ from_waves
    coupling = force @ from_motion
    added_mass = block_diag(*(transfer.added_mass for transfer in transfers)) + coupling.real / omega**2
    damping = block_diag(*(transfer.damping for transfer in transfers)) + coupling.imag / omega

    motion, power = respond(devices, omega, added_mass, damping, excitation)
    arriving = (from_waves + from_motion @ motion).reshape(count, size, -1)
    return Solution(modes, added_mass, damping, excitation, motion, power, arriving)


def respond(
    devices: Sequence[Device], omega: float, added_mass: Array, damping: Array, excitation: Array
) -> tuple[Array, Array]:
    """The paper's equations 1 and 2: motions (dof, direction), and power [W] (direction, device)."""
    dry = block_diag(*(device.impedance(omega) for device in devices))
    motion = np.linalg.solve(dry - omega**2 * added_mass - 1j * omega * damping, excitation)
    power = [device.power(omega, own) for device, own in zip(devices, split_dofs(devices, motion))]
    return motion, np.transpose(power)


def split_dofs(devices: Sequence[Device], values: Array) -> list[Array]:
    """Cut the array's DOFs, on the first axis, into each device's."""
    return np.split(values, np.cumsum([len(device.dofs) for device in devices])[:-1])


def for_regular_waves(fleet: Fleet) -> Fleet:
    """The fleet with no drag, limits or tuning, which have a meaning only in a sea state."""
    if fleet.is_nonlinear:
        warn(
            "Regular waves are taken as very small, so drag, limits and tuned control are left out. For a linear "
            "device that allows for them in a climate, use farm.linearised().device; for none, device.linear()."
        )
    return fleet.linear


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
    device, headings
        One device and heading [rad] for all positions, or one for each.
    positions
        Shape (N, 2) [m].
    omega, direction
        Frequencies [rad/s] and directions of travel [rad].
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
    """
    fleet = for_regular_waves(Fleet(device, headings))
    placement = fleet.place(positions)
    frequencies, directions = finite(omega, "omega").ravel(), finite(direction, "direction").ravel()
    if not frequencies.size or not directions.size:
        raise InputError("Give at least one frequency and one direction.")
    lone = fleet.lone_power(frequencies, directions)[..., placement.kind].mean(axis=-1)
    for each in fleet.devices:
        each.hydrodynamics.check_damping(frequencies)
    tolerance = positive(tolerance, "tolerance")
    solutions = [
        solve(fleet, placement, frequency, directions, tolerance, evanescent)
        for frequency in progress_bar(frequencies, "Frequencies")
    ]

    def gathered(name: str) -> Array:
        return np.array([getattr(solution, name) for solution in solutions])

    names = [f"{i} {dof}" for i, kind in enumerate(placement.kind) for dof in fleet.kinds[kind][0].dofs]
    matrix, vector = ("omega", "dof", "moving_dof"), ("omega", "dof", "direction")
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
        evanescent=int(evanescent),
    )
