"""The direct matrix method of Kagemoto and Yue (1986), written plainly. It is the fast path's oracle.

The waves a arriving at each device are the ambient waves plus what leaves all the others::

    a = a₀ + W (D a + R x),  where W is Graf's addition theorem

Solving that with the devices held still gives the excitation; with one DOF moving in calm water, a column of
added mass and damping. The paper's equation 1 then gives the motions x, and equation 2 the power.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from wec_kit.device.device import Device
from wec_kit.hydro.partial_waves import Modes
from wec_kit.hydro.transfer import Transfer
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.support.checks import Array
from wec_kit.support.memory import check_memory, tasks_that_fit
from wec_kit.support.progress import progress_bar
from wec_kit.support.threads import in_threads, one_thread

PLAIN_TOLERANCE = 1e-4  # A tenth of the fast path's, so that this method can judge that one.
_BYTES_PER_ENTRY = 64  # Four complex matrices.
_FEWEST_FOR_THREADS = 12  # Devices. A smaller solve is mostly Python, which runs on one thread at a time.


class Solution(NamedTuple):
    """An array at one frequency, in unit waves. DOFs run device by device.

    Attributes
    ----------
    modes
        The partial waves kept.
    added_mass
        (dof, dof) [kg].
    damping
        (dof, dof) [N s/m].
    excitation
        (dof, direction) [N].
    motion
        (dof, direction) [m].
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


def truncate(
    transfers: dict[Device, Transfer], spacing: float, tolerance: float, every_dof: bool = False
) -> Modes:
    """The modes in which a neighbour `spacing` [m] away can change a wave or a force by `tolerance`.

    With `every_dof`, the orders that drive surge and pitch stay even where those forces are faint beside heave's.
    In a very long wave they are, and yet the body follows the water.
    """
    modes = next(iter(transfers.values())).modes
    reach = modes.reach(spacing)
    is_propagating = modes.level == 0
    # How large each mode can be on arrival: from a neighbour's simplest wave, or as part of the ambient wave.
    on_arrival = np.maximum(reach * reach[modes.index(0, 0)], is_propagating)
    strength = np.zeros(len(modes))
    for device, transfer in transfers.items():
        scattering = np.abs(transfer.diffraction) * np.outer(reach, reach)
        # Dividing by the root of the inertia puts forces and moments on one scale.
        inertia = np.abs(np.diag(device.mass + transfer.added_mass))
        force = np.abs(transfer.force) / np.sqrt(inertia)[:, None]
        relative_force = force.max(axis=0) / force[:, is_propagating].max()
        effects = [scattering.max(axis=0), scattering.max(axis=1), relative_force * on_arrival]
        strength = np.max([strength, *effects], axis=0)
    drives_rigid_motion = is_propagating & (np.abs(modes.m) <= 1)
    return modes.covering((strength > tolerance) | (every_dof & drives_rigid_motion))


def interaction_matrix(modes: Modes, xy: Array) -> Array:
    """Graf's theorem for every pair: waves arriving (device, mode) from waves leaving (device, mode)."""
    count = len(xy)
    size = len(modes)
    matrix = np.zeros((count, size, count, size), dtype=complex)
    receiver, source = np.nonzero(~np.eye(count, dtype=bool))
    matrix[receiver, :, source, :] = modes.graf(xy[receiver] - xy[source])
    return matrix.reshape(count * size, count * size)


def ambient_waves(modes: Modes, xy: Array, directions: Array) -> Array:
    """Unit plane waves, with a crest at the origin, as waves arriving: (device x mode, direction)."""
    travel = np.array([np.cos(directions), np.sin(directions)])
    phase = np.exp(1j * modes.wavenumbers[0] * xy @ travel)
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
    modes = truncate(alone, placement.spacing, tolerance, every_dof=True)
    count = len(placement.xy)
    size = len(modes)
    check_memory(
        _BYTES_PER_ENTRY * (count * size) ** 2,
        f"The plain method, with {count} devices of {size} partial waves,",
        "Raise the tolerance, or use the fast path, farm.power.",
    )
    by_kind = [alone[device].on(modes, heading) for device, heading in fleet.kinds]
    devices = fleet.devices_of(placement.kind)
    transfers = [by_kind[kind] for kind in placement.kind]
    force = block_diag(*(transfer.force for transfer in transfers))
    radiation = block_diag(*(transfer.radiation for transfer in transfers))

    graf = interaction_matrix(modes, placement.xy)
    columns = np.split(graf, count, axis=1)
    one_bounce = np.hstack([column @ transfer.diffraction for column, transfer in zip(columns, transfers)])
    system = np.eye(count * size) - one_bounce  # I - W D
    causes = np.hstack([ambient_waves(modes, placement.xy, directions), graf @ radiation])  # a₀, and W R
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


def solve_each(
    fleet: Fleet, placement: Placement, omega: Array, directions: Array, tolerance: float = PLAIN_TOLERANCE
) -> Iterator[Solution]:
    """`solve` at each of several frequencies `omega` [rad/s], side by side on threads."""
    solve_at = partial(solve, fleet, placement, directions=directions, tolerance=tolerance)
    at_once = _solves_at_once(fleet, placement, tolerance)
    with one_thread(), in_threads(solve_at, list(omega), at_once) as solutions:
        yield from progress_bar(solutions, "Frequencies", total=len(omega))


def _solves_at_once(fleet: Fleet, placement: Placement, tolerance: float) -> int:
    """How many frequencies are worth solving side by side, and fit in memory."""
    count = len(placement.xy)
    if count < _FEWEST_FOR_THREADS:
        return 1
    # The longest waves need the most evanescent modes, and the shortest the most orders.
    at_the_ends = [
        truncate(fleet.transfers(omega), placement.spacing, tolerance) for omega in fleet.omega_range
    ]
    return tasks_that_fit(_BYTES_PER_ENTRY * (count * max(map(len, at_the_ends))) ** 2)


def respond(
    devices: Sequence[Device], omega: float, added_mass: Array, damping: Array, excitation: Array
) -> tuple[Array, Array]:
    """The paper's equations 1 and 2: motions (dof, direction), and power [W] (direction, device)."""
    dry = block_diag(*(device.impedance(omega) for device in devices))
    motion = np.linalg.solve(dry - omega**2 * added_mass - 1j * omega * damping, excitation)
    power = [device.power(omega, own) for device, own in zip(devices, split_dofs(devices, motion))]
    return motion, np.transpose(power)


def block_diag(*blocks: Array) -> Array:
    """Matrices along a diagonal. SciPy's function takes longer over its checks than a small array takes to solve."""
    rows, columns = np.sum([block.shape for block in blocks], axis=0)
    matrix = np.zeros((rows, columns), np.result_type(*{block.dtype for block in blocks}))
    top = left = 0
    for block in blocks:
        height, width = block.shape
        matrix[top : top + height, left : left + width] = block
        top += height
        left += width
    return matrix


def split_dofs(devices: Sequence[Device], values: Array) -> list[Array]:
    """Cut the array's DOFs, on the first axis, into each device's."""
    return np.split(values, np.cumsum([len(device.dofs) for device in devices])[:-1])
